//! Eight lanes.

use std::arch::x86_64::*;

use bytemuck::cast;
use glam::Vec4;

use super::{avx2_star, operators, simd, transpose_parts};
use crate::fans::{Corner, Triangle};
use crate::lanes::Lanes;
use crate::reduce::Star;
use crate::table::Table;

/// Also its own mask, with all bits of a lane set or clear.
#[derive(Clone, Copy)]
pub struct Avx2(__m256);

operators!(Avx2: Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps, Div div _mm256_div_ps);
operators!(Avx2: BitAnd bitand _mm256_and_ps, BitOr bitor _mm256_or_ps);

impl std::ops::Not for Avx2 {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(simd!(_mm256_xor_ps(self.0, cast(_mm256_set1_epi32(-1)))))
    }
}

#[inline(always)]
fn transpose(rows: [__m256; 4]) -> [__m256; 4] {
    transpose_parts!(rows, _mm256_unpacklo_ps, _mm256_unpackhi_ps, _mm256_shuffle_ps)
}

#[inline(always)]
fn join(low: Vec4, high: Vec4) -> __m256 {
    simd!(_mm256_set_m128(cast(high), cast(low)))
}

impl Lanes for Avx2 {
    const WIDTH: usize = 8;
    type Mask = Self;

    #[inline(always)]
    fn enter<T>(kernel: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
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
        Self(simd!(_mm256_set1_ps(value)))
    }

    #[inline(always)]
    fn load(values: &[f32]) -> Self {
        Self(bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::WIDTH])))
    }

    #[inline(always)]
    fn store(self, values: &mut [f32]) {
        values[..Self::WIDTH].copy_from_slice(&cast::<_, [f32; 8]>(self.0));
    }

    #[inline(always)]
    fn from_rows(row: impl Fn(usize) -> Vec4) -> [Self; 4] {
        let [x, y, z, w] =
            transpose([join(row(0), row(4)), join(row(1), row(5)), join(row(2), row(6)), join(row(3), row(7))]);
        [Self(x), Self(y), Self(z), Self(w)]
    }

    #[inline(always)]
    fn store_rows([x, y, z, w]: [Self; 4], rows: &mut [Vec4]) {
        let rows = &mut rows[..Self::WIDTH];
        for (lane, pair) in transpose([x.0, y.0, z.0, w.0]).into_iter().enumerate() {
            rows[lane] = cast(simd!(_mm256_castps256_ps128(pair)));
            rows[lane + 4] = cast(simd!(_mm256_extractf128_ps::<1>(pair)));
        }
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(simd!(_mm256_sqrt_ps(self.0)))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(simd!(_mm256_andnot_ps(_mm256_set1_ps(-0.0), self.0)))
    }

    #[inline(always)]
    fn less(self, other: Self) -> Self {
        Self(simd!(_mm256_cmp_ps::<_CMP_LT_OQ>(self.0, other.0)))
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        Self(simd!(_mm256_cmp_ps::<_CMP_LE_OQ>(self.0, other.0)))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        Self(simd!(_mm256_cmp_ps::<_CMP_EQ_OQ>(self.0, other.0)))
    }

    #[inline(always)]
    fn select(mask: Self, if_set: Self, otherwise: Self) -> Self {
        Self(simd!(_mm256_blendv_ps(otherwise.0, if_set.0, mask.0)))
    }

    #[inline(always)]
    fn bits(mask: Self) -> u32 {
        simd!(_mm256_movemask_ps(mask.0)) as u32
    }

    #[inline(always)]
    fn coordinate_to(self, other: Self) -> Self {
        Self(simd!(_mm256_cvtepi32_ps(_mm256_sub_epi32(cast(other.0), cast(self.0)))))
    }

    #[inline(always)]
    fn coordinate_moved(self, steps: Self, last: i32) -> Self {
        let moved = simd!(_mm256_add_epi32(cast(self.0), _mm256_cvttps_epi32(steps.0)));
        Self(cast(simd!(_mm256_max_epi32(_mm256_min_epi32(moved, _mm256_set1_epi32(last)), _mm256_setzero_si256()))))
    }

    #[inline(always)]
    fn gather_ordinary_star(star: &mut Star, fans: [&[Corner]; 2], triangles: &Table<Triangle>) -> bool {
        avx2_star::gather(star, fans, triangles)
    }
}
