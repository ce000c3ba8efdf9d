//! A generated scan, whose vertices and triangles are each a function of their index.
//!
//! [`Rings`] triangulates the whole urn, [`Holes`] takes parts away, and a [`Numbering`] gives consecutive indices to
//! what is left. Holes remove a number of triangles that is known only afterwards, so the layout is made again, a little
//! finer each time, until it has enough. Single triangles are then removed to meet the count exactly.

use rayon::prelude::*;

use crate::holes::Holes;
use crate::numbering::Numbering;
use crate::profile::Profile;
use crate::random::Permutation;
use crate::rings::{Rings, Side};
use crate::urn::{Urn, Vertex};
use crate::{Error, ScanOptions};

/// A scan-like surface of any size, which is never held whole.
pub struct Scan {
    rings: Rings,
    urn: Urn,
    vertices: Numbering,
    triangles: Numbering,
    vertex_order: Option<Permutation>,
    triangle_order: Option<Permutation>,
}

impl Scan {
    /// Lays the surface out, in milliseconds at any size. Fails only if an option is out of its range.
    pub fn new(options: &ScanOptions) -> Result<Self, Error> {
        options.check()?;
        let wanted = if options.watertight { options.triangles & !1 } else { options.triangles };
        let profile = Profile::new();
        let mut slots = wanted / 2;
        loop {
            let rings = Rings::new(&profile, slots, options.seed);
            let mut holes = Holes::none(&rings);
            if !options.watertight {
                holes.scatter(wanted, options.seed);
                holes.prick_down_to(wanted, options.seed);
            }
            let vertices = holes.number_vertices();
            let triangles = holes.number_triangles();
            if triangles.count() == wanted {
                let order = |count, salt| options.shuffle.then(|| Permutation::new(count, options.seed ^ salt));
                let vertex_order = order(vertices.count(), 0);
                let triangle_order = order(wanted, u64::MAX);
                let urn = Urn::new(rings.spacing, options.seed);
                return Ok(Self { rings, urn, vertices, triangles, vertex_order, triangle_order });
            }
            // Make up for what the holes took.
            slots += (wanted - triangles.count()).div_ceil(2);
        }
    }

    /// How many vertices there are.
    pub fn vertex_count(&self) -> u64 {
        self.vertices.count()
    }

    /// How many triangles there are.
    pub fn triangle_count(&self) -> u64 {
        self.triangles.count()
    }

    /// The vertex at `index`, which is below [`vertex_count`](Self::vertex_count).
    pub fn vertex(&self, index: u64) -> Vertex {
        let unshuffled = self.vertex_order.as_ref().map_or(index, |order| order.inverse(index));
        let (ring, slot) = self.vertices.locate(unshuffled);
        self.urn.vertex(&self.rings.site(ring, slot))
    }

    /// The triangle at `index`, which is below [`triangle_count`](Self::triangle_count).
    pub fn triangle(&self, index: u64) -> [u32; 3] {
        self.vertex_indices(self.corners(index))
    }

    /// The position of every vertex, in memory.
    pub fn positions(&self) -> Vec<[f64; 3]> {
        let position = |index| self.vertex(index as u64).position.map(f64::from);
        (0..self.vertex_count() as usize).into_par_iter().map(position).collect()
    }

    /// Every triangle, in memory.
    pub fn triangles(&self) -> Vec<[u32; 3]> {
        (0..self.triangle_count() as usize).into_par_iter().map(|index| self.triangle(index as u64)).collect()
    }

    pub(crate) fn rings(&self) -> &Rings {
        &self.rings
    }

    /// The ring and slot of each corner of a triangle.
    pub(crate) fn corners(&self, index: u64) -> [(usize, u32); 3] {
        let unshuffled = self.triangle_order.as_ref().map_or(index, |order| order.inverse(index));
        let (row, slot) = self.triangles.locate(unshuffled);
        self.rings.triangle(row / 2, slot, Side::BOTH[row % 2])
    }

    pub(crate) fn vertex_indices(&self, corners: [(usize, u32); 3]) -> [u32; 3] {
        corners.map(|(ring, slot)| {
            let vertex = self.vertices.number(ring, slot);
            self.vertex_order.as_ref().map_or(vertex, |order| order.forward(vertex)) as u32
        })
    }
}
