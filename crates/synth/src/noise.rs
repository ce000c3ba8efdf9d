//! Smooth random fields over space.

use glam::{DMat3, DVec3, Vec4};

use crate::random::mix;

/// A rotation times two, which takes one octave to the next without lining up their lattices.
const NEXT_OCTAVE: DMat3 = DMat3::from_cols_array(&[0.0, 1.6, 1.2, -1.6, 0.72, -0.96, -1.2, -0.96, 1.28]);

/// Value noise at ever finer scales, each in `-1..1`. The first has features about one unit across.
pub(crate) fn octaves(point: DVec3, seed: u64) -> impl Iterator<Item = f32> {
    let seed = mix(seed) as u32;
    (0..).scan(point, move |point, octave: u32| {
        let value = value_noise(*point, seed.wrapping_add(octave.wrapping_mul(0x9e37_79b9)));
        *point = NEXT_OCTAVE * *point + 0.37;
        Some(value)
    })
}

fn value_noise(point: DVec3, seed: u32) -> f32 {
    // Truncation is floor for positive numbers, and much faster on a baseline x86-64.
    let shifted = point + f64::from(1 << 24);
    let cell = shifted.as_ivec3();
    let within = (shifted - cell.as_dvec3()).as_vec3();
    let blend = within * within * (3.0 - 2.0 * within);
    let strides = [0x8da6_b343_u32, 0xd816_3841, 0xcb1a_b31f];
    let base = cell
        .to_array()
        .iter()
        .zip(strides)
        .fold(seed, |sum, (&at, stride)| sum.wrapping_add((at as u32).wrapping_mul(stride)));
    let face = |base: u32| {
        Vec4::from_array([0, strides[0], strides[1], strides[0].wrapping_add(strides[1])].map(|corner| {
            let bits = base.wrapping_add(corner);
            let bits = (bits ^ (bits >> 15)).wrapping_mul(0x2c1b_3c6d);
            (bits ^ (bits >> 13)).wrapping_mul(0x297a_2d39) as i32 as f32
        }))
    };
    let square = face(base).lerp(face(base.wrapping_add(strides[2])), blend.z);
    let near = square.x + (square.y - square.x) * blend.x;
    let far = square.z + (square.w - square.z) * blend.x;
    (near + (far - near) * blend.y) / 2_147_483_648.0
}
