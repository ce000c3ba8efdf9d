//! Temporary files and folders that have names, and a list of them for a program that must end at once.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static EXISTING: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// Held while files that belong together take their places.
static PLACING: Mutex<()> = Mutex::new(());

const PREFIX: &str = ".patchtree-";
const SUFFIX: &str = ".part";

/// A file or folder that is removed when this is dropped, or by [`remove_all`](Self::remove_all).
#[derive(Debug)]
pub struct Temporary {
    path: PathBuf,
}

impl Temporary {
    /// Makes a folder that only its owner may enter.
    pub fn folder_in(parent: &Path) -> io::Result<Self> {
        let mut builder = fs::DirBuilder::new();
        builder.recursive(false);
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        Self::make_in(parent, |path| builder.create(path)).map(|((), folder)| folder)
    }

    /// Makes a file with a new file's usual permissions.
    pub(crate) fn file_in(parent: &Path) -> io::Result<(File, Self)> {
        Self::make_in(parent, |path| File::create_new(path))
    }

    fn make_in<T>(parent: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        let mut existing = lock(&EXISTING);
        let mut builder = tempfile::Builder::new();
        builder.prefix(PREFIX).suffix(SUFFIX).disable_cleanup(true);
        let (made, name) = builder.make_in(parent, make)?.into_parts();
        existing.insert(name.to_path_buf());
        Ok((made, Self { path: name.to_path_buf() }))
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Gives it a lasting name. Unlike `tempfile`'s `persist`, this can replace a file that is open on Windows.
    pub(crate) fn rename(self, target: &Path) -> io::Result<()> {
        let mut existing = lock(&EXISTING);
        fs::rename(&self.path, target)?;
        existing.remove(&self.path);
        Ok(())
    }

    /// Removes what a killed program left in `folder`, which no other program may be using.
    pub fn remove_leftovers(folder: &Path) {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            if entry.file_name().to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX)) {
                remove(&entry.path());
            }
        }
    }

    /// Removes every temporary of this process, for a program that is about to end without unwinding, as on a signal.
    /// While the result is held, a thread that would make one, or put one in place, waits.
    #[must_use]
    pub fn remove_all() -> impl Sized {
        let placing = lock(&PLACING);
        let mut existing = lock(&EXISTING);
        for path in std::mem::take(&mut *existing) {
            remove(&path);
        }
        (placing, existing)
    }

    /// Makes [`remove_all`](Self::remove_all) wait while the result is held, so that several files are put in place
    /// together. A thread must not call this while it holds an earlier result.
    #[must_use]
    pub fn delay_removal() -> impl Sized {
        lock(&PLACING)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut existing = lock(&EXISTING);
        if existing.remove(&self.path) {
            remove(&self.path);
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove(path: &Path) {
    const TRIES: usize = 8;
    if fs::remove_file(path).is_ok() {
        return;
    }
    // Other threads may still be adding files to a folder.
    for _ in 0..TRIES {
        if !fs::remove_dir_all(path).is_err_and(|error| error.kind() == io::ErrorKind::DirectoryNotEmpty) {
            return;
        }
    }
}
