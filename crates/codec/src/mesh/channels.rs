//! Attributes as the 16-bit components that are predicted, and back.

use patchtree_patch::ColourFormat;

use crate::buffer::Components;

/// The bits that are set in every decoded alpha.
pub(crate) fn forced_alpha(format: ColourFormat) -> u8 {
    if format == ColourFormat::Rgb8 { 255 } else { 0 }
}

#[inline]
pub(crate) fn colour_from_components([green, red, blue, alpha]: Components, format: ColourFormat) -> [u8; 4] {
    [red.wrapping_add(green) as u8, green as u8, blue.wrapping_add(green) as u8, alpha as u8 | forced_alpha(format)]
}

/// Green serves as luma, and red and blue less green as chroma.
pub(super) fn colour_to_components([red, green, blue, alpha]: [u8; 4]) -> Components {
    let green = i16::from(green);
    [green, i16::from(red) - green, i16::from(blue) - green, alpha.into()]
}

pub(super) fn uv_to_components([u, v]: [u16; 2]) -> Components {
    [(u ^ 0x8000).cast_signed(), (v ^ 0x8000).cast_signed(), 0, 0]
}

pub(super) fn uv_from_components([u, v, ..]: Components) -> [u16; 2] {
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
