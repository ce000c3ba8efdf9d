//! Nexus files (`.nxs`, `.nxz`) and the Corto codec, in and out. The older MECO codec is read too.
//!
//! A file is an [`Index`], then a payload for each [`Node`], then images. Nexus's *node* is patchtree's patch. What
//! Nexus calls a patch is a [`Group`] here, as it is in patchtree.
//!
//! ```no_run
//! let file = std::fs::read("statue.nxz")?;
//! let index = patchtree_nexus::Index::read(&file[..], file.len() as u64)?;
//! let root = &index.nodes[0];
//! let geometry = root.decode(index.layout, &file[root.bytes.start as usize..root.bytes.end as usize])?;
//! println!("{} triangles in the root", geometry.triangles.len());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bits;
mod bytes;
mod corto;
mod error;
mod estimates;
mod front;
mod geometry;
mod index;
mod meco;
mod plain;
mod read;
#[cfg(test)]
mod tests;
mod tunstall;
mod write;

pub use corto::{Precision, custom_attributes, position_step};
pub use error::{Error, ErrorKind};
pub use geometry::Geometry;
pub use index::{ALIGNMENT, Group, Index, Layout, MAGIC, MAX_COUNT, Node, Sphere};
