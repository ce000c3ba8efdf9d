//! Where each edge of a run should collapse to, and what that costs.
//!
//! Edges go four to a vector, and each step is a short loop of its own. One long loop would spend its time waiting for
//! divisions.

use glam::{Vec3A, Vec4};

use crate::quadric::{LENGTH_COST, Quadric};
use crate::vec3x4::{Vec3x4, sqrt, transpose};

/// Edges evaluated together.
pub const RUN: usize = 32;

/// The pull towards an edge's midpoint, as a share of the planes' weight. It settles directions that they leave free.
const MIDPOINT_PULL: f32 = 1e-3;
/// The share of the error of earlier collapses that is not held against the next.
const SUNK_COST: f32 = 0.25;

/// One edge, from a first vertex to a second.
pub struct Edge<'a> {
    pub quadrics: [&'a Quadric; 2],
    pub along: Vec4,
    /// Whether the first vertex must stay where it is.
    pub pinned: bool,
}

/// Four edges and their quadrics, measured from their first vertices.
#[derive(Clone, Copy, Default)]
struct EdgeX4 {
    diagonal: Vec3x4,
    mixed: Vec3x4,
    linear: Vec3x4,
    constant: Vec4,
    weight: Vec4,
    along: Vec3x4,
    /// One, or zero where the edge is pinned.
    freedom: Vec4,
    factors: Factors,
    best: Vec3x4,
}

/// `A + pull I` as LDLᵀ, which stays accurate on flat regions where cofactors would not.
#[derive(Clone, Copy, Default)]
struct Factors {
    /// `L`'s yx, zy and zx.
    lower: Vec3x4,
    over_diagonal: Vec3x4,
}

#[derive(Default)]
pub struct EdgeCosts {
    packs: [EdgeX4; RUN / 4],
    /// For each edge, where the merged vertex should lie, measured from the first, and in the last lane the cost.
    pub merges: [Vec4; RUN],
}

impl EdgeCosts {
    #[inline]
    pub fn compute<'a>(&mut self, count: usize, move_vertices: bool, edge: impl Fn(usize) -> Edge<'a>) {
        let packs = &mut self.packs[..count.div_ceil(4)];
        for (start, pack) in (0..).step_by(4).zip(packs.iter_mut()) {
            let lane = |lane: usize| edge((start + lane).min(count - 1));
            pack.load([lane(0), lane(1), lane(2), lane(3)]);
        }
        if move_vertices {
            packs.iter_mut().for_each(EdgeX4::factorise);
            packs.iter_mut().for_each(EdgeX4::find_optimum);
        } else {
            packs.iter_mut().for_each(EdgeX4::choose_end);
        }
        for (pack, merges) in packs.iter().zip(self.merges.as_chunks_mut().0) {
            *merges = pack.merges();
        }
    }
}

impl EdgeX4 {
    #[inline(always)]
    fn load(&mut self, edges: [Edge<'_>; 4]) {
        let mut diagonal = [Vec4::ZERO; 4];
        let mut mixed = [Vec4::ZERO; 4];
        let mut linear = [Vec4::ZERO; 4];
        let mut along = [Vec4::ZERO; 4];
        for (lane, edge) in edges.iter().enumerate() {
            let [first, second] = edge.quadrics;
            let sum = second.moved(-Vec3A::from_vec4(edge.along)).plus(first);
            let sunk = (first.linear + second.linear) * Vec4::new(0.0, 0.0, 0.0, SUNK_COST);
            diagonal[lane] = sum.diagonal.extend(0.0);
            mixed[lane] = sum.mixed.extend(0.0);
            linear[lane] = sum.linear - sunk;
            along[lane] = edge.along + [Vec4::W, Vec4::ZERO][usize::from(edge.pinned)];
        }
        self.diagonal = Vec3x4::from_rows(diagonal);
        self.mixed = Vec3x4::from_rows(mixed);
        (self.linear, self.constant) = Vec3x4::split(linear);
        (self.along, self.freedom) = Vec3x4::split(along);
        self.weight = self.diagonal.x + self.diagonal.y + self.diagonal.z + Vec4::splat(1e-6);
    }

    #[inline(always)]
    fn times(&self, v: Vec3x4) -> Vec3x4 {
        let diagonal = self.diagonal;
        let mixed = self.mixed;
        Vec3x4 {
            x: diagonal.x * v.x + mixed.x * v.y + mixed.z * v.z,
            y: diagonal.y * v.y + mixed.y * v.z + mixed.x * v.x,
            z: diagonal.z * v.z + mixed.z * v.x + mixed.y * v.y,
        }
    }

    #[inline(always)]
    fn factorise(&mut self) {
        let diagonal = self.diagonal;
        let mixed = self.mixed;
        let pull = self.weight * MIDPOINT_PULL;
        let x = Vec4::ONE / (diagonal.x + pull);
        let yx = mixed.x * x;
        let zx = mixed.z * x;
        let y = Vec4::ONE / (diagonal.y + pull - yx * mixed.x);
        let rest = mixed.y - yx * mixed.z;
        let zy = rest * y;
        let z = Vec4::ONE / (diagonal.z + pull - zx * mixed.z - zy * rest);
        self.factors = Factors { lower: Vec3x4 { x: yx, y: zy, z: zx }, over_diagonal: Vec3x4 { x, y, z } };
    }

    #[inline(always)]
    fn solve(&self, v: Vec3x4) -> Vec3x4 {
        let Factors { lower: Vec3x4 { x: yx, y: zy, z: zx }, over_diagonal: over } = self.factors;
        let forward_y = v.y - yx * v.x;
        let z = (v.z - zx * v.x - zy * forward_y) * over.z;
        let y = forward_y * over.y - zy * z;
        Vec3x4 { x: v.x * over.x - yx * y - zx * z, y, z }
    }

    #[inline(always)]
    fn find_optimum(&mut self) {
        let midpoint = self.along * Vec4::splat(0.5);
        let rough = self.solve(self.times(midpoint) + self.linear);
        // A second step takes out what the pull did to creases and corners, so that they stay exact.
        let back = rough + self.solve(rough * (self.weight * MIDPOINT_PULL));
        // Nearly parallel planes meet far away: go no further from the midpoint than the edge is long.
        let limit = self.along.length_squared() + Vec4::splat(1e-6);
        let reach = back.length_squared();
        let back = if reach.cmpgt(limit).any() { back * sqrt(limit / reach.max(limit)) } else { back };
        self.best = (midpoint - back) * self.freedom;
    }

    #[inline(always)]
    fn choose_end(&mut self) {
        let change = (self.times(self.along) + self.linear + self.linear).dot(self.along);
        self.best = self.along * Vec4::select(change.cmplt(Vec4::ZERO), self.freedom, Vec4::ZERO);
    }

    /// The cost is [`Quadric::cost`] at the best point, with the length added and the sunk share taken off.
    #[inline(always)]
    fn merges(&self) -> [Vec4; 4] {
        let error = (self.times(self.best) + self.linear + self.linear).dot(self.best) + self.constant;
        let cost = (error.abs() + self.weight * LENGTH_COST * self.along.length_squared()) / sqrt(self.weight);
        transpose([self.best.x, self.best.y, self.best.z, cost])
    }
}

#[cfg(test)]
mod tests {
    use glam::{DMat3, DVec3};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn vector(reach: f64) -> impl Strategy<Value = DVec3> {
        prop::array::uniform3(-reach..reach).prop_map(DVec3::from_array)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        /// The plain twin: planes kept as planes, and the normal equations solved in doubles.
        #[test]
        fn agrees_with_least_squares(tilts in prop::array::uniform6(vector(0.3)), along in vector(1000.0)) {
            let planes: Vec<_> = (0..6).map(|at| (DVec3::AXES[at % 3] + tilts[at], along * (at / 3) as f64)).collect();
            let quadrics = [&planes[..3], &planes[3..]].map(|planes| {
                planes.iter().fold(Quadric::default(), |sum, plane| sum.plus(&Quadric::plane(plane.0.as_vec3a(), 1.0)))
            });
            let mut costs = EdgeCosts::default();
            let edge = |at| Edge { quadrics: quadrics.each_ref(), along: along.as_vec3().extend(0.0), pinned: at == 4 };
            costs.compute(5, true, edge);

            let matrix: DMat3 = planes.iter().map(|&(n, _)| DMat3::from_cols(n * n.x, n * n.y, n * n.z)).sum();
            let optimum = matrix.inverse() * planes.iter().map(|&(n, through)| n * n.dot(through)).sum::<DVec3>();
            let weight: f64 = planes.iter().map(|plane| plane.0.length_squared()).sum();
            for (merge, best) in [(costs.merges[0], optimum), (costs.merges[4], DVec3::ZERO)] {
                let error: f64 = planes.iter().map(|&(n, through)| n.dot(best - through).powi(2)).sum();
                let cost = (error + weight * f64::from(LENGTH_COST) * along.length_squared()) / weight.sqrt();
                prop_assert!(merge.truncate().as_dvec3().distance(best) < 1e-3 * along.length());
                prop_assert!((f64::from(merge.w) / cost - 1.0).abs() < 1e-3);
            }
        }
    }
}
