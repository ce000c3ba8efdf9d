//! A bounding volume hierarchy that finds the nearest facet to a point. Sixteen boxes or facets are measured at a time.
//!
//! The facets are sorted along a Morton curve. Each run of sixteen is a leaf, and each run of sixteen leaves a branch.

use glam::Vec3A;

use super::facets::Facet;
use super::nearest::{dot, offsets};
use crate::lanes::{LANES, Lanes, lanes_of, with_lanes};

/// Sixteen vectors, axis by axis.
type Vectors = [[f32; LANES]; 3];

/// The bits of a Morton code for each axis.
const AXIS_BITS: u32 = 10;

/// The low and high corners of sixteen boxes.
struct Boxes([Vectors; 2]);

#[derive(Default)]
struct Leaf {
    corners: [Vectors; 3],
    normals: Vectors,
    facets: [u32; LANES],
}

pub(super) struct Tree {
    leaves: Vec<Leaf>,
    leaf_boxes: Vec<Boxes>,
    branch_boxes: Vec<Boxes>,
}

pub(super) struct Query {
    pub point: Vec3A,
    /// A facet that looks away from this has the penalty added to its squared distance.
    pub normal: Vec3A,
    pub penalty: f32,
}

impl Tree {
    pub fn new(facets: &[Facet]) -> Self {
        let [low, high] = union(facets.iter().map(Facet::bounds));
        let scale = ((1 << AXIS_BITS) - 1) as f32 / (high - low).max_element().max(1.0);
        let key = |(facet, index): (&Facet, u64)| {
            let [a, b, c] = facet.corners;
            let cell = (((a + b + c) / 3.0 - low) * scale).as_uvec3();
            u64::from(spread(cell.x) | spread(cell.y) << 1 | spread(cell.z) << 2) << 32 | index
        };
        let mut keys: Vec<u64> = facets.iter().zip(0..).map(key).collect();
        keys.sort_unstable();

        let mut leaves = Vec::with_capacity(keys.len().div_ceil(LANES));
        let mut bounds = Vec::with_capacity(leaves.capacity());
        for keys in keys.chunks(LANES) {
            let mut leaf = Leaf::default();
            // A short leaf holds some facets twice.
            for (lane, &key) in (0..LANES).zip(keys.iter().cycle()) {
                let facet = &facets[key as u32 as usize];
                leaf.facets[lane] = key as u32;
                set(&mut leaf.normals, lane, facet.normal);
                for (corners, corner) in leaf.corners.iter_mut().zip(facet.corners) {
                    set(corners, lane, corner);
                }
            }
            leaves.push(leaf);
            bounds.push(union(keys.iter().map(|&key| facets[key as u32 as usize].bounds())));
        }
        let branch_bounds: Vec<_> = bounds.chunks(LANES).map(|bounds| union(bounds.iter().copied())).collect();
        Self { leaves, leaf_boxes: Boxes::of(&bounds), branch_boxes: Boxes::of(&branch_bounds) }
    }

    /// The nearest facet, if its squared distance is under `limit`.
    #[inline(never)]
    pub fn nearest(&self, query: &Query, mut limit: f32) -> Option<u32> {
        let mut nearest = None;
        with_lanes!(L => for (run, boxes) in self.branch_boxes.iter().enumerate() {
            for branch in lanes_of(!boxes.distances::<L>(query.point).at_least(L::splat(limit))) {
                let branch = run * LANES + branch;
                let to_leaves = self.leaf_boxes[branch].distances::<L>(query.point);
                let mut left = !to_leaves.at_least(L::splat(limit));
                while left != 0 {
                    let leaf = &self.leaves[branch * LANES + left.trailing_zeros() as usize];
                    let distances = leaf.distances::<L>(query);
                    for lane in lanes_of(L::splat(limit).at_least(distances)) {
                        if distances.to_array()[lane] < limit {
                            limit = distances.to_array()[lane];
                            nearest = Some(leaf.facets[lane]);
                        }
                    }
                    left &= (left - 1) & !to_leaves.at_least(L::splat(limit));
                }
            }
        });
        nearest
    }
}

impl Boxes {
    fn of(bounds: &[[Vec3A; 2]]) -> Vec<Self> {
        let sixteen = |bounds: &[[Vec3A; 2]]| {
            // Spare lanes are out of any point's reach.
            let mut corners = [[[f32::INFINITY; LANES]; 3]; 2];
            for (lane, &[low, high]) in bounds.iter().enumerate() {
                set(&mut corners[0], lane, low);
                set(&mut corners[1], lane, high);
            }
            Self(corners)
        };
        bounds.chunks(LANES).map(sixteen).collect()
    }

    /// Squared.
    #[inline(always)]
    fn distances<L: Lanes>(&self, point: Vec3A) -> L {
        let below = offsets(&load::<L>(&self.0[0]), point);
        let above = offsets(&load::<L>(&self.0[1]), point);
        let mut gaps = below;
        for axis in 0..3 {
            gaps[axis] = below[axis].max(above[axis].min(L::splat(0.0)));
        }
        dots(gaps, gaps)
    }
}

impl Leaf {
    /// Squared, and with their penalties.
    #[inline(always)]
    fn distances<L: Lanes>(&self, query: &Query) -> L {
        let zero = L::splat(0.0);
        let normals = load::<L>(&self.normals);
        let mut to_edges = L::splat(f32::MAX);
        // A facet with no area has no normal, and is only its edges.
        let mut is_over = dots(normals, normals).at_least(L::splat(0.5));
        for edge in 0..3 {
            // The point is the origin here.
            let [x, y, z] = offsets(&load::<L>(&self.corners[edge]), query.point);
            let end = offsets(&load::<L>(&self.corners[(edge + 1) % 3]), query.point);
            let back = [x - end[0], y - end[1], z - end[2]];
            let shares = (dots([x, y, z], back) / dots(back, back)).clamp(0.0, 1.0);
            let gaps = [x - back[0] * shares, y - back[1] * shares, z - back[2] * shares];
            to_edges = to_edges.min(dots(gaps, gaps));
            let turn = [back[1] * z - back[2] * y, back[2] * x - back[0] * z, back[0] * y - back[1] * x];
            is_over &= dots(turn, normals).at_least(zero);
        }
        let heights = dots(offsets(&load::<L>(&self.corners[0]), query.point), normals);
        let looks_along = dot(&normals, query.normal.to_array()).at_least(zero);
        L::select(is_over, heights * heights, to_edges) + L::select(looks_along, zero, L::splat(query.penalty))
    }
}

#[inline(always)]
fn load<L: Lanes>([x, y, z]: &Vectors) -> [L; 3] {
    [L::load(x), L::load(y), L::load(z)]
}

#[inline(always)]
fn dots<L: Lanes>(one: [L; 3], other: [L; 3]) -> L {
    one[0] * other[0] + one[1] * other[1] + one[2] * other[2]
}

#[inline]
fn set([x, y, z]: &mut Vectors, lane: usize, vector: Vec3A) {
    [x[lane], y[lane], z[lane]] = vector.to_array();
}

fn union(bounds: impl Iterator<Item = [Vec3A; 2]>) -> [Vec3A; 2] {
    bounds.fold([Vec3A::MAX, Vec3A::MIN], |[low, high], [a, b]| [low.min(a), high.max(b)])
}

/// Puts two zeros after each of [`AXIS_BITS`] bits.
#[inline]
fn spread(bits: u32) -> u32 {
    let steps = [(16, 0x0300_00ff), (8, 0x0300_f00f), (4, 0x030c_30c3), (2, 0x0924_9249)];
    steps.into_iter().fold(bits, |bits, (shift, mask)| (bits | bits << shift) & mask)
}

#[cfg(test)]
mod tests {
    use super::super::cross;
    use super::super::nearest::Finder;
    use super::*;
    use crate::NONE;
    use crate::lanes::tests::alike_in_all_lanes;

    #[test]
    fn the_facet_found_is_the_nearest_of_all() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut point = |side: f32| Vec3A::new(random.f32(), random.f32(), random.f32()) * side;
        let facet = |_| {
            let a = point(100.0);
            let [b, c] = [a + point(30.0), a - point(30.0)];
            let (normal, length) = cross(b - a, c - a).normalize_and_length();
            Facet { corners: [a, b, c], normal, area: length / 2.0, neighbours: [NONE; 3] }
        };
        let facets: Vec<Facet> = (0..300).map(facet).collect();
        let (tree, finder) = (Tree::new(&facets), Finder::new(&facets, std::iter::repeat(0.0), 1.0));
        for _ in 0..100 {
            let query = Query { point: point(120.0), normal: Vec3A::Z, penalty: 9.0 };
            let distance = |facet: u32| {
                finder.closest(query.point, facet).0 + if facets[facet as usize].normal.z < 0.0 { 9.0 } else { 0.0 }
            };
            let least = (0..300).map(distance).fold(f32::MAX, f32::min);
            let found = alike_in_all_lanes(|| tree.nearest(&query, 1e6)).unwrap();
            assert!(distance(found) <= least + 0.01, "{} for {least}", distance(found));
            assert_eq!(tree.nearest(&query, least - 0.01), None);
        }
    }
}
