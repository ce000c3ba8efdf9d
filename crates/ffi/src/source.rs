//! Bytes that the caller reads for the library.

use std::ffi::{c_char, c_void};

use patchtree::{ByteSource, Error, ErrorKind, Result};

use crate::PatchtreeStatus;

/// A file that you read. Its functions are called from any thread, several at once.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct PatchtreeSource {
    /// For messages.
    pub name: *const c_char,
    /// Passed to the functions.
    pub context: *mut c_void,
    /// The file's length.
    pub length: u64,
    /// Fills the buffer from an offset; the range is always within the file. Returns PATCHTREE_OK,
    /// PATCHTREE_UNAVAILABLE if a later attempt may work, or any other value for a lasting failure.
    pub read: Option<unsafe extern "C" fn(context: *mut c_void, offset: u64, buffer: *mut u8, size: usize) -> i32>,
    /// Called once, when nothing needs the source any more, even if opening fails. May be null.
    pub release: Option<unsafe extern "C" fn(context: *mut c_void)>,
    /// Whether each read is slow to start, so that neighbouring ranges are better read together.
    pub remote: bool,
    /// Room for later fields. It must be zero.
    pub reserved: [u64; 4],
}

pub(crate) struct Callbacks {
    pub name: String,
    pub source: PatchtreeSource,
}

// SAFETY: the caller undertakes that the functions may be called from any thread.
unsafe impl Send for Callbacks {}
// SAFETY: and from several at once.
unsafe impl Sync for Callbacks {}

impl ByteSource for Callbacks {
    fn name(&self) -> &str {
        &self.name
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let size = self.source.length.saturating_sub(offset).min(buffer.len() as u64) as usize;
        let read = crate::required(self.source.read, "the source's read function")?;
        if size == 0 {
            return Ok(0);
        }
        // SAFETY: the buffer holds `size` bytes, and the context has not been released.
        let status = unsafe { read(self.source.context, offset, buffer.as_mut_ptr(), size) };
        let kind = match status {
            0 => return Ok(size),
            _ if status == PatchtreeStatus::PatchtreeUnavailable as i32 => ErrorKind::Unavailable,
            _ => ErrorKind::Io,
        };
        Err(Error::new(kind, format!("reading {size} bytes at byte {offset} failed with status {status}")))
    }

    fn length(&self) -> Option<u64> {
        Some(self.source.length)
    }

    fn is_remote(&self) -> bool {
        self.source.remote
    }
}

impl Drop for Callbacks {
    fn drop(&mut self) {
        if let Some(release) = self.source.release {
            // SAFETY: this is the context's last use.
            unsafe { release(self.source.context) }
        }
    }
}
