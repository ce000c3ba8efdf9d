//! Attributes as lanes, and back.

use crate::ColourFormat;
use crate::buffer::Lanes;

impl ColourFormat {
    pub(super) fn channels(self) -> usize {
        match self {
            Self::Rgb8 => 3,
            Self::Rgba8 => 4,
        }
    }

    /// Green serves as luma, and red and blue less green as chroma. Transparency stands for alpha, so that a missing
    /// channel is opaque.
    pub(super) fn to_lanes(self, colour: [u8; 4]) -> Lanes {
        let [red, green, blue, alpha] = colour.map(i16::from);
        [green, red - green, blue - green, if self == Self::Rgba8 { 255 - alpha } else { 0 }]
    }
}

#[inline]
pub(crate) fn colour_from_lanes(lanes: Lanes) -> [u8; 4] {
    let [green, red, blue, transparency] = lanes.map(|lane| lane as u8);
    [red.wrapping_add(green), green, blue.wrapping_add(green), !transparency]
}

pub(super) fn uv_to_lanes([u, v]: [u16; 2]) -> Lanes {
    [(u ^ 0x8000).cast_signed(), (v ^ 0x8000).cast_signed(), 0, 0]
}

pub(super) fn uv_from_lanes([u, v, ..]: Lanes) -> [u16; 2] {
    [u.cast_unsigned() ^ 0x8000, v.cast_unsigned() ^ 0x8000]
}

/// A 32-bit difference as a signed low half and what remains, which is zero for small differences of either sign.
pub(super) fn split_difference(difference: u32) -> [i16; 2] {
    let low = difference as i16;
    [low, (difference.wrapping_sub(low as u32) >> 16) as i16]
}

pub(super) fn join_difference([low, high]: [i16; 2]) -> u32 {
    (low as u32).wrapping_add((high as u32) << 16)
}
