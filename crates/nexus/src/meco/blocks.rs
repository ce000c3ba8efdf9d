//! The two kinds of block that hold all of a payload's data: of bits, and of Tunstall-coded bytes.

use std::cmp::Reverse;

use crate::Error;
use crate::bytes::Cursor;
use crate::tunstall::{Dictionary, Symbol, WORDS, read_block};

/// No value of a payload needs more bits.
const MOST_WIDTH: u8 = 32;

pub(super) type BitReader<'a> = crate::bits::BitReader<'a, 8>;

impl BitReader<'_> {
    /// A difference of normals or colours. Its top bit is implied, and its lowest is the sign.
    #[inline]
    pub(super) fn residual(&mut self, width: u8) -> i64 {
        let stored = (1 << width | self.read(width)).cast_signed();
        if stored % 2 == 1 { stored / 2 } else { -stored / 2 }
    }
}

/// Reads a block of at most `most` bytes.
pub(super) fn read_bytes(cursor: &mut Cursor<'_>, most: usize) -> Result<Vec<u8>, Error> {
    read_block(cursor, most, dictionary)
}

/// Reads a block of at most `most` bytes, each of which says how many bits a value has.
pub(super) fn read_widths(cursor: &mut Cursor<'_>, most: usize) -> Result<Vec<u8>, Error> {
    let (offset, widths) = (cursor.at, read_bytes(cursor, most)?);
    match widths.iter().find(|&&width| width > MOST_WIDTH) {
        Some(width) => Err(Error::malformed(offset, format!("a value is said to have {width} bits"))),
        None => Ok(widths),
    }
}

/// At most 255 words. They are not stored, so they must be grown here by exactly the encoder's integer steps.
///
/// Entries lie in rows, one for each last letter. Each step spends the heaviest of the rows' oldest words on its children.
pub(super) fn dictionary(symbols: &[Symbol]) -> Dictionary {
    const CERTAIN: u32 = 1 << 16;
    let rows = symbols.len();
    let add_children = |dictionary: &mut Dictionary, word: &std::ops::Range<usize>, weight: u32| {
        for (letter, &[_, probability]) in symbols.iter().enumerate() {
            dictionary.push(word.clone(), letter, weight * u32::from(probability) / 256);
        }
    };
    let mut dictionary = Dictionary::default();
    add_children(&mut dictionary, &(0..0), CERTAIN);
    let mut oldest: Vec<usize> = (0..rows).collect();
    let mut words = rows;
    while words + rows <= WORDS {
        let heaviest = (0..rows).min_by_key(|&row| Reverse(dictionary.entries[oldest[row]].weight)).unwrap_or(0);
        let parent = dictionary.entries[oldest[heaviest]].clone();
        add_children(&mut dictionary, &parent.word, parent.weight);
        oldest[heaviest] += rows;
        words += rows - 1;
    }
    let entries = &dictionary.entries;
    dictionary.entries = oldest.iter().flat_map(|&first| entries[first..].iter().step_by(rows)).cloned().collect();
    dictionary
}
