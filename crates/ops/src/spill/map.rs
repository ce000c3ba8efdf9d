//! A hash table in a temporary file, from a vertex to its number.
//!
//! The file is a row of pages, and the low bits of a key's hash name its page. When any page is full, every page
//! splits by the next bit, which doubles the file in one pass over it.

use std::fs::File;
use std::hash::BuildHasher;
use std::io;
use std::path::Path;

use foldhash::quality::FixedState;

use super::{read_items, write_items};

/// A position, and a fingerprint of the other attributes.
type Key = ([u32; 3], u64);

/// The five words of a key, and then its number plus one. An empty entry is all zeros.
type Entry = [u32; 6];

const PAGE_ENTRIES: usize = 64;
type Page = [Entry; PAGE_ENTRIES];
const EMPTY_PAGE: Page = [[0; 6]; PAGE_ENTRIES];

/// The filter takes one mebibyte.
const FILTER_WORDS: usize = 1 << 17;

pub(crate) struct DiskMap {
    file: File,
    /// A power of two.
    pages: u64,
    /// A bit for the hash of each key, which answers for most of the absent ones without a read.
    filter: Vec<u64>,
}

impl DiskMap {
    pub fn new(folder: &Path) -> io::Result<Self> {
        let file = tempfile::tempfile_in(folder)?;
        write_items(&file, 0, &[EMPTY_PAGE])?;
        Ok(Self { file, pages: 1, filter: vec![0; FILTER_WORDS] })
    }

    pub fn get(&self, key: Key) -> io::Result<Option<u32>> {
        let sought = entry_of(key, 0);
        let hash = hash_of(&sought);
        let (word, bit) = place_in_filter(hash);
        if self.filter[word] & bit == 0 {
            return Ok(None);
        }
        let page = self.read_page(hash % self.pages)?;
        Ok(page.iter().find(|entry| entry[..5] == sought[..5]).and_then(|entry| entry[5].checked_sub(1)))
    }

    /// Adds a key that it does not have. `number` must be under the greatest u32.
    pub fn insert(&mut self, key: Key, number: u32) -> io::Result<()> {
        let entry = entry_of(key, number);
        let hash = hash_of(&entry);
        let (word, bit) = place_in_filter(hash);
        self.filter[word] |= bit;
        loop {
            let page = hash % self.pages;
            match self.read_page(page)?.iter().position(|entry| entry[5] == 0) {
                Some(free) => return write_items(&self.file, page * PAGE_ENTRIES as u64 + free as u64, &[entry]),
                None => self.double()?,
            }
        }
    }

    fn double(&mut self) -> io::Result<()> {
        for page in 0..self.pages {
            let mut halves = [EMPTY_PAGE; 2];
            let mut lengths = [0; 2];
            for entry in self.read_page(page)?.into_iter().filter(|entry| entry[5] != 0) {
                let half = usize::from(hash_of(&entry) & self.pages != 0);
                halves[half][lengths[half]] = entry;
                lengths[half] += 1;
            }
            write_items(&self.file, page, &halves[..1])?;
            write_items(&self.file, page + self.pages, &halves[1..])?;
        }
        self.pages *= 2;
        Ok(())
    }

    fn read_page(&self, number: u64) -> io::Result<Page> {
        let mut page = [EMPTY_PAGE];
        read_items(&self.file, number, &mut page)?;
        Ok(page[0])
    }
}

fn entry_of(([x, y, z], fingerprint): Key, number: u32) -> Entry {
    [x, y, z, fingerprint as u32, (fingerprint >> 32) as u32, number + 1]
}

fn hash_of(entry: &Entry) -> u64 {
    FixedState::default().hash_one(&entry[..5])
}

/// The word and the bit in it. They come from the high bits of the hash, which no page uses.
fn place_in_filter(hash: u64) -> (usize, u64) {
    ((hash >> 40) as usize % FILTER_WORDS, 1 << (hash >> 58))
}
