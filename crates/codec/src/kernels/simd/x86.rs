//! Vectors on x86-64: SSE4.1, and AVX2 with two parts.

use std::arch::x86_64::*;

use super::super::{Table, with_kernel_list};
use super::vector::{MAX_PARTS, Single, Vector, operations};

static AVX2: Table = with_kernel_list!(build_table, "avx2", Avx2, "avx2");
static SSE: Table = with_kernel_list!(build_table, "sse4.1", Sse, "sse4.1");

pub(in super::super) fn available() -> impl Iterator<Item = &'static Table> {
    let tables = [(is_x86_feature_detected!("avx2"), &AVX2), (is_x86_feature_detected!("sse4.1"), &SSE)];
    tables.into_iter().filter_map(|(present, table)| present.then_some(table))
}

#[derive(Clone, Copy)]
struct Sse(__m128i);

impl Vector for Sse {
    const PARTS: usize = 1;
    type Single = Self;

    #[inline(always)]
    unsafe fn load(source: *const u8, _: usize) -> Self {
        // SAFETY: the caller vouches for the bytes.
        Self(unsafe { _mm_loadu_si128(source.cast()) })
    }

    #[inline(always)]
    unsafe fn store(self, destination: *mut u8, _: usize) {
        // SAFETY: the caller vouches for the bytes.
        unsafe { _mm_storeu_si128(destination.cast(), self.0) }
    }

    #[inline(always)]
    fn from_lows(values: [u64; MAX_PARTS]) -> Self {
        Self::from_low(values[0])
    }

    #[inline(always)]
    fn shift_right16(self, bits: u32) -> Self {
        // SAFETY: every x86-64 has SSE2.
        Self(unsafe { _mm_srl_epi16(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    #[inline(always)]
    fn shift_left32(self, bits: u32) -> Self {
        // SAFETY: every x86-64 has SSE2.
        Self(unsafe { _mm_sll_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    #[inline(always)]
    fn shift_right32(self, bits: u32) -> Self {
        // SAFETY: every x86-64 has SSE2.
        Self(unsafe { _mm_srl_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    operations! {
        shuffle(a, b) => _mm_shuffle_epi8(a, b);
        and(a, b) => _mm_and_si128(a, b);
        or(a, b) => _mm_or_si128(a, b);
        xor(a, b) => _mm_xor_si128(a, b);
        add8(a, b) => _mm_add_epi8(a, b);
        add16(a, b) => _mm_add_epi16(a, b);
        sub16(a, b) => _mm_sub_epi16(a, b);
        mul16(a, b) => _mm_mullo_epi16(a, b);
        sub32(a, b) => _mm_sub_epi32(a, b);
        mul32(a, b) => _mm_mullo_epi32(a, b);
        min16(a, b) => _mm_min_epi16(a, b);
        max16(a, b) => _mm_max_epi16(a, b);
        dot16(a, b) => _mm_madd_epi16(a, b);
        add32(a, b) => _mm_add_epi32(a, b);
        zip8_low(a, b) => _mm_unpacklo_epi8(a, b);
        zip16_low(a, b) => _mm_unpacklo_epi16(a, b);
        zip32_low(a, b) => _mm_unpacklo_epi32(a, b);
        zip32_high(a, b) => _mm_unpackhi_epi32(a, b);
        zip64_low(a, b) => _mm_unpacklo_epi64(a, b);
        zip64_high(a, b) => _mm_unpackhi_epi64(a, b);
        sign_mask16(a) => _mm_srai_epi16::<15>(a);
        to_f32(a) => _mm_castps_si128(_mm_cvtepi32_ps(a));
        to_i32(a) => _mm_cvttps_epi32(_mm_castsi128_ps(a));
        add_f32(a, b) => _mm_castps_si128(_mm_add_ps(_mm_castsi128_ps(a), _mm_castsi128_ps(b)));
        mul_f32(a, b) => _mm_castps_si128(_mm_mul_ps(_mm_castsi128_ps(a), _mm_castsi128_ps(b)));
        div_f32(a, b) => _mm_castps_si128(_mm_div_ps(_mm_castsi128_ps(a), _mm_castsi128_ps(b)));
        max_f32(a, b) => _mm_castps_si128(_mm_max_ps(_mm_castsi128_ps(a), _mm_castsi128_ps(b)));
        sqrt_f32(a) => _mm_castps_si128(_mm_sqrt_ps(_mm_castsi128_ps(a)));
    }
}

impl Single for Sse {
    #[inline(always)]
    fn from_low(value: u64) -> Self {
        // SAFETY: every x86-64 has SSE2.
        Self(unsafe { _mm_cvtsi64_si128(value as i64) })
    }

    #[inline(always)]
    fn low(self) -> u64 {
        // SAFETY: every x86-64 has SSE2.
        unsafe { _mm_cvtsi128_si64(self.0) as u64 }
    }

    #[inline(always)]
    fn top32(self) -> u32 {
        // SAFETY: both tables need SSE4.1.
        unsafe { _mm_extract_epi32::<3>(self.0) as u32 }
    }

    #[inline(always)]
    fn with_lane32<const LANE: i32>(self, value: u32) -> Self {
        // SAFETY: both tables need SSE4.1.
        Self(unsafe { _mm_insert_epi32::<LANE>(self.0, value as i32) })
    }
}

#[derive(Clone, Copy)]
struct Avx2(__m256i);

impl Vector for Avx2 {
    const PARTS: usize = 2;
    type Single = Sse;

    #[inline(always)]
    unsafe fn load(source: *const u8, stride: usize) -> Self {
        // SAFETY: the caller vouches for the bytes, and only the AVX2 table uses this type.
        Self(unsafe { _mm256_loadu2_m128i(source.add(stride).cast(), source.cast()) })
    }

    #[inline(always)]
    unsafe fn store(self, destination: *mut u8, stride: usize) {
        // SAFETY: the caller vouches for the bytes, and only the AVX2 table uses this type.
        unsafe { _mm256_storeu2_m128i(destination.add(stride).cast(), destination.cast(), self.0) }
    }

    #[inline(always)]
    fn from_lows([first, second]: [u64; MAX_PARTS]) -> Self {
        // SAFETY: only the AVX2 table uses this type.
        Self(unsafe { _mm256_set_m128i(Sse::from_low(second).0, Sse::from_low(first).0) })
    }

    #[inline(always)]
    fn shift_right16(self, bits: u32) -> Self {
        // SAFETY: only the AVX2 table uses this type.
        Self(unsafe { _mm256_srl_epi16(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    #[inline(always)]
    fn shift_left32(self, bits: u32) -> Self {
        // SAFETY: only the AVX2 table uses this type.
        Self(unsafe { _mm256_sll_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    #[inline(always)]
    fn shift_right32(self, bits: u32) -> Self {
        // SAFETY: only the AVX2 table uses this type.
        Self(unsafe { _mm256_srl_epi32(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    operations! {
        shuffle(a, b) => _mm256_shuffle_epi8(a, b);
        and(a, b) => _mm256_and_si256(a, b);
        or(a, b) => _mm256_or_si256(a, b);
        xor(a, b) => _mm256_xor_si256(a, b);
        add8(a, b) => _mm256_add_epi8(a, b);
        add16(a, b) => _mm256_add_epi16(a, b);
        sub16(a, b) => _mm256_sub_epi16(a, b);
        mul16(a, b) => _mm256_mullo_epi16(a, b);
        sub32(a, b) => _mm256_sub_epi32(a, b);
        mul32(a, b) => _mm256_mullo_epi32(a, b);
        min16(a, b) => _mm256_min_epi16(a, b);
        max16(a, b) => _mm256_max_epi16(a, b);
        dot16(a, b) => _mm256_madd_epi16(a, b);
        add32(a, b) => _mm256_add_epi32(a, b);
        zip8_low(a, b) => _mm256_unpacklo_epi8(a, b);
        zip16_low(a, b) => _mm256_unpacklo_epi16(a, b);
        zip32_low(a, b) => _mm256_unpacklo_epi32(a, b);
        zip32_high(a, b) => _mm256_unpackhi_epi32(a, b);
        zip64_low(a, b) => _mm256_unpacklo_epi64(a, b);
        zip64_high(a, b) => _mm256_unpackhi_epi64(a, b);
        sign_mask16(a) => _mm256_srai_epi16::<15>(a);
        to_f32(a) => _mm256_castps_si256(_mm256_cvtepi32_ps(a));
        to_i32(a) => _mm256_cvttps_epi32(_mm256_castsi256_ps(a));
        add_f32(a, b) => _mm256_castps_si256(_mm256_add_ps(_mm256_castsi256_ps(a), _mm256_castsi256_ps(b)));
        mul_f32(a, b) => _mm256_castps_si256(_mm256_mul_ps(_mm256_castsi256_ps(a), _mm256_castsi256_ps(b)));
        div_f32(a, b) => _mm256_castps_si256(_mm256_div_ps(_mm256_castsi256_ps(a), _mm256_castsi256_ps(b)));
        max_f32(a, b) => _mm256_castps_si256(_mm256_max_ps(_mm256_castsi256_ps(a), _mm256_castsi256_ps(b)));
        sqrt_f32(a) => _mm256_castps_si256(_mm256_sqrt_ps(_mm256_castsi256_ps(a)));
    }
}
