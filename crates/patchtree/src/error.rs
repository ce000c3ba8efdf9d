//! The library's one error type.

use std::{fmt, io};

use crate::PatchId;

/// A result with this library's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, by who must act.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Reading or writing failed, and trying again will not help.
    Io,
    /// The source cannot be reached for now: a timeout, a dropped connection or a busy server.
    Unavailable,
    /// The file was replaced while it was being read.
    Changed,
    /// The bytes are not a `.ptree` file.
    NotPatchtree,
    /// The file needs a newer version of this library.
    Unsupported,
    /// The file ends early.
    Truncated,
    /// A checksum fails, or the file contradicts itself.
    Damaged,
    /// The caller asked for something that makes no sense.
    InvalidArgument,
}

/// A failure, which displays as one line naming the file, the place and the cause.
///
/// ```
/// use patchtree::{ErrorKind, Model};
///
/// let error = Model::from_bytes("notes.txt", b"no model").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::NotPatchtree);
/// assert!(error.to_string().starts_with("notes.txt: "));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    patch: Option<PatchId>,
    message: String,
}

impl Error {
    /// An error for a [`ByteSource`](crate::ByteSource) of your own. The library adds the source's name.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, patch: None, message: message.into() }
    }

    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The patch that could not be read, if the failure concerns just one.
    pub fn patch(&self) -> Option<PatchId> {
        self.patch
    }

    pub(crate) fn damaged(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Damaged, message)
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidArgument, message)
    }

    /// Puts a file's name, or a place in it, before the message.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }

    pub(crate) fn in_patch(mut self, patch: PatchId, offset: u64) -> Self {
        self.patch = Some(patch);
        self.at(format_args!("patch {patch} at byte {offset}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::new(ErrorKind::Io, error.to_string())
    }
}
