//! Streams the chunks of a TIFF, a row at a time.
//!
//! An uncompressed, LZW, deflate or PackBits chunk is one stream of bytes, row after row. Each plane's strip gets a
//! decompressor on its own part of the file, and they advance together, so a strip may be of any size. Tiles are
//! small and many, so a row of them is decompressed beforehand.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Read};

use tiff::decoder::ChunkType;
use tiff::tags::{ByteOrder, CompressionMethod, Tag};

use super::{Decoder, Layout, PlaneSink, number};
use crate::{ENDS_EARLY, Fault, Input};

/// The buffer and the decompressor of one plane.
pub(super) const PLANE_BYTES: u64 = 256 << 10;

const BUFFER_BYTES: usize = 16 << 10;

const WHITE_IS_ZERO: u16 = 0;
const NO_PREDICTOR: u16 = 1;
const HORIZONTAL_PREDICTOR: u16 = 2;

#[derive(Clone, Copy)]
enum Compression {
    None,
    Lzw,
    Deflate,
    PackBits,
}

/// How the bytes of a chunk are coded.
#[derive(Clone, Copy)]
pub(super) struct Coding {
    compression: Compression,
    /// Whether each sample is stored as its difference from the one to its left.
    has_differences: bool,
}

impl Coding {
    /// None for a coding that is left to the library.
    pub fn of(decoder: &mut Decoder<'_>, bits: usize) -> Result<Option<Self>, Fault> {
        let method = number(decoder, Tag::Compression)?.map(CompressionMethod::from_u16_exhaustive);
        let compression = match method {
            None | Some(CompressionMethod::None) => Compression::None,
            Some(CompressionMethod::LZW) => Compression::Lzw,
            Some(CompressionMethod::Deflate | CompressionMethod::OldDeflate) => Compression::Deflate,
            Some(CompressionMethod::PackBits) => Compression::PackBits,
            _ => return Ok(None),
        };
        let has_differences = match number(decoder, Tag::Predictor)? {
            None | Some(NO_PREDICTOR) => false,
            Some(HORIZONTAL_PREDICTOR) if matches!(bits, 8 | 16) => true,
            _ => return Ok(None),
        };
        let is_negative = number(decoder, Tag::PhotometricInterpretation)? == Some(WHITE_IS_ZERO);
        Ok((!is_negative).then_some(Self { compression, has_differences }))
    }
}

pub(super) fn read(
    decoder: &mut Decoder<'_>,
    coding: Coding,
    layout: &Layout,
    sink: PlaneSink<'_>,
) -> Result<(), Fault> {
    let tags = match decoder.get_chunk_type() {
        ChunkType::Strip => [Tag::StripOffsets, Tag::StripByteCounts],
        ChunkType::Tile => [Tag::TileOffsets, Tag::TileByteCounts],
    };
    // The library has checked that both lists have an item for each chunk of each plane.
    let offsets = decoder.get_tag_u64_vec(tags[0])?;
    let lengths = decoder.get_tag_u64_vec(tags[1])?;
    let is_foreign_order = decoder.byte_order() != ByteOrder::native();
    let input = RefCell::new(decoder.inner());
    let [across, down] = [0, 1].map(|axis| layout.chunks(axis));
    let [chunk_width, chunk_height] = layout.chunk_size;

    let mut chunk_row = vec![0; layout.row_bytes(chunk_width)];
    let mut rows = vec![Vec::new(); layout.planes];
    for band in 0..down {
        let height = chunk_height.min(layout.size[1] - band * chunk_height);
        let mut chunks = Vec::new();
        for number in layout.band(band) {
            let file = SharedFile { input: &input, offset: offsets[number] };
            let mut chunk = decompress(file, lengths[number], coding.compression);
            if across > 1 {
                let mut tile = vec![0; height * chunk_row.len()];
                fill(&mut chunk, &mut tile)?;
                chunk = Box::new(io::Cursor::new(tile));
            }
            chunks.push(chunk);
        }
        for _ in 0..height {
            for (row, chunks) in rows.iter_mut().zip(chunks.chunks_mut(across)) {
                row.clear();
                for chunk in chunks {
                    fill(chunk, &mut chunk_row)?;
                    if is_foreign_order && layout.bits > 8 {
                        for sample in chunk_row.chunks_exact_mut(layout.bits / 8) {
                            sample.reverse();
                        }
                    }
                    if coding.has_differences {
                        add_up(&mut chunk_row, layout);
                    }
                    row.extend_from_slice(&chunk_row);
                }
                row.truncate(layout.row_bytes(layout.size[0]));
            }
            sink(&rows)?;
        }
    }
    Ok(())
}

fn fill(chunk: &mut dyn Read, bytes: &mut [u8]) -> Result<(), Fault> {
    chunk.read_exact(bytes).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => ENDS_EARLY.into(),
        _ => error.into(),
    })
}

/// Turns differences into samples.
fn add_up(row: &mut [u8], layout: &Layout) {
    let left = layout.channels;
    if layout.bits == 8 {
        for at in left..row.len() {
            row[at] = row[at].wrapping_add(row[at - left]);
        }
    } else {
        let words = row.as_chunks_mut::<2>().0;
        for at in left..words.len() {
            words[at] = u16::from_ne_bytes(words[at]).wrapping_add(u16::from_ne_bytes(words[at - left])).to_ne_bytes();
        }
    }
}

fn decompress<'a>(file: impl Read + 'a, length: u64, compression: Compression) -> Box<dyn Read + 'a> {
    // An uncompressed chunk's length follows from its size, and some writers state it wrongly.
    let length = if matches!(compression, Compression::None) { u64::MAX } else { length };
    let bytes = BufReader::with_capacity(BUFFER_BYTES, file.take(length));
    match compression {
        Compression::None => Box::new(bytes),
        Compression::Deflate => Box::new(flate2::bufread::ZlibDecoder::new(bytes)),
        Compression::PackBits => Box::new(PackBits { bytes, run: Default::default() }),
        Compression::Lzw => {
            let setting = weezl::decode::Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
            // Some writers leave out the code that ends a strip.
            Box::new(Lzw { bytes, decoder: setting.with_yield_on_full_buffer(true).build() })
        }
    }
}

/// Reads onwards from an offset, while others read elsewhere in the same file.
struct SharedFile<'a, 'b, 'c> {
    input: &'a RefCell<&'b mut Input<'c>>,
    offset: u64,
}

impl Read for SharedFile<'_, '_, '_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        // Each chunk has its own buffer.
        let length = self.input.borrow_mut().read_unbuffered(self.offset, out)?;
        self.offset += length as u64;
        Ok(length)
    }
}

struct Lzw<R> {
    bytes: R,
    decoder: weezl::decode::Decoder,
}

impl<R: BufRead> Read for Lzw<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let step = self.decoder.decode_bytes(self.bytes.fill_buf()?, out);
            self.bytes.consume(step.consumed_in);
            let status = step.status.map_err(io::Error::other)?;
            if step.consumed_out > 0 || !matches!(status, weezl::LzwStatus::Ok) {
                return Ok(step.consumed_out);
            }
        }
    }
}

/// A signed byte n, then n + 1 bytes to copy, or one byte to repeat 1 - n times. -128 stands for nothing.
struct PackBits<R> {
    bytes: R,
    /// What is left of the last run.
    run: io::Cursor<Vec<u8>>,
}

impl<R: BufRead> Read for PackBits<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.run.fill_buf()?.is_empty() {
            let mut byte = [0];
            self.bytes.read_exact(&mut byte)?;
            self.run.set_position(0);
            let run = self.run.get_mut();
            run.clear();
            match byte[0].cast_signed() {
                i8::MIN => {}
                count @ 0.. => {
                    run.resize(count as usize + 1, 0);
                    self.bytes.read_exact(run)?;
                }
                count => {
                    self.bytes.read_exact(&mut byte)?;
                    run.resize(usize::from(count.unsigned_abs()) + 1, byte[0]);
                }
            }
        }
        self.run.read(out)
    }
}
