//! A patch's own integer coordinates. Only differences between them become floats, so precision depends on the length
//! of an edge and not on where it lies.

use glam::{DVec3, Vec3A, Vec4};

use crate::refill;

/// The fourth power of a length must fit an `f32`, so wider patches work on a coarser lattice than the grid.
const WIDEST_BITS: u32 = 28;

/// Lattice coordinates, padded to fill a vector register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(16))]
pub struct Point(pub [i32; 4]);

impl Point {
    /// The vector from here to `other`, with zero in the last lane.
    #[inline(always)]
    pub fn to(self, other: Self) -> Vec4 {
        Vec4::from_array(std::array::from_fn(|axis| other.0[axis].wrapping_sub(self.0[axis]) as f32))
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
    far_corner: Point,
    shift: u32,
}

impl Lattice {
    pub fn around(positions: &[[u32; 3]]) -> Self {
        let first = positions.first().copied().unwrap_or_default();
        let (mut low, mut high) = (first, first);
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

    /// For any position. One that is too far away for the lattice gives `None`.
    #[inline]
    pub fn outside_point(&self, position: [u32; 3]) -> Option<Point> {
        let along = |axis: usize| (i64::from(position[axis]) - i64::from(self.origin[axis])) >> self.shift;
        let (x, y, z) = (along(0), along(1), along(2));
        (x.abs() | y.abs() | z.abs() < 1 << 30).then_some(Point([x as i32, y as i32, z as i32, 0]))
    }

    #[inline]
    pub fn position(&self, point: Point) -> [u32; 3] {
        std::array::from_fn(|axis| self.origin[axis] + ((point.0[axis] as u32) << self.shift))
    }

    /// The lattice point nearest to `from + offset` within the patch's box, which keeps it on the model's grid.
    #[inline]
    pub fn round(&self, from: Point, offset: Vec4) -> Point {
        let steps = (offset + Vec4::splat(0.5).copysign(offset)).to_array();
        let along = |axis: usize| from.0[axis].saturating_add(steps[axis] as i32).min(self.far_corner.0[axis]).max(0);
        Point([along(0), along(1), along(2), 0])
    }
}

/// The grid positions that vertices have or once had, numbered in the order they were offered.
#[derive(Default)]
pub struct Occupancy {
    /// One more than a position's number, or zero.
    slots: Vec<u32>,
    positions: Vec<[u32; 3]>,
}

impl Occupancy {
    /// Makes room for each vertex to be offered twice, as a move always removes a vertex.
    pub fn reset(&mut self, vertices: usize) {
        refill(&mut self.slots, (3 * vertices + 1).next_power_of_two(), 0);
        self.positions.clear();
    }

    /// Takes the next number, and returns the first number that `position` was given.
    #[inline]
    pub fn offer(&mut self, position: [u32; 3]) -> usize {
        let slot = self.slot(position);
        self.positions.push(position);
        if self.slots[slot] == 0 {
            self.slots[slot] = self.positions.len() as u32;
        }
        self.slots[slot] as usize - 1
    }

    #[inline]
    pub fn holds(&self, position: [u32; 3]) -> bool {
        self.slots[self.slot(position)] != 0
    }

    #[inline]
    fn slot(&self, position: [u32; 3]) -> usize {
        let [x, y, z] = position.map(u64::from);
        let mixed = (x | y << 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ z.wrapping_mul(0xC2B2_AE3D_27D4_EB4F);
        let mask = self.slots.len() - 1;
        let mut slot = ((mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 40) as usize & mask;
        while self.slots[slot] != 0 && self.positions[self.slots[slot] as usize - 1] != position {
            slot = (slot + 1) & mask;
        }
        slot
    }
}
