//! Holes of many sizes, as a scanner leaves where it could not see.
//!
//! A hole is an ellipse with a wavering rim. It removes a run of vertices from each ring that it crosses, and with them
//! the triangles that use those vertices. Only these runs are stored.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::numbering::Numbering;
use crate::random::{mix, uniform};
use crate::rings::{Rings, Side};

const TRIANGLES_PER_HOLE: u64 = 8_000;
const MOST_HOLES: u64 = 4_000;

/// The slots of each ring, and the triangles on each side of it, that are missing.
pub(crate) struct Holes<'a> {
    rings: &'a Rings,
    vertices: Vec<Vec<Range<u32>>>,
    triangles: Vec<[Vec<Range<u32>>; 2]>,
}

impl<'a> Holes<'a> {
    pub fn none(rings: &'a Rings) -> Self {
        let count = rings.rings.len();
        Self { rings, vertices: vec![Vec::new(); count], triangles: vec![Default::default(); count] }
    }

    /// Makes as many holes as suit a model of `triangles`: a few that show from afar and many of a few vertices.
    pub fn scatter(&mut self, triangles: u64, seed: u64) {
        let count = self.rings.rings.len();
        for hole in 0..(triangles / TRIANGLES_PER_HOLE).min(MOST_HOLES) {
            let draw = |index| uniform(mix(seed) ^ hole, index);
            let reach = (0.016 / (hole as f64 + 1.0).powf(0.6) / self.rings.spacing).max(0.7);
            let middle = (0.05 + 0.85 * draw(0)) * count as f64;
            let turns = draw(1);
            for ring in ((middle - reach).ceil() as usize).max(2)..((middle + reach).ceil() as usize).min(count - 2) {
                let up = (ring as f64 - middle) / reach;
                let half_width = (1.0 - up * up).max(0.0).sqrt() * (0.7 + 0.6 * draw(2));
                let waver =
                    |phase: f64| 1.0 + 0.22 * (up * 4.0 + phase * TAU).sin() + 0.1 * (up * 13.0 + phase * 40.0).sin();
                let own = &self.rings.rings[ring];
                let slot_at = |offset: f64| {
                    let turns = turns + offset * reach * self.rings.spacing / (TAU * own.station.radius);
                    // The seam stays whole, so that no gap wraps round.
                    ((turns * f64::from(own.slots)).round() as u32).clamp(1, own.slots - 1)
                };
                self.remove_vertices(ring, slot_at(-half_width * waver(draw(3)))..slot_at(half_width * waver(draw(4))));
            }
        }
    }

    fn remove_vertices(&mut self, ring: usize, slots: Range<u32>) {
        if slots.is_empty() {
            return;
        }
        for side in Side::BOTH {
            self.triangles[ring][side as usize].push(slots.start - 1..slots.end);
            let [from, to] = [slots.start - 1, slots.end - 1].map(|slot| self.rings.edges_before(ring, slot, side));
            self.triangles[side.neighbour(ring)][side.opposite() as usize].push(from..to);
        }
        self.vertices[ring].push(slots);
    }

    /// Removes single triangles, spread over the model, until no more than `triangles` are left.
    pub fn prick_down_to(&mut self, triangles: u64, seed: u64) {
        let standing = self.number_triangles();
        let surplus = standing.count().saturating_sub(triangles);
        for prick in 0..surplus {
            let stretch = standing.count() / surplus;
            let (row, slot) = standing.locate(prick * stretch + mix(seed ^ prick) % stretch);
            self.triangles[row / 2][row % 2].push(slot..slot + 1);
        }
    }

    /// Rows are rings.
    pub fn number_vertices(&self) -> Numbering {
        Numbering::new(self.rings.rings.iter().zip(&self.vertices).map(|(ring, gaps)| (ring.slots, gaps.clone())))
    }

    /// Each ring has a row for each [`Side`], which for a pole is empty.
    pub fn number_triangles(&self) -> Numbering {
        Numbering::new(self.rings.rings.iter().zip(&self.triangles).flat_map(|(ring, sides)| {
            sides.iter().map(|gaps| (if ring.slots == 1 { 0 } else { ring.slots }, gaps.clone()))
        }))
    }
}
