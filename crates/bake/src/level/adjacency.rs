//! Splits a set of triangles along the edges between them, for meshes that planes cut badly.
//!
//! The triangles are listed by connected component, with the components in order along an axis. The split falls between
//! two components where it can. Otherwise it cuts one of them at a wave front that spreads from its far end.

use std::ops::Range;

use glam::{DVec3, UVec3};

use crate::kd::{KdEntry, Ratio};
use crate::piece::Piece;

/// A split moves by up to one in this many of a node's triangles to keep a component whole.
const LEEWAY: usize = 10;

pub(super) struct Adjacency {
    /// For each triangle, the next one round each of its edges. On a rim that is the triangle itself.
    neighbours: Vec<[u32; 3]>,
    /// The centre of each triangle that the search in progress has still to reach.
    waiting: Vec<Option<[u32; 3]>>,
}

struct Component {
    /// Its triangles' places in the list of the node's.
    range: Range<usize>,
    centre: DVec3,
}

impl Adjacency {
    pub fn new(piece: &Piece, sites: &[u32]) -> Self {
        // Each side of each triangle: its two sites, then its own index.
        let mut sides: Vec<([u32; 2], u32)> = Vec::with_capacity(3 * piece.triangles.len());
        for triangle in &piece.triangles {
            let [a, b, c] = triangle.map(|vertex| sites[vertex as usize]);
            for (from, to) in [(a, b), (b, c), (c, a)] {
                sides.push(([from.min(to), from.max(to)], sides.len() as u32));
            }
        }
        sides.sort_unstable();
        let mut neighbours = vec![[0; 3]; piece.triangles.len()];
        for edge in sides.chunk_by(|one, other| one.0 == other.0) {
            for (&(_, side), &(_, next)) in edge.iter().zip(edge.iter().cycle().skip(1)) {
                neighbours.as_flattened_mut()[side as usize] = next / 3;
            }
        }
        Self { neighbours, waiting: vec![None; piece.triangles.len()] }
    }

    /// Moves the low side of at least two triangles to the front, and returns its length.
    pub fn split(&mut self, node: &mut [KdEntry], ratio: Ratio) -> usize {
        let (found, mut components) = self.search(node);
        let least = components.iter().fold(DVec3::MAX, |least, component| least.min(component.centre));
        let most = components.iter().fold(DVec3::MIN, |most, component| most.max(component.centre));
        let axis = (most - least).max_position();
        components.sort_by(|one, other| one.centre[axis].total_cmp(&other.centre[axis]));

        let wanted = ratio.low_count(node.len());
        let mut low_count = wanted;
        let mut start = 0;
        for component in components {
            let end = start + component.range.len();
            node[start..end].copy_from_slice(&found[component.range]);
            if (start..end).contains(&wanted) {
                let nearer_end = if wanted - start < end - wanted { start } else { end };
                if nearer_end.abs_diff(wanted) <= node.len() / LEEWAY {
                    low_count = nearer_end;
                } else {
                    // The triangle that the first search reached last lies at a far end.
                    node[start..end].reverse();
                    let (from_far_end, _) = self.search(&node[start..end]);
                    node[start..end].copy_from_slice(&from_far_end);
                }
            }
            start = end;
        }
        low_count
    }

    /// Lists the triangles breadth first, component after component, starting from the first.
    fn search(&mut self, node: &[KdEntry]) -> (Vec<KdEntry>, Vec<Component>) {
        for entry in node {
            self.waiting[entry.index as usize] = Some(entry.centre);
        }
        let mut take = |index: u32| self.waiting[index as usize].take().map(|centre| KdEntry { centre, index });
        let mut found = Vec::with_capacity(node.len());
        let mut components = Vec::new();
        for seed in node {
            let start = found.len();
            found.extend(take(seed.index));
            let mut sum = DVec3::ZERO;
            let mut next = start;
            while let Some(&KdEntry { centre, index }) = found.get(next) {
                sum += UVec3::from(centre).as_dvec3();
                found.extend(self.neighbours[index as usize].into_iter().filter_map(&mut take));
                next += 1;
            }
            if next > start {
                components.push(Component { range: start..next, centre: sum / (next - start) as f64 });
            }
        }
        (found, components)
    }
}
