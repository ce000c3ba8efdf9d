//! Seeded randomness that is a pure function of its arguments, so that any thread can draw any value.

/// Scrambles 64 bits (the finaliser of SplitMix64).
pub fn mix(mut bits: u64) -> u64 {
    bits = bits.wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// Draw number `index` of the sequence that `seed` names, uniform in `0..1`.
pub fn uniform(seed: u64, index: u64) -> f64 {
    (mix(mix(seed).wrapping_add(index)) >> 11) as f64 / (1u64 << 53) as f64
}

/// A random order of `0..length` that takes no memory: a Feistel network over the next power of four, applied until
/// the result is in range.
#[derive(Clone, Debug)]
pub struct Permutation {
    length: u64,
    half_bits: u32,
    keys: [u64; 4],
}

impl Permutation {
    /// The order that `seed` names.
    pub fn new(length: u64, seed: u64) -> Self {
        let half_bits = (length.max(2) - 1).ilog2() / 2 + 1;
        Self { length, half_bits, keys: std::array::from_fn(|round| mix(mix(seed) ^ round as u64)) }
    }

    /// Where `index`, which is below the length, goes.
    pub fn forward(&self, index: u64) -> u64 {
        self.walk(index, self.keys)
    }

    /// What goes to `place`, which is below the length.
    pub fn inverse(&self, place: u64) -> u64 {
        let [a, b, c, d] = self.keys;
        self.walk(place, [d, c, b, a])
    }

    fn walk(&self, mut value: u64, keys: [u64; 4]) -> u64 {
        let mask = (1 << self.half_bits) - 1;
        loop {
            let mut left = value >> self.half_bits;
            let mut right = value & mask;
            for key in keys {
                let scrambled = (right ^ key).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                let scrambled = (scrambled ^ (scrambled >> 32)).wrapping_mul(key | 1) >> (64 - self.half_bits);
                (left, right) = (right, left ^ scrambled);
            }
            value = right << self.half_bits | left;
            if value < self.length {
                return value;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_permutation_has_an_inverse_at_every_length() {
        for length in (1..70).chain([4096, 4097]) {
            let order = Permutation::new(length, length);
            assert!((0..length).all(|index| order.forward(index) < length));
            assert!((0..length).all(|index| order.inverse(order.forward(index)) == index));
        }
    }

    #[test]
    fn neighbours_end_up_a_third_of_the_length_apart() {
        let order = Permutation::new(30_000, 1);
        let mean =
            (1..30_000).map(|index| order.forward(index).abs_diff(order.forward(index - 1))).sum::<u64>() / 30_000;
        assert!((9_700..10_300).contains(&mean), "{mean}");
    }
}
