//! Quick hashes whose values are part of what makes a bake repeatable.

/// Spreads every bit of `value` over the result.
#[inline]
pub(crate) fn mix(value: u64) -> u64 {
    let product = u128::from(value ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    let folded = (product >> 64) as u64 ^ product as u64;
    folded.wrapping_mul(0xd6e8_feb8_6659_fd93).rotate_left(32)
}

/// A hash of a grid point, whose high bits are the good ones.
#[inline]
pub(crate) fn of_point([x, y, z]: [u32; 3]) -> u64 {
    let sum = u64::from(x)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15)
        .wrapping_add(u64::from(y).wrapping_mul(0xc2b2_ae3d_27d4_eb4f))
        .wrapping_add(u64::from(z).wrapping_mul(0xd6e8_feb8_6659_fd93));
    (sum ^ (sum >> 32)).wrapping_mul(0x2545_f491_4f6c_dd1d)
}

/// One index from each run of `stride` in `0..count`, chosen by hash so that no pattern in the data can hide.
pub(crate) fn sample(count: usize, stride: usize, seed: usize) -> impl Iterator<Item = usize> {
    let pick = move |start: usize| start + (mix((seed as u64) << 32 | start as u64) % stride as u64) as usize;
    (0..count).step_by(stride).map(pick).filter(move |&index| index < count)
}
