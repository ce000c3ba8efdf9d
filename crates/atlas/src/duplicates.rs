//! Finds the items of a list that are equal: corners at one place, or the two sides of an edge.

use crate::NONE;

/// For each of `count` items, the index of the first that has the same key.
pub(crate) fn first_equal(count: usize, key: impl Fn(usize) -> [u32; 3]) -> Vec<u32> {
    // A hash table of indices, with linear probing. It is at most half full.
    let mut slots = vec![NONE; (2 * count).next_power_of_two().max(2)];
    let shift = u64::BITS - slots.len().ilog2();
    let mut firsts = Vec::with_capacity(count);
    for item in 0..count {
        let sought = key(item);
        let mut slot = (hash(sought) >> shift) as usize;
        while slots[slot] != NONE && key(slots[slot] as usize) != sought {
            slot = (slot + 1) & (slots.len() - 1);
        }
        slots[slot] = slots[slot].min(item as u32);
        firsts.push(slots[slot]);
    }
    firsts
}

/// Multiplicative hashing, whose high bits are the good ones.
#[inline]
fn hash(key: [u32; 3]) -> u64 {
    key.into_iter()
        .fold(0, |hash: u64, word| (hash.rotate_left(29) ^ u64::from(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_item_names_the_first_of_its_equals() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [0, 1, 2, 700] {
            let keys: Vec<[u32; 3]> = (0..count).map(|_| [0; 3].map(|_| random.u32(..7) << 23)).collect();
            let by_search = keys.iter().map(|key| keys.iter().position(|other| other == key).unwrap() as u32);
            assert_eq!(first_equal(count, |item| keys[item]), Vec::from_iter(by_search));
        }
    }
}
