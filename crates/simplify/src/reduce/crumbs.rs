//! Parts that have shrunk as far as collapses can take them.

use crate::fans::LIVE;
use crate::nearest::NearestVertex;
use crate::surface::{CRUMB, LOCKED, Surface};

/// Most crumbs are a triangle or a tetrahedron, but a ring cannot shrink that far.
const MOST_VERTICES: usize = 16;
const MOST_CORNERS: usize = 16;

#[derive(Default)]
pub struct Crumbs {
    vertices: Vec<u16>,
    triangles: Vec<usize>,
    /// The vertices as they lay when the first crumb was priced.
    neighbours: NearestVertex,
}

impl Crumbs {
    pub fn reset(&mut self) {
        self.neighbours.clear();
    }

    /// Takes in hand the part that holds `start`. False if it is too large for a crumb or reaches another patch.
    pub fn pick(&mut self, surface: &mut Surface, start: u16) -> bool {
        self.vertices.clear();
        self.triangles.clear();
        self.vertices.push(start);
        let mut visited = 0;
        while let Some(&vertex) = self.vertices.get(visited) {
            if self.vertices.len() > MOST_VERTICES
                || surface.has(vertex, LOCKED)
                || surface.valence(vertex) > MOST_CORNERS
            {
                return false;
            }
            surface.fans.prune(vertex, &surface.triangles);
            for corner in surface.fans.of(vertex) {
                let triangle = surface.triangles[corner.triangle()];
                debug_assert_eq!(triangle[3], LIVE);
                if corner.index() == 0 {
                    self.triangles.push(corner.triangle());
                }
                for other in [triangle[corner.next()], triangle[corner.previous()]] {
                    if !self.vertices.contains(&other) {
                        self.vertices.push(other);
                    }
                }
            }
            visited += 1;
        }
        true
    }

    /// Keeps collapses away from the part in hand.
    pub fn set_aside(&self, surface: &mut Surface) {
        for &vertex in &self.vertices {
            surface.flags[usize::from(vertex)] |= CRUMB;
        }
    }

    /// The cost of dropping the part in hand, on the scale of a collapse's: its width times the squared distance to what
    /// would remain. That rises as its neighbours go, so crumbs thin out evenly and a lone one stays.
    pub fn cost(&mut self, surface: &mut Surface) -> f32 {
        if self.neighbours.is_empty() {
            let used = (0..surface.points.len() as u16).filter(|&vertex| surface.valence(vertex) != 0);
            self.neighbours.build(used.map(|vertex| (vertex, surface.point(vertex))));
        }
        let from = surface.point(self.vertices[0]);
        let size =
            self.vertices.iter().map(|&vertex| from.to(surface.point(vertex)).length_squared()).fold(1.0, f32::max);
        let nearest = self.neighbours.find(from, |vertex| {
            let vertex = surface.vertices.survivor(vertex);
            surface.valence(vertex) != 0 && !self.vertices.contains(&vertex)
        });
        nearest.map_or(f32::INFINITY, |(_, gap_squared)| size.sqrt() * (gap_squared + size))
    }

    /// Drops the part in hand, unless it is all that is left.
    pub fn drop_picked(&self, surface: &mut Surface) {
        if self.triangles.len() < surface.live_triangles {
            for &triangle in &self.triangles {
                surface.remove_triangle(triangle);
            }
            for &vertex in &self.vertices[1..] {
                surface.merge_vertices(self.vertices[0], vertex);
            }
        }
    }
}
