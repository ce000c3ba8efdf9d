//! glTF 2.0 and GLB. A [`Reader`](crate::Reader) gives the default scene as it stands before any animation; an [`Asset`]
//! holds all of a file, for programs that rewrite it.

mod accessor;
mod asset;
mod buffers;
mod data;
mod data_uri;
mod document;
mod draco;
mod frame;
mod left_out;
mod look;
mod packer;
mod pose;
mod primitive;
mod read;
mod scene;
mod sizes;
mod survey;
mod text;
mod write;
mod write_textured;

pub use asset::Asset;
pub use frame::{Axis, Frame};
pub use packer::{linear_colours, scan_material};
pub(crate) use read::open;
pub use sizes::{PrimitiveSize, Sizes};
pub(crate) use write::start;
pub(crate) use write_textured::start as start_textured;
