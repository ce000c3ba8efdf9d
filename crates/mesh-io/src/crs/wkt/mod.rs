//! Well-known text: WKT 1 (OGC 01-009) with ESRI's dialect of it, and WKT 2 (ISO 19162).

mod read;
mod tree;
mod write;

pub(super) use read::{read, read_vertical};
pub(super) use write::{identifier, quoted, write};
