//! What can go wrong.

/// Why a stream could not be made, read or written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The header or the base mesh breaks the format.
    #[error("{0}")]
    Malformed(String),
    /// A split breaks the format, or does not fit the mesh that it meets.
    #[error("split {number}: {cause}")]
    Split {
        /// Its place in the stream, from 0.
        number: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// The bytes end before the base mesh does.
    #[error("the stream is cut off after {bytes} bytes, before the end of its base mesh")]
    NoBase {
        /// How many there are.
        bytes: u64,
    },
    /// The caller's mesh or request cannot be met.
    #[error("{0}")]
    Request(String),
}
