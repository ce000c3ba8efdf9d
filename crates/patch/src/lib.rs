//! What a patch is: a small mesh or cloud on the model's integer grid, with the attributes that a [`Schema`] names.
//!
//! The simplifier, the codec and the baker hand these types to one another. They may gain attributes, so make one with
//! its constructor and then set the fields that you have.
//!
//! ```
//! use patchtree_patch::{MeshPatch, pack_normal, unpack_normal};
//!
//! let mut patch = MeshPatch::new(vec![[0, 0, 0], [10, 0, 0], [0, 10, 0]], vec![[0, 1, 2]]);
//! patch.normals = vec![pack_normal([0.0, 0.0, 5.0], 10); 3];
//! assert_eq!(unpack_normal(patch.normals[0], 10), [0.0, 0.0, 1.0]);
//! ```

mod mesh;
mod normals;
pub mod octahedral;
pub mod opposites;
mod points;
mod schema;

pub use mesh::MeshPatch;
pub use normals::{pack_normal, unpack_normal};
pub use points::PointPatch;
pub use schema::{ColourFormat, NORMAL_BITS, Schema};

/// The most vertices, or points, in one patch. Indices take 16 bits.
pub const MAX_VERTICES: usize = 65_535;

/// The most triangles in one patch.
pub const MAX_TRIANGLES: usize = 65_536;

/// The most groups in one patch.
pub const MAX_GROUPS: usize = 65_535;
