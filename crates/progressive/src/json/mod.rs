//! `.3pj`: the same stream as one JSON object.

mod pieces;
mod read;
mod write;

pub(crate) use pieces::is_padding;
pub(crate) use read::Parser;
pub(crate) use write::write;
