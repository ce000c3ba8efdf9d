//! Code words to symbols.

use crate::{Dictionary, Error};

/// Code words taken between two checks of the buffers.
const BATCH: usize = 8;

/// The room that [`Dictionary::decode`] needs after the last symbol, since it stores whole rows.
pub const PADDING: usize = BATCH * 64;

impl Dictionary {
    /// Decodes exactly `count` symbols into the start of `out`, and may overwrite the next [`PADDING`] bytes.
    ///
    /// Damaged bytes give an error or wrong symbols of the alphabet.
    pub fn decode(&self, coded: &[u8], count: usize, out: &mut [u8]) -> Result<(), Error> {
        let out = out.get_mut(..count.saturating_add(PADDING)).ok_or(Error::ShortOutput)?;
        let batches = match (self.code_bits, self.row_size) {
            (8, 8) => decode_batches::<8, 8>,
            (8, 16) => decode_batches::<8, 16>,
            (8, 32) => decode_batches::<8, 32>,
            (8, _) => decode_batches::<8, 64>,
            (10, 8) => decode_batches::<10, 8>,
            (10, 16) => decode_batches::<10, 16>,
            (10, 32) => decode_batches::<10, 32>,
            (10, _) => decode_batches::<10, 64>,
            (_, 8) => decode_batches::<12, 8>,
            (_, _) => decode_batches::<12, 16>,
        };
        let (rest, written) = batches(self.rows(), coded, out);
        self.decode_plain(rest, out.get_mut(written..count).ok_or(Error::WrongLength)?)
    }

    /// The plain twin of [`decode`](Self::decode): fills `out` exactly, a word at a time.
    pub fn decode_plain(&self, coded: &[u8], mut out: &mut [u8]) -> Result<(), Error> {
        let bits = self.code_bits as usize;
        for index in 0..coded.len() * 8 / bits {
            let (byte, shift) = (index * bits / 8, index * bits % 8);
            let pair = u16::from_le_bytes([coded[byte], coded.get(byte + 1).copied().unwrap_or(0)]);
            let code = usize::from(pair >> shift) % (1 << bits);
            let row = &self.rows()[code * self.row_size..][..self.row_size];
            let length = usize::from(row[self.row_size - 1]) * self.row_size / 256;
            out.split_off_mut(..length).ok_or(Error::WrongLength)?.copy_from_slice(&row[..length]);
        }
        if out.is_empty() { Ok(()) } else { Err(Error::WrongLength) }
    }
}

/// Decodes while both buffers have room for a batch. Gives the bytes left over and the symbols written.
///
/// The masks and shifts bound every index by a constant, so the inner loop has no checks.
fn decode_batches<'a, const BITS: usize, const ROW: usize>(
    rows: &[u8],
    mut coded: &'a [u8],
    out: &mut [u8],
) -> (&'a [u8], usize) {
    let rows = &rows.as_chunks::<ROW>().0[..1 << BITS];
    let mut written = 0;
    while let (Some(bytes), Some(window)) = (coded.first_chunk::<16>(), out.get_mut(written..written + BATCH * ROW)) {
        let mut offset = 0;
        for half in [0, BITS / 2] {
            let codes = u64::from_le_bytes(*bytes[half..].first_chunk().expect("half a batch is under 8 bytes"));
            for index in 0..BATCH / 2 {
                let row = &rows[(codes >> (index * BITS)) as usize % (1 << BITS)];
                window[offset..offset + ROW].copy_from_slice(row);
                offset += usize::from(row[ROW - 1]) / (256 / ROW);
            }
        }
        written += offset;
        coded = &coded[BITS..];
    }
    (coded, written)
}
