//! Morton keys of two coordinates.
//!
//! A scan is a surface, so a key of all three axes would spend bits on the empty space above and below it. The third
//! coordinate, the *height*, is a column of its own.

/// The bits of `first` in the even places, and those of `second` in the odd ones.
#[inline]
pub(crate) fn key(first: u32, second: u32) -> u64 {
    spread(first) | spread(second) << 1
}

#[inline]
fn spread(value: u32) -> u64 {
    let mut bits = u64::from(value);
    bits = (bits | bits << 16) & 0x0000_ffff_0000_ffff;
    bits = (bits | bits << 8) & 0x00ff_00ff_00ff_00ff;
    bits = (bits | bits << 4) & 0x0f0f_0f0f_0f0f_0f0f;
    bits = (bits | bits << 2) & 0x3333_3333_3333_3333;
    (bits | bits << 1) & 0x5555_5555_5555_5555
}

/// The even bits of a key, closed up.
#[inline]
pub(crate) fn even_bits(key: u64) -> u32 {
    let mut bits = key & 0x5555_5555_5555_5555;
    bits = (bits | bits >> 1) & 0x3333_3333_3333_3333;
    bits = (bits | bits >> 2) & 0x0f0f_0f0f_0f0f_0f0f;
    bits = (bits | bits >> 4) & 0x00ff_00ff_00ff_00ff;
    bits = (bits | bits >> 8) & 0x0000_ffff_0000_ffff;
    (bits | bits >> 16) as u32
}

/// The key's two axes, and then the height's.
pub(super) fn axes(height_axis: usize) -> [usize; 3] {
    [(height_axis + 1) % 3, (height_axis + 2) % 3, height_axis]
}
