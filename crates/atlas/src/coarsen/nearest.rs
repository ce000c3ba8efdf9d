//! Finds the point of a patch that lies under a point of its simplified self.
//!
//! A search walks from facet to facet, starting at the last answer. That is quick, and keeps to the right side of a
//! thin wall. A bounding volume hierarchy takes over where the walk ends too far away.

use std::cell::OnceCell;

use glam::{Vec2, Vec3A};

use super::facets::Facet;
use crate::NONE;

const LONGEST_WALK: usize = 24;
/// A walk that circles does so within its last few facets.
const LONGEST_CIRCLE: usize = 6;
const LEAF_FACETS: usize = 4;

/// A place on a facet.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub facet: u32,
    /// The weights of its second and third corners.
    pub weights: Vec2,
}

/// What gives a point's weights on a facet, and its height above it.
struct Frame {
    origin: Vec3A,
    /// Rows, transposed: the product with an offset has the two weights and the height.
    columns: glam::Mat3A,
    neighbours: [u32; 3],
}

pub(super) struct Finder<'a> {
    facets: &'a [Facet],
    frames: Vec<Frame>,
    /// How far apart the two surfaces are known to be at most.
    tolerance: f32,
    tree: OnceCell<Tree>,
}

impl<'a> Finder<'a> {
    pub fn new(facets: &'a [Facet], tolerance: f32) -> Self {
        let frame = |facet: &Facet| {
            let [a, b, c] = facet.corners;
            let normal = facet.normal;
            // A facet with no area gets NaN, which no walk accepts.
            let rows = [(c - a).cross(normal), normal.cross(b - a)].map(|row| row / (2.0 * facet.area));
            let columns = glam::Mat3A::from_cols(rows[0], rows[1], normal).transpose();
            Frame { origin: a, columns, neighbours: facet.neighbours }
        };
        Self { facets, frames: facets.iter().map(frame).collect(), tolerance, tree: OnceCell::new() }
    }

    /// The weights of a facet's second and third corners under a point, and the point's height above it.
    #[inline(always)]
    fn project(&self, point: Vec3A, facet: u32) -> Vec3A {
        let frame = &self.frames[facet as usize];
        frame.columns * (point - frame.origin)
    }

    /// `normal` is the simplified surface's, and `slack` how far beyond that surface's edge the point may be.
    #[inline(always)]
    pub fn find(&self, point: Vec3A, start: u32, normal: Vec3A, slack: f32) -> Hit {
        let found = self.project(point, start);
        if (found.x >= 0.0) & (found.y >= 0.0) & (found.x + found.y <= 1.0) & (found.z.abs() <= self.tolerance) {
            return Hit { facet: start, weights: Vec2::new(found.x, found.y) };
        }
        self.walk(point, start, normal, slack)
    }

    /// Crosses the edge that the point lies furthest beyond, again and again.
    fn walk(&self, point: Vec3A, mut facet: u32, normal: Vec3A, slack: f32) -> Hit {
        let mut path = [NONE; LONGEST_WALK];
        let mut length = 0;
        while length < LONGEST_WALK && facet != NONE && !path[..length].contains(&facet) {
            path[length] = facet;
            length += 1;
            let found = self.project(point, facet);
            // The weight of the corner opposite each edge.
            let opposite = Vec3A::new(found.y, 1.0 - found.x - found.y, found.x);
            if opposite.min_element() >= 0.0 && found.z.abs() <= self.tolerance {
                return Hit { facet, weights: Vec2::new(found.x, found.y) };
            }
            facet = self.frames[facet as usize].neighbours[opposite.min_position()];
        }
        // The walk has met a border, or circles a ridge.
        let last = path[length.saturating_sub(if facet == NONE { 1 } else { LONGEST_CIRCLE })..length].iter();
        let mut best = last.map(|&facet| self.closest(point, facet)).reduce(|a, b| if b.0 < a.0 { b } else { a });
        let best = best.get_or_insert((f32::MAX, Hit { facet: path[0], weights: Vec2::ZERO }));
        let height = self.project(point, best.1.facet).z.abs().min(self.tolerance);
        let sideways = if facet == NONE { slack } else { slack + height };
        if best.0 > height * height + sideways * sideways || height.is_nan() {
            let tree = self.tree.get_or_init(|| Tree::new(self.facets));
            best.0 += self.penalty(best.1.facet, normal);
            self.search(tree, 0, 0..self.facets.len(), (point, normal), best);
        }
        best.1
    }

    /// A facet that looks the other way is the far side of a wall, and serves only when nothing else is near.
    fn penalty(&self, facet: u32, normal: Vec3A) -> f32 {
        if self.facets[facet as usize].normal.dot(normal) < 0.0 { self.tolerance * self.tolerance } else { 0.0 }
    }

    /// The nearest place on one facet, with its squared distance.
    fn closest(&self, point: Vec3A, facet: u32) -> (f32, Hit) {
        let found = self.project(point, facet);
        if found.x >= 0.0 && found.y >= 0.0 && found.x + found.y <= 1.0 {
            return (found.z * found.z, Hit { facet, weights: Vec2::new(found.x, found.y) });
        }
        let [a, b, c] = self.facets[facet as usize].corners;
        let on_edge = |from: Vec3A, to: Vec3A, start: Vec2, end: Vec2| {
            let share = ((point - from).dot(to - from) / from.distance_squared(to).max(1e-12)).clamp(0.0, 1.0);
            (point.distance_squared(from.lerp(to, share)), Hit { facet, weights: start.lerp(end, share) })
        };
        let nearer = |a: (f32, Hit), b: (f32, Hit)| if b.0 < a.0 { b } else { a };
        let first = nearer(on_edge(a, b, Vec2::ZERO, Vec2::X), on_edge(b, c, Vec2::X, Vec2::Y));
        nearer(first, on_edge(c, a, Vec2::Y, Vec2::ZERO))
    }

    /// Improves `best` from the facets of a node of the tree, the nearer child first. `at` is the point and its normal.
    fn search(
        &self,
        tree: &Tree,
        node: usize,
        range: std::ops::Range<usize>,
        at: (Vec3A, Vec3A),
        best: &mut (f32, Hit),
    ) {
        let (point, normal) = at;
        if range.len() <= LEAF_FACETS {
            for &facet in &tree.order[range] {
                let (distance, hit) = self.closest(point, facet);
                let distance = distance + self.penalty(facet, normal);
                if distance < best.0 {
                    *best = (distance, hit);
                }
            }
            return;
        }
        let distance = |node: usize| point.distance_squared(point.max(tree.boxes[node][0]).min(tree.boxes[node][1]));
        let middle = range.start + range.len() / 2;
        let mut halves = [(2 * node + 1, range.start..middle), (2 * node + 2, middle..range.end)];
        if distance(2 * node + 2) < distance(2 * node + 1) {
            halves.swap(0, 1);
        }
        for (child, range) in halves {
            if distance(child) < best.0 {
                self.search(tree, child, range, at, best);
            }
        }
    }
}

/// A balanced tree whose node n has the children 2n + 1 and 2n + 2.
struct Tree {
    boxes: Vec<[Vec3A; 2]>,
    order: Vec<u32>,
}

impl Tree {
    fn new(facets: &[Facet]) -> Self {
        let mut boxes = vec![[Vec3A::ZERO; 2]; 2 * facets.len().div_ceil(LEAF_FACETS).next_power_of_two()];
        let mut items: Vec<([Vec3A; 2], u32)> = facets.iter().map(Facet::bounds).zip(0..).collect();
        Self::grow(&mut boxes, 0, &mut items);
        Self { boxes, order: items.into_iter().map(|item| item.1).collect() }
    }

    fn grow(boxes: &mut [[Vec3A; 2]], node: usize, items: &mut [([Vec3A; 2], u32)]) {
        let [low, high] = items.iter().fold([Vec3A::MAX, Vec3A::MIN], |[a, b], ([c, d], _)| [a.min(*c), b.max(*d)]);
        boxes[node] = [low, high];
        if items.len() > LEAF_FACETS {
            let axis = (high - low).max_position();
            let middle = items.len() / 2;
            let centre = |([low, high], _): &([Vec3A; 2], u32)| low[axis] + high[axis];
            items.select_nth_unstable_by(middle, |a, b| centre(a).total_cmp(&centre(b)));
            let (first, second) = items.split_at_mut(middle);
            Self::grow(boxes, 2 * node + 1, first);
            Self::grow(boxes, 2 * node + 2, second);
        }
    }
}
