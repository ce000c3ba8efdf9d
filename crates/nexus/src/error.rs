//! The one error type. The caller knows the file's name, and adds it.

/// Why a file could not be read or written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("byte {offset}: {cause}")]
#[non_exhaustive]
pub struct Error {
    /// Who must act.
    pub kind: ErrorKind,
    /// Where, counted from the start of the bytes that were given.
    pub offset: u64,
    /// What is wrong, in words.
    pub cause: String,
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system refused a read.
    Io(std::io::ErrorKind),
    /// The bytes break the format, or are cut off.
    Malformed,
    /// The bytes may be sound but cannot be read, or the format cannot hold what was given.
    Unsupported,
}

impl Error {
    pub(crate) fn malformed(offset: usize, cause: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Malformed, offset: offset as u64, cause: cause.into() }
    }

    pub(crate) fn unsupported(offset: usize, cause: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Unsupported, ..Self::malformed(offset, cause) }
    }
}
