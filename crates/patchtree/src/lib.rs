//! Select, stream and decode the patches of a `.ptree` file.
#![allow(dead_code)]

mod camera;
mod check;
mod error;
pub mod format;
mod index;
mod model;
mod select;
pub mod source;

pub use camera::{Camera, IDENTITY, Matrix};
pub use error::{Error, ErrorKind, Result};
pub use format::{Bounds, Description, Grid, GridBox, Header, Kind, Patch, PatchId, Summary};
pub use index::Index;
pub use model::Model;
pub use patchtree_codec::{ColourFormat, Schema};
pub use select::{Cut, Selection};
pub use source::ByteSource;
