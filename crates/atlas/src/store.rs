//! What pages are called, and where they are kept, which is the caller's affair.

use std::cell::RefCell;
use std::collections::BTreeMap;

use crate::Fault;

/// Which patch of a model is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PatchAddress {
    /// Its level, where 0 is the source.
    pub level: u32,
    /// Its index within that level.
    pub index: u32,
}

impl PatchAddress {
    /// The name of the page that [`TexturedPatch::coarsen`](crate::TexturedPatch::coarsen) writes for this patch. Only the next level reads it.
    pub fn page_name(self) -> String {
        format!("page-{}-{}", self.level, self.index)
    }
}

/// Keeps pages by name, each as a list of tiles. A tile is up to 17 KiB of bytes that the store need not understand.
///
/// Its errors come back to the caller as [`Error::Caller`](crate::Error::Caller).
pub trait PageStore {
    /// Starts a page, which replaces any of the same name once it is finished.
    fn create(&self, name: &str) -> Result<Box<dyn TileSink + '_>, Fault>;

    /// Opens a finished page.
    fn open(&self, name: &str) -> Result<Box<dyn TileSource + '_>, Fault>;
}

/// A page that is being written.
pub trait TileSink {
    /// Adds the next tile.
    fn add(&mut self, tile: &[u8]) -> Result<(), Fault>;

    /// Makes the page one that can be opened.
    fn finish(self: Box<Self>) -> Result<(), Fault>;
}

/// A page that is being read.
pub trait TileSource {
    /// The bytes of the tile that was added at `index`. `buffer` is room for them, and is kept from call to call.
    fn read<'a>(&mut self, index: usize, buffer: &'a mut Vec<u8>) -> Result<&'a [u8], Fault>;
}

/// A page's tiles, as a store is given them.
pub type StoredPage = Vec<Vec<u8>>;

/// Keeps pages in memory, for one thread.
#[derive(Debug, Default, PartialEq)]
pub struct MemoryStore(RefCell<BTreeMap<String, StoredPage>>);

impl MemoryStore {
    /// Adds a page that was taken from a store.
    pub fn insert(&self, name: String, page: StoredPage) {
        self.0.borrow_mut().insert(name, page);
    }

    /// Takes a page out, if there is one of that name.
    pub fn take(&self, name: &str) -> Option<StoredPage> {
        self.0.borrow_mut().remove(name)
    }
}

/// A page of a [`MemoryStore`], and the tiles that have been written for it.
struct OpenPage<'a> {
    store: &'a MemoryStore,
    name: String,
    written: StoredPage,
}

impl PageStore for MemoryStore {
    fn create(&self, name: &str) -> Result<Box<dyn TileSink + '_>, Fault> {
        Ok(Box::new(OpenPage { store: self, name: name.into(), written: Vec::new() }))
    }

    fn open(&self, name: &str) -> Result<Box<dyn TileSource + '_>, Fault> {
        Ok(Box::new(OpenPage { store: self, name: name.into(), written: Vec::new() }))
    }
}

impl TileSink for OpenPage<'_> {
    fn add(&mut self, tile: &[u8]) -> Result<(), Fault> {
        self.written.push(tile.into());
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<(), Fault> {
        self.store.insert(self.name, self.written);
        Ok(())
    }
}

impl TileSource for OpenPage<'_> {
    fn read<'a>(&mut self, index: usize, buffer: &'a mut Vec<u8>) -> Result<&'a [u8], Fault> {
        let pages = self.store.0.borrow();
        buffer.clone_from(pages.get(&self.name).and_then(|page| page.get(index)).ok_or("a page's tile is missing")?);
        Ok(buffer)
    }
}

#[cfg(test)]
impl MemoryStore {
    pub(crate) fn bytes(&self) -> usize {
        self.0.borrow().values().flatten().map(Vec::len).sum()
    }
}
