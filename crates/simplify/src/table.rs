//! A list with room for every 16-bit number.

use std::ops::{Deref, DerefMut, Index, IndexMut};

use bytemuck::{Pod, Zeroable};
use glam::Vec3A;

use crate::fans::Triangle;
use crate::lanes::{Lanes, MOST_LANES, Vectors};
use crate::lattice::{Point, cross};

/// A vector may start at the last number.
const ROOM: usize = (1 << 16) + MOST_LANES;

/// One value for each vertex or triangle of a patch. An index that came from a `u16` needs no bounds check, and those
/// checks would sit in every inner loop. The room beyond the length holds stale values, which only idle lanes read.
///
/// Values that are aligned to more than 16 bytes belong in a `Vec`: the allocator would clear all their room by hand.
pub struct Table<T> {
    slots: Box<[T; ROOM]>,
    length: usize,
}

impl<T: Zeroable> Default for Table<T> {
    fn default() -> Self {
        Self { slots: bytemuck::zeroed_box(), length: 0 }
    }
}

impl<T: Pod> Table<T> {
    /// For rows of 16 bytes: those of the three corners of a triangle in each lane.
    #[inline(always)]
    pub fn at_corners<L: Lanes, const N: usize>(&self, triangles: &[[u16; N]]) -> [Vectors<L>; 3] {
        let triangles = &triangles[..L::WIDTH];
        [
            Vectors::from_rows(|lane| bytemuck::cast(*self.any(triangles[lane][0]))),
            Vectors::from_rows(|lane| bytemuck::cast(*self.any(triangles[lane][1]))),
            Vectors::from_rows(|lane| bytemuck::cast(*self.any(triangles[lane][2]))),
        ]
    }
}

impl Table<Point> {
    #[inline(always)]
    pub fn corners(&self, &[a, b, c, _]: &Triangle) -> [Point; 3] {
        [self[usize::from(a)], self[usize::from(b)], self[usize::from(c)]]
    }

    /// As long as twice the triangle's area.
    #[inline(always)]
    pub fn normal(&self, triangle: &Triangle) -> Vec3A {
        let [a, b, c] = self.corners(triangle);
        cross(a.to3(b), a.to3(c))
    }

    #[inline(always)]
    pub fn doubled_area(&self, triangle: &Triangle) -> f32 {
        self.normal(triangle).length()
    }
}

impl<T: Copy> Table<T> {
    /// A value that may be stale.
    #[inline(always)]
    pub fn any(&self, at: u16) -> &T {
        &self.slots[usize::from(at)]
    }

    /// The values, and then stale ones.
    #[inline(always)]
    pub fn room(&self) -> &[T; ROOM] {
        &self.slots
    }

    /// Changes the length, and gives the whole room to be written.
    #[inline(always)]
    pub fn overwrite(&mut self, length: usize) -> &mut [T; ROOM] {
        self.length = length;
        &mut self.slots
    }

    pub fn copy_from(&mut self, values: &[T]) {
        self.overwrite(values.len())[..values.len()].copy_from_slice(values);
    }

    /// Makes it hold `length` copies of `value`.
    pub fn refill(&mut self, length: usize, value: T) {
        self.length = length;
        self.fill(value);
    }

    /// Makes it hold these values.
    #[inline(always)]
    pub fn assign(&mut self, values: impl ExactSizeIterator<Item = T>) {
        self.length = values.len();
        let slots = &mut **self;
        for (at, value) in values.enumerate() {
            slots[at] = value;
        }
    }
}

impl<T> Deref for Table<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.slots[..self.length]
    }
}

impl<T> DerefMut for Table<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.slots[..self.length]
    }
}

impl<T> Index<usize> for Table<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, at: usize) -> &T {
        debug_assert!(at < self.length);
        &self.slots[at]
    }
}

impl<T> IndexMut<usize> for Table<T> {
    #[inline(always)]
    fn index_mut(&mut self, at: usize) -> &mut T {
        debug_assert!(at < self.length);
        &mut self.slots[at]
    }
}
