//! What can go wrong.

use std::fmt;

/// Why a dictionary could not be read, or symbols could not be coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The stored dictionary breaks the rule given.
    BadDictionary(&'static str),
    /// A symbol to encode lies outside the dictionary's alphabet.
    UnknownSymbol(u8),
    /// The code words spell more or fewer symbols than expected.
    WrongLength,
    /// The output has less than [`PADDING`](crate::PADDING) bytes of room after the symbols.
    ShortOutput,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BadDictionary(cause) => write!(f, "damaged dictionary: {cause}"),
            Self::UnknownSymbol(symbol) => write!(f, "symbol {symbol} is outside the dictionary's alphabet"),
            Self::WrongLength => f.write_str("the code words do not spell the expected number of symbols"),
            Self::ShortOutput => f.write_str("the output buffer lacks its padding"),
        }
    }
}

impl std::error::Error for Error {}
