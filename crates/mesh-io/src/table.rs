//! An array that moves to a temporary file when it outgrows its budget.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use bytemuck::Pod;

use crate::Error;
use crate::source::{read_exact_at, temporary_file};

/// Items in a page: a few kilobytes, so that a miss in a shuffled file costs little more than its system call.
const PAGE: usize = 128;
const NO_PAGE: usize = usize::MAX;

pub(crate) struct Table<T> {
    /// All the items or, once there is a file, a direct-mapped cache of its pages.
    items: Vec<T>,
    /// The page in each slot of the cache.
    pages: Vec<usize>,
    file: Option<File>,
    len: usize,
    slots: usize,
    folder: PathBuf,
}

impl<T: Pod> Table<T> {
    pub fn new(budget_bytes: usize, folder: Option<&Path>) -> Self {
        let slots = (budget_bytes / (PAGE * size_of::<T>())).max(1);
        let folder = folder.map_or_else(std::env::temp_dir, Path::to_owned);
        Self { items: Vec::new(), pages: Vec::new(), file: None, len: 0, slots, folder }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn extend(&mut self, more: &[T]) -> Result<(), Error> {
        let failed = |error| Error::io(&self.folder, &error);
        let (len, room) = (self.len + more.len(), self.slots * PAGE);
        if self.file.is_none() && len > room {
            let mut file = temporary_file(Some(&self.folder))?;
            file.write_all(bytemuck::cast_slice(&self.items)).map_err(failed)?;
            self.file = Some(file);
            self.items.reserve_exact(room - self.len);
            self.items.resize(room, T::zeroed());
            self.pages = vec![NO_PAGE; self.slots];
        }
        if let Some(file) = &mut self.file {
            file.seek(SeekFrom::End(0)).and_then(|_| file.write_all(bytemuck::cast_slice(more))).map_err(failed)?;
            // The last page may have been cached before it was full.
            self.pages[self.len / PAGE % self.slots] = NO_PAGE;
        } else {
            if len > self.items.capacity() {
                self.items.reserve_exact((2 * len).min(room) - self.len);
            }
            self.items.extend_from_slice(more);
        }
        self.len = len;
        Ok(())
    }

    /// `index` must be below the length.
    #[inline]
    pub fn get(&mut self, index: usize) -> Result<T, Error> {
        if self.file.is_none() {
            return Ok(self.items[index]);
        }
        let page = index / PAGE;
        let slot = page % self.slots;
        if self.pages[slot] != page {
            self.load(page, slot)?;
        }
        Ok(self.items[slot * PAGE + index % PAGE])
    }

    #[cold]
    fn load(&mut self, page: usize, slot: usize) -> Result<(), Error> {
        let Some(file) = &self.file else { return Ok(()) };
        let items = &mut self.items[slot * PAGE..][..PAGE.min(self.len - page * PAGE)];
        read_exact_at(file, (page * PAGE) as u64 * size_of::<T>() as u64, bytemuck::cast_slice_mut(items))
            .map_err(|error| Error::io(&self.folder, &error))?;
        self.pages[slot] = page;
        Ok(())
    }

    /// A copy of the items in `range` that exist.
    pub fn run(&self, range: std::ops::Range<usize>) -> Result<Vec<T>, Error> {
        let range = range.start.min(self.len)..range.end.min(self.len);
        let Some(file) = &self.file else { return Ok(self.items[range].to_vec()) };
        let mut items = vec![T::zeroed(); range.len()];
        read_exact_at(file, range.start as u64 * size_of::<T>() as u64, bytemuck::cast_slice_mut(&mut items))
            .map_err(|error| Error::io(&self.folder, &error))?;
        Ok(items)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spilled_table_holds_what_a_vector_would() {
        let mut table = Table::<u32>::new(3 * PAGE * 4, None);
        let mut plain = Vec::new();
        for round in 0..60u32 {
            let more: Vec<u32> = (0..round * 7 % 90 + 1).map(|i| i * 1000 + round).collect();
            table.extend(&more).unwrap();
            plain.extend(more);
            for index in (0..plain.len()).step_by(37).chain([plain.len() - 1]) {
                assert_eq!(table.get(index).unwrap(), plain[index]);
            }
            assert_eq!(table.run(plain.len() / 2..usize::MAX).unwrap(), plain[plain.len() / 2..]);
        }
        assert!(table.file.is_some() && table.items.capacity() == 3 * PAGE);
    }
}
