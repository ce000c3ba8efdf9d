//! Gathers an [ordinary](Star::gather_if_ordinary) star of up to sixteen corners with AVX2, as two vectors of eight.
//!
//! Only [`Avx2`](super::avx2::Avx2) calls this, so the processor has the instructions.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::simd;
use crate::fans::{Corner, Triangle};
use crate::reduce::Star;
use crate::table::Table;

const LANES: usize = 8;

/// For each set of lanes, their numbers in order.
static SET_LANES: [[u8; LANES]; 1 << LANES] = {
    let mut table = [[0; LANES]; 1 << LANES];
    let mut set = 0;
    while set < table.len() {
        let mut rest = set;
        let mut count = 0;
        while rest != 0 {
            table[set][count] = rest.trailing_zeros() as u8;
            rest &= rest - 1;
            count += 1;
        }
        set += 1;
    }
    table
};

/// Eight corners, of a list that has the kept end's and then the removed end's.
struct Half {
    corners: __m256i,
    /// The next vertex of each one's triangle, and the previous in the high word.
    ring: __m256i,
    /// The next vertex alone, or the greatest `u16` if the triangle is not live.
    neighbours: __m256i,
    /// A bit for each lane whose triangle is live and stays, and for each whose triangle is on the edge.
    staying: u32,
    on_edge: u32,
}

#[inline(always)]
pub(super) fn gather(star: &mut Star, fans: [&[Corner]; 2], triangles: &Table<Triangle>) -> bool {
    let of_kept = fans[0].len();
    if of_kept + fans[1].len() > 2 * LANES {
        return false;
    }
    let low = Half::load(0, star.ends(), fans, triangles);
    let high = Half::load(LANES, star.ends(), fans, triangles);
    let at_kept = (1 << of_kept) - 1;
    let staying = low.staying | high.staying << LANES;
    let vanishing = (low.on_edge | high.on_edge << LANES) & !at_kept;
    // In a closed fan each neighbour follows the centre in some triangle. Only the two apexes may do so in both fans.
    if (vanishing.count_ones() != 2) | (staying.count_ones() <= 2) | (equal_pairs(&low, &high) != 2) {
        return false;
    }

    let corners: [Corner; 2 * LANES] = cast([low.corners, high.corners]);
    let ring: [[u16; 2]; 2 * LANES] = cast([low.ring, high.ring]);
    let [first, second] = [vanishing.trailing_zeros(), vanishing.ilog2()].map(|lane| lane as usize % (2 * LANES));
    low.put_staying(star, 0);
    high.put_staying(star, low.staying.count_ones() as usize);
    let counts = [(staying & at_kept).count_ones() as usize, staying.count_ones() as usize];
    star.set_ordinary(counts, [corners[first], corners[second]]);
    ring[first][0] ^ ring[first][1] != ring[second][0] ^ ring[second][1]
}

impl Half {
    /// Takes the corners from place `start` of the list on.
    #[inline(always)]
    fn load(start: usize, ends: [u16; 2], [of_kept, of_removed]: [&[Corner]; 2], triangles: &Table<Triangle>) -> Self {
        let places = simd!(_mm256_add_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), splat(start as u32)));
        let at_kept = simd!(_mm256_cmpgt_epi32(splat(of_kept.len() as u32), places));
        let listed = simd!(_mm256_cmpgt_epi32(splat((of_kept.len() + of_removed.len()) as u32), places));
        let kept_start = of_kept.as_ptr().wrapping_add(start);
        let removed_start = of_removed.as_ptr().wrapping_add(start).wrapping_sub(of_kept.len());
        // SAFETY: the masks let each load read only its own slice.
        let corners = unsafe {
            _mm256_or_si256(
                _mm256_maskload_epi32(kept_start.cast(), at_kept),
                _mm256_maskload_epi32(removed_start.cast(), _mm256_andnot_si256(at_kept, listed)),
            )
        };

        // Plain loads, since gathers are slow on many processors. In this order, a shuffle puts their halves in the lanes'.
        let each: [Corner; LANES] = cast(corners);
        let triangle = |lane: usize| *triangles.any(each[lane].triangle() as u16);
        let some: __m256 = cast([triangle(0), triangle(1), triangle(4), triangle(5)]);
        let others: __m256 = cast([triangle(2), triangle(3), triangle(6), triangle(7)]);
        simd!({
            let a_and_b = cast(_mm256_shuffle_ps::<0b10_00_10_00>(some, others));
            let c_and_state = cast(_mm256_shuffle_ps::<0b11_01_11_01>(some, others));
            let b_and_c = _mm256_or_si256(_mm256_srli_epi32::<16>(a_and_b), _mm256_slli_epi32::<16>(c_and_state));
            let c_and_a = _mm256_blend_epi16::<0b1010_1010>(c_and_state, _mm256_slli_epi32::<16>(a_and_b));
            let ring = select(_mm256_slli_epi32::<31>(corners), c_and_a, b_and_c);
            let ring = select(_mm256_slli_epi32::<30>(corners), a_and_b, ring);

            // These masks are in the lanes' top bits.
            let live = _mm256_and_si256(_mm256_slli_epi32::<15>(c_and_state), listed);
            let other_end = select(at_kept, _mm256_set1_epi16(ends[1] as i16), _mm256_set1_epi16(ends[0] as i16));
            let off_edge = _mm256_cmpeq_epi32(_mm256_cmpeq_epi16(ring, other_end), splat(0));
            let neighbours = _mm256_and_si256(select(live, ring, splat(u32::MAX)), splat(u16::MAX.into()));
            let [live, off_edge] = [top_bits(live), top_bits(off_edge)];
            Self { corners, ring, neighbours, staying: live & off_edge, on_edge: live & !off_edge }
        })
    }

    #[inline(always)]
    fn put_staying(&self, star: &mut Star, start: usize) {
        let lanes = i64::from_le_bytes(SET_LANES[usize::from(self.staying as u8)]);
        let lanes = simd!(_mm256_cvtepu8_epi32(_mm_cvtsi64_si128(lanes)));
        let corners = simd!(_mm256_permutevar8x32_epi32(self.corners, lanes));
        let ring = simd!(_mm256_permutevar8x32_epi32(self.ring, lanes));
        star.put_staying::<LANES>(start, cast(corners), cast(ring));
    }
}

/// How many pairs of live corners have the same neighbour.
#[inline(always)]
fn equal_pairs(low: &Half, high: &Half) -> u32 {
    simd!({
        // Each half of `words` turns past itself and past the other half. A match subtracts one.
        let words = _mm256_packus_epi32(low.neighbours, high.neighbours);
        let swapped = _mm256_permute4x64_epi64::<0b01_00_11_10>(words);
        let met_once = _mm256_add_epi16(near_matches(words, words), near_matches(words, swapped));
        let far = _mm256_add_epi16(matches::<8>(words, words), matches::<8>(words, swapped));
        let met_twice = _mm256_add_epi16(far, _mm256_cmpeq_epi16(words, swapped));
        let doubled = _mm256_abs_epi16(_mm256_add_epi16(_mm256_add_epi16(met_once, met_once), met_twice));

        let of_live = _mm256_andnot_si256(_mm256_cmpeq_epi16(words, splat(u32::MAX)), doubled);
        let sums = _mm256_sad_epu8(of_live, splat(0));
        let sums = _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256::<1>(sums));
        _mm_cvtsi128_si32(_mm_add_epi32(sums, _mm_unpackhi_epi64(sums, sums))) as u32 / 2
    })
}

/// The sum of [`matches()`] for turns by one to three words.
#[inline(always)]
fn near_matches(words: __m256i, others: __m256i) -> __m256i {
    let two = simd!(_mm256_add_epi16(matches::<2>(words, others), matches::<4>(words, others)));
    simd!(_mm256_add_epi16(two, matches::<6>(words, others)))
}

/// Minus one for each word that equals its counterpart, once each half of `others` has turned by so many bytes.
#[inline(always)]
fn matches<const BYTES: i32>(words: __m256i, others: __m256i) -> __m256i {
    simd!(_mm256_cmpeq_epi16(words, _mm256_alignr_epi8::<BYTES>(others, others)))
}

#[inline(always)]
fn splat(value: u32) -> __m256i {
    simd!(_mm256_set1_epi32(value as i32))
}

/// Chooses by the top bit of each lane of `mask`.
#[inline(always)]
fn select(mask: __m256i, if_set: __m256i, otherwise: __m256i) -> __m256i {
    cast(simd!(_mm256_blendv_ps(cast(otherwise), cast(if_set), cast(mask))))
}

#[inline(always)]
fn top_bits(mask: __m256i) -> u32 {
    simd!(_mm256_movemask_ps(cast(mask))) as u32
}
