//! Growing a set of words for a model, and judging it.
//!
//! With greedy matching, the mean length of a match is the sum of all words' probabilities, so a tree grows by always
//! taking the extension that adds most. What it adds depends on how matches start, and that depends on the tree: a match
//! seldom starts with a common symbol, since that would have extended the last one. So the two are found in turns.

use std::collections::BinaryHeap;

use crate::dictionary::Extension;
use crate::model::{CONTEXTS, Model};

/// What a word adds to a stored dictionary.
const STORED_BITS_PER_WORD: f64 = 3.3;

/// How matches start, by rank.
#[derive(Clone)]
pub(crate) struct Starts {
    /// The chance that a match starts with this symbol.
    chances: Vec<f64>,
    /// How many symbols the coming matches take when one does, give or take a constant.
    values: Vec<f64>,
}

impl Starts {
    pub fn guess(model: &Model) -> Self {
        Self { chances: model.frequencies.clone(), values: vec![0.0; model.frequencies.len()] }
    }

    /// Goes only part of the way, since a whole step overshoots and the turns then swing.
    pub fn approach(&mut self, target: &Self) {
        self.chances.iter_mut().zip(&target.chances).for_each(|(old, new)| *old += 0.6 * (new - *old));
        self.values.iter_mut().zip(&target.values).for_each(|(old, new)| *old += 0.3 * (new - *old));
    }
}

#[derive(Clone, Copy)]
struct Word {
    parent: usize,
    first_rank: usize,
    last_rank: usize,
    length: usize,
    context: usize,
    /// The chance that a match passes through this word, once it has started with the word's first symbol.
    chance: f64,
    children: usize,
}

/// What a tree may grow to.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub code_bits: u32,
    pub longest_word: usize,
    /// A word must pay for its own storage over this many symbols.
    pub expected_symbols: f64,
}

pub(crate) struct Tree {
    pub limits: Limits,
    words: Vec<Word>,
    /// How matches start with this tree, in the long run.
    pub starts: Starts,
    mean_length: f64,
}

impl Tree {
    pub fn grow(model: &Model, assumed: &Starts, limits: Limits) -> Self {
        let single = |rank| Word {
            parent: 0,
            first_rank: rank,
            last_rank: rank,
            length: 1,
            context: Model::first_context(rank),
            chance: 1.0,
            children: 0,
        };
        let mut words: Vec<Word> = (0..model.frequencies.len()).map(single).collect();
        let mut gains = Gains::new(model, &assumed.values);
        // Each word offers only its best extension not yet taken. Positive floats order as their bits do.
        let mut offer = |word: &Word, index: usize| {
            let &(rank, gain) =
                gains.of(word.context).get(word.children).filter(|_| word.length < limits.longest_word)?;
            Some(((assumed.chances[word.first_rank] * word.chance * gain).to_bits(), index as u16, rank))
        };
        let mut offers: BinaryHeap<_> =
            words.iter().enumerate().filter_map(|(index, word)| offer(word, index)).collect();
        let mut mean_length = 1.0;
        while words.len() < 1 << limits.code_bits
            && let Some((gain, parent, rank)) = offers.pop()
        {
            let saved_words = limits.expected_symbols * f64::from_bits(gain) / (mean_length * mean_length);
            if saved_words * f64::from(limits.code_bits) < STORED_BITS_PER_WORD {
                break;
            }
            let (parent, last_rank) = (usize::from(parent), usize::from(rank));
            let Word { first_rank, length, context, chance, .. } = words[parent];
            let chance = chance * model.chances(context)[last_rank];
            let context = Model::next_context(context, last_rank);
            words[parent].children += 1;
            words.push(Word { parent, first_rank, last_rank, length: length + 1, context, chance, children: 0 });
            mean_length += assumed.chances[first_rank] * chance;
            offers.extend([parent, words.len() - 1].into_iter().filter_map(|index| offer(&words[index], index)));
        }
        let (starts, mean_length) = long_run(model, &words);
        Self { limits, words, starts, mean_length }
    }

    /// Whether a larger code would have let it grow further.
    pub fn is_full(&self) -> bool {
        self.words.len() == 1 << self.limits.code_bits
    }

    /// The share of the symbols that lie deeper in their words than `length`.
    pub fn share_beyond(&self, length: usize) -> f64 {
        let longer = self.words.iter().filter(|word| word.length > length);
        longer.map(|word| self.starts.chances[word.first_rank] * word.chance).sum::<f64>() / self.mean_length
    }

    /// The size of all the expected symbols, and of the dictionary.
    pub fn total_bits(&self) -> f64 {
        let code_words = self.limits.expected_symbols / self.mean_length;
        code_words * f64::from(self.limits.code_bits) + STORED_BITS_PER_WORD * self.words.len() as f64
    }

    /// The words of more than one symbol, renumbered breadth first.
    pub fn extensions(&self) -> Vec<Extension> {
        let alphabet = self.starts.chances.len();
        let mut by_parent: Vec<usize> = (alphabet..self.words.len()).collect();
        by_parent.sort_unstable_by_key(|&index| (self.words[index].parent, self.words[index].last_rank));
        let mut order: Vec<usize> = (0..alphabet).collect();
        let mut extensions = Vec::new();
        for code in 0..self.words.len() {
            let parent = order[code];
            let start = by_parent.partition_point(|&index| self.words[index].parent < parent);
            for &child in &by_parent[start..][..self.words[parent].children] {
                order.push(child);
                extensions.push(Extension { parent: code as u16, rank: self.words[child].last_rank as u8 });
            }
        }
        extensions
    }
}

/// What extending a word by each symbol is worth, in symbols: one, less what the next match loses by not starting with
/// it. A common symbol would have started a long match anyway.
struct Gains<'a> {
    model: &'a Model,
    values: &'a [f64],
    /// The mean value of the start that follows each context.
    values_after: Vec<f64>,
    /// By context, best first; filled as needed.
    sorted: Vec<Vec<(u8, f64)>>,
}

impl<'a> Gains<'a> {
    fn new(model: &'a Model, values: &'a [f64]) -> Self {
        let values_after = (0..CONTEXTS).map(|context| dot(model.chances(context), values)).collect();
        Self { model, values, values_after, sorted: vec![Vec::new(); CONTEXTS] }
    }

    fn of(&mut self, context: usize) -> &[(u8, f64)] {
        const LEAST_WORTH: f64 = 0.05;
        let sorted = &mut self.sorted[context];
        if sorted.is_empty() {
            sorted.extend(self.model.chances(context).iter().enumerate().map(|(rank, chance)| {
                let worth = 1.0 + self.values_after[Model::next_context(context, rank)] - self.values[rank];
                (rank as u8, chance * worth.max(LEAST_WORTH))
            }));
            sorted.sort_by_key(|&(_, gain)| std::cmp::Reverse(gain.to_bits()));
        }
        sorted
    }
}

/// The first symbols of successive matches form a Markov chain. Gives where it settles, and the mean length there.
fn long_run(model: &Model, words: &[Word]) -> (Starts, f64) {
    let alphabet = model.frequencies.len();
    let mut lengths = vec![0.0; alphabet];
    let mut reached = vec![[0.0; CONTEXTS]; alphabet];
    let mut leads_to = vec![vec![0.0; alphabet]; alphabet];
    for word in words {
        lengths[word.first_rank] += word.chance;
        reached[word.first_rank][word.context] += word.chance;
        if word.length > 1 {
            leads_to[word.first_rank][word.last_rank] -= word.chance;
        }
    }
    for (leads_to, reached) in leads_to.iter_mut().zip(&reached) {
        for (context, &reached) in reached.iter().enumerate().filter(|&(_, &reached)| reached > 0.0) {
            add_scaled(leads_to, model.chances(context), reached);
        }
    }
    let mut starts = Starts::guess(model);
    for _ in 0..8 {
        let mut chances = vec![0.0; alphabet];
        leads_to.iter().zip(&starts.chances).for_each(|(leads_to, &chance)| add_scaled(&mut chances, leads_to, chance));
        starts = Starts {
            chances: chances.into_iter().map(|chance| chance.max(f64::MIN_POSITIVE)).collect(),
            values: lengths.iter().zip(&leads_to).map(|(length, next)| length + dot(next, &starts.values)).collect(),
        };
    }
    let mean_length = dot(&starts.chances, &lengths);
    (starts, mean_length)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add_scaled(sums: &mut [f64], terms: &[f64], scale: f64) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += scale * term);
}
