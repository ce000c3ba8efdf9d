//! One patch to bytes and back. No I/O, threads or globals.

mod octahedral;
mod patch;

pub use octahedral::{pack_normal, unpack_normal};
pub use patch::{ColourFormat, MAX_TRIANGLES, MAX_VERTICES, MeshPatch, NORMAL_BITS, Schema};
