//! What can go wrong, by who must act.

use std::fmt;

/// Why a patch or codebook could not be coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The caller's patch or schema breaks the rule given.
    BadInput(&'static str),
    /// The bytes to decode are damaged.
    Damaged {
        /// How far into the bytes the fault was noticed.
        offset: usize,
        /// What is wrong there.
        cause: &'static str,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BadInput(cause) => f.write_str(cause),
            Self::Damaged { offset, cause } => write!(f, "{cause} (at its byte {offset})"),
        }
    }
}

impl std::error::Error for Error {}
