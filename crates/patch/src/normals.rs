//! Normals to octahedral coordinates and back.

use crate::octahedral::{centre, fold, project, with_sign};

/// Packs a direction of any length. A zero or non-finite vector gives +Z.
#[inline]
pub fn pack_normal(direction: [f32; 3], bits: u8) -> [u16; 2] {
    let centre = centre(bits);
    let upper = project(direction, centre);
    let below = direction[2] < 0.0 && direction.iter().all(|c| c.is_finite());
    let folded = fold(upper, centre);
    (if below { folded } else { fold(folded, centre) }).map(|c| (c + centre) as u16)
}

/// The unit vector that two octahedral coordinates stand for.
#[inline]
pub fn unpack_normal([u, v]: [u16; 2], bits: u8) -> [f32; 3] {
    let centre = centre(bits);
    let (u, v) = (i32::from(u) - centre, i32::from(v) - centre);
    let z = centre - u.abs() - v.abs();
    let unfolded = |c: i32| with_sign(c.abs() + z.min(0), c < 0) as f32;
    let (x, y, z) = (unfolded(u), unfolded(v), z as f32);
    let scale = 1.0 / (x * x + y * y + z * z).sqrt();
    [x * scale, y * scale, z * scale]
}
