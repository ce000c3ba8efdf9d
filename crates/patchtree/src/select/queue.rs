//! A priority queue that costs the same at any size.

/// Priorities that agree in their exponent and first four bits (within about 4%) share a bucket.
const SHIFT: u32 = 19;
const BUCKETS: usize = 1 << (31 - SHIFT);
const END: u32 = u32::MAX;

/// Gives items back by falling priority, and in order of arrival among equals, so that a model whose errors are all
/// the same is refined level by level.
#[derive(Default)]
pub(super) struct Queue {
    /// The first and last entry of each bucket, which count only where `occupied` has its bit.
    ends: Vec<[u32; 2]>,
    occupied: Vec<u64>,
    /// A bit for each word of `occupied` that is not zero.
    occupied_words: u64,
    /// An item, and the next entry in its bucket.
    entries: Vec<(u32, u32)>,
}

impl Queue {
    pub fn clear(&mut self) {
        self.ends.resize(BUCKETS, [END; 2]);
        self.occupied.clear();
        self.occupied.resize(BUCKETS / 64, 0);
        self.occupied_words = 0;
        self.entries.clear();
    }

    #[inline]
    pub fn push(&mut self, item: u32, priority: f32) {
        let bucket = (priority.abs().to_bits() >> SHIFT) as usize;
        let entry = self.entries.len() as u32;
        self.entries.push((item, END));
        let (word, bit) = (bucket / 64, 1 << (bucket % 64));
        if self.occupied[word] & bit == 0 {
            self.occupied[word] |= bit;
            self.occupied_words |= 1 << word;
            self.ends[bucket] = [entry; 2];
        } else {
            let last = std::mem::replace(&mut self.ends[bucket][1], entry);
            self.entries[last as usize].1 = entry;
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<u32> {
        let word = self.occupied_words.checked_ilog2()? as usize;
        let bit = self.occupied[word].ilog2() as usize;
        let first = &mut self.ends[word * 64 + bit][0];
        let (item, next) = self.entries[*first as usize];
        *first = next;
        if next == END {
            self.occupied[word] ^= 1 << bit;
            self.occupied_words ^= u64::from(self.occupied[word] == 0) << word;
        }
        Some(item)
    }
}
