//! Edges by rising cost, to within a fifth. Pushing and popping take constant time.

/// Ranks in a doubling of cost.
pub const RANKS_PER_OCTAVE: usize = 4;
const RANKS: usize = 256 * RANKS_PER_OCTAVE;

/// A float's exponent and first two fraction bits. Infinity and NaN come last.
#[inline(always)]
pub fn rank_of(cost: f32) -> usize {
    (cost.to_bits() >> 21) as usize % RANKS
}

/// An edge, by the vertices that it had when queued. Equal ends name a crumb.
#[derive(Clone, Copy, Default)]
#[repr(align(8))]
pub struct Candidate {
    pub ends: [u16; 2],
    pub refusals: u8,
}

pub struct Queue {
    buckets: Vec<Vec<Candidate>>,
    /// Emptied buckets. Passing them on keeps memory from piling up in every rank that was ever used.
    spare: Vec<Vec<Candidate>>,
    rank: usize,
}

impl Default for Queue {
    fn default() -> Self {
        Self { buckets: vec![Vec::new(); RANKS], spare: Vec::new(), rank: 0 }
    }
}

impl Queue {
    pub fn clear(&mut self) {
        for bucket in self.buckets.iter_mut().filter(|bucket| bucket.capacity() != 0) {
            bucket.clear();
            self.spare.push(std::mem::take(bucket));
        }
        self.rank = 0;
    }

    /// The rank now being served.
    #[inline(always)]
    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn is_due(&self, rank: usize) -> bool {
        rank.min(RANKS - 1) <= self.rank
    }

    #[inline(always)]
    pub fn push(&mut self, rank: usize, candidate: Candidate) {
        let bucket = &mut self.buckets[rank.max(self.rank).min(RANKS - 1)];
        if bucket.capacity() == 0 {
            *bucket = self.spare.pop().unwrap_or_default();
        }
        bucket.push(candidate);
    }

    /// Swaps `batch` for the cheapest candidates. False when there are none.
    pub fn pop_into(&mut self, batch: &mut Vec<Candidate>) -> bool {
        batch.clear();
        let Some(skipped) = self.buckets[self.rank..].iter().position(|bucket| !bucket.is_empty()) else {
            return false;
        };
        self.rank += skipped;
        std::mem::swap(batch, &mut self.buckets[self.rank]);
        true
    }
}
