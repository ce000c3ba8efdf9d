//! The encoder's way from a word and a symbol to the next word.
//!
//! Each step waits for the last one's load, so the table must stay near the first-level cache. A full one, with a place
//! for every word and symbol, takes up to 2 MiB and is three times as slow. Here a word has a row only from the least
//! to the greatest rank that extends it, and a step checks whose row it has landed in.

use std::hint::select_unpredictable;

use crate::Dictionary;

const SYMBOLS: usize = 256;

/// A word's code, its parent's code, and the place that rank 0 would have in its row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Word(u64);

impl Word {
    const NO_PARENT: u16 = u16::MAX;

    fn new(code: usize, parent: u16, row: usize) -> Self {
        Self((row as u64) << 32 | u64::from(parent) << 16 | code as u64)
    }

    pub fn code(self) -> u16 {
        self.0 as u16
    }

    fn parent(self) -> u16 {
        (self.0 >> 16) as u16
    }

    fn row(self) -> usize {
        (self.0 >> 32) as usize
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Transitions {
    /// For each symbol, the word that it is alone. That word's code is the symbol's rank.
    singles: Box<[Word; SYMBOLS]>,
    rows: Vec<Word>,
}

impl Transitions {
    pub fn new(dictionary: &Dictionary) -> Self {
        let (mut row_of, mut end) = (vec![0; dictionary.word_count()], SYMBOLS);
        for siblings in dictionary.extensions.chunk_by(|one, other| one.parent == other.parent) {
            let row = end - usize::from(siblings[0].rank);
            row_of[usize::from(siblings[0].parent)] = row;
            end = row + usize::from(siblings[siblings.len() - 1].rank) + 1;
        }
        let nothing = Word::new(0, Word::NO_PARENT, 0);
        let (mut singles, mut rows) = (Box::new([nothing; SYMBOLS]), vec![nothing; end + SYMBOLS]);
        for (code, &symbol) in dictionary.ranked_symbols.iter().enumerate() {
            singles[usize::from(symbol)] = Word::new(code, Word::NO_PARENT, row_of[code]);
        }
        for (code, extension) in (dictionary.alphabet()..).zip(&dictionary.extensions) {
            let place = row_of[usize::from(extension.parent)] + usize::from(extension.rank);
            rows[place] = Word::new(code, extension.parent, row_of[code]);
        }
        Self { singles, rows }
    }

    pub fn start(&self, symbol: u8) -> Word {
        self.singles[usize::from(symbol)]
    }

    /// The word that `symbol` extends `word` to, or else the one that it starts; and whether `word` has ended.
    #[inline]
    pub fn step(&self, word: Word, symbol: u8) -> (Word, bool) {
        let single = self.start(symbol);
        let longer = self.rows[word.row() + usize::from(single.code())];
        let has_ended = longer.parent() != word.code();
        (select_unpredictable(has_ended, single, longer), has_ended)
    }
}
