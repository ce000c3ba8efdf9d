//! Cuts a handle that has become too thin for an edge round it to collapse.
//!
//! Collapsing such an edge would give the merged vertex a ring of neighbours that passes through one of them twice,
//! and so an edge with four triangles. Instead the ring is parted there into loops, and each of the edge's two ends
//! closes a loop with a cap. The triangles on the edge go, and a watertight surface stays watertight.

use glam::Vec3A;

use super::star::Star;
use crate::surface::Surface;

#[derive(Default)]
pub struct Handle {
    /// The star's staying triangles that are in no loop yet, and the walk in progress.
    unwalked: Vec<usize>,
    path: Vec<usize>,
    /// The triangles of each cap. No two of one cap lead from the same neighbour.
    caps: [Vec<usize>; 2],
}

impl Handle {
    /// Cuts through the gathered star, unless its ring is open or too tangled for two caps.
    pub fn cut(&mut self, surface: &mut Surface, star: &Star) -> bool {
        let ring = star.ring();
        if !self.part_into_caps(ring) {
            return false;
        }
        let [kept, removed] = star.ends();
        let centre = |cap: &Vec<usize>| {
            let offsets = cap.iter().map(|&slot| surface.point(kept).to3(surface.point(ring[slot][0])));
            offsets.sum::<Vec3A>() / cap.len().max(1) as f32
        };
        if (centre(&self.caps[1]) - centre(&self.caps[0])).dot(surface.point(kept).to3(surface.point(removed))) < 0.0 {
            self.caps.swap(0, 1);
        }
        star.share_out(surface, &self.caps);
        true
    }

    fn part_into_caps(&mut self, ring: &[[u16; 2]]) -> bool {
        self.caps.iter_mut().for_each(Vec::clear);
        self.path.clear();
        self.unwalked.clear();
        self.unwalked.extend(0..ring.len());
        while !self.unwalked.is_empty() {
            let follows = |&slot: &usize| self.path.last().is_none_or(|&last| ring[last][1] == ring[slot][0]);
            let Some(next) = self.unwalked.iter().position(follows) else { return false };
            let slot = self.unwalked.swap_remove(next);
            self.path.push(slot);
            let Some(start) = self.path.iter().position(|&earlier| ring[earlier][0] == ring[slot][1]) else { continue };
            let closed = &self.path[start..];
            let touches =
                |cap: &[usize]| cap.iter().any(|&one| closed.iter().any(|&other| ring[one][0] == ring[other][0]));
            let Some(cap) = self.caps.iter_mut().find(|cap| !touches(cap)) else { return false };
            cap.extend(self.path.drain(start..));
        }
        self.path.is_empty()
    }
}
