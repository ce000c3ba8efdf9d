//! The kernels on vectors, written once over [`Vector`](vector::Vector) and built for each instruction set.
//!
//! All the crate's unsafe code is in this module.

// Processors without a backend use none of this.
#![cfg_attr(
    not(any(
        target_arch = "x86_64",
        all(target_arch = "aarch64", target_endian = "little"),
        target_feature = "simd128"
    )),
    allow(dead_code, unused)
)]

mod front;
mod normals;
mod output;
mod points;
mod predict;
mod residuals;
mod vector;

/// Every kernel under its name in the list.
mod generic {
    pub(super) use super::front::run_front;
    pub(super) use super::normals::{correct_normals, sum_normals, write_normals};
    pub(super) use super::output::{sort_triangles, widen_indices, write_colours, write_positions};
    pub(super) use super::points::{join_colours, place_points, split_keys, sum_column, unpack_column};
    pub(super) use super::predict::{choose_predictors, predict, predict_two};
    pub(super) use super::residuals::unpack_residuals;
}

/// Builds a table of the kernels for one vector type. The table must be handed out only where the features are present.
macro_rules! build_table {
    ([$name:literal $vector:ident $features:literal]
     $(fn $kernel:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {{
        use crate::kernels::*;
        Table {
            name: $name,
            $($kernel: |$($argument),*| {
                #[target_feature(enable = $features)]
                unsafe fn $kernel($($argument: $type),*) -> $result {
                    generic::$kernel::<$vector>($($argument),*)
                }
                // SAFETY: `available` gives out this table only on processors that have the features.
                unsafe { $kernel($($argument),*) }
            },)*
        }
    }};
}

#[cfg(target_arch = "x86_64")]
mod x86;
#[cfg(target_arch = "x86_64")]
pub(super) use x86::available;

#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
pub(super) use neon::available;

#[cfg(target_feature = "simd128")]
mod wasm;
#[cfg(target_feature = "simd128")]
pub(super) use wasm::available;

#[cfg(not(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little"),
    target_feature = "simd128"
)))]
pub(super) fn available() -> impl Iterator<Item = &'static super::Table> {
    std::iter::empty()
}
