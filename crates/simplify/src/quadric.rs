//! Sums of squared distances to planes, and the point where two such sums are least together.

use glam::{BVec4A, Vec3A, Vec3Swizzles, Vec4};

use crate::lanes::{Lanes, sqrt, transpose};

/// The pull towards an edge's midpoint, as a share of the planes' weight. It settles directions that they leave free.
const MIDPOINT_PULL: f32 = 1e-3;

/// The cost of an edge's squared length, which makes flat regions coarsen evenly.
const LENGTH_COST: f32 = 1e-5;

/// `xᵀAx + 2b·x + c`, where `x` is measured from the quadric's own vertex. That keeps all terms as small as the
/// distances that they describe, so single precision is enough.
#[derive(Clone, Copy, Default)]
pub struct Quadric {
    /// `A`'s xx, yy and zz.
    diagonal: Vec3A,
    /// `A`'s xy, yz and zx.
    mixed: Vec3A,
    /// `b`, then `c`.
    linear: Vec4,
}

impl Quadric {
    /// A plane through the vertex, weighted by `scale` times the squared length of `normal`.
    #[inline(always)]
    pub fn plane(normal: Vec3A, scale: f32) -> Self {
        let scaled = normal * scale;
        Self { diagonal: scaled * normal, mixed: scaled * normal.yzx(), linear: Vec4::ZERO }
    }

    /// Adds planes that pass through the vertex.
    #[inline(always)]
    pub fn add_planes(&mut self, planes: &Self) {
        self.diagonal += planes.diagonal;
        self.mixed += planes.mixed;
    }

    #[inline(always)]
    pub fn plus(mut self, other: &Self) -> Self {
        self.add_planes(other);
        self.linear += other.linear;
        self
    }

    /// The same function, measured from a vertex that has moved by `step`.
    #[inline(always)]
    pub fn moved(&self, step: Vec3A) -> Self {
        let before = Vec3A::from_vec4(self.linear);
        let after = before + self.diagonal * step + self.mixed * step.yzx() + (self.mixed * step).zxy();
        Self { linear: after.extend(self.linear.w + (before + after).dot(step)), ..*self }
    }

    /// The weighted mean of the squared distances from the vertex to its planes.
    pub fn mean(&self) -> f32 {
        self.linear.w / self.diagonal.element_sum().max(f32::MIN_POSITIVE)
    }
}

/// Four symmetric matrices.
#[derive(Clone, Copy)]
struct Matrices {
    diagonal: Lanes,
    mixed: Lanes,
}

impl Matrices {
    #[inline(always)]
    fn times(&self, v: Lanes) -> Lanes {
        let (diagonal, mixed) = (self.diagonal, self.mixed);
        Lanes {
            x: diagonal.x * v.x + mixed.x * v.y + mixed.z * v.z,
            y: diagonal.y * v.y + mixed.y * v.z + mixed.x * v.x,
            z: diagonal.z * v.z + mixed.z * v.x + mixed.y * v.y,
        }
    }

    /// Solves `(self + pull I) x = v` by LDLᵀ, which stays accurate on flat regions where cofactors would not.
    #[inline(always)]
    fn solver(&self, pull: Vec4) -> impl Fn(Lanes) -> Lanes {
        let (diagonal, mixed) = (self.diagonal, self.mixed);
        let over_x = (diagonal.x + pull).recip();
        let (yx, zx) = (mixed.x * over_x, mixed.z * over_x);
        let over_y = (diagonal.y + pull - yx * mixed.x).recip();
        let rest = mixed.y - yx * mixed.z;
        let zy = rest * over_y;
        let over_z = (diagonal.z + pull - zx * mixed.z - zy * rest).recip();
        move |v: Lanes| {
            let forward_y = v.y - yx * v.x;
            let z = (v.z - zx * v.x - zy * forward_y) * over_z;
            let y = forward_y * over_y - zy * z;
            Lanes { x: v.x * over_x - yx * y - zx * z, y, z }
        }
    }
}

/// Four edges, each from a first vertex to a second.
pub struct Edges<'a> {
    pub first: [&'a Quadric; 4],
    pub second: [&'a Quadric; 4],
    pub along: [Vec4; 4],
    /// Whether the first vertex must stay where it is.
    pub pinned: BVec4A,
}

impl Edges<'_> {
    /// For each edge, where the merged vertex should lie, measured from the first, and in the last lane the cost.
    #[inline(always)]
    pub fn merge(&self, move_vertices: bool) -> [Vec4; 4] {
        let load = |quadrics: [&Quadric; 4]| {
            let diagonal = Lanes::from_rows(quadrics.map(|quadric| quadric.diagonal.extend(0.0)));
            let mixed = Lanes::from_rows(quadrics.map(|quadric| quadric.mixed.extend(0.0)));
            let (linear, constant) = Lanes::split(quadrics.map(|quadric| quadric.linear));
            (Matrices { diagonal, mixed }, linear, constant)
        };
        let (first, first_linear, first_constant) = load(self.first);
        let (second, second_linear, second_constant) = load(self.second);
        let along = Lanes::from_rows(self.along);

        let shifted = second_linear - second.times(along);
        let constant = first_constant + second_constant - (second_linear + shifted).dot(along);
        let linear = first_linear + shifted;
        let sum = Matrices { diagonal: first.diagonal + second.diagonal, mixed: first.mixed + second.mixed };
        let weight = sum.diagonal.x + sum.diagonal.y + sum.diagonal.z + Vec4::splat(1e-6);
        let length_squared = along.length_squared();

        let best = if move_vertices {
            let solve = sum.solver(weight * MIDPOINT_PULL);
            let midpoint = along * Vec4::splat(0.5);
            let rough = solve(sum.times(midpoint) + linear);
            // A second step takes out what the pull did to creases and corners, so that they stay exact.
            let back = rough + solve(rough * (weight * MIDPOINT_PULL));
            // Nearly parallel planes meet far away: go no further from the midpoint than the edge is long.
            let reach = sqrt(length_squared / back.length_squared().max(length_squared + Vec4::splat(1e-6)));
            midpoint - back * reach
        } else {
            let change = (sum.times(along) + linear + linear).dot(along);
            along * Vec4::select(change.cmplt(Vec4::ZERO), Vec4::ONE, Vec4::ZERO)
        };
        let best = best * Vec4::select(self.pinned, Vec4::ZERO, Vec4::ONE);
        let error = (sum.times(best) + linear + linear).dot(best) + constant;
        let cost = error.abs() + weight * LENGTH_COST * length_squared;
        transpose([best.x, best.y, best.z, cost])
    }
}
