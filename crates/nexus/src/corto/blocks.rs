//! The two kinds of block that hold all of a stream's data: of bits, and of entropy-coded bytes.

use super::tunstall;
use crate::Error;
use crate::bytes::{Cursor, put_count};
use crate::tunstall::read_block;

pub(super) type BitReader<'a> = crate::bits::BitReader<'a, 4>;

#[derive(Default)]
pub(super) struct BitWriter {
    words: Vec<u32>,
    /// Its lowest `pending` bits are not yet in a word.
    window: u64,
    pending: u8,
}

impl BitWriter {
    /// Up to 32 bits, which must hold the value.
    #[inline]
    pub fn write(&mut self, value: u32, width: u8) {
        self.window = self.window << width | u64::from(value);
        self.pending += width;
        if self.pending >= 32 {
            self.pending -= 32;
            self.words.push((self.window >> self.pending) as u32);
        }
    }

    pub fn finish(mut self, out: &mut Vec<u8>) {
        self.write(0, (32 - self.pending) % 32);
        put_count(out, self.words.len());
        out.resize(out.len().next_multiple_of(4), 0);
        out.extend(self.words.iter().flat_map(|word| word.to_le_bytes()));
    }
}

/// A stream's blocks, in order.
pub(super) struct Blocks<'a> {
    pub cursor: Cursor<'a>,
    pub is_entropy_coded: bool,
}

impl<'a> Blocks<'a> {
    pub fn bits(&mut self) -> Result<BitReader<'a>, Error> {
        BitReader::open(&mut self.cursor)
    }

    /// A block of at most `most` bytes.
    pub fn bytes(&mut self, most: usize) -> Result<Vec<u8>, Error> {
        if self.is_entropy_coded {
            return read_block(&mut self.cursor, most, tunstall::dictionary);
        }
        let length = self.cursor.length(most)?;
        Ok(self.cursor.take(length)?.to_vec())
    }
}

/// Writes an entropy-coded block.
pub(super) fn write_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    let (symbols, codes) = tunstall::encode(bytes);
    out.push(symbols.len() as u8);
    out.extend(symbols.as_flattened());
    put_count(out, bytes.len());
    put_count(out, codes.len());
    out.extend(codes);
}
