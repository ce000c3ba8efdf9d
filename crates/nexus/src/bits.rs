//! A block of bits, as both kinds of compressed payload have it.

use crate::Error;
use crate::bytes::Cursor;

/// Takes bits from the top of each word downwards. A word has `BYTES` bytes, which are at most 8.
pub(crate) struct BitReader<'a, const BYTES: usize> {
    words: &'a [[u8; BYTES]],
    /// Where the block starts, for messages.
    offset: usize,
    taken: usize,
}

impl<'a, const BYTES: usize> BitReader<'a, BYTES> {
    const WORD_BITS: usize = 8 * BYTES;

    pub fn open(cursor: &mut Cursor<'a>) -> Result<Self, Error> {
        let (offset, count) = (cursor.at, cursor.u32()?);
        // Words of any size are aligned to 4 bytes.
        cursor.at = cursor.at.next_multiple_of(4);
        Ok(Self { words: cursor.fields(count as usize)?, offset, taken: 0 })
    }

    /// Up to a word's bits. Past the end they are zeros, which [`finish`](Self::finish) reports.
    #[inline]
    pub fn read(&mut self, width: u8) -> u64 {
        let index = self.taken / Self::WORD_BITS;
        let pair = self.word(index) << Self::WORD_BITS | self.word(index + 1);
        let from_top = pair << (u128::BITS as usize - 2 * Self::WORD_BITS + self.taken % Self::WORD_BITS);
        self.taken += usize::from(width);
        (from_top >> 64 >> (64 - width)) as u64
    }

    #[inline]
    fn word(&self, index: usize) -> u128 {
        let mut bytes = [0; size_of::<u128>()];
        bytes[..BYTES].copy_from_slice(self.words.get(index).unwrap_or(&[0; BYTES]));
        u128::from_le_bytes(bytes)
    }

    pub fn finish(self) -> Result<(), Error> {
        if self.taken.div_ceil(Self::WORD_BITS) > self.words.len() {
            return Err(Error::malformed(self.offset, "a block has fewer bits than its values need"));
        }
        Ok(())
    }
}
