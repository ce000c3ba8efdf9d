//! Numbers of up to 64 bits that are mostly tiny and now and then huge, as the gaps between a scanner's pulses are.
//!
//! A block of a column shares one raw width, which suits neither. Here each number has a symbol for its size, and raw bits
//! for what that leaves open.

use patchtree_tunstall::{Dictionary, PADDING};

use crate::Error;
use crate::buffer::room;
use crate::bytes::{Reader, write_varint};

/// A number below this is its own symbol.
const SMALL: u8 = 8;

/// The symbol of any other is this plus the place of its highest set bit, whose lower bits are raw.
const SIZE_BIAS: u8 = 5;

/// The last symbol is followed by all 64 bits.
const WHOLE: u8 = 63;

/// Puts the sign in the lowest bit.
#[inline]
pub(super) fn fold_sign(value: i64) -> u64 {
    (value << 1 ^ value >> 63).cast_unsigned()
}

#[inline]
pub(super) fn unfold_sign(number: u64) -> i64 {
    (number >> 1 ^ (number & 1).wrapping_neg()).cast_signed()
}

/// A list of numbers on its way to bytes.
#[derive(Default)]
pub(super) struct NumberWriter {
    symbols: Vec<u8>,
    raw: Vec<u8>,
    pending: u128,
    pending_bits: u32,
    coded: Vec<u8>,
}

impl NumberWriter {
    #[inline]
    pub fn push(&mut self, number: u64) {
        if number < SMALL.into() {
            return self.symbols.push(number as u8);
        }
        let symbol = WHOLE.min(SIZE_BIAS + number.ilog2() as u8);
        self.symbols.push(symbol);
        let (width, top_bit) = raw_part(symbol);
        self.pending |= u128::from(number - top_bit) << self.pending_bits;
        self.pending_bits += width;
        if self.pending_bits >= 64 {
            self.raw.extend((self.pending as u64).to_le_bytes());
            self.pending >>= 64;
            self.pending_bits -= 64;
        }
    }

    /// Appends the list to `out`, and starts a new one. `code` appends the code words for some symbols.
    pub fn finish(&mut self, out: &mut Vec<u8>, code: impl FnOnce(&[u8], &mut Vec<u8>)) {
        let last_bytes = std::mem::take(&mut self.pending_bits).div_ceil(8) as usize;
        self.raw.extend(&std::mem::take(&mut self.pending).to_le_bytes()[..last_bytes]);
        code(&self.symbols, &mut self.coded);
        self.symbols.clear();
        write_varint(out, self.coded.len());
        out.append(&mut self.coded);
        out.append(&mut self.raw);
    }
}

/// How many raw bits follow a symbol, and what is added to them.
#[inline]
fn raw_part(symbol: u8) -> (u32, u64) {
    match symbol {
        ..SMALL => (0, symbol.into()),
        WHOLE.. => (64, 0),
        _ => ((symbol - SIZE_BIAS).into(), 1 << (symbol - SIZE_BIAS)),
    }
}

/// Reads lists of numbers, and keeps its scratch memory.
#[derive(Default)]
pub(super) struct NumberReader {
    symbols: Vec<u8>,
    padded_raw: Vec<u8>,
    numbers: Vec<u64>,
}

impl NumberReader {
    pub fn read(&mut self, dictionary: &Dictionary, reader: &mut Reader, count: usize) -> Result<&[u64], Error> {
        let coded_length = reader.varint()? as usize;
        let symbols = room(&mut self.symbols, count + PADDING);
        if dictionary.decode(reader.bytes(coded_length)?, count, symbols).is_err() {
            return Err(reader.damaged("code words spell the wrong number of symbols"));
        }
        let symbols = &symbols[..count];
        let raw_bits: usize = symbols.iter().map(|&symbol| raw_part(symbol).0 as usize).sum();
        let raw = reader.bytes(raw_bits.div_ceil(8))?;
        let padded = room(&mut self.padded_raw, raw.len() + size_of::<u128>());
        padded[..raw.len()].copy_from_slice(raw);

        let numbers = room(&mut self.numbers, count);
        let mut bit = 0;
        for (number, &symbol) in numbers.iter_mut().zip(symbols) {
            if symbol < SMALL {
                *number = symbol.into();
                continue;
            }
            let (width, top_bit) = raw_part(symbol);
            let window = u128::from_le_bytes(*padded[bit / 8..].first_chunk().expect("the raw bits are padded"));
            *number = top_bit + ((window >> (bit % 8)) as u64 & u64::MAX >> (64 - width));
            bit += width as usize;
        }
        Ok(numbers)
    }
}
