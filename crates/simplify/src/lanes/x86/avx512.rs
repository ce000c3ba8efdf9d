//! Sixteen lanes, which is enough to hold the whole star of an edge.

use std::arch::x86_64::*;

use bytemuck::{Pod, cast};
use glam::Vec4;

use super::{operators, simd, transpose_parts};
use crate::fans::{Corner, Triangle};
use crate::lanes::{Lanes, Record};
use crate::reduce::Star;
use crate::table::Table;

#[derive(Clone, Copy)]
pub struct Avx512(__m512);

operators!(Avx512: Add add _mm512_add_ps, Sub sub _mm512_sub_ps, Mul mul _mm512_mul_ps, Div div _mm512_div_ps);

/// The same 64 bytes, as a vector.
#[inline(always)]
fn wide<T: Pod>(value: T) -> __m512 {
    // SAFETY: any bytes are a valid vector.
    unsafe { std::mem::transmute::<[f32; 16], __m512>(cast(value)) }
}

/// The reverse.
#[inline(always)]
fn plain<T: Pod>(vector: __m512) -> T {
    // SAFETY: any bytes are valid floats.
    cast(unsafe { std::mem::transmute::<__m512, [f32; 16]>(vector) })
}

#[inline(always)]
fn transpose(rows: [__m512; 4]) -> [__m512; 4] {
    transpose_parts!(rows, _mm512_unpacklo_ps, _mm512_unpackhi_ps, _mm512_shuffle_ps)
}

#[inline(always)]
fn columns(rows: [__m512; 4]) -> [Avx512; 4] {
    let [x, y, z, w] = transpose(rows);
    [Avx512(x), Avx512(y), Avx512(z), Avx512(w)]
}

/// Transposes the four by four 128-bit parts of four vectors.
#[inline(always)]
fn exchange_parts([a, b, c, d]: [__m512; 4]) -> [__m512; 4] {
    simd!({
        let low = [_mm512_shuffle_f32x4::<0b01_00_01_00>(a, b), _mm512_shuffle_f32x4::<0b01_00_01_00>(c, d)];
        let high = [_mm512_shuffle_f32x4::<0b11_10_11_10>(a, b), _mm512_shuffle_f32x4::<0b11_10_11_10>(c, d)];
        [
            _mm512_shuffle_f32x4::<0b10_00_10_00>(low[0], low[1]),
            _mm512_shuffle_f32x4::<0b11_01_11_01>(low[0], low[1]),
            _mm512_shuffle_f32x4::<0b10_00_10_00>(high[0], high[1]),
            _mm512_shuffle_f32x4::<0b11_01_11_01>(high[0], high[1]),
        ]
    })
}

/// The rows of every fourth lane from `first`.
#[inline(always)]
fn join(row: &impl Fn(usize) -> Vec4, first: usize) -> __m512 {
    let rows: [__m128; 4] = [cast(row(first)), cast(row(first + 4)), cast(row(first + 8)), cast(row(first + 12))];
    simd!({
        let two = _mm512_insertf32x4::<1>(_mm512_castps128_ps512(rows[0]), rows[1]);
        _mm512_insertf32x4::<3>(_mm512_insertf32x4::<2>(two, rows[2]), rows[3])
    })
}

/// The same for each row of records.
#[inline(always)]
fn join_records<'a>(record: &impl Fn(usize) -> &'a Record, first: usize) -> [__m512; 4] {
    exchange_parts([
        wide(*record(first)),
        wide(*record(first + 4)),
        wide(*record(first + 8)),
        wide(*record(first + 12)),
    ])
}

impl Lanes for Avx512 {
    const WIDTH: usize = 16;
    type Mask = __mmask16;

    #[inline(always)]
    fn enter<T>(kernel: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,bmi1,bmi2,popcnt")]
        #[inline(never)]
        fn enabled<T>(kernel: impl FnOnce() -> T) -> T {
            kernel()
        }
        // SAFETY: this type is in use only if the processor has these features.
        unsafe { enabled(kernel) }
    }

    #[inline(always)]
    fn prefetch<T>(value: &T) {
        simd!(_mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast()));
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(simd!(_mm512_set1_ps(value)))
    }

    #[inline(always)]
    fn load(values: &[f32]) -> Self {
        Self(wide::<[f32; 16]>(bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::WIDTH]))))
    }

    #[inline(always)]
    fn store(self, values: &mut [f32]) {
        values[..Self::WIDTH].copy_from_slice(&plain::<[f32; 16]>(self.0));
    }

    #[inline(always)]
    fn store_chosen(self, bits: u32, values: &mut [f32]) -> usize {
        Self(simd!(_mm512_maskz_compress_ps(bits as u16, self.0))).store(values);
        bits.count_ones() as usize
    }

    #[inline(always)]
    fn from_rows(row: impl Fn(usize) -> Vec4) -> [Self; 4] {
        columns([join(&row, 0), join(&row, 1), join(&row, 2), join(&row, 3)])
    }

    #[inline(always)]
    fn store_rows([x, y, z, w]: [Self; 4], rows: &mut [Vec4]) {
        let fours = rows[..Self::WIDTH].as_chunks_mut::<4>().0;
        for (four, vector) in fours.iter_mut().zip(exchange_parts(transpose([x.0, y.0, z.0, w.0]))) {
            *four = plain(vector);
        }
    }

    #[inline(always)]
    fn from_records<'a>(record: impl Fn(usize) -> &'a Record) -> [[Self; 4]; 4] {
        let a = join_records(&record, 0);
        let b = join_records(&record, 1);
        let c = join_records(&record, 2);
        let d = join_records(&record, 3);
        [
            columns([a[0], b[0], c[0], d[0]]),
            columns([a[1], b[1], c[1], d[1]]),
            columns([a[2], b[2], c[2], d[2]]),
            columns([a[3], b[3], c[3], d[3]]),
        ]
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(simd!(_mm512_sqrt_ps(self.0)))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(simd!(_mm512_abs_ps(self.0)))
    }

    #[inline(always)]
    fn less(self, other: Self) -> __mmask16 {
        simd!(_mm512_cmp_ps_mask::<_CMP_LT_OQ>(self.0, other.0))
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> __mmask16 {
        simd!(_mm512_cmp_ps_mask::<_CMP_LE_OQ>(self.0, other.0))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> __mmask16 {
        simd!(_mm512_cmp_ps_mask::<_CMP_EQ_OQ>(self.0, other.0))
    }

    #[inline(always)]
    fn select(mask: __mmask16, if_set: Self, otherwise: Self) -> Self {
        Self(simd!(_mm512_mask_blend_ps(mask, otherwise.0, if_set.0)))
    }

    #[inline(always)]
    fn bits(mask: __mmask16) -> u32 {
        mask.into()
    }

    #[inline(always)]
    fn coordinate_to(self, other: Self) -> Self {
        Self(simd!(_mm512_cvtepi32_ps(_mm512_sub_epi32(_mm512_castps_si512(other.0), _mm512_castps_si512(self.0)))))
    }

    #[inline(always)]
    fn coordinate_moved(self, steps: Self, last: i32) -> Self {
        let moved = simd!(_mm512_add_epi32(_mm512_castps_si512(self.0), _mm512_cvttps_epi32(steps.0)));
        Self(simd!(_mm512_castsi512_ps(_mm512_max_epi32(
            _mm512_min_epi32(moved, _mm512_set1_epi32(last)),
            _mm512_setzero_si512()
        ))))
    }

    #[inline(always)]
    fn gather_ordinary_star(
        star: &mut Star,
        [of_kept, of_removed]: [&[Corner]; 2],
        triangles: &Table<Triangle>,
    ) -> bool {
        let count = of_kept.len() + of_removed.len();
        if count > Self::WIDTH {
            return false;
        }
        let at_kept = ((1u32 << of_kept.len()) - 1) as u16;
        let listed = ((1u32 << count) - 1) as u16;
        let at_removed = listed & !at_kept;
        // SAFETY: the masks let each load read only its own slice. Any 16-bit number is within a table's room.
        let (corners, halves) = unsafe {
            let corners = _mm512_maskz_loadu_epi32(at_kept, of_kept.as_ptr().cast());
            let corners =
                _mm512_mask_loadu_epi32(corners, at_removed, of_removed.as_ptr().wrapping_sub(of_kept.len()).cast());
            let numbers = _mm512_and_si512(_mm512_srli_epi32::<2>(corners), _mm512_set1_epi32(0xffff));
            let room = triangles.room().as_ptr().cast();
            let low = _mm512_i32gather_epi64::<8>(_mm512_castsi512_si256(numbers), room);
            let high = _mm512_i32gather_epi64::<8>(_mm512_extracti64x4_epi64::<1>(numbers), room);
            (corners, [low, high])
        };
        let [kept, removed] = star.ends();
        simd!({
            // Each lane's triangle is four of the 64 words in `halves`. These are where it starts, in both words of the lane.
            let lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
            let starts = _mm512_mullo_epi32(lanes, _mm512_set1_epi32(0x0004_0004));
            // For each index of a corner, the next and, in the high word, the previous.
            let turns =
                _mm512_permutevar_ps(_mm512_castsi512_ps(_mm512_setr4_epi32(0x2_0001, 0x0_0002, 0x1_0000, 0)), corners);
            let ring =
                _mm512_permutex2var_epi16(halves[0], _mm512_add_epi32(starts, _mm512_castps_si512(turns)), halves[1]);
            let states =
                _mm512_permutex2var_epi16(halves[0], _mm512_add_epi16(starts, _mm512_set1_epi16(3)), halves[1]);
            let live = _mm512_mask_test_epi32_mask(listed, states, states);

            let other_end =
                _mm512_mask_blend_epi32(at_kept, _mm512_set1_epi16(kept as i16), _mm512_set1_epi16(removed as i16));
            let matches = _mm512_movm_epi16(_mm512_cmpeq_epi16_mask(ring, other_end));
            let on_edge = _mm512_mask_test_epi32_mask(live, matches, matches);
            let staying = live & !on_edge;

            // In a closed fan each neighbour follows the centre in some triangle. Idle lanes get numbers of their own.
            let idle = _mm512_add_epi32(lanes, _mm512_set1_epi32(0x1_0000));
            let neighbours = _mm512_mask_and_epi32(idle, live, ring, _mm512_set1_epi32(0xffff));
            let earlier = _mm512_conflict_epi32(neighbours);
            let repeated = _mm512_test_epi32_mask(earlier, earlier);
            // The two apexes must differ, and no other neighbour may come twice.
            let vanishing = _mm512_maskz_compress_epi32(on_edge & at_removed, ring);
            let [first, second]: [[u16; 2]; 2] = cast(_mm_cvtsi128_si64(_mm512_castsi512_si128(vanishing)));
            let is_ordinary = ((on_edge & at_removed).count_ones() == 2)
                & (first[0] ^ first[1] != second[0] ^ second[1])
                & (repeated.count_ones() == 2)
                & (staying.count_ones() > 2);
            star.put_staying::<{ Self::WIDTH }>(
                0,
                plain(_mm512_castsi512_ps(_mm512_maskz_compress_epi32(staying, corners))),
                plain(_mm512_castsi512_ps(_mm512_maskz_compress_epi32(staying, ring))),
            );
            star.set_ordinary(
                [(staying & at_kept).count_ones() as usize, staying.count_ones() as usize],
                cast(_mm_cvtsi128_si64(_mm512_castsi512_si128(_mm512_maskz_compress_epi32(
                    on_edge & at_removed,
                    corners,
                )))),
            );
            is_ordinary
        })
    }
}
