//! The folder of temporary files, and whose they are.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use patchtree::format::checksum;
use patchtree_mesh_io::OutputFile;

use super::remover::remove;
use crate::Error;

/// Every file of ours has one of these extensions, and no other file is ever removed.
const FINISHED: &str = "ptstep";
const UNFINISHED: &str = "ptpart";
const LOCK: &str = "bake.ptlock";

/// A folder that one bake has to itself.
pub(crate) struct Store {
    folder: PathBuf,
    _lock: File,
    bytes: Arc<AtomicU64>,
    peak_bytes: AtomicU64,
}

impl Store {
    /// The folder's name depends only on the output, so that the same command finds it again.
    pub fn folder_for(output: &Path, temp_dir: Option<&Path>) -> PathBuf {
        let output = std::path::absolute(output).unwrap_or_else(|_| output.into());
        let is_device = OutputFile::is_stream(&output);
        let name: String = output.file_name().unwrap_or_default().to_string_lossy().chars().take(48).collect();
        let parent = match (temp_dir, output.parent()) {
            (Some(chosen), _) => chosen.into(),
            (None, Some(beside)) if !is_device => beside.into(),
            (None, _) => std::env::temp_dir(),
        };
        parent.join(format!("{name}.baking-{:08x}", checksum(output.as_os_str().as_encoded_bytes()) as u32))
    }

    /// Takes the folder, with the finished files of any earlier bake.
    pub fn open(folder: PathBuf) -> Result<Self, Error> {
        let failed = |source| Error::io(&folder, "create the temporary folder", source);
        fs::create_dir_all(&folder).map_err(failed)?;
        let lock = File::create(folder.join(LOCK)).map_err(failed)?;
        // Some network file systems have no locks, which is no reason to refuse them.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::Busy { folder });
        }
        let store = Self { folder, _lock: lock, bytes: Arc::default(), peak_bytes: 0.into() };
        for path in store.files(UNFINISHED) {
            drop(fs::remove_file(path));
        }
        store.grow(store.files(FINISHED).filter_map(|path| fs::metadata(path).ok()).map(|file| file.len()).sum());
        Ok(store)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{name}.{FINISHED}"))
    }

    pub fn unfinished_path(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{name}.{UNFINISHED}"))
    }

    pub fn contains(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    /// Removes a file that nothing needs any more. It may be gone already, if this bake was resumed.
    pub fn remove(&self, name: &str) {
        let _ = remove(&self.path(name), &self.bytes);
    }

    /// Removes all work. `first` is the file that vouches for the rest, so a kill part-way leaves nothing trusted.
    pub fn clear(&self, first: &str) -> Result<(), Error> {
        for path in std::iter::once(self.path(first)).chain(self.files(FINISHED)).chain(self.files(UNFINISHED)) {
            match remove(&path, &self.bytes) {
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(Error::io(&path, "remove", error)),
                _ => {}
            }
        }
        Ok(())
    }

    /// Removes all work and the folder. What cannot be removed does not spoil a finished bake.
    pub fn discard(&self, first: &str) {
        let _ = self.clear(first);
        let _ = fs::remove_file(self.folder.join(LOCK));
        let _ = fs::remove_dir(&self.folder);
    }

    /// Counts bytes that have been written.
    pub fn grow(&self, bytes: u64) {
        self.peak_bytes.fetch_max(self.bytes.fetch_add(bytes, Relaxed) + bytes, Relaxed);
    }

    pub fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    pub fn peak_bytes(&self) -> u64 {
        self.peak_bytes.load(Relaxed)
    }

    fn files(&self, extension: &'static str) -> impl Iterator<Item = PathBuf> {
        let paths = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(move |path| path.extension().is_some_and(|found| found == extension))
    }
}
