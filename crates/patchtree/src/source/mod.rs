//! Where a file's bytes come from.

#[cfg(any(unix, windows))]
mod file;
#[cfg(feature = "http")]
mod http;
#[cfg(feature = "mmap")]
mod mapped;
mod parts;

#[cfg(any(unix, windows))]
pub use file::FileSource;
#[cfg(feature = "http")]
pub use http::{HostFault, HostFaultKind, HttpOptions, HttpSource};
#[cfg(feature = "mmap")]
pub(crate) use mapped::map_file;
pub(crate) use parts::Parts;

use crate::{Error, ErrorKind, Result};

/// Whether a text is an http or https address, rather than a path.
pub fn is_url(text: &str) -> bool {
    text.split_once("://")
        .is_some_and(|(scheme, _)| ["http", "https"].iter().any(|each| scheme.eq_ignore_ascii_case(each)))
}

/// Bytes that can be read at any offset, from several threads at once.
///
/// ```
/// use patchtree::{ByteSource, Result, source::MemorySource};
///
/// /// A model that takes up the end of an archive.
/// struct Packed<S> {
///     archive: S,
///     start: u64,
/// }
///
/// impl<S: ByteSource> ByteSource for Packed<S> {
///     fn name(&self) -> &str {
///         self.archive.name()
///     }
///
///     fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
///         self.archive.read_at(self.start + offset, buffer)
///     }
///
///     fn length(&self) -> Option<u64> {
///         self.archive.length()?.checked_sub(self.start)
///     }
/// }
///
/// let packed = Packed { archive: MemorySource::new("game.pak", vec![0; 100]), start: 60 };
/// assert_eq!(packed.read_at(30, &mut [0; 20])?, 10);
/// # Ok::<(), patchtree::Error>(())
/// ```
pub trait ByteSource: Send + Sync {
    /// A path or address, for messages.
    fn name(&self) -> &str;

    /// Fills the buffer from an offset, and returns how many bytes it got: fewer only where the file ends.
    ///
    /// A streamer tries again later after an error of kind [`Unavailable`](crate::ErrorKind::Unavailable).
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize>;

    /// The file's length, if it is known. It is asked for only after a read.
    fn length(&self) -> Option<u64>;

    /// The whole file, if it can be had without a copy.
    fn as_bytes(&self) -> Option<&[u8]> {
        None
    }

    /// Whether each read is slow to start, so that neighbouring ranges are better read together.
    fn is_remote(&self) -> bool {
        false
    }

    /// Opens a later part of a file that was cut into parts: the one whose name adds `suffix`, such as `.001`, to this
    /// one's. A source that gives the parts already joined needs no such thing.
    fn open_part(&self, suffix: &str) -> Result<Box<dyn ByteSource>> {
        let cause = "this kind of source cannot open further parts, so give it the parts joined";
        Err(Error::new(ErrorKind::Truncated, format!("the file goes on in {}{suffix}, but {cause}", self.name())))
    }

    /// Something that works, but that the user should hear of.
    fn warning(&self) -> Option<String> {
        None
    }
}

/// A file in memory: a `Vec<u8>`, a static slice, a mapping.
pub struct MemorySource<B> {
    name: String,
    bytes: B,
}

impl<B> MemorySource<B> {
    /// The name is for messages.
    pub fn new(name: impl Into<String>, bytes: B) -> Self {
        Self { name: name.into(), bytes }
    }
}

impl<B: AsRef<[u8]> + Send + Sync> ByteSource for MemorySource<B> {
    fn name(&self) -> &str {
        &self.name
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let rest =
            usize::try_from(offset).ok().and_then(|offset| self.bytes.as_ref().get(offset..)).unwrap_or_default();
        let length = rest.len().min(buffer.len());
        buffer[..length].copy_from_slice(&rest[..length]);
        Ok(length)
    }

    fn length(&self) -> Option<u64> {
        Some(self.bytes.as_ref().len() as u64)
    }

    fn as_bytes(&self) -> Option<&[u8]> {
        Some(self.bytes.as_ref())
    }
}
