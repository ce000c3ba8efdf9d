//! A patch's own integer coordinates. Only differences between them become floats, so precision depends on the length
//! of an edge and not on where it lies.

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec3A, Vec3Swizzles, Vec4};

/// The fourth power of a length must fit an `f32`, so wider patches work on a coarser lattice than the grid.
const WIDEST_BITS: u32 = 28;

/// Lattice coordinates, padded to fill a vector register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(16))]
pub struct Point(pub [i32; 4]);

impl Point {
    /// Its bits, for moving into lanes.
    #[inline(always)]
    pub fn row(self) -> Vec4 {
        bytemuck::cast(self)
    }

    /// The vector from here to `other`, with zero in the last lane.
    #[inline(always)]
    pub fn to(self, other: Self) -> Vec4 {
        let along = |axis: usize| other.0[axis].wrapping_sub(self.0[axis]) as f32;
        Vec4::new(along(0), along(1), along(2), along(3))
    }

    #[inline(always)]
    pub fn to3(self, other: Self) -> Vec3A {
        Vec3A::from_vec4(self.to(other))
    }

    #[inline(always)]
    pub fn exact(self) -> DVec3 {
        DVec3::new(self.0[0].into(), self.0[1].into(), self.0[2].into())
    }
}

#[derive(Default)]
pub struct Lattice {
    origin: [u32; 3],
    pub far_corner: Point,
    shift: u32,
}

impl Lattice {
    pub fn around(positions: &[[u32; 3]]) -> Self {
        let first = positions.first().copied().unwrap_or_default();
        let mut low = first;
        let mut high = first;
        for position in positions {
            for axis in 0..3 {
                low[axis] = low[axis].min(position[axis]);
                high[axis] = high[axis].max(position[axis]);
            }
        }
        let width = (0..3).fold(0, |bits, axis| bits | (high[axis] - low[axis]));
        let shift = (u32::BITS - width.leading_zeros()).saturating_sub(WIDEST_BITS);
        let mut lattice = Self { origin: low, far_corner: Point::default(), shift };
        lattice.far_corner = lattice.point(high);
        lattice
    }

    /// Grid steps in one step of the lattice.
    pub fn step(&self) -> f32 {
        (1u32 << self.shift) as f32
    }

    /// How far, in grid steps, a distance measured on the lattice may fall short.
    pub fn rounding(&self) -> f32 {
        (self.step() - 1.0) * 3f32.sqrt()
    }

    /// For a position within the patch's box.
    #[inline]
    pub fn point(&self, position: [u32; 3]) -> Point {
        let along = |axis: usize| ((position[axis] - self.origin[axis]) >> self.shift) as i32;
        Point([along(0), along(1), along(2), 0])
    }

    /// For any position, with whether it is near enough for the lattice to hold.
    #[inline]
    pub fn outside_point(&self, position: [u32; 3]) -> (Point, bool) {
        let along = |axis: usize| (i64::from(position[axis]) - i64::from(self.origin[axis])) >> self.shift;
        let (x, y, z) = (along(0), along(1), along(2));
        let reach = 1 << 30;
        (Point([x as i32, y as i32, z as i32, 0]), ((x + reach) | (y + reach) | (z + reach)) >> 31 == 0)
    }

    #[inline]
    pub fn position(&self, point: Point) -> [u32; 3] {
        std::array::from_fn(|axis| self.origin[axis].wrapping_add((point.0[axis] as u32) << self.shift))
    }
}

/// The cross product, rounded alike everywhere. That of glam is fused on some processors.
#[inline(always)]
pub fn cross(one: Vec3A, other: Vec3A) -> Vec3A {
    (one.zxy() * other - one * other.zxy()).zxy()
}
