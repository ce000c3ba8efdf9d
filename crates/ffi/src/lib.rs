//! The C interface of patchtree: translation only. `include/patchtree.h` is generated from this crate. Built for
//! WebAssembly, it has the exports of `wasm` instead.
//!
//! # Safety
//!
//! All functions share one contract, which heads the header: each pointer is null or valid for the call, each array is as
//! long as its count says, and each object is used as its thread rule allows and not after it is freed. Every unsafe
//! block here rests on that contract unless it says otherwise.
#![allow(unsafe_code, clippy::missing_safety_doc)]

#[cfg(not(target_family = "wasm"))]
mod boundary;
#[cfg(not(target_family = "wasm"))]
mod camera;
#[cfg(not(target_family = "wasm"))]
mod cut;
#[cfg(not(target_family = "wasm"))]
mod frame;
#[cfg(not(target_family = "wasm"))]
mod job;
#[cfg(not(target_family = "wasm"))]
mod model;
#[cfg(not(target_family = "wasm"))]
mod options;
#[cfg(not(target_family = "wasm"))]
mod source;
#[cfg(not(target_family = "wasm"))]
mod streamer;
/// cbindgen:ignore
#[cfg(any(target_family = "wasm", clippy))]
mod wasm;

#[cfg(not(target_family = "wasm"))]
pub use {boundary::*, camera::*, cut::*, frame::*, job::*, model::*, options::*, source::*, streamer::*};
