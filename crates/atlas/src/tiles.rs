//! Pages in square tiles, and the cache through which they are read.
//!
//! A page may be far larger than memory, and a patch needs only small parts of it. The cache is direct-mapped: a tile's slot
//! is its column and row, modulo a window. Islands are read in bands across their page, so neighbours seldom evict each other.

use patchtree_images::widen;
use patchtree_mesh_io::Wrap;

use crate::linear::{BLACK, Texel};
use crate::{Error, NONE, PageStore, TileSink, TileSource};

const SIDE: usize = 64;
const TEXELS: usize = SIDE * SIDE;

/// The cache has a slot for each tile of a window this many tiles across and down.
const WINDOW: [usize; 2] = [32, 8];

/// What a reader must know of a page.
pub(crate) struct Page {
    pub name: String,
    pub size: [usize; 2],
    pub wrap: [Wrap; 2],
}

/// Takes a page row by row. A tile is stored as one texel if it is uniform, and without alpha if it is opaque.
pub(crate) struct TileWriter<'a> {
    sink: Box<dyn TileSink + 'a>,
    /// One row of tiles.
    band: Vec<[Texel; TEXELS]>,
    rows: usize,
}

impl<'a> TileWriter<'a> {
    /// The bytes that it holds for each column of its page.
    pub const COLUMN_MEMORY: usize = SIDE * size_of::<Texel>();

    pub fn create(store: &'a dyn PageStore, name: &str, width: usize) -> Result<Self, Error> {
        let sink = store.create(name).map_err(Error::Caller)?;
        Ok(Self { sink, band: vec![[BLACK; TEXELS]; width.div_ceil(SIDE)], rows: 0 })
    }

    pub fn add_row(&mut self, row: &[Texel]) -> Result<(), Error> {
        for (tile, part) in self.band.iter_mut().zip(row.chunks(SIDE)) {
            tile[self.rows * SIDE..][..part.len()].copy_from_slice(part);
        }
        self.rows += 1;
        if self.rows == SIDE { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), Error> {
        let mut opaque = [0; 3 * TEXELS + 1];
        for tile in &self.band {
            let words = || tile.iter().map(|&texel| u32::from_le_bytes(texel));
            // The bits that every texel has, and those that any has.
            let all = words().fold(u32::MAX, |all, word| all & word);
            let any = words().fold(0, |any, word| any | word);
            let stored: &[u8] = if all == any {
                &tile[0]
            } else if all >> 24 == 255 {
                // Each copy of four bytes puts its alpha where the next one overwrites it.
                for texel in 0..TEXELS {
                    opaque[3 * texel..][..4].copy_from_slice(&tile[texel]);
                }
                &opaque[..3 * TEXELS]
            } else {
                tile.as_flattened()
            };
            self.sink.add(stored).map_err(Error::Caller)?;
        }
        self.rows = 0;
        Ok(())
    }

    pub fn finish(mut self) -> Result<(), Error> {
        if self.rows > 0 {
            self.flush()?;
        }
        self.sink.finish().map_err(Error::Caller)
    }
}

/// Reads texels from one page at a time, in a fixed amount of memory.
pub(crate) struct TileCache<'a> {
    store: &'a dyn PageStore,
    open: Option<(u32, Page, Box<dyn TileSource + 'a>)>,
    /// The index of the tile in each slot.
    held: Vec<u32>,
    tiles: Vec<Texel>,
    bytes: Vec<u8>,
}

impl<'a> TileCache<'a> {
    pub const MEMORY: usize = WINDOW[0] * WINDOW[1] * size_of::<[Texel; TEXELS]>();

    pub fn new(store: &'a dyn PageStore) -> Self {
        let slots = WINDOW[0] * WINDOW[1];
        Self { store, open: None, held: vec![NONE; slots], tiles: vec![[0; 4]; slots * TEXELS], bytes: Vec::new() }
    }

    /// Opens a page, unless it is open already.
    pub fn open_page(&mut self, index: u32, describe: impl FnOnce() -> Page) -> Result<(), Error> {
        if self.open.as_ref().is_none_or(|open| open.0 != index) {
            let page = describe();
            let source = self.store.open(&page.name).map_err(Error::Caller)?;
            self.open = Some((index, page, source));
            self.held.fill(NONE);
        }
        Ok(())
    }

    /// Fills `out` with the texels from (x, y) rightwards, wrapped as the page says.
    pub fn read(&mut self, [mut x, y]: [i32; 2], mut out: &mut [Texel]) -> Result<(), Error> {
        let Some((_, page, source)) = &mut self.open else { return Ok(()) };
        let row = wrapped(y, page.size[1], page.wrap[1]).0;
        while !out.is_empty() {
            let (column, runs_on) = wrapped(x, page.size[0], page.wrap[0]);
            let tile = (row / SIDE * page.size[0].div_ceil(SIDE) + column / SIDE) as u32;
            let slot = row / SIDE % WINDOW[1] * WINDOW[0] + column / SIDE % WINDOW[0];
            let texels = &mut self.tiles[slot * TEXELS..][..TEXELS];
            if self.held[slot] != tile {
                unpack(source.read(tile as usize, &mut self.bytes).map_err(Error::Caller)?, texels);
                self.held[slot] = tile;
            }
            let count = if runs_on { (SIDE - column % SIDE).min(page.size[0] - column).min(out.len()) } else { 1 };
            let (front, rest) = out.split_at_mut(count);
            front.copy_from_slice(&texels[row % SIDE * SIDE + column % SIDE..][..count]);
            x += count as i32;
            out = rest;
        }
        Ok(())
    }
}

fn unpack(stored: &[u8], tile: &mut [Texel]) {
    if stored.len() == 3 * TEXELS {
        widen(stored, tile);
    } else if let [texel] = stored.as_chunks().0 {
        tile.fill(*texel);
    } else {
        tile.as_flattened_mut().copy_from_slice(stored);
    }
}

/// The texel that a coordinate names, and whether the next coordinate names the next texel.
#[inline]
fn wrapped(coordinate: i32, size: usize, wrap: Wrap) -> (usize, bool) {
    let coordinate = i64::from(coordinate);
    let size = size as i64;
    let (texel, runs_on) = match wrap {
        _ if (0..size).contains(&coordinate) => (coordinate, true),
        Wrap::Repeat => (coordinate.rem_euclid(size), true),
        Wrap::Clamp => (coordinate.clamp(0, size - 1), false),
        Wrap::Mirror => {
            let place = coordinate.rem_euclid(2 * size);
            (place.min(2 * size - 1 - place), place < size)
        }
    };
    (texel as usize, runs_on)
}
