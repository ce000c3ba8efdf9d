//! Select, stream and decode the patches of a `.ptree` file.
#![allow(dead_code)]

mod error;
pub mod format;

pub use error::{Error, ErrorKind, Result};
pub use format::{Bounds, Grid, GridBox, Header, Kind, Patch, PatchId, Summary};
pub use patchtree_codec::{ColourFormat, Schema};
