//! Pages in square, compressed tiles. A page may be far larger than memory, and a patch needs only small parts of it.

mod bits;
mod gather;
mod tile;

use patchtree_images::Band;
use patchtree_mesh_io::Wrap;

pub(crate) use self::gather::Gatherer;
use self::tile::Tile;
use crate::lanes::{LANES, with_lanes};
use crate::linear::{BLACK, Texel};
use crate::{Error, PageStore, TileSink};

pub(crate) const SIDE: usize = 64;

/// What a reader must know of a page.
pub(crate) struct Page {
    pub name: String,
    pub size: [usize; 2],
    pub wrap: [Wrap; 2],
}

/// How true to its texels a page must stay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fidelity {
    Exact,
    /// Where colour changes slowly, four texels may share their chroma, as they will in their atlas's JPEG file.
    HalfChroma,
}

/// Takes a page from the top down.
pub(crate) struct TileWriter<'a> {
    sink: Box<dyn TileSink + 'a>,
    fidelity: Fidelity,
    tiles_across: usize,
    /// The rows that are in no tile yet. The first `closed` are finished.
    rows: Vec<Texel>,
    closed: usize,
    tile: Tile,
    stored: Vec<u8>,
}

impl<'a> TileWriter<'a> {
    /// The bytes that it holds for each column of its page, beside the open rows.
    pub const COLUMN_MEMORY: usize = SIDE * size_of::<Texel>();

    pub fn create(store: &'a dyn PageStore, name: &str, width: usize, fidelity: Fidelity) -> Result<Self, Error> {
        let sink = store.create(name).map_err(Error::Caller)?;
        let tiles_across = width.div_ceil(SIDE);
        let mut writer =
            Self { sink, fidelity, tiles_across, rows: vec![], closed: 0, tile: Tile::new(), stored: vec![] };
        writer.rows.reserve_exact(SIDE * writer.stride());
        Ok(writer)
    }

    /// How far apart its rows are. A power of two would put a tile's rows in the same set of the processor's cache.
    pub fn stride(&self) -> usize {
        self.tiles_across * SIDE + LANES
    }

    /// Adds a finished row, while none is open.
    pub fn add_row(&mut self, row: &[Texel]) -> Result<(), Error> {
        self.rows.extend_from_slice(row);
        self.rows.resize((self.closed + 1) * self.stride(), row.last().copied().unwrap_or(BLACK));
        self.close_rows().map(drop)
    }

    /// Adds a row of tiles, to a page that is given no rows of texels.
    pub fn add_band(&mut self, band: &Band) -> Result<(), Error> {
        for column in 0..self.tiles_across {
            with_lanes!(L => {
                self.tile.set_from_planes(band, column);
                self.tile.store::<L>(&mut self.stored);
            });
            self.sink.add(&self.stored).map_err(Error::Caller)?;
        }
        Ok(())
    }

    /// The rows that may still be painted, which are at least `count`. They start black.
    pub fn open_rows(&mut self, count: usize) -> &mut [Texel] {
        let stride = self.stride();
        let length = self.rows.len().max((self.closed + count) * stride);
        self.rows.reserve_exact(length - self.rows.len());
        self.rows.resize(length, BLACK);
        &mut self.rows[self.closed * stride..]
    }

    /// Finishes the open rows, and says how many they were.
    pub fn close_rows(&mut self) -> Result<usize, Error> {
        let stride = self.stride();
        let Self { sink, fidelity, tiles_across, rows, closed, tile, stored } = self;
        let open = rows.len() / stride - *closed;
        for band in rows.chunks_exact(SIDE * stride) {
            for column in 0..*tiles_across {
                with_lanes!(L => {
                    tile.set::<L>(&band[column * SIDE..], stride, *fidelity);
                    tile.store::<L>(stored);
                });
                sink.add(stored).map_err(Error::Caller)?;
            }
        }
        *closed = (*closed + open) % SIDE;
        rows.drain(..rows.len() - *closed * stride);
        Ok(open)
    }

    pub fn finish(mut self) -> Result<(), Error> {
        self.close_rows()?;
        // Copies of the last row cost nothing.
        while self.closed > 0 {
            self.rows.extend_from_within(self.rows.len() - self.stride()..);
            self.close_rows()?;
        }
        self.sink.finish().map_err(Error::Caller)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;
    use crate::lanes::tests::alike_in_all_lanes;
    use crate::store::MemoryStore;

    const SIZE: [usize; 2] = [199, 141];

    fn written(texels: &[Texel], fidelity: Fidelity) -> MemoryStore {
        alike_in_all_lanes(|| {
            let store = MemoryStore::default();
            let mut writer = TileWriter::create(&store, "page", SIZE[0], fidelity).unwrap();
            texels.chunks(SIZE[0]).for_each(|row| writer.add_row(row).unwrap());
            writer.finish().unwrap();
            store
        })
    }

    fn gathered(store: &MemoryStore, wrap: [Wrap; 2], corner: [i32; 2], size: [usize; 2]) -> Vec<Texel> {
        alike_in_all_lanes(|| {
            let mut image = vec![[0; 4]; size[0] * size[1]];
            let mut gatherer = Gatherer::new(store, &mut image, size[0]);
            gatherer.open_page(0, || Page { name: "page".into(), size: SIZE, wrap }).unwrap();
            gatherer.request(corner, size, 0).unwrap();
            gatherer.finish().unwrap();
            image
        })
    }

    #[test]
    fn any_rectangle_comes_back_exactly_and_wrapped() {
        let mut random = fastrand::Rng::with_seed(1);
        // A column of tiles for each form.
        let texel = |index: usize| match index % SIZE[0] / SIDE {
            0 => [7, 8, 9, 10],
            1 => [random.u8(..), random.u8(..), random.u8(..), random.u8(..)],
            _ => [random.u8(..), random.u8(..4), random.u8(..), 255],
        };
        let texels: Vec<Texel> = (0..SIZE[0] * SIZE[1]).map(texel).collect();
        // Such noise is no place to share chroma.
        for store in [Fidelity::Exact, Fidelity::HalfChroma].map(|fidelity| written(&texels, fidelity)) {
            for _ in 0..40 {
                let wrap = [(); 2].map(|()| [Wrap::Repeat, Wrap::Clamp, Wrap::Mirror][random.usize(..3)]);
                let corner = [(); 2].map(|()| random.i32(-450..450));
                let size = [random.usize(1..500), random.usize(1..80)];
                let wrapped = |axis: usize, offset: usize| {
                    let (at, side) = (corner[axis] + offset as i32, SIZE[axis] as i32);
                    let is_mirrored = wrap[axis] == Wrap::Mirror && at.div_euclid(side) % 2 != 0;
                    let within = if wrap[axis] == Wrap::Clamp { at.clamp(0, side - 1) } else { at.rem_euclid(side) };
                    (if is_mirrored { side - 1 - within } else { within }) as usize
                };
                for (index, texel) in gathered(&store, wrap, corner, size).into_iter().enumerate() {
                    assert_eq!(texel, texels[wrapped(1, index / size[0]) * SIZE[0] + wrapped(0, index % size[0])]);
                }
            }
        }
    }

    #[test]
    fn a_jpegs_planes_give_the_texels_that_its_rows_do() {
        use jpeg_encoder::{ColorType, Encoder, SamplingFactor};
        use patchtree_images::{Decoder, Fault, PlaneDecoder};

        let mut random = fastrand::Rng::with_seed(1);
        for noisy_columns in [0..0, SIDE..2 * SIDE] {
            let texel = |index: usize| match (index % SIZE[0], (index / SIZE[0]) as u8, random.u8(..12)) {
                (x, ..) if noisy_columns.contains(&x) => [random.u8(..), random.u8(..), random.u8(..), 255],
                (x, y, grain) => [20 + x as u8 + grain, 30 + y + grain, 220 - x as u8 + grain, 255],
            };
            let texels: Vec<Texel> = (0..SIZE[0] * SIZE[1]).map(texel).collect();
            let mut file = Vec::new();
            let mut encoder = Encoder::new(&mut file, 95);
            encoder.set_sampling_factor(SamplingFactor::F_1_1);
            encoder.encode(texels.as_flattened(), SIZE[0] as u16, SIZE[1] as u16, ColorType::Rgba).unwrap();
            let tiled = |file: &[u8]| -> Result<MemoryStore, Fault> {
                let store = MemoryStore::default();
                let mut writer = TileWriter::create(&store, "page", SIZE[0], Fidelity::HalfChroma)?;
                PlaneDecoder::new(Cursor::new(file))?.unwrap().read(SIDE, |band| Ok(writer.add_band(band)?))?;
                writer.finish()?;
                Ok(store)
            };
            assert!(tiled(&file[..file.len() / 2]).is_err());
            let found = gathered(&alike_in_all_lanes(|| tiled(&file).unwrap()), [Wrap::Clamp; 2], [0; 2], SIZE);
            let mut found = found.as_flattened().iter();
            let compare = |row: &mut [Texel]| {
                let apart = row.as_flattened().iter().zip(&mut found).map(|(one, other)| one.abs_diff(*other)).max();
                assert!(apart <= Some(4), "{apart:?}");
                Ok(())
            };
            Decoder::new(Cursor::new(&file)).unwrap().read(compare).unwrap();
        }
    }

    #[test]
    fn a_grainy_photograph_takes_about_a_byte_a_texel_and_hardly_changes() {
        let mut random = fastrand::Rng::with_seed(1);
        let texel = |index: usize| {
            let (x, y, grain) = ((index % SIZE[0]) as u8, (index / SIZE[0]) as u8, random.u8(..12));
            [20 + x + grain, 30 + y + grain, 220 - x + grain, 255]
        };
        let texels: Vec<Texel> = (0..SIZE[0] * SIZE[1]).map(texel).collect();
        let store = written(&texels, Fidelity::HalfChroma);
        assert!(store.bytes() < texels.len() * 11 / 10, "{}", store.bytes());
        let back = gathered(&store, [Wrap::Clamp; 2], [0; 2], SIZE);
        assert!(back.as_flattened().iter().zip(texels.as_flattened()).all(|(back, given)| back.abs_diff(*given) <= 2));
    }
}
