//! Progressive payloads: a base patch, and the vertex splits that lead from it to the whole patch.
//!
//! `docs/progressive.md` gives the bytes.

mod codebook;
mod collapses;
mod decode;
mod encode;
mod order;
mod predict;
mod refinement;
mod surface;
mod twins;

pub use collapses::Splits;
pub(super) use decode::SplitDecoder;
pub(super) use order::SplitOrder;
pub use refinement::Refinement;
