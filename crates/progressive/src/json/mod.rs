//! `.3pj`: the same stream as one JSON object.

mod pieces;
mod read;
mod survey;
mod write;

pub(crate) use pieces::is_padding;
pub(crate) use read::Parser;
pub(crate) use survey::Survey;
pub(crate) use write::write;

/// Whether a stream whose first byte is this can only be JSON.
pub(crate) fn may_start_with(byte: u8) -> bool {
    byte == b'{' || is_padding(byte)
}
