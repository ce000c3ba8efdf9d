//! What each format's reader gives: rows of samples, and what they mean.

use exr::meta::attribute::Chromaticities;

use crate::Fault;

/// Takes one row: the samples of each texel in turn, in this machine's byte order.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Fault>;

/// Gives every row to a sink, from the top.
pub(crate) type ReadRows<'a> = Box<dyn FnOnce(Sink<'_>) -> Result<(), Fault> + 'a>;

/// An image that is ready to be read.
pub(crate) struct Rows<'a> {
    pub size: [usize; 2],
    /// The most bytes that `read` holds, beyond a few rows.
    pub memory: u64,
    pub samples: Samples,
    pub read: ReadRows<'a>,
}

/// A texel is its colour channels, then alpha if it has any, then channels that are skipped.
pub(crate) struct Samples {
    pub model: Model,
    pub alpha: Alpha,
    /// All of a texel's channels.
    pub channels: usize,
    pub depth: Depth,
    pub profile: Profile,
}

impl Samples {
    /// Grey or RGB, with straight alpha if the number of channels is even.
    pub fn grey_or_rgb(channels: usize, depth: Depth, profile: Option<Vec<u8>>) -> Self {
        Self {
            model: if channels < 3 { Model::Grey } else { Model::Rgb },
            alpha: if channels.is_multiple_of(2) { Alpha::Straight } else { Alpha::None },
            channels,
            depth,
            profile: profile.map_or(Profile::None, Profile::Embedded),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Model {
    Grey,
    Rgb,
    /// Amounts of ink, so zero is white.
    Cmyk,
}

impl Model {
    pub fn channels(self) -> usize {
        match self {
            Self::Grey => 1,
            Self::Rgb => 3,
            Self::Cmyk => 4,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Alpha {
    None,
    Straight,
    /// The colour channels have been multiplied by it.
    Premultiplied,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Depth {
    U8,
    U16,
    /// White is 1.
    F32,
}

impl Depth {
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
            Self::F32 => 4,
        }
    }
}

/// Which colours the samples stand for.
pub(crate) enum Profile {
    /// The file does not say, which means sRGB.
    None,
    /// An ICC profile.
    Embedded(Vec<u8>),
    /// Linear light, with sRGB's primaries unless others are given.
    Linear(Option<Chromaticities>),
}
