//! Compresses a plane of bytes without loss, at about the speed of copying it a few times.
//!
//! Each byte becomes its difference from the one above. Each square of 8 x 8 differences is then turned into eight words,
//! one for each of their bits, and the words that are zero are left out. Small differences have only low bits.

use bytemuck::{cast, cast_mut};

use super::SIDE;
use crate::lanes::{Lanes, Words};

pub(super) type Row = [u8; SIDE];

/// Rows are taken this many at a time, as many as a byte has bits.
const GROUP: usize = 8;
const WORDS: usize = SIDE / size_of::<u64>();

type Group = [Words; GROUP];

/// Appends a plane: its first row, and for each group of rows a mask of the words that follow.
#[inline(always)]
pub(super) fn compress<L: Lanes>(plane: &[Row], out: &mut Vec<u8>) {
    let mut above = plane[0];
    out.extend(above);
    let mut kept = [[0; 8]; GROUP * WORDS];
    for rows in plane.as_chunks::<GROUP>().0 {
        let mut group: Group = [[0; WORDS]; GROUP];
        for (words, row) in group.iter_mut().zip(rows) {
            let differences: &mut Row = cast_mut(words);
            for column in 0..SIDE {
                let difference = row[column].wrapping_sub(above[column]) as i8;
                // The sign goes to the lowest bit.
                differences[column] = (difference << 1 ^ difference >> 7) as u8;
            }
            above = *row;
        }
        transpose_bits(&mut group);
        let mut masks = [0; GROUP];
        let mut count = 0;
        for (mask, words) in masks.iter_mut().zip(group) {
            *mask = L::squeeze(words, &mut kept[count..].as_chunks_mut().0[0]);
            count += mask.count_ones() as usize;
        }
        out.extend_from_slice(&masks);
        out.extend_from_slice(kept[..count].as_flattened());
    }
}

/// Reads a plane from the front of `stored`, and returns the rest, unless it ends too soon.
#[inline(always)]
pub(super) fn expand<'a, L: Lanes>(stored: &'a [u8], plane: &mut [Row]) -> Option<&'a [u8]> {
    let (&(mut above), mut stored): (&Row, _) = stored.split_first_chunk()?;
    for rows in plane.as_chunks_mut::<GROUP>().0 {
        let masks: &[u8; GROUP];
        (masks, stored) = stored.split_first_chunk()?;
        let mut group: Group = [[0; WORDS]; GROUP];
        for (words, &mask) in group.iter_mut().zip(masks) {
            let kept;
            (kept, stored) = stored.split_at_checked(mask.count_ones() as usize * size_of::<u64>())?;
            *words = L::spread(mask, kept.as_chunks().0);
        }
        transpose_bits(&mut group);
        for (words, row) in group.into_iter().zip(rows) {
            let differences: Row = cast(words);
            for column in 0..SIDE {
                let difference = differences[column] >> 1 ^ (differences[column] & 1).wrapping_neg();
                above[column] = above[column].wrapping_add(difference);
            }
            *row = above;
        }
    }
    Some(stored)
}

/// In each column of bytes, bit `b` of row `r` changes places with bit `r` of row `b`.
#[inline(always)]
fn transpose_bits(group: &mut Group) {
    // In a loop over the pairs, the compiler would take a word of each into one vector, by slow gathers.
    let [a, b, c, d, e, f, g, h] = group;
    swap_bits::<4>(a, e);
    swap_bits::<4>(b, f);
    swap_bits::<4>(c, g);
    swap_bits::<4>(d, h);
    swap_bits::<2>(a, c);
    swap_bits::<2>(b, d);
    swap_bits::<2>(e, g);
    swap_bits::<2>(f, h);
    swap_bits::<1>(a, b);
    swap_bits::<1>(c, d);
    swap_bits::<1>(e, f);
    swap_bits::<1>(g, h);
}

/// In each run of twice `BITS` bits, the high half in one row changes places with the low half in another.
#[inline(always)]
fn swap_bits<const BITS: u32>(upper: &mut Words, lower: &mut Words) {
    let low_halves = u64::MAX / ((1 << BITS) + 1);
    for word in 0..WORDS {
        let unlike = (upper[word] >> BITS ^ lower[word]) & low_halves;
        upper[word] ^= unlike << BITS;
        lower[word] ^= unlike;
    }
}
