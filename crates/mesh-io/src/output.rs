//! An output that is replaced whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Temporary};

/// A buffered file that is written under a temporary name beside its target, and renamed by [`commit`](Self::commit).
///
/// Dropping it removes the temporary file. A link is followed, and a device or pipe is written directly.
/// Turn the errors of its `Write` and `Seek` into messages with [`Error::io`].
#[derive(Debug)]
pub struct OutputFile {
    file: BufWriter<File>,
    path: PathBuf,
    /// The temporary name, and the name that it will take.
    rename: Option<(Temporary, PathBuf)>,
}

impl OutputFile {
    /// Starts the file. Fails at once if its folder is missing or cannot be written.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::try_create(path).map_err(|error| {
            let mut error = Error::io(path, &error);
            error.cause.insert_str(0, "cannot create the file: ");
            error
        })
    }

    fn try_create(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        let (file, rename) = if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            (File::options().write(true).open(path)?, None)
        } else {
            let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
            let (file, temporary) = Temporary::file_in(target.parent().unwrap_or(&target))?;
            if let Some(existing) = existing {
                // Some file systems have no permissions to keep.
                let _ = file.set_permissions(existing.permissions());
            }
            (file, Some((temporary, target)))
        };
        Ok(Self { file: BufWriter::with_capacity(1 << 18, file), path: path.into(), rename })
    }

    /// The name that the file will have.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The name that it has meanwhile, under which a killed program leaves it.
    pub fn temporary_path(&self) -> Option<&Path> {
        self.rename.as_ref().map(|(temporary, _)| temporary.path())
    }

    /// Flushes the file to the disk and puts it in its target's place.
    pub fn commit(mut self) -> Result<(), Error> {
        let failed = |error: io::Error| Error::io(&self.path, &error);
        self.file.flush().map_err(failed)?;
        if let Some((temporary, target)) = self.rename {
            self.file.get_ref().sync_data().map_err(failed)?;
            drop(self.file);
            temporary.rename(&target).map_err(failed)?;
        }
        Ok(())
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for OutputFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}
