//! A list with room for every 16-bit number.

use std::ops::{Deref, DerefMut, Index, IndexMut};

use bytemuck::Zeroable;

const ROOM: usize = 1 << 16;

/// One value for each vertex or triangle of a patch. An index that came from a `u16` needs no bounds check, and those
/// checks would sit in every inner loop. The room beyond the length is never touched.
pub struct Table<T> {
    slots: Box<[T; ROOM]>,
    length: usize,
}

impl<T: Zeroable> Default for Table<T> {
    fn default() -> Self {
        Self { slots: bytemuck::zeroed_box(), length: 0 }
    }
}

impl<T: Copy> Table<T> {
    /// Makes it hold `length` copies of `value`.
    pub fn refill(&mut self, length: usize, value: T) {
        self.length = length;
        self.fill(value);
    }

    /// Makes it hold these values.
    #[inline]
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
