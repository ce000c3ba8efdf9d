//! Residuals of up to four channels, each split into a size symbol and raw low bits.
//!
//! How many bits are raw is chosen for each channel of each block of vertices, not for each value. So the raw bits have
//! a fixed width and unpack with a shuffle and a multiply on any 128-bit unit, with no bit-deposit instruction. It also
//! gives the symbols the same spread at every scale, so one dictionary serves. The channels' symbols are interleaved,
//! which lets a Tunstall word exploit that they tend to be small or large together.

use crate::buffer::{Lanes, PerVertex, room};
use crate::bytes::{Reader, write_varint};
use crate::entropy::{read_symbols, write_symbols};
use crate::{Error, Kernels, Stream, SymbolDecoder, SymbolEncoder};

/// Vertices that share their raw widths.
pub(crate) const BLOCK: usize = 128;

/// Vertices whose raw bits, channel by channel, fill whole bytes.
pub(crate) const OCTET: usize = 8;

/// Symbols that the encoder uses. A residual too large for them is stored as an exception.
pub(crate) const SIZE_SYMBOLS: usize = 64;

/// The widest raw part. With it the symbols cover all 16 bits, and a value still lies within two bytes.
pub(crate) const MAX_RAW_BITS: u8 = 10;

/// In place of every width: all the block's residuals are zero, and it has no symbols.
const ALL_ZERO: u8 = 15;

/// Bytes that a kernel may read from the start of a block's raw bits, and of its symbols.
pub(crate) const RAW_REACH: usize = BLOCK / OCTET * 4 * MAX_RAW_BITS as usize + 16;
pub(crate) const SYMBOL_REACH: usize = BLOCK * 4 + 16;

/// One block's input. Bytes past the block's own are read but mean nothing.
pub(crate) struct Block<'a> {
    pub channels: usize,
    /// At most [`MAX_RAW_BITS`], and zero past the last channel.
    pub widths: [u8; 4],
    pub raw: &'a [u8; RAW_REACH],
    pub symbols: &'a [u8; SYMBOL_REACH],
}

/// Small magnitudes of either sign become small numbers.
fn zigzag(residual: i16) -> u16 {
    (residual << 1 ^ residual >> 15).cast_unsigned()
}

pub(crate) fn unzigzag(value: u16) -> i16 {
    (value >> 1 ^ (value & 1).wrapping_neg()).cast_signed()
}

#[derive(Default)]
pub(crate) struct ResidualEncoder {
    widths: Vec<u8>,
    raw: Vec<u8>,
    symbols: Vec<u8>,
    exceptions: Vec<(usize, i16)>,
}

impl ResidualEncoder {
    /// Appends the first `channels` lanes of each residual; the others must be zero.
    pub fn write(
        &mut self,
        coder: &mut dyn SymbolEncoder,
        stream: Stream,
        channels: usize,
        residuals: &[Lanes],
        out: &mut Vec<u8>,
    ) {
        self.widths.clear();
        self.raw.clear();
        self.symbols.clear();
        self.exceptions.clear();
        for (index, block) in residuals.chunks(BLOCK).enumerate() {
            if block.iter().all(|&lanes| lanes == [0; 4]) {
                self.widths.resize(self.widths.len() + channels, ALL_ZERO);
            } else {
                self.add_block(index * BLOCK, channels, block);
            }
        }
        out.extend(self.widths.chunks(2).map(|pair| pair[0] | pair.get(1).map_or(0, |high| high << 4)));
        out.extend(&self.raw);
        write_symbols(coder, stream, &self.symbols, out);
        write_varint(out, self.exceptions.len());
        let mut next_slot = 0;
        for &(slot, residual) in &self.exceptions {
            write_varint(out, slot - next_slot);
            write_varint(out, zigzag(residual).into());
            next_slot = slot + 1;
        }
    }

    fn add_block(&mut self, first_vertex: usize, channels: usize, block: &[Lanes]) {
        let widths = &raw_widths(block)[..channels];
        self.widths.extend(widths);
        for octet in block.chunks(OCTET) {
            for (channel, &width) in widths.iter().enumerate() {
                let low_bits = |lanes: &Lanes| u128::from(zigzag(lanes[channel]) & ((1 << width) - 1));
                let packed = octet.iter().rev().fold(0, |packed, lanes| packed << width | low_bits(lanes));
                let end = self.raw.len() + usize::from(width);
                self.raw.extend(packed.to_le_bytes());
                self.raw.truncate(end);
            }
        }
        for (vertex, lanes) in (first_vertex..).zip(block) {
            for (channel, (&residual, &width)) in lanes.iter().zip(widths).enumerate() {
                let mut size = zigzag(residual) >> width;
                if usize::from(size) >= SIZE_SYMBOLS {
                    self.exceptions.push((vertex * channels + channel, residual));
                    size = 0;
                }
                self.symbols.push(size as u8);
            }
        }
    }
}

/// Widths that leave each symbol about three bits of entropy. Fewer would waste raw bits on a slope of the distribution;
/// more would make Tunstall words short. The mean is of square roots, so that a few large residuals do not sway it.
fn raw_widths(block: &[Lanes]) -> [u8; 4] {
    let mut sums = [0.0f32; 4];
    for lanes in block {
        sums = std::array::from_fn(|lane| sums[lane] + (f32::from(zigzag(lanes[lane])) + 1.0).sqrt());
    }
    sums.map(|sum| {
        let mean = sum / block.len() as f32;
        ((mean * mean / 2.0) as u32).checked_ilog2().unwrap_or(0).min(MAX_RAW_BITS.into()) as u8
    })
}

#[derive(Default)]
pub(crate) struct ResidualDecoder {
    /// For each block; `None` where it is all zero.
    widths: Vec<Option<[u8; 4]>>,
    symbols: Vec<u8>,
    padded_raw: Vec<u8>,
}

/// Which residuals to read.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub stream: Stream,
    pub channels: usize,
    pub vertex_count: usize,
}

impl ResidualDecoder {
    /// Fills the start of `out`, with zeros in the lanes past the last channel.
    pub fn read(
        &mut self,
        kernels: Kernels,
        coder: &mut dyn SymbolDecoder,
        reader: &mut Reader,
        shape: Shape,
        out: &mut PerVertex<Lanes>,
    ) -> Result<(), Error> {
        let Shape { stream, channels, vertex_count } = shape;
        let (raw_length, symbol_count) = self.read_widths(reader, shape)?;
        let mut raw = reader.rest;
        reader.bytes(raw_length)?;
        let mut symbols = read_symbols(coder, stream, reader, symbol_count, &mut self.symbols)?;
        for (&widths, out) in self.widths.iter().zip(out.as_chunks_mut::<BLOCK>().0) {
            let Some(widths) = widths else {
                out.fill([0; 4]);
                continue;
            };
            // Payloads have no padding, so a block near the end of one is read from a copy.
            let block_raw = raw.first_chunk().unwrap_or_else(|| {
                let padded = room(&mut self.padded_raw, RAW_REACH);
                padded[..raw.len()].copy_from_slice(raw);
                padded.first_chunk().expect("the room is of this length")
            });
            let block_symbols = symbols.first_chunk().expect("the symbols' padding covers a block");
            kernels.unpack_residuals(&Block { channels, widths, raw: block_raw, symbols: block_symbols }, out);
            raw = raw.get(BLOCK / OCTET * octet_bytes(widths)..).unwrap_or_default();
            symbols = &symbols[BLOCK * channels..];
        }

        let mut next_slot = 0;
        for _ in 0..reader.count(vertex_count * channels)? {
            let slot = next_slot + reader.count(vertex_count * channels)?;
            if slot >= vertex_count * channels {
                return Err(reader.damaged("an exception lies past the last vertex"));
            }
            out[slot / channels][slot % channels] = unzigzag(reader.count(u16::MAX.into())? as u16);
            next_slot = slot + 1;
        }
        Ok(())
    }

    /// Gives the length of the raw bits in bytes, and the number of symbols.
    fn read_widths(&mut self, reader: &mut Reader, shape: Shape) -> Result<(usize, usize), Error> {
        let Shape { channels, vertex_count, .. } = shape;
        let blocks = vertex_count.div_ceil(BLOCK);
        let nibbles = reader.bytes((blocks * channels).div_ceil(2))?;
        let (mut raw_length, mut symbol_count) = (0, 0);
        self.widths.clear();
        for block in 0..blocks {
            let mut widths = [0; 4];
            for (index, width) in (block * channels..).zip(&mut widths[..channels]) {
                *width = nibbles[index / 2] >> (index % 2 * 4) & 15;
            }
            if widths.iter().all(|&width| width <= MAX_RAW_BITS) {
                let vertices = BLOCK.min(vertex_count - block * BLOCK);
                raw_length += vertices.div_ceil(OCTET) * octet_bytes(widths);
                symbol_count += vertices * channels;
                self.widths.push(Some(widths));
            } else if widths[..channels].iter().all(|&width| width == ALL_ZERO) {
                self.widths.push(None);
            } else {
                return Err(reader.damaged("a block's raw bits are too wide"));
            }
        }
        Ok((raw_length, symbol_count))
    }
}

/// The raw bytes of eight vertices.
pub(crate) fn octet_bytes(widths: [u8; 4]) -> usize {
    widths.into_iter().map(usize::from).sum()
}
