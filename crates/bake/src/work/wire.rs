//! Bulk arrays to bytes and back, for temporary files.
//!
//! These bytes are in the machine's own order, and only the build that wrote them reads them, after their checksum
//! has passed. A read past the end is therefore a fault in the code, not in the data.

use bytemuck::Pod;

/// Narrow lists go in runs of this many values: whole rows of one to four, and whole vector registers.
const RUN: usize = 12;

/// What a sparse list keeps or leaves out as one.
type Unit = [u8; 16];

/// Appends values to a buffer.
pub(crate) trait Put {
    fn put<T: Pod>(&mut self, value: T);
    fn put_list<T: Pod>(&mut self, values: &[T]);
    /// Halves the size of a list whose values lie close together, as positions and indices in a piece do.
    fn put_narrow<const N: usize>(&mut self, values: &[[u32; N]]);
    /// Leaves out the units that are all zero.
    fn put_sparse(&mut self, units: &[Unit]);
}

impl Put for Vec<u8> {
    fn put<T: Pod>(&mut self, value: T) {
        self.extend_from_slice(bytemuck::bytes_of(&value));
    }

    fn put_list<T: Pod>(&mut self, values: &[T]) {
        self.put(values.len() as u64);
        self.extend_from_slice(bytemuck::cast_slice(values));
    }

    fn put_narrow<const N: usize>(&mut self, rows: &[[u32; N]]) {
        let values = rows.as_flattened();
        let (runs, rest) = values.as_chunks::<RUN>();
        let mut lows = [u32::MAX; RUN];
        let mut lower = |run: &[u32]| {
            for (low, &value) in lows.iter_mut().zip(run) {
                *low = value.min(*low);
            }
        };
        for run in runs {
            lower(run);
        }
        lower(rest);
        // The least of each column, repeated along a run.
        let lows: [u32; RUN] =
            std::array::from_fn(|at| lows[at % N..].iter().step_by(N).fold(u32::MAX, |a, &b| a.min(b)));

        let start = self.len();
        self.put(1u8);
        self.put(lows);
        self.put(values.len() as u64);
        let first = self.len();
        self.resize(first + 2 * values.len(), 0);
        let (narrow_runs, narrow_rest) = self[first..].as_chunks_mut::<2>().0.as_chunks_mut::<RUN>();
        let mut bits = [0; RUN];
        let mut narrow = |to: &mut [[u8; 2]], run: &[u32]| {
            for (((to, value), low), bits) in to.iter_mut().zip(run).zip(&lows).zip(&mut bits) {
                *bits |= value - low;
                *to = ((value - low) as u16).to_ne_bytes();
            }
        };
        for (to, run) in narrow_runs.iter_mut().zip(runs) {
            narrow(to, run);
        }
        narrow(narrow_rest, rest);
        // Some value is too far from the least, so the list is written wide after all.
        if bits.iter().any(|&bits| bits > u16::MAX.into()) {
            self.truncate(start);
            self.put(0u8);
            self.put_list(values);
        }
    }

    fn put_sparse(&mut self, units: &[Unit]) {
        self.put(units.len() as u64);
        let mut kept = [Unit::default(); u64::BITS as usize];
        for run in units.chunks(kept.len()) {
            let mut mask = 0u64;
            let mut count = 0;
            for (place, &unit) in run.iter().enumerate() {
                let is_kept = u128::from_ne_bytes(unit) != 0;
                kept[count % kept.len()] = unit;
                count += usize::from(is_kept);
                mask |= u64::from(is_kept) << place;
            }
            self.put(mask);
            self.extend_from_slice(kept[..count].as_flattened());
        }
    }
}

/// Takes values from the front of a buffer, in the order that [`Put`] added them.
pub(crate) struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, bytes: usize) -> &'a [u8] {
        let (front, rest) = self.0.split_at(bytes);
        self.0 = rest;
        front
    }

    pub fn get<T: Pod>(&mut self) -> T {
        bytemuck::pod_read_unaligned(self.take(size_of::<T>()))
    }

    /// The bytes of a list of `T`, which need not be aligned.
    pub fn list_bytes<T>(&mut self) -> &'a [u8] {
        let count = self.get::<u64>() as usize;
        self.take(count * size_of::<T>())
    }

    pub fn append_list<T: Pod>(&mut self, list: &mut Vec<T>) {
        list.extend(self.list_bytes::<T>().chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned::<T>));
    }

    pub fn list<T: Pod>(&mut self) -> Vec<T> {
        let mut list = Vec::new();
        self.append_list(&mut list);
        list
    }

    /// Reads what [`Put::put_sparse`] wrote, into values that are whole units.
    pub fn append_sparse<T: Pod>(&mut self, list: &mut Vec<T>) {
        let start = list.len();
        list.resize(start + self.get::<u64>() as usize * size_of::<Unit>() / size_of::<T>(), T::zeroed());
        for run in bytemuck::cast_slice_mut::<T, Unit>(&mut list[start..]).chunks_mut(u64::BITS as usize) {
            let mut mask: u64 = self.get();
            for &unit in self.take(mask.count_ones() as usize * size_of::<Unit>()).as_chunks().0 {
                run[mask.trailing_zeros() as usize] = unit;
                mask &= mask - 1;
            }
        }
    }

    /// Reads what [`Put::put_narrow`] wrote, adding `shift` to every value.
    pub fn append_narrow<const N: usize>(&mut self, list: &mut Vec<[u32; N]>, shift: u32) {
        let start = list.len();
        if self.get::<u8>() == 0 {
            let words = self.list_bytes::<u32>().as_chunks::<4>().0;
            list.resize(start + words.len() / N, [0; N]);
            let values = list[start..].as_flattened_mut().iter_mut();
            for (value, &word) in values.zip(words) {
                *value = u32::from_ne_bytes(word) + shift;
            }
            return;
        }
        let lows = self.get::<[u32; RUN]>().map(|low| low.wrapping_add(shift));
        let narrow = self.list_bytes::<u16>().as_chunks::<2>().0;
        list.resize(start + narrow.len() / N, [0; N]);
        let widen = |run: &mut [u32], from: &[[u8; 2]]| {
            for ((value, &from), low) in run.iter_mut().zip(from).zip(&lows) {
                *value = u32::from(u16::from_ne_bytes(from)) + low;
            }
        };
        let (runs, rest) = list[start..].as_flattened_mut().as_chunks_mut::<RUN>();
        let (narrow_runs, narrow_rest) = narrow.as_chunks::<RUN>();
        for (run, from) in runs.iter_mut().zip(narrow_runs) {
            widen(run, from);
        }
        widen(rest, narrow_rest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sparse_lists_keep_every_value_and_store_no_zeros() {
        let value = |n: u32| [[0; 4], [0, 0, 0, n % 2], [n % 3, 0, 0, 0]];
        for count in [0, 1, 21, 22, 64, 100] {
            let list: Vec<[[u32; 4]; 3]> = (0..count).map(value).collect();
            let mut bytes = Vec::new();
            bytes.put_sparse(bytemuck::cast_slice(&list));
            let kept = list.as_flattened().iter().filter(|&&unit| unit != [0; 4]).count();
            assert_eq!(bytes.len(), 8 + 8 * (3 * list.len()).div_ceil(64) + 16 * kept);
            let mut read = vec![value(5)];
            let mut cursor = Cursor(&bytes);
            cursor.append_sparse(&mut read);
            assert!(cursor.0.is_empty() && read[0] == value(5) && read[1..] == list);
        }
    }

    #[test]
    fn narrow_lists_keep_every_value() {
        let long: Vec<[u32; 2]> = (0..41).map(|n| [900_000 - n * n, n * 1000]).collect();
        let lists: [&[[u32; 2]]; 5] =
            [&[], &long, &[[7, 4_000_000_000], [65_542, 4_000_000_001]], &[[7, 0], [65_543, 1]], &[[u32::MAX - 5, 0]]];
        let mut bytes = Vec::new();
        lists.iter().for_each(|list| bytes.put_narrow(list));
        let mut cursor = Cursor(&bytes);
        for list in lists {
            let mut read: Vec<[u32; 2]> = Vec::new();
            cursor.append_narrow(&mut read, 5);
            assert_eq!(read, list.iter().map(|row| row.map(|value| value + 5)).collect::<Vec<_>>());
        }
        assert!(cursor.0.is_empty());
    }
}
