//! Splits a set of triangles along the edges between them, for meshes that planes cut badly.
//!
//! The triangles are listed by connected component, with the components in order along an axis. The split falls between
//! two components where it can. Otherwise it cuts one of them at a wave front that spreads from its far end.

use std::ops::Range;

use glam::{DVec3, UVec3};

use crate::kd::{KdEntry, Ratio};
use crate::work::grouped::Grouped;

/// A split moves by up to one in this many of a node's triangles to keep a component whole.
const LEEWAY: usize = 10;

pub(super) struct Adjacency {
    /// For each triangle, the next one round each of its edges. On a rim that is the triangle itself.
    neighbours: Vec<[u32; 3]>,
    /// For each triangle of the search in progress: its centre, and whether it is still to be reached.
    centres: Vec<[u32; 3]>,
    is_waiting: Vec<bool>,
}

struct Component {
    /// Its triangles' places in the list of the node's.
    range: Range<usize>,
    centre: DVec3,
}

impl Adjacency {
    /// `corners` are each triangle's sites, which are below `sites`.
    pub fn new(corners: &[[u32; 3]], sites: usize) -> Self {
        // Side 3t + c starts at corner c of triangle t. Sides are sorted by their lower site, and then by their higher.
        let mut lower_sites = Vec::with_capacity(3 * corners.len());
        let mut higher_sites = Vec::with_capacity(3 * corners.len());
        for &[a, b, c] in corners {
            lower_sites.extend([a.min(b), b.min(c), c.min(a)]);
            higher_sites.extend([a.max(b), b.max(c), c.max(a)]);
        }
        let mut neighbours = vec![[0; 3]; corners.len()];
        let mut sides = Vec::new();
        for (_, at_site) in Grouped::new(&lower_sites, sites).iter() {
            sides.clear();
            sides.extend(at_site.iter().map(|&side| u64::from(higher_sites[side as usize]) << 32 | u64::from(side)));
            sides.sort_unstable();
            for edge in sides.chunk_by(|one, other| one >> 32 == other >> 32) {
                let mut previous = edge[edge.len() - 1];
                for &side in edge {
                    neighbours.as_flattened_mut()[previous as u32 as usize] = side as u32 / 3;
                    previous = side;
                }
            }
        }
        Self { neighbours, centres: vec![[0; 3]; corners.len()], is_waiting: vec![false; corners.len()] }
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
        let Self { neighbours, centres, is_waiting } = self;
        for entry in node {
            centres[entry.index as usize] = entry.centre;
            is_waiting[entry.index as usize] = true;
        }
        // Every triangle is written after the list, which grows only if it was waiting. That cannot be predicted.
        let mut reached = vec![0; node.len() + 1];
        let mut count = 0;
        let mut found = Vec::with_capacity(node.len());
        let mut components = Vec::new();
        for seed in node {
            let start = count;
            reached[count] = seed.index;
            count += usize::from(std::mem::take(&mut is_waiting[seed.index as usize]));
            let mut sum = DVec3::ZERO;
            while found.len() < count {
                let index = reached[found.len()];
                let centre = centres[index as usize];
                found.push(KdEntry { centre, index });
                sum += UVec3::from(centre).as_dvec3();
                for neighbour in neighbours[index as usize] {
                    reached[count] = neighbour;
                    count += usize::from(std::mem::take(&mut is_waiting[neighbour as usize]));
                }
            }
            if count > start {
                components.push(Component { range: start..count, centre: sum / (count - start) as f64 });
            }
        }
        (found, components)
    }
}
