//! A file mapped into memory.
#![allow(unsafe_code)]

use std::path::{Path, PathBuf};

use memmap2::Mmap;

use super::file::find_part;
use super::{ByteSource, FileSource, MemorySource};
use crate::{Error, ErrorKind, Result};

/// Maps a file, on the terms of [`Model::open`](crate::Model::open).
pub fn map_file(path: impl AsRef<Path>) -> Result<impl ByteSource + 'static> {
    let FileSource { name, file, path, .. } = FileSource::open(path)?;
    // SAFETY: the mapping is read-only, and the caller undertakes not to change the file in place.
    match unsafe { Mmap::map(&file) } {
        Ok(map) => Ok(Mapped { bytes: MemorySource::new(name, map), path }),
        Err(error) => Err(Error::new(ErrorKind::Io, format!("{name}: cannot map: {error}"))),
    }
}

struct Mapped {
    bytes: MemorySource<Mmap>,
    path: PathBuf,
}

impl ByteSource for Mapped {
    fn name(&self) -> &str {
        self.bytes.name()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        self.bytes.read_at(offset, buffer)
    }

    fn length(&self) -> Option<u64> {
        self.bytes.length()
    }

    fn as_bytes(&self) -> Option<&[u8]> {
        self.bytes.as_bytes()
    }

    fn open_part(&self, suffix: &str) -> Result<Box<dyn ByteSource>> {
        Ok(Box::new(FileSource::open(find_part(&self.path, suffix)?)?))
    }
}
