//! Cuts a bucket's triangles into patches that share few vertices, since a shared vertex cannot be simplified.
//!
//! Planes do that for any scanned surface. They fail where triangles are long beside a patch, as in a lattice of CAD
//! rods: every plane parts the needles of some rod, and soon every vertex is shared. Such a bucket is cut a second
//! time, and each split may then follow the edges between triangles instead of a plane.

use std::ops::Range;

use patchtree_patch::MAX_VERTICES;

use super::Plan;
use super::adjacency::Adjacency;
use crate::kd::{KdEntry, Ratio, Splitter, split_into_leaves};
use crate::piece::{Extractor, NONE, Piece, centre, pick, sample_of};
use crate::triple::Triple;

/// Marks a site that more than one of the bucket's patches use.
const SEVERAL: u32 = NONE - 1;

/// Round patches of n triangles share about 3 / sqrt(n) of a surface's vertices. Twice that is worth a second try.
const TOO_MANY_SHARED: f64 = 6.0;

/// Planes give the tighter boxes, so a split along edges must have a border this much shorter to be preferred.
const EDGE_SPLIT_HANDICAP: f64 = 1.3;

/// One patch's share of a bucket.
pub(super) struct Share {
    /// In rising order, which keeps those of one child together.
    pub triangles: Vec<u32>,
    pub vertices: Vec<u32>,
    /// Each triangle's corners, as places in `vertices`.
    pub corners: Vec<[u32; 3]>,
}

pub(super) struct Partition {
    pub patches: Vec<Share>,
    /// The patch that uses each site, or [`SEVERAL`].
    users: Vec<u32>,
}

impl Partition {
    pub fn of(piece: &Piece, sites: &[u32], plan: &Plan, extractor: &mut Extractor<'_>) -> Self {
        let entry = |index: u32| KdEntry { centre: centre(piece.corners(index as usize)), index };
        let mut entries: Vec<KdEntry> = (0..piece.triangles.len() as u32).map(entry).collect();
        let ratio = Ratio::of_level(plan.level);
        let mut splitter = Splitter::new(ratio, |triangle| sample_of(piece.corners(triangle as usize)).extent);

        let leaves = split_into_leaves(
            &mut entries,
            |node| fits_a_patch(piece, node, plan, extractor),
            |node| splitter.split(node).low_count,
        );
        let by_planes = Self::new(extractor, sites, &entries, leaves);
        if !by_planes.shares_too_much(piece.triangles.len()) {
            return by_planes;
        }

        let corners: Vec<[u32; 3]> =
            piece.triangles.iter().map(|triangle| triangle.each(|vertex| sites[vertex as usize])).collect();
        let mut adjacency = Adjacency::new(&corners, sites.len());
        let mut border = BorderCounter { corners: &corners, is_low: vec![false; sites.len()] };
        let best_split = |node: &mut [KdEntry]| {
            let mut best = node.to_vec();
            let mut best_low_count = adjacency.split(&mut best, ratio);
            let mut shortest = EDGE_SPLIT_HANDICAP * border.count(&best, best_low_count) as f64;
            for axis in 0..3 {
                let low_count = splitter.split_along(axis, node).low_count;
                let length = border.count(node, low_count) as f64;
                if length < shortest {
                    shortest = length;
                    best.copy_from_slice(node);
                    best_low_count = low_count;
                }
            }
            node.copy_from_slice(&best);
            best_low_count
        };
        let leaves = split_into_leaves(&mut entries, |node| fits_a_patch(piece, node, plan, extractor), best_split);
        for leaf in &leaves {
            entries[leaf.clone()].sort_unstable_by_key(|entry| entry.index);
        }
        let by_edges = Self::new(extractor, sites, &entries, leaves);
        if by_edges.shared_sites() < by_planes.shared_sites() { by_edges } else { by_planes }
    }

    /// Whether more than one of the patches use a site.
    pub fn is_shared(&self, site: u32) -> bool {
        self.users[site as usize] == SEVERAL
    }

    fn new(extractor: &mut Extractor<'_>, sites: &[u32], entries: &[KdEntry], leaves: Vec<Range<usize>>) -> Self {
        let share_of = |leaf: Range<usize>| {
            let triangles = indices(&entries[leaf]);
            extractor.renumber(&triangles);
            Share {
                triangles,
                vertices: extractor.vertices.clone(),
                corners: std::mem::take(&mut extractor.piece.triangles),
            }
        };
        let patches: Vec<Share> = leaves.into_iter().map(share_of).collect();
        let mut users = vec![NONE; sites.len()];
        for (patch, share) in (0..).zip(&patches) {
            for &vertex in &share.vertices {
                let user = &mut users[sites[vertex as usize] as usize];
                *user = std::hint::select_unpredictable((*user == NONE) | (*user == patch), patch, SEVERAL);
            }
        }
        Self { patches, users }
    }

    fn shared_sites(&self) -> usize {
        self.users.iter().filter(|&&user| user == SEVERAL).count()
    }

    fn shares_too_much(&self, triangles: usize) -> bool {
        let used_sites = self.users.iter().filter(|&&user| user != NONE).count();
        let patch_triangles = triangles as f64 / self.patches.len() as f64;
        self.shared_sites() as f64 * patch_triangles.sqrt() > TOO_MANY_SHARED * used_sites as f64
    }
}

fn indices(entries: &[KdEntry]) -> Vec<u32> {
    entries.iter().map(|entry| entry.index).collect()
}

fn fits_a_patch(piece: &Piece, node: &[KdEntry], plan: &Plan, extractor: &mut Extractor<'_>) -> bool {
    if node.len() > plan.patch_triangles {
        return false;
    }
    if !piece.uv_triangles.is_empty() && !fits_an_atlas(piece, &indices(node)) {
        return false;
    }
    if (3 * node.len()).min(piece.positions.len()) <= MAX_VERTICES {
        return true;
    }
    extractor.renumber(&indices(node));
    extractor.vertices.len() <= MAX_VERTICES
}

/// Counts the sites that the two sides of a split share.
struct BorderCounter<'a> {
    /// Each triangle's sites.
    corners: &'a [[u32; 3]],
    /// For each site. All are false between calls.
    is_low: Vec<bool>,
}

impl BorderCounter<'_> {
    fn count(&mut self, node: &[KdEntry], low_count: usize) -> usize {
        let (low, high) = node.split_at(low_count);
        self.mark(low, true);
        let mut shared = 0;
        for entry in high {
            for site in self.corners[entry.index as usize] {
                shared += usize::from(std::mem::take(&mut self.is_low[site as usize]));
            }
        }
        // One sweep over all sites is quicker, unless the node has only a few of them.
        if self.is_low.len() < 64 * low.len() {
            self.is_low.fill(false);
        } else {
            self.mark(low, false);
        }
        shared
    }

    fn mark(&mut self, entries: &[KdEntry], is_low: bool) {
        for entry in entries {
            for site in self.corners[entry.index as usize] {
                self.is_low[site as usize] = is_low;
            }
        }
    }
}

fn fits_an_atlas(piece: &Piece, triangles: &[u32]) -> bool {
    let mut picked = Vec::new();
    pick(&piece.uv_triangles, triangles, &mut picked);
    patchtree_atlas::fit_a_patch(&picked)
}
