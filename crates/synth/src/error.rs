//! Why a model was not generated.

use std::fmt;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// Why a model was not generated. An earlier file of the output's name is left as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option is too small or too large.
    #[error("{quantity} must be from {} to {}", range.start(), range.end())]
    OutOfRange {
        /// Which option.
        quantity: Quantity,
        /// The values that it may have.
        range: RangeInclusive<u64>,
    },
    /// The output's name asks for a format in which this kind of model is not written.
    #[error("{}: end the name in {}", path.display(), list_extensions(extensions))]
    Format {
        /// The output.
        path: PathBuf,
        /// The extensions that would do, without their dots.
        extensions: &'static [&'static str],
    },
    /// Images were asked for, and the output is a pipe or a device, which has no folder to hold them.
    #[error("{}: images cannot lie beside a pipe", path.display())]
    ImagesBesideStream {
        /// The output.
        path: PathBuf,
    },
    /// A file could not be written.
    #[error(transparent)]
    File(#[from] patchtree_mesh_io::Error),
    /// The caller set its flag.
    #[error("{}: stopped on request", path.display())]
    Cancelled {
        /// The output.
        path: PathBuf,
    },
}

/// An option that has a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// [`ScanOptions::triangles`](crate::ScanOptions::triangles).
    Triangles,
    /// [`CloudOptions::points`](crate::CloudOptions::points).
    Points,
    /// [`Images::count`](crate::Images::count).
    ImageCount,
    /// [`Images::side`](crate::Images::side).
    ImageSide,
}

impl Quantity {
    pub(crate) fn check(self, value: u64, range: RangeInclusive<u64>) -> Result<(), Error> {
        if range.contains(&value) { Ok(()) } else { Err(Error::OutOfRange { quantity: self, range }) }
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Triangles => "the number of triangles",
            Self::Points => "the number of points",
            Self::ImageCount => "the number of images",
            Self::ImageSide => "the side of an image",
        })
    }
}

/// Such as `.ply, .las or .laz`.
fn list_extensions(extensions: &[&str]) -> String {
    match extensions {
        [first @ .., last] if !first.is_empty() => format!(".{} or .{last}", first.join(", .")),
        _ => format!(".{}", extensions.concat()),
    }
}
