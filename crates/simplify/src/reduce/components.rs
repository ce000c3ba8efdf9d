//! Parts that have shrunk as far as collapses can take them.
//!
//! A part is a set of triangles joined by edges. It shares no edge with the rest, so dropping it opens no crack.

use crate::distance::distance_to_triangle;
use crate::fans::LIVE;
use crate::lanes::each_lane;
use crate::nearest::NearestVertex;
use crate::refill;
use crate::surface::{LOCKED, Surface, TO_DROP};

use super::star::MOST_CORNERS;

/// Most small components are a triangle or a tetrahedron, but a ring cannot shrink that far.
const MOST_TRIANGLES: usize = 32;
const LEAST_WEIGHT: f32 = 0.1;

/// How a small component stands to the rest of the surface.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Attachment {
    Loose,
    /// It touches another part, or another patch, at a vertex.
    Attached,
}

#[derive(Default)]
pub struct SmallComponents {
    vertices: Vec<u16>,
    triangles: Vec<usize>,
    /// For each triangle, whether it is among those.
    is_picked: Vec<bool>,
    /// The vertices as they lay when the first loose component was evaluated.
    neighbours: NearestVertex,
}

impl SmallComponents {
    pub fn reset(&mut self, triangles: usize) {
        self.triangles.clear();
        refill(&mut self.is_picked, triangles, false);
        self.neighbours.clear();
    }

    /// Takes in hand the part that holds a live triangle, unless it is too large or may go on in another patch.
    pub fn pick(&mut self, surface: &mut Surface, start: usize) -> Option<Attachment> {
        self.vertices.clear();
        for triangle in self.triangles.drain(..) {
            self.is_picked[triangle] = false;
        }
        self.triangles.push(start);
        self.is_picked[start] = true;
        let mut visited = 0;
        while let Some(&number) = self.triangles.get(visited) {
            let [a, b, c, _] = surface.triangles[number];
            for (from, to) in [(a, b), (b, c), (c, a)] {
                if surface.valence(from) > MOST_CORNERS || (surface.has(from, LOCKED) && surface.has(to, LOCKED)) {
                    return None;
                }
                if !self.vertices.contains(&from) {
                    self.vertices.push(from);
                    surface.fans.prune(from, &surface.triangles);
                }
                // A bit for each triangle on the edge, since a branch for each of the fan could not be predicted.
                for fan in surface.fans.of(from).chunks(u32::BITS as usize) {
                    let mut joined = 0;
                    for (place, corner) in fan.iter().enumerate() {
                        let [a, b, c, _] = surface.triangles[corner.triangle()];
                        let is_new = ((a == to) | (b == to) | (c == to)) & !self.is_picked[corner.triangle()];
                        joined |= u32::from(is_new) << place;
                    }
                    for other in each_lane(joined).map(|place| fan[place].triangle()) {
                        self.is_picked[other] = true;
                        self.triangles.push(other);
                    }
                }
                if self.triangles.len() > MOST_TRIANGLES {
                    return None;
                }
            }
            visited += 1;
        }
        let corners: usize = self.vertices.iter().map(|&vertex| surface.valence(vertex)).sum();
        let locked = self.vertices.iter().any(|&vertex| surface.has(vertex, LOCKED));
        Some(if locked || corners > 3 * self.triangles.len() { Attachment::Attached } else { Attachment::Loose })
    }

    /// Keeps collapses away from the loose component in hand, and returns one of its vertices.
    pub fn set_aside(&self, surface: &mut Surface) -> u16 {
        for &vertex in &self.vertices {
            surface.flags[usize::from(vertex)] |= TO_DROP;
        }
        self.vertices[0]
    }

    /// The cost of dropping the component in hand, on the scale of a collapse's: its width times the squared distance to
    /// what would remain. That rises as its neighbours go, so small components thin out evenly and a lone one stays.
    ///
    /// A speck counts as no lighter than a share of `typical_weight`, or it would go early and set its patch's error.
    pub fn cost(&mut self, surface: &mut Surface, attachment: Attachment, typical_weight: f32) -> f32 {
        let from = surface.point(self.vertices[0]);
        let spans = self.vertices.iter().map(|&vertex| from.to3(surface.point(vertex)).length_squared());
        let width_squared = spans.fold(1.0, f32::max);
        let gap_squared = if attachment == Attachment::Loose { self.gap_squared(surface) } else { 0.0 };
        width_squared.max(LEAST_WEIGHT * typical_weight).sqrt() * (gap_squared + width_squared)
    }

    fn gap_squared(&mut self, surface: &mut Surface) -> f32 {
        if self.neighbours.is_empty() {
            let used = (0..surface.points.len() as u16).filter(|&vertex| surface.valence(vertex) != 0);
            self.neighbours.build(used.map(|vertex| (vertex, surface.point(vertex))));
        }
        let from = surface.point(self.vertices[0]);
        let nearest = |surface: &mut Surface, shunned: u8| {
            self.neighbours.find(from, |vertex| {
                let vertex = surface.vertices.survivor(vertex);
                surface.valence(vertex) != 0 && !surface.has(vertex, shunned) && !self.vertices.contains(&vertex)
            })
        };
        let Some((vertex, gap_squared)) = nearest(surface, 0) else { return f32::INFINITY };
        // Dust lies much nearer to the faces of a coarse surface than to its vertices.
        let vertex = surface.vertices.survivor(vertex);
        let lasting =
            if surface.has(vertex, TO_DROP) { nearest(surface, TO_DROP).map(|found| found.0) } else { Some(vertex) };
        let Some(lasting) = lasting.map(|vertex| surface.vertices.survivor(vertex)) else { return gap_squared };
        let faces = surface.fans.of(lasting).iter().map(|corner| &surface.triangles[corner.triangle()]);
        let live = faces.filter(|triangle| triangle[3] == LIVE).take(MOST_TRIANGLES);
        let gaps = live.map(|triangle| distance_to_triangle(surface.points.corners(triangle), from.exact()));
        gaps.map(|gap| gap * gap).fold(gap_squared, f32::min)
    }

    /// Drops the component in hand, unless it is all that is left.
    pub fn drop_picked(&self, surface: &mut Surface) {
        if self.triangles.len() < surface.live_triangles {
            for &triangle in self.triangles.iter() {
                surface.remove_triangle(triangle);
            }
        }
    }
}
