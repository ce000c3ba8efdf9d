//! A file mapped into memory.
#![allow(unsafe_code)]

use std::path::Path;

use memmap2::Mmap;

use super::{ByteSource, FileSource, MemorySource};
use crate::{Error, ErrorKind, Result};

/// Maps a file. It must not be changed in place while it is open; replacing it by a rename, as patchtree's own commands
/// do, is safe.
pub fn map_file(path: impl AsRef<Path>) -> Result<impl ByteSource + 'static> {
    let FileSource { name, file, .. } = FileSource::open(path)?;
    // SAFETY: the mapping is read-only, and the caller undertakes not to change the file in place.
    match unsafe { Mmap::map(&file) } {
        Ok(map) => Ok(MemorySource::new(name, map)),
        Err(error) => Err(Error::new(ErrorKind::Io, format!("{name}: cannot map: {error}"))),
    }
}
