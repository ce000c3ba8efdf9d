//! The wider vectors of x86-64.
//!
//! Their types are private, and [`Extension::run`] names one only once the processor is known to have its instructions.
//! That is what makes their methods safe.

mod avx2;
mod avx2_star;
mod avx512;

use super::Job;

/// An extension that this processor has.
#[derive(Clone, Copy)]
pub struct Extension {
    is_avx512: bool,
}

impl Extension {
    pub fn available() -> impl Iterator<Item = Self> {
        let has_avx2 = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        // Asking for VBMI also leaves out the first processors with AVX-512, which slow their clocks for it.
        let has_avx512 = has_avx2
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512cd")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi");
        [has_avx512.then_some(Self { is_avx512: true }), has_avx2.then_some(Self { is_avx512: false })]
            .into_iter()
            .flatten()
    }

    pub fn name(self) -> &'static str {
        if self.is_avx512 { "AVX-512" } else { "AVX2" }
    }

    pub fn run(self, job: impl Job) {
        if self.is_avx512 { job.run::<avx512::Avx512>() } else { job.run::<avx2::Avx2>() }
    }
}

/// Evaluates intrinsics that touch no memory.
macro_rules! simd {
    ($value:expr) => {
        // SAFETY: a vector's type is in use only if the processor has its instructions.
        unsafe { $value }
    };
}

/// Implements operators by an intrinsic each.
macro_rules! operators {
    ($vector:ident: $($operator:ident $method:ident $intrinsic:ident),*) => {$(
        impl std::ops::$operator for $vector {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(simd!($intrinsic(self.0, other.0)))
            }
        }
    )*};
}

/// Transposes the four by four numbers that four vectors have in each of their 128-bit parts.
macro_rules! transpose_parts {
    ($rows:expr, $low:ident, $high:ident, $shuffle:ident) => {{
        let [a, b, c, d] = $rows;
        simd!({
            let low = [$low(a, b), $low(c, d)];
            let high = [$high(a, b), $high(c, d)];
            [
                $shuffle::<0b01_00_01_00>(low[0], low[1]),
                $shuffle::<0b11_10_11_10>(low[0], low[1]),
                $shuffle::<0b01_00_01_00>(high[0], high[1]),
                $shuffle::<0b11_10_11_10>(high[0], high[1]),
            ]
        })
    }};
}

use {operators, simd, transpose_parts};
