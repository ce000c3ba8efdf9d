//! Residuals, each split into a size symbol and that many raw bits.
//!
//! Scans mix exact predictions with large misses, so every value has a size of its own; one width for a block of values
//! costs half a bit a vertex more. A vertex's channels lie side by side, which lets a Tunstall word exploit that they
//! tend to be small or large together. Sizes count from a least width that each run chooses, so one dictionary serves at
//! any scale. In all this is an Exp-Golomb code whose prefix is entropy coded.

use crate::buffer::room;
use crate::bytes::{Reader, write_varint};
use crate::entropy::{Stream, SymbolDecoder, SymbolEncoder, read_symbols, write_symbols};
use crate::{Error, Kernels};

/// Size symbols are below this, so a byte shuffle can look them up.
pub(crate) const SIZE_SYMBOLS: usize = 16;

/// The most raw bits that a value may have.
pub(crate) const MAX_WIDTH: u32 = 16;

/// In place of the least width: every residual is zero, and nothing follows.
const ALL_ZERO: u8 = 255;

/// Values of no meaning after the decoded ones, so that a kernel may load four components at the last.
pub(crate) const RESIDUAL_PADDING: usize = 4;

/// A run of residuals as a kernel takes it.
#[derive(Clone, Copy)]
pub(crate) struct Packed<'a> {
    /// At most [`MAX_WIDTH`].
    pub least_width: u32,
    /// One for each residual, and at least 16 more bytes.
    pub sizes: &'a [u8],
    /// The raw bits, and whatever follows them.
    pub raw: &'a [u8],
}

impl Packed<'_> {
    pub fn largest_size(&self) -> u8 {
        (MAX_WIDTH - self.least_width).min(SIZE_SYMBOLS as u32 - 1) as u8
    }
}

/// Small magnitudes of either sign become small numbers.
pub(crate) fn zigzag(residual: i16) -> u32 {
    (residual << 1 ^ residual >> 15).cast_unsigned().into()
}

pub(crate) fn unzigzag(value: u16) -> i16 {
    (value >> 1 ^ (value & 1).wrapping_neg()).cast_signed()
}

#[derive(Default)]
pub(crate) struct ResidualEncoder {
    raw: Vec<u8>,
    sizes: Vec<u8>,
}

impl ResidualEncoder {
    pub fn write(&mut self, coder: &mut dyn SymbolEncoder, stream: Stream, residuals: &[i16], out: &mut Vec<u8>) {
        let largest = residuals.iter().map(|&residual| zigzag(residual)).max().unwrap_or(0);
        if largest == 0 {
            return out.push(ALL_ZERO);
        }
        // With no least width, the very largest residual would need a seventeenth symbol.
        let least_width = best_least_width(residuals).max(u32::from(largest == u32::from(u16::MAX)));
        let (raw, sizes) = (room(&mut self.raw, 2 * residuals.len() + 8), room(&mut self.sizes, residuals.len()));
        let (mut length, mut pending, mut pending_bits) = (0, 0u64, 0);
        for (residuals, sizes) in residuals.chunks(3).zip(sizes.chunks_mut(3)) {
            for (&residual, size) in residuals.iter().zip(sizes) {
                let value = zigzag(residual) + (1 << least_width);
                let width = (value | 1).ilog2();
                *size = (width - least_width) as u8;
                pending |= u64::from(value ^ 1 << width) << pending_bits;
                pending_bits += width;
            }
            raw[length..length + 8].copy_from_slice(&pending.to_le_bytes());
            length += pending_bits as usize / 8;
            (pending, pending_bits) = (pending >> (pending_bits / 8 * 8), pending_bits % 8);
        }
        length += usize::from(pending_bits > 0);
        out.push(least_width as u8);
        write_varint(out, length);
        out.extend(&raw[..length]);
        write_symbols(coder, stream, sizes, out);
    }
}

/// The least width that codes a sample of the residuals in the fewest bits.
fn best_least_width(residuals: &[i16]) -> u32 {
    const SAMPLE: usize = 1024;
    // Never a multiple of two or three, so that the sample meets every channel.
    let stride = residuals.len() / SAMPLE / 6 * 6 + 1;
    let cost = |least_width: u32| {
        let mut counts = [0u32; MAX_WIDTH as usize + 1];
        for &residual in residuals.iter().step_by(stride) {
            counts[(zigzag(residual) + (1 << least_width)).ilog2() as usize] += 1;
        }
        let total = counts.iter().sum::<u32>() as f32;
        let used = (0u8..).zip(counts).filter(|&(_, count)| count > 0).map(|(width, count)| (width, count as f32));
        used.map(|(width, count)| count * (f32::from(width) + log2(total / count))).sum::<f32>()
    };
    let (mut best, mut least_cost) = (0, cost(0));
    // The cost is flat but for noise up to the residuals' own scale, and then climbs by up to a bit a value.
    for least_width in 1..MAX_WIDTH {
        match cost(least_width) {
            cost if cost <= least_cost => (best, least_cost) = (least_width, cost),
            cost if cost > 1.05 * least_cost => break,
            _ => {}
        }
    }
    best
}

/// Within 0.01 of the logarithm, and, unlike the standard library's, the same on every platform.
fn log2(value: f32) -> f32 {
    let fraction = (value.to_bits() % (1 << 23)) as f32 / (1 << 23) as f32;
    (value.to_bits() >> 23) as f32 - 127.0 + fraction + 0.346 * fraction * (1.0 - fraction)
}

#[derive(Default)]
pub(crate) struct ResidualDecoder {
    sizes: Vec<u8>,
    residuals: Vec<i16>,
}

impl ResidualDecoder {
    /// Gives `count` residuals and then [`RESIDUAL_PADDING`] more.
    pub fn read(
        &mut self,
        kernels: Kernels,
        coder: &mut dyn SymbolDecoder,
        reader: &mut Reader,
        stream: Stream,
        count: usize,
    ) -> Result<&[i16], Error> {
        let residuals = room(&mut self.residuals, count + RESIDUAL_PADDING);
        let least_width = reader.byte()?;
        if least_width == ALL_ZERO {
            residuals.fill(0);
            return Ok(residuals);
        }
        if u32::from(least_width) > MAX_WIDTH {
            return Err(reader.damaged("residuals are wider than 16 bits"));
        }
        let raw_length = reader.varint()? as usize;
        let raw = reader.rest;
        reader.bytes(raw_length)?;
        let sizes = read_symbols(coder, stream, reader, count, &mut self.sizes)?;
        let packed = Packed { least_width: least_width.into(), sizes, raw };
        match kernels.unpack_residuals(&packed, &mut residuals[..count]) {
            Some(bits) if bits.div_ceil(8) == raw_length => Ok(residuals),
            _ => Err(reader.damaged("the sizes of residuals do not match their raw bits")),
        }
    }
}
