//! The encoder's way from a word and a symbol to the next word.
//!
//! Each step waits for the last one's load, so the table must stay in the cache. A full one, with a place for every word
//! and symbol, would take up to 2 MiB. Here a word has a row only from the least to the greatest rank that extends it,
//! and a step checks whose row it has landed in.

use std::hint::select_unpredictable;

use crate::Dictionary;

const SYMBOLS: usize = 256;
const LANES: usize = 4;

/// The word that a symbol has brought the walk to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Step(u16);

impl Step {
    pub fn code(self) -> u16 {
        self.0 >> 1
    }

    pub fn starts_word(self) -> bool {
        self.0 & 1 != 0
    }
}

/// A word's code, its parent's code, and the place that rank 0 would have in its row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Word(u64);

impl Word {
    const NO_PARENT: u16 = u16::MAX;
    /// No word extends this one.
    const NONE: Self = Self::new(1 << 14, Self::NO_PARENT, 0);

    const fn new(code: usize, parent: u16, row: usize) -> Self {
        Self((row as u64) << 32 | (parent as u64) << 16 | code as u64)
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
        let (mut singles, mut rows) = (Box::new([Word::NONE; SYMBOLS]), vec![Word::NONE; end + SYMBOLS]);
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

    /// Takes a step for each symbol, and returns the word that the last leaves unfinished.
    ///
    /// Several lanes go at once, each as if a word began with it. The true walk then runs into each lane until it
    /// falls in step, which is mostly within a few words.
    pub fn walk(&self, mut word: Word, symbols: &[u8], steps: &mut [Step]) -> Word {
        let length = symbols.len() / LANES;
        let mut guesses = [Word::NONE; LANES];
        for along in 0..length {
            for (lane, guess) in guesses.iter_mut().enumerate() {
                let at = lane * length + along;
                steps[at] = self.step(guess, symbols[at]);
            }
        }
        for (lane, guess) in guesses.into_iter().enumerate() {
            for at in lane * length..(lane + 1) * length {
                let step = self.step(&mut word, symbols[at]);
                if std::mem::replace(&mut steps[at], step).code() == step.code() {
                    word = guess;
                    break;
                }
            }
        }
        (LANES * length..symbols.len()).for_each(|at| steps[at] = self.step(&mut word, symbols[at]));
        word
    }

    /// Extends the word by the symbol if it can, and otherwise starts another.
    #[inline(always)]
    fn step(&self, word: &mut Word, symbol: u8) -> Step {
        let single = self.start(symbol);
        let longer = self.rows[word.row() + usize::from(single.code())];
        let has_ended = longer.parent() != word.code();
        *word = select_unpredictable(has_ended, single, longer);
        Step(word.code() << 1 | u16::from(has_ended))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dictionary::Extension;

    /// The plain twin: one symbol at a time, by a search through the dictionary's own lists.
    fn plain_step(dictionary: &Dictionary, parent: u16, symbol: u8) -> (u16, bool) {
        let rank = dictionary.ranked_symbols.iter().position(|&other| other == symbol).unwrap() as u8;
        let longer = dictionary.extensions.iter().position(|&other| other == Extension { parent, rank });
        longer.map_or((rank.into(), true), |index| ((dictionary.alphabet() + index) as u16, false))
    }

    #[test]
    fn lanes_agree_with_a_plain_walk() {
        let noise = (1..3000u32).map(|at| (at.wrapping_mul(at).wrapping_mul(0x9E37_79B1) >> 8).trailing_zeros() as u8);
        // In a long run, lanes may never fall in step.
        let symbols: Vec<u8> = noise.clone().chain([0; 2000]).chain(noise).collect();
        let dictionary = Dictionary::train(33, &[&symbols], 1 << 20);
        let transitions = Transitions::new(&dictionary);
        for range in [0..0, 0..3, 5..22, 0..2999, 2900..5001, 0..symbols.len()] {
            let (symbols, mut word) = (&symbols[range], transitions.start(0).code());
            let mut steps = vec![Step::default(); symbols.len()];
            let last = transitions.walk(transitions.start(0), symbols, &mut steps);
            for (&symbol, step) in symbols.iter().zip(steps) {
                assert_eq!((step.code(), step.starts_word()), plain_step(&dictionary, word, symbol));
                word = step.code();
            }
            assert_eq!(last.code(), word);
        }
    }
}
