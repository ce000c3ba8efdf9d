//! A file read by position.

use std::path::{Path, PathBuf};
use std::{fs::File, io};

use super::ByteSource;
use crate::{Error, ErrorKind, Result};

/// A file that is read as needed. Unlike a mapping, it adds nothing to the process's resident size.
pub struct FileSource {
    pub(super) name: String,
    pub(super) file: File,
    pub(super) path: PathBuf,
    length: u64,
}

impl FileSource {
    /// Opens a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let failed = |error| Error::new(ErrorKind::Io, format!("{name}: cannot open: {error}"));
        // Asked before opening, which would wait for ever on a named pipe.
        let metadata = path.as_ref().metadata().map_err(failed)?;
        if !metadata.is_file() {
            let what = if metadata.is_dir() { "it is a folder" } else { "it is not a regular file" };
            return Err(failed(io::Error::other(what)));
        }
        let file = File::open(&path).map_err(failed)?;
        let length = file.metadata().map_err(failed)?.len();
        // Later parts are opened when they are needed, perhaps from another working folder.
        let path = std::path::absolute(path).map_err(failed)?;
        Ok(Self { name, file, path, length })
    }

    /// Gives the file another name in messages, as suits a temporary copy.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }
}

/// The path of a later part of the file at `first`, if it exists.
pub(super) fn find_part(first: &Path, suffix: &str) -> Result<PathBuf> {
    let mut path = first.to_owned();
    path.as_mut_os_string().push(suffix);
    match path.try_exists() {
        Ok(false) => Err(Error::new(ErrorKind::Truncated, format!("the part {} is missing", path.display()))),
        _ => Ok(path),
    }
}

impl ByteSource for FileSource {
    fn name(&self) -> &str {
        &self.name
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        Ok(fill_at(&self.file, offset, buffer)?)
    }

    fn length(&self) -> Option<u64> {
        Some(self.length)
    }

    fn open_part(&self, suffix: &str) -> Result<Box<dyn ByteSource>> {
        Ok(Box::new(Self::open(find_part(&self.path, suffix)?)?))
    }
}

pub(super) fn fill_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(file, &mut buffer[filled..], offset + filled as u64);
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(file, &mut buffer[filled..], offset + filled as u64);
        match read {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}
