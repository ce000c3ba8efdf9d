//! How likely each symbol is after the one or two before it.

/// Rarer symbols share the last class when they serve as context.
const CLASSES: usize = 16;

/// The weight, in observations, that a context gives to the next shorter one. It keeps noise out of thin contexts.
const PRIOR_WEIGHT: f64 = 48.0;

/// Contexts of two symbols come first, then those of one.
pub(crate) const CONTEXTS: usize = CLASSES * CLASSES + CLASSES;

/// An order-2 Markov model. Symbols are known here by rank, commonest first.
pub(crate) struct Model {
    pub ranked_symbols: Vec<u8>,
    /// Each rank's probability without context.
    pub frequencies: Vec<f64>,
    /// Each rank's probability in each context.
    chances: Vec<Vec<f64>>,
}

impl Model {
    /// Symbols outside the alphabet are passed over.
    pub fn fit(alphabet: usize, samples: &[&[u8]]) -> Self {
        let mut counts = [0u64; 256];
        samples.iter().copied().flatten().for_each(|&symbol| counts[usize::from(symbol)] += 1);
        let mut ranked_symbols: Vec<u8> = (0..=u8::MAX).take(alphabet).collect();
        ranked_symbols.sort_by_key(|&symbol| std::cmp::Reverse(counts[usize::from(symbol)]));
        let mut ranks = [usize::MAX; 256];
        ranked_symbols.iter().enumerate().for_each(|(rank, &symbol)| ranks[usize::from(symbol)] = rank);

        let mut seen = vec![0u64; CONTEXTS * alphabet];
        for sample in samples {
            let mut context = 0;
            for rank in sample.iter().map(|&symbol| ranks[usize::from(symbol)]).filter(|&rank| rank < alphabet) {
                seen[context * alphabet + rank] += 1;
                context = Self::next_context(context, rank);
            }
        }
        for context in 0..CLASSES * CLASSES {
            for rank in 0..alphabet {
                seen[Self::shorter(context) * alphabet + rank] += seen[context * alphabet + rank];
            }
        }

        let ranked_counts: Vec<u64> = ranked_symbols.iter().map(|&symbol| counts[usize::from(symbol)]).collect();
        let frequencies = blend(&ranked_counts, &vec![1.0 / alphabet as f64; alphabet], 1.0);
        let mut chances = vec![Vec::new(); CONTEXTS];
        for context in (0..CONTEXTS).rev() {
            let is_long = context < CLASSES * CLASSES;
            let prior = if is_long { &chances[Self::shorter(context)] } else { &frequencies };
            chances[context] = blend(&seen[context * alphabet..][..alphabet], prior, PRIOR_WEIGHT);
        }
        Self { ranked_symbols, frequencies, chances }
    }

    /// The context after a word's first symbol.
    pub fn first_context(rank: usize) -> usize {
        CLASSES * CLASSES + rank.min(CLASSES - 1)
    }

    pub fn next_context(context: usize, rank: usize) -> usize {
        context % CLASSES * CLASSES + rank.min(CLASSES - 1)
    }

    fn shorter(context: usize) -> usize {
        CLASSES * CLASSES + context % CLASSES
    }

    pub fn chances(&self, context: usize) -> &[f64] {
        &self.chances[context]
    }
}

fn blend(counts: &[u64], prior: &[f64], prior_weight: f64) -> Vec<f64> {
    let total = counts.iter().sum::<u64>() as f64 + prior_weight;
    counts.iter().zip(prior).map(|(&count, prior)| (count as f64 + prior * prior_weight) / total).collect()
}
