//! Choosing a dictionary's size and words.

use crate::Dictionary;
use crate::dictionary::{CODE_BITS, ROW_SIZES, longest_word};
use crate::model::Model;
use crate::tree::{Limits, Starts, Tree};

/// The share of its size that a stream may give up for a smaller table, which is faster.
const SMALL_TABLE_ALLOWANCE: f64 = 0.01;

/// Trees grown for each size of code. A size starts from what the last one learnt, so the large ones need few.
const TURNS: [usize; CODE_BITS.len()] = [3, 2, 2];

impl Dictionary {
    /// Trains a dictionary for symbols below `alphabet`, which is taken as 1 to 256.
    ///
    /// `expected_symbols` is how many symbols it will code in all: a dictionary grows only while that pays for storing
    /// it. The same arguments always give the same dictionary.
    pub fn train(alphabet: usize, samples: &[&[u8]], expected_symbols: u64) -> Self {
        let model = Model::fit(alphabet.clamp(1, 256), samples);
        let mut starts = Starts::guess(&model);
        let mut grow = |size: usize| {
            let (code_bits, expected_symbols) = (CODE_BITS[size], expected_symbols as f64);
            let mut limits = Limits { code_bits, longest_word: longest_word(code_bits), expected_symbols };
            let mut tree = Tree::grow(&model, &starts, limits);
            limits.longest_word = longest_worthwhile_word(&tree);
            for _ in 1..TURNS[size] {
                starts.approach(&tree.starts);
                tree = Tree::grow(&model, &starts, limits);
            }
            tree
        };
        let mut best = grow(0);
        for size in 1..CODE_BITS.len() {
            if !best.is_full() {
                break;
            }
            let tree = grow(size);
            if tree.total_bits() * (1.0 + SMALL_TABLE_ALLOWANCE) < best.total_bits() {
                best = tree;
            }
        }
        Self::new(best.limits.code_bits, model.ranked_symbols.clone(), best.extensions())
    }
}

/// The limit on length that gives the narrowest rows within the allowance. The words that it cuts are spent elsewhere,
/// which wins back about half of what they gave.
fn longest_worthwhile_word(tree: &Tree) -> usize {
    let mut limits = ROW_SIZES.iter().map(|row| row - 1);
    let limit = limits.find(|&limit| tree.share_beyond(limit) <= 2.0 * SMALL_TABLE_ALLOWANCE);
    limit.unwrap_or(usize::MAX).min(tree.limits.longest_word)
}
