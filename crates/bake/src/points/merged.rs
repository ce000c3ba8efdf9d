//! Counts the points that rounding put on one place.
//!
//! Each point travels to its bucket with a fingerprint of its position in the source. Points that share a grid point
//! and a fingerprint were duplicates all along, and those that share only the grid point were merged.

use crate::grid::marks::hash_of;
use crate::hash::of_point;

/// With this many slots for each point, few points share a slot by chance.
const SLOTS_PER_POINT: usize = 16;

#[inline]
pub(super) fn fingerprint(position: [f64; 3]) -> u32 {
    hash_of(position) as u32
}

/// How many fewer distinct places the points have on the grid than they had in the source.
pub(super) fn count(points: &[[u32; 3]], fingerprints: &[u32]) -> u64 {
    if fingerprints.is_empty() {
        return 0;
    }
    // Most points are alone in their slot of a hash table, and need no sorting.
    let slots = (SLOTS_PER_POINT * points.len()).next_power_of_two().max(64);
    let word_and_bit = |point: [u32; 3]| {
        let slot = (of_point(point) >> (64 - slots.ilog2())) as usize;
        (slot / 64, 1u64 << (slot % 64))
    };
    let mut taken = vec![0u64; slots / 64];
    let mut shared = vec![0u64; slots / 64];
    for &point in points {
        let (word, bit) = word_and_bit(point);
        shared[word] |= taken[word] & bit;
        taken[word] |= bit;
    }
    let shares_slot = |&index: &u32| {
        let (word, bit) = word_and_bit(points[index as usize]);
        shared[word] & bit != 0
    };
    let mut indices: Vec<u32> = (0..points.len() as u32).filter(shares_slot).collect();

    let record = |index: u32| (points[index as usize], fingerprints[index as usize]);
    indices.sort_unstable_by_key(|&index| record(index));
    let is_merged = |pair: &&[u32]| {
        let [(point, print), (next_point, next_print)] = [pair[0], pair[1]].map(record);
        point == next_point && print != next_print
    };
    indices.windows(2).filter(is_merged).count() as u64
}
