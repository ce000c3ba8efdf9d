//! Choosing the words.
//!
//! With greedy matching, the mean length of a match is the sum of all words' probabilities. So the best dictionary holds
//! the likeliest words, and it grows by always taking the likeliest extension of a word that it has.

use std::collections::BinaryHeap;

use crate::Dictionary;
use crate::dictionary::{CODE_BITS, Extension, ROW_SIZES, longest_word};
use crate::model::{CONTEXTS, Model};

/// What a word adds to a stored dictionary.
const STORED_BITS_PER_WORD: f64 = 3.3;

/// The share of its size that a stream may give up for a smaller table, which is faster.
const SMALL_TABLE_ALLOWANCE: f64 = 0.015;

impl Dictionary {
    /// Trains a dictionary for symbols below `alphabet`, which is taken as 1 to 256.
    ///
    /// `expected_symbols` is how many symbols it will code in all: a dictionary grows only while that pays for storing
    /// it. The same arguments always give the same dictionary.
    pub fn train(alphabet: usize, samples: &[&[u8]], expected_symbols: u64) -> Self {
        let model = Model::fit(alphabet.clamp(1, 256), samples);
        let expected_symbols = expected_symbols as f64;
        let mut best = Tree::refined(&model, CODE_BITS[0], expected_symbols);
        for &code_bits in &CODE_BITS[1..] {
            let tree = Tree::refined(&model, code_bits, expected_symbols);
            if tree.total_bits(expected_symbols) * (1.0 + SMALL_TABLE_ALLOWANCE) < best.total_bits(expected_symbols) {
                best = tree;
            }
        }
        Self::new(best.code_bits, model.ranked_symbols.clone(), best.extensions(model.ranked_symbols.len()))
    }
}

struct Word {
    parent: usize,
    rank: u8,
    length: usize,
    context: usize,
    /// The chance that a match passes through this word.
    probability: f64,
    children: usize,
}

struct Tree {
    code_bits: u32,
    words: Vec<Word>,
    mean_length: f64,
}

impl Tree {
    /// A match seldom starts with a common symbol, since that would have extended the last match. So each round grows
    /// the tree afresh from the first symbols that the last one leads to.
    fn refined(model: &Model, code_bits: u32, expected_symbols: f64) -> Self {
        let mut first = model.frequencies.clone();
        let mut tree = Self::grow(model, &first, code_bits, longest_word(code_bits), expected_symbols);
        let longest = tree.longest_worthwhile_word();
        for _ in 0..2 {
            let led_to = tree.first_symbols(model);
            first.iter_mut().zip(led_to).for_each(|(old, new)| *old = 0.25 * *old + 0.75 * new);
            tree = Self::grow(model, &first, code_bits, longest, expected_symbols);
        }
        tree
    }

    fn grow(model: &Model, first: &[f64], code_bits: u32, longest: usize, expected_symbols: f64) -> Self {
        let single = |(rank, &probability)| Word {
            parent: 0,
            rank,
            length: 1,
            context: Model::first_context(rank),
            probability,
            children: 0,
        };
        let mut words: Vec<Word> = (0..=u8::MAX).zip(first).map(single).collect();
        // Each word offers only its likeliest extension not yet taken. Positive floats order as their bits do.
        let offer = |words: &[Word], index: usize| {
            let word = &words[index];
            let &(_, chance) = model.successors(word.context).get(word.children).filter(|_| word.length < longest)?;
            Some(((word.probability * chance).to_bits(), index))
        };
        let mut offers: BinaryHeap<_> = (0..words.len()).filter_map(|index| offer(&words, index)).collect();
        let mut mean_length = 1.0;
        while words.len() < 1 << code_bits
            && let Some((probability, parent)) = offers.pop()
        {
            let probability = f64::from_bits(probability);
            let saved_bits = f64::from(code_bits) * expected_symbols * probability / (mean_length * mean_length);
            if saved_bits < STORED_BITS_PER_WORD {
                break;
            }
            let Word { length, context, children, .. } = words[parent];
            let (rank, _) = model.successors(context)[children];
            let context = Model::next_context(context, rank);
            words[parent].children += 1;
            words.push(Word { parent, rank, length: length + 1, context, probability, children: 0 });
            mean_length += probability;
            offers.extend([parent, words.len() - 1].into_iter().filter_map(|index| offer(&words, index)));
        }
        Self { code_bits, words, mean_length }
    }

    /// The limit on length that gives the narrowest rows without costing more than the allowance.
    fn longest_worthwhile_word(&self) -> usize {
        let lost_by = |limit: usize| -> f64 {
            self.words.iter().filter(|word| word.length > limit).map(|word| word.probability).sum()
        };
        let mut limits = ROW_SIZES.iter().map(|row| row - 1);
        let limit = limits.find(|&limit| lost_by(limit) <= 2.0 * SMALL_TABLE_ALLOWANCE * self.mean_length);
        limit.unwrap_or(usize::MAX).min(longest_word(self.code_bits))
    }

    /// How likely each symbol is to end one match and start the next.
    fn first_symbols(&self, model: &Model) -> Vec<f64> {
        let mut first = vec![0.0; model.ranked_symbols.len()];
        let mut reached = [0.0; CONTEXTS];
        for word in &self.words {
            reached[word.context] += word.probability;
            if word.length > 1 {
                first[usize::from(word.rank)] -= word.probability;
            }
        }
        for (context, reached) in reached.into_iter().enumerate() {
            model.successors(context).iter().for_each(|&(rank, chance)| first[usize::from(rank)] += reached * chance);
        }
        first.into_iter().map(|probability| probability.max(0.0)).collect()
    }

    fn total_bits(&self, expected_symbols: f64) -> f64 {
        expected_symbols * f64::from(self.code_bits) / self.mean_length + STORED_BITS_PER_WORD * self.words.len() as f64
    }

    /// The longer words, renumbered breadth first.
    fn extensions(&self, alphabet: usize) -> Vec<Extension> {
        let mut by_parent: Vec<usize> = (alphabet..self.words.len()).collect();
        by_parent.sort_unstable_by_key(|&index| (self.words[index].parent, self.words[index].rank));
        let mut order: Vec<usize> = (0..alphabet).collect();
        let mut extensions = Vec::new();
        for code in 0..self.words.len() {
            let parent = order[code];
            let start = by_parent.partition_point(|&index| self.words[index].parent < parent);
            for &child in &by_parent[start..][..self.words[parent].children] {
                order.push(child);
                extensions.push(Extension { parent: code as u16, rank: self.words[child].rank });
            }
        }
        extensions
    }
}
