//! Removes files without waiting for the disk.
//!
//! Freeing the blocks of a file that has reached the disk can take milliseconds, as it does under ext4's `discard`
//! option, and a large bake removes thousands. Blocks are freed at the last close, so another thread can do the waiting.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// The most threads that wait at once.
const MOST_WAITING: usize = 16;

/// A younger file is most likely still only in memory, and goes at once.
const YOUNG: Duration = Duration::from_secs(2);

/// Removes a file's name now, and takes its length off `bytes` once its blocks are free.
pub(super) fn remove(path: &Path, bytes: &Arc<AtomicU64>) -> io::Result<()> {
    let found = fs::metadata(path)?;
    let is_old = found.modified().is_ok_and(|time| time.elapsed().is_ok_and(|age| age > YOUNG));
    // Elsewhere an open file may keep its name. Each waiting thread holds the counter, which also counts them.
    let hand_over = cfg!(unix) && is_old && Arc::strong_count(bytes) <= MOST_WAITING;
    let open = hand_over.then(|| File::open(path).ok()).flatten();
    fs::remove_file(path)?;
    let freed = Freed { bytes: Arc::clone(bytes), length: found.len() };
    if let Some(file) = open {
        // If no thread can start, both are dropped here instead.
        let _ = std::thread::Builder::new().stack_size(1 << 16).spawn(move || drop((file, freed)));
    }
    Ok(())
}

struct Freed {
    bytes: Arc<AtomicU64>,
    length: u64,
}

impl Drop for Freed {
    fn drop(&mut self) {
        // Another program may have lengthened the file.
        let _ = self.bytes.fetch_update(Relaxed, Relaxed, |bytes| Some(bytes.saturating_sub(self.length)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_go_at_once_and_every_byte_is_counted_off() {
        let (folder, bytes) = (tempfile::tempdir().unwrap(), Arc::new(AtomicU64::new(1007)));
        let path = folder.path().join("file");
        for index in 0..100 {
            fs::write(&path, [0; 10]).unwrap();
            if index % 4 != 3 {
                File::options().write(true).open(&path).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
            }
            remove(&path, &bytes).unwrap();
            assert!(!path.exists());
        }
        assert_eq!(remove(&path, &bytes).unwrap_err().kind(), io::ErrorKind::NotFound);
        while Arc::strong_count(&bytes) > 1 {
            std::thread::yield_now();
        }
        assert_eq!(bytes.load(Relaxed), 7);
    }
}
