//! Finds the point of a patch that lies under any one point of its simplified self, where `walk` has lost its way.
//!
//! A search walks from facet to facet, starting at the last answer. That is quick, and keeps to the right side of a
//! thin wall. A bounding volume hierarchy takes over where the walk ends too far away. The answer for one point then
//! serves for all the points of its cell that lie over the same facet, or beside the same edge.

use std::cell::OnceCell;
use std::hint::select_unpredictable;

use glam::{Mat3A, Vec2, Vec3A};

use super::cross;
use super::facets::Facet;
use super::tree::{Query, Tree};
use crate::NONE;
use crate::lanes::{Lanes, Mask};

const LONGEST_WALK: usize = 24;
/// A walk that circles does so within its last few facets.
const LONGEST_CIRCLE: usize = 6;

/// A place that is far from its point is rough anyway, so its edge serves other points up to this many times as far.
const LIKE_DISTANCE: f32 = 1.5;

/// A place on a facet.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    facet: u32,
    /// The weights of its second and third corners.
    weights: Vec2,
}

/// The weights at the start of each edge, and at the end of the last.
pub(super) const CORNER_WEIGHTS: [Vec2; 4] = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ZERO];

/// A facet's margin is at most this share of its height over an edge, or a sliver's would reach far beyond its tip.
const MOST_MARGIN: f32 = 0.25;

/// A facet serves points that lie well above it only if it faces along their surface with at least this cosine. Otherwise
/// the top of a wall would serve a strip of its ceiling.
const LEAST_COSINE: f32 = 0.5;

/// What gives a point's weights on a facet, and its height above it.
pub(super) struct Frame {
    origin: Vec3A,
    /// Rows, transposed: the product with an offset has the two weights and the height.
    columns: Mat3A,
    /// How far below zero the weight of the corner opposite each edge may be, for a point that still counts as over it.
    margins: Vec3A,
    pub neighbours: [u32; 3],
}

impl Frame {
    #[inline(always)]
    pub fn faces_along(&self, normal: Vec3A) -> bool {
        (self.columns * normal).z.abs() >= LEAST_COSINE
    }

    /// The weight of the corner opposite each edge under sixteen points, and their heights.
    #[inline(always)]
    pub fn project<L: Lanes>(&self, points: &[L; 3]) -> ([L; 3], L) {
        let offsets = offsets(points, self.origin);
        let [x, y, z] = [self.columns.x_axis, self.columns.y_axis, self.columns.z_axis];
        let second = dot(&offsets, [x.x, y.x, z.x]);
        let third = dot(&offsets, [x.y, y.y, z.y]);
        ([third, L::splat(1.0) - second - third, second], dot(&offsets, [x.z, y.z, z.z]))
    }

    /// The points with these weights that count as over it.
    #[inline(always)]
    pub fn covers<L: Lanes>(&self, opposite: &[L; 3]) -> Mask {
        let margins = self.margins;
        let least = opposite[0].plus(margins.x).min(opposite[1].plus(margins.y)).min(opposite[2].plus(margins.z));
        least.at_least(L::splat(0.0))
    }
}

#[inline(always)]
pub(super) fn offsets<L: Lanes>(points: &[L; 3], origin: Vec3A) -> [L; 3] {
    [points[0] - L::splat(origin.x), points[1] - L::splat(origin.y), points[2] - L::splat(origin.z)]
}

#[inline(always)]
pub(super) fn dot<L: Lanes>(vectors: &[L; 3], [x, y, z]: [f32; 3]) -> L {
    vectors[0].times(x) + vectors[1].times(y) + vectors[2].times(z)
}

pub(super) struct Finder<'a> {
    pub facets: &'a [Facet],
    pub frames: Vec<Frame>,
    /// How far apart the two surfaces are known to be at most.
    pub tolerance: f32,
    tree: OnceCell<Tree>,
}

impl<'a> Finder<'a> {
    /// A point that misses a facet by less than its one of `margins` counts as over it. That spares most of the work at
    /// ridges, where a point is over neither side.
    pub fn new(facets: &'a [Facet], margins: impl Iterator<Item = f32>, tolerance: f32) -> Self {
        let frame = |(facet, margin): (&Facet, f32)| {
            let [a, b, c] = facet.corners;
            let normal = facet.normal;
            // A facet with no area gets NaN, which no walk accepts.
            let per_area = (2.0 * facet.area).recip();
            let rows = [cross(c - a, normal) * per_area, cross(normal, b - a) * per_area];
            let columns = Mat3A::from_cols(rows[0], rows[1], normal).transpose();
            let lengths = Vec3A::new(a.distance_squared(b), b.distance_squared(c), c.distance_squared(a)).sqrt();
            let margins = (lengths * (margin * per_area)).min(Vec3A::splat(MOST_MARGIN));
            Frame { origin: a, columns, margins, neighbours: facet.neighbours }
        };
        Self { facets, frames: facets.iter().zip(margins).map(frame).collect(), tolerance, tree: OnceCell::new() }
    }

    /// The weights of a facet's second and third corners under a point, and the point's height above it.
    #[inline(always)]
    fn project(&self, point: Vec3A, facet: u32) -> Vec3A {
        let frame = &self.frames[facet as usize];
        frame.columns * (point - frame.origin)
    }

    /// Finds the facet for one `lane` of sixteen points, which is at `point`. Returns that facet, the lanes that it serves,
    /// and the weights of its second and third corners for each.
    ///
    /// `normal` is the simplified surface's, which is seldom read, and `slack` how far beyond that surface's edge the point may be.
    #[inline(always)]
    pub fn find<L: Lanes>(
        &self,
        points: &[L; 3],
        (lane, point): (usize, Vec3A),
        start: u32,
        normal: &Vec3A,
        slack: f32,
    ) -> (u32, Mask, [L; 2]) {
        let (hit, is_over) = self.walk(point, start, normal, slack);
        let frame = &self.frames[hit.facet as usize];
        let (opposite, heights) = frame.project(points);
        // Points that lie much higher than this one may be on another surface.
        let highest = (self.project(point, hit.facet).z.abs() + slack / 2.0).min(self.tolerance);
        let mut served = frame.covers(&opposite) & L::splat(highest).at_least(heights.abs());
        let mut weights = [opposite[2], opposite[0]];
        if !is_over {
            let (beside, on_edge) = self.beside_edge(points, point, hit, &opposite, slack);
            for axis in 0..2 {
                let elsewhere = L::select(beside, on_edge[axis], L::splat(hit.weights[axis]));
                weights[axis] = L::select(served, weights[axis], elsewhere);
            }
            served |= beside;
        }
        (hit.facet, served | 1 << lane, weights)
    }

    /// The lanes whose nearest place is on the same edge as `hit`, which is that of `point`, and their weights there.
    #[inline(always)]
    fn beside_edge<L: Lanes>(
        &self,
        points: &[L; 3],
        point: Vec3A,
        hit: Hit,
        opposite: &[L; 3],
        slack: f32,
    ) -> (Mask, [L; 2]) {
        let Facet { corners: corners @ [a, b, c], neighbours, .. } = self.facets[hit.facet as usize];
        let edge = Vec3A::new(hit.weights.y, 1.0 - hit.weights.x - hit.weights.y, hit.weights.x).min_position();
        let along = corners[(edge + 1) % 3] - corners[edge];
        let offsets = offsets(points, corners[edge]);
        let shares = dot(&offsets, (along / along.length_squared()).to_array());
        let zero = L::splat(0.0);
        let mut beside = shares.min(L::splat(1.0) - shares).at_least(zero) & zero.at_least(opposite[edge]);
        let shares = shares.clamp(0.0, 1.0);

        let mut squares = zero;
        for axis in 0..3 {
            let gap = offsets[axis] - shares.times(along[axis]);
            squares = squares + gap * gap;
        }
        let found = a + (b - a) * hit.weights.x + (c - a) * hit.weights.y;
        beside &= L::splat(point.distance_squared(found) + slack * slack).at_least(squares);

        if let Some(other) = self.frames.get(neighbours[edge] as usize) {
            let shared = other.neighbours.iter().position(|&facet| facet == hit.facet).unwrap_or(0);
            beside &= zero.at_least(other.project(points).0[shared]);
        }
        if point.distance_squared(found) > slack * slack {
            beside |= L::splat(point.distance_squared(found) * (LIKE_DISTANCE * LIKE_DISTANCE)).at_least(squares)
                & zero.at_least(opposite[0].min(opposite[1]).min(opposite[2]));
        }
        let start = CORNER_WEIGHTS[edge];
        let change = CORNER_WEIGHTS[edge + 1] - start;
        (beside, [shares.times(change.x).plus(start.x), shares.times(change.y).plus(start.y)])
    }

    /// Crosses the edge that the point lies furthest beyond, again and again. Also says whether it ends under the point.
    #[inline(always)]
    fn walk(&self, point: Vec3A, mut facet: u32, normal: &Vec3A, slack: f32) -> (Hit, bool) {
        let mut path = [NONE; LONGEST_WALK];
        let mut length = 0;
        // A bit for each facet on the path, by its low bits, so that the path itself is seldom searched.
        let mut seen = 0u64;
        loop {
            path[length] = facet;
            length += 1;
            seen |= 1 << (facet % u64::BITS);
            let frame = &self.frames[facet as usize];
            let found = self.project(point, facet);
            // The weight of the corner opposite each edge.
            let opposite = Vec3A::new(found.y, 1.0 - found.x - found.y, found.x);
            let height = found.z.abs();
            let is_over = (opposite + frame.margins).cmpge(Vec3A::ZERO).all() & (height <= self.tolerance);
            if is_over && (height <= slack / 2.0 || frame.faces_along(*normal)) {
                return (Hit { facet, weights: Vec2::new(found.x, found.y) }, true);
            }
            let [first, second, third] = frame.neighbours;
            let (least, beyond) =
                select_unpredictable(opposite.y < opposite.x, (opposite.y, second), (opposite.x, first));
            facet = select_unpredictable(opposite.z < least, third, beyond);
            let circles = seen >> (facet % u64::BITS) & 1 == 1 && path[..length].contains(&facet);
            if length == LONGEST_WALK || facet == NONE || circles {
                return (self.settle(point, &path[..length], facet, *normal, slack), false);
            }
        }
    }

    /// The nearest place, for a walk that has met a border or circles a ridge. `next` is where it would have gone.
    fn settle(&self, point: Vec3A, path: &[u32], next: u32, normal: Vec3A, slack: f32) -> Hit {
        let circle = path.iter().rev().take(LONGEST_CIRCLE).position(|&facet| facet == next);
        let count = if next == NONE { 1 } else { circle.map_or(LONGEST_CIRCLE, |steps| steps + 1) };
        let mut best = self.closest(point, path[path.len() - 1]);
        for &facet in path.iter().rev().take(count).skip(1) {
            let other = self.closest(point, facet);
            if other.0 < best.0 {
                best = other;
            }
        }
        let highest = if self.frames[best.1.facet as usize].faces_along(normal) { self.tolerance } else { 0.0 };
        let height = self.project(point, best.1.facet).z.abs().min(highest);
        let sideways = if next == NONE { slack } else { slack + height };
        if best.0 > height * height + sideways * sideways {
            let tree = self.tree.get_or_init(|| Tree::new(self.facets));
            // A facet that looks the other way is the far side of a wall, and serves only when nothing else is near.
            let query = Query { point, normal, penalty: self.tolerance * self.tolerance };
            let penalty = if self.facets[best.1.facet as usize].normal.dot(normal) < 0.0 { query.penalty } else { 0.0 };
            if let Some(facet) = tree.nearest(&query, best.0 + penalty) {
                best = self.closest(point, facet);
            }
        }
        best.1
    }

    /// The nearest place on one facet, with its squared distance.
    pub fn closest(&self, point: Vec3A, facet: u32) -> (f32, Hit) {
        let found = self.project(point, facet);
        if found.x >= 0.0 && found.y >= 0.0 && found.x + found.y <= 1.0 {
            return (found.z * found.z, Hit { facet, weights: Vec2::new(found.x, found.y) });
        }
        let [a, b, c] = self.facets[facet as usize].corners;
        // The three edges at once: each vector holds one axis of all three.
        let starts = Mat3A::from_cols(point - a, point - b, point - c).transpose();
        let edges = Mat3A::from_cols(b - a, c - b, a - c).transpose();
        let dots = |one: Mat3A, other: Mat3A| {
            one.x_axis * other.x_axis + one.y_axis * other.y_axis + one.z_axis * other.z_axis
        };
        let shares =
            (dots(starts, edges) / dots(edges, edges).max(Vec3A::splat(1e-12))).max(Vec3A::ZERO).min(Vec3A::ONE);
        let gaps = starts - Mat3A::from_cols(edges.x_axis * shares, edges.y_axis * shares, edges.z_axis * shares);
        let squares = dots(gaps, gaps);
        let edge = squares.min_position();
        let weights = CORNER_WEIGHTS[edge] + (CORNER_WEIGHTS[edge + 1] - CORNER_WEIGHTS[edge]) * shares[edge];
        (squares[edge], Hit { facet, weights })
    }
}
