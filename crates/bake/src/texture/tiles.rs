//! Pages on disk, in square tiles, and the cache through which they are read.

use patchtree_images::widen;
use patchtree_mesh_io::Wrap;

use super::light::{BLACK, Texel};
use crate::Error;
use crate::piece::NONE;
use crate::work::parts::{PartReader, PartWriter};
use crate::work::store::Store;

const SIDE: usize = 64;
const TEXELS: usize = SIDE * SIDE;

/// The cache has a slot for each tile of a window this many tiles across and down.
const WINDOW: [usize; 2] = [32, 8];

/// What a reader must know of a page.
pub(super) struct Page {
    pub file: String,
    pub size: [usize; 2],
    pub wrap: [Wrap; 2],
}

/// Takes a page row by row. A tile is stored as one texel if it is uniform, and without alpha if it is opaque.
pub(super) struct TileWriter<'a> {
    file: PartWriter<'a>,
    /// One row of tiles.
    band: Vec<[Texel; TEXELS]>,
    rows: usize,
}

impl<'a> TileWriter<'a> {
    pub fn create(store: &'a Store, name: &str, width: usize) -> Result<Self, Error> {
        Ok(Self { file: PartWriter::create(store, name)?, band: vec![[BLACK; TEXELS]; width.div_ceil(SIDE)], rows: 0 })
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
            let (all, any) = (words().fold(u32::MAX, |all, word| all & word), words().fold(0, |any, word| any | word));
            self.file.add(if all == any {
                &tile[0]
            } else if all >> 24 == 255 {
                (0..TEXELS).for_each(|texel| opaque[3 * texel..][..4].copy_from_slice(&tile[texel]));
                &opaque[..3 * TEXELS]
            } else {
                tile.as_flattened()
            })?;
        }
        self.rows = 0;
        Ok(())
    }

    pub fn publish(mut self) -> Result<(), Error> {
        if self.rows > 0 {
            self.flush()?;
        }
        self.file.publish()
    }
}

/// Reads texels from one page at a time, in a fixed amount of memory.
pub(super) struct TileCache<'a> {
    store: &'a Store,
    open: Option<(u32, Page, PartReader)>,
    /// The number of the tile in each slot.
    held: Vec<u32>,
    tiles: Vec<Texel>,
    bytes: Vec<u8>,
}

impl<'a> TileCache<'a> {
    pub fn new(store: &'a Store) -> Self {
        let slots = WINDOW[0] * WINDOW[1];
        Self { store, open: None, held: vec![NONE; slots], tiles: vec![[0; 4]; slots * TEXELS], bytes: Vec::new() }
    }

    /// Turns to a page, unless it is open already.
    pub fn turn_to(&mut self, number: u32, describe: impl FnOnce() -> Page) -> Result<(), Error> {
        if self.open.as_ref().is_none_or(|open| open.0 != number) {
            let page = describe();
            let file = PartReader::open(self.store, &page.file)?;
            self.open = Some((number, page, file));
            self.held.fill(NONE);
        }
        Ok(())
    }

    /// Fills `out` with the texels from (x, y) rightwards, wrapped as the page says.
    pub fn read(&mut self, [mut x, y]: [i32; 2], mut out: &mut [Texel]) -> Result<(), Error> {
        let Some((_, page, file)) = &mut self.open else { return Ok(()) };
        let row = wrapped(y, page.size[1], page.wrap[1]).0;
        while !out.is_empty() {
            let (column, runs_on) = wrapped(x, page.size[0], page.wrap[0]);
            let tile = (row / SIDE * page.size[0].div_ceil(SIDE) + column / SIDE) as u32;
            let slot = row / SIDE % WINDOW[1] * WINDOW[0] + column / SIDE % WINDOW[0];
            let texels = &mut self.tiles[slot * TEXELS..][..TEXELS];
            if self.held[slot] != tile {
                unpack(file.read(tile as usize, &mut self.bytes)?, texels);
                self.held[slot] = tile;
            }
            let count = if runs_on { (SIDE - column % SIDE).min(page.size[0] - column).min(out.len()) } else { 1 };
            let (front, rest) = out.split_at_mut(count);
            front.copy_from_slice(&texels[row % SIDE * SIDE + column % SIDE..][..count]);
            (x, out) = (x + count as i32, rest);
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
    let (coordinate, size) = (i64::from(coordinate), size as i64);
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
