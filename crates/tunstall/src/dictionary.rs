//! The set of words, and the table that the decoder reads them from.

use std::sync::OnceLock;

use crate::transitions::Transitions;

/// The sizes that a code word may have, in bits. All are even, so four code words end on a byte.
pub(crate) const CODE_BITS: [u32; 3] = [8, 10, 12];

/// The sizes that a table row may have, in bytes. A row holds a word and, in its last byte, the word's length.
pub(crate) const ROW_SIZES: [usize; 4] = [8, 16, 32, 64];

/// Larger tables would fall out of the first-level cache.
const MAX_TABLE_BYTES: usize = 1 << 16;

/// The longest word that a dictionary with code words of this size may hold.
pub(crate) fn longest_word(code_bits: u32) -> usize {
    (MAX_TABLE_BYTES >> code_bits).min(ROW_SIZES[ROW_SIZES.len() - 1]) - 1
}

/// A word of more than one symbol: an earlier word and the symbol that extends it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Extension {
    pub parent: u16,
    /// The symbol's place in [`Dictionary::ranked_symbols`].
    pub rank: u8,
}

/// Words of symbols, each with a code. Every single symbol is a word, and so is every prefix of a word, so any sequence
/// over the alphabet can be coded, however unlike the samples it is.
#[derive(Clone, Debug)]
pub struct Dictionary {
    pub(crate) code_bits: u32,
    /// The alphabet, commonest first. These are the first words.
    pub(crate) ranked_symbols: Vec<u8>,
    /// The remaining words, ordered by parent and then by rank.
    pub(crate) extensions: Vec<Extension>,
    pub(crate) row_size: usize,
    /// A row for each code, from `table_start` on. Codes that no word has spell nothing.
    table: Vec<u8>,
    /// Where the table meets a cache line, so that no row straddles two.
    table_start: usize,
    /// Built on first use, since most users only decode.
    pub(crate) transitions: OnceLock<Transitions>,
}

impl Dictionary {
    /// The caller has checked that parents come first, and that the words fit the codes and the longest row.
    pub(crate) fn new(code_bits: u32, ranked_symbols: Vec<u8>, extensions: Vec<Extension>) -> Self {
        const CACHE_LINE: usize = 64;
        let mut lengths = vec![1; ranked_symbols.len()];
        for extension in &extensions {
            lengths.push(lengths[usize::from(extension.parent)] + 1);
        }
        let longest: usize = lengths.iter().copied().max().unwrap_or(1);
        let row_size = (longest + 1).next_power_of_two().max(ROW_SIZES[0]);

        let mut table = vec![0; (row_size << code_bits) + CACHE_LINE];
        let table_start = table.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        let rows = &mut table[table_start..];
        for (code, &length) in lengths.iter().enumerate() {
            let row = code * row_size;
            let mut rank = code;
            if let Some(index) = code.checked_sub(ranked_symbols.len()) {
                let parent_row = usize::from(extensions[index].parent) * row_size;
                rows.copy_within(parent_row..parent_row + row_size, row);
                rank = usize::from(extensions[index].rank);
            }
            rows[row + length - 1] = ranked_symbols[rank];
            // In the top bits, where one shift both reads the length and proves it less than the row's size.
            rows[row + row_size - 1] = (length * (256 / row_size)) as u8;
        }
        Self { code_bits, ranked_symbols, extensions, row_size, table, table_start, transitions: OnceLock::new() }
    }

    /// How many symbols there are. Decoding never gives a symbol at or above this, even from damaged bytes.
    pub fn alphabet(&self) -> usize {
        self.ranked_symbols.len()
    }

    /// The size of each code word.
    pub fn code_bits(&self) -> u32 {
        self.code_bits
    }

    pub(crate) fn word_count(&self) -> usize {
        self.ranked_symbols.len() + self.extensions.len()
    }

    pub(crate) fn rows(&self) -> &[u8] {
        &self.table[self.table_start..][..self.row_size << self.code_bits]
    }
}
