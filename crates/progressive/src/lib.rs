//! Progressive meshes: a small base and the vertex splits that refine it, in the 3P formats. `docs/progressive.md`
//! describes both.
//!
//! ```
//! use patchtree_progressive::{Decoder, Format, Mesh, Stream};
//!
//! let positions = [[0., 0., 1.], [1., 0., 0.], [0., 1., 0.], [-1., 0., 0.], [0., -1., 0.], [0., 0., -1.]];
//! let triangles = [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 1], [5, 2, 1], [5, 3, 2], [5, 4, 3], [5, 1, 4]];
//! let mut mesh = Mesh::new(&positions, triangles.to_vec());
//! mesh.faces.add("material", 1, &[7u8; 8])?;
//! let bytes = Stream::encode(&mesh)?.to_bytes(Format::Binary)?;
//!
//! let mut decoder = Decoder::new();
//! for piece in bytes.chunks(16) {
//!     decoder.feed(piece)?;
//!     // From the base on, `decoder.stream()` has the triangles so far.
//! }
//! let mut stream = decoder.finish()?.stream;
//! assert_eq!(stream.triangles().len(), 8);
//! stream.seek(0)?;
//! assert_eq!(stream.triangles().len(), 4);
//! # Ok::<(), patchtree_progressive::Error>(())
//! ```

mod binary;
mod build;
mod decoder;
mod error;
mod json;
mod mesh;
mod outline;
mod rings;
mod stream;
mod table;

pub use decoder::{Cutoff, Decoded, Decoder, Format};
pub use error::Error;
pub use mesh::Mesh;
pub use outline::{Outline, Survey};
pub use stream::{MOST_NEIGHBOURS, Split, Stream};
pub use table::{Attribute, Table, Value, ValueType};
