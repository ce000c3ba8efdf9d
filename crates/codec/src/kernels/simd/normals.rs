//! Normals: predicted from the triangles, corrected, and unpacked. Past the first step, four vertices to each part.

use patchtree_patch::octahedral::centre;

use super::super::plain;
use super::vector::{Single, Vector, ZERO, pick16};
use crate::buffer::{Components, PerVertex};

/// Consecutive triangles share corners, so each sum would wait for the last one's store. Stretches of triangles that
/// are far apart take turns instead; the sums are integers, so their order does not matter.
const STRETCHES: usize = 4;

const SWAP_PAIRS: [u8; 16] = pick16([1, 0, 3, 2, 5, 4, 7, 6]);

#[inline(always)]
pub(super) fn sum_normals<V: Vector>(
    triangles: &[[u16; 3]],
    positions: &PerVertex<Components>,
    sums: &mut PerVertex<[i32; 4]>,
) {
    let first_factors = V::Single::repeat(&const { pick16([1, 2, 2, 0, 0, 1, ZERO, ZERO]) });
    let second_factors = V::Single::repeat(&const { pick16([2, 5, 0, 6, 1, 4, ZERO, ZERO]) });
    let length = triangles.len() / STRETCHES;
    let stretches: [&[[u16; 3]]; STRETCHES] = std::array::from_fn(|index| &triangles[index * length..][..length]);
    for turn in 0..length {
        for stretch in stretches {
            let corners = stretch[turn].map(usize::from);
            let a = V::Single::from_components(&positions[corners[0]]);
            let b = V::Single::from_components(&positions[corners[1]]);
            let c = V::Single::from_components(&positions[corners[2]]);
            let both_ways = c.sub16(a).zip64_low(a.sub16(c));
            let normal = b.sub16(a).shuffle(first_factors).dot16(both_ways.shuffle(second_factors));
            for corner in corners {
                let sum = V::Single::repeat(&sums[corner]).add32(normal);
                // SAFETY: a sum is 16 bytes long.
                unsafe { sum.store(sums[corner].as_mut_ptr().cast(), 0) };
            }
        }
    }
    plain::sum_normals(&triangles[STRETCHES * length..], positions, sums);
}

/// The low halves of the 32-bit lanes of `first` and `second`, as pairs; or their high halves.
#[inline(always)]
fn pair_up<V: Vector, const HALF: u8>(first: V, second: V) -> V {
    let low = const { pick16([HALF, ZERO, HALF + 2, ZERO, HALF + 4, ZERO, HALF + 6, ZERO]) };
    let high = const { pick16([ZERO, HALF, ZERO, HALF + 2, ZERO, HALF + 4, ZERO, HALF + 6]) };
    first.shuffle(V::repeat(&low)).or(second.shuffle(V::repeat(&high)))
}

#[inline(always)]
pub(super) fn correct_normals<V: Vector>(bits: u8, sums: &[[i32; 4]], residuals: &[[i16; 2]], out: &mut [[u16; 2]]) {
    assert!(sums.len() == out.len() && residuals.len() == out.len());
    let (most, least) = (V::repeat(&[centre(bits) as i16; 8]), V::repeat(&[-centre(bits) as i16; 8]));
    let (magnitude, half) = (V::repeat(&[i32::MAX; 4]), V::repeat(&[0.5f32; 4]));
    let whole = out.len() - out.len() % (4 * V::PARTS);
    for vertex in (0..whole).step_by(4 * V::PARTS) {
        // SAFETY: four vertices for each part lie within `whole`, and all three slices are that long.
        let ([s0, s1, s2, s3], residuals) = unsafe {
            (V::load_four(sums.as_ptr().add(vertex).cast()), V::load(residuals.as_ptr().add(vertex).cast(), 16))
        };
        let (xy01, xy23) = (s0.zip32_low(s1), s2.zip32_low(s3));
        let (x, y, z) = (xy01.zip64_low(xy23), xy01.zip64_high(xy23), s0.zip32_high(s1).zip64_low(s2.zip32_high(s3)));
        let (size_x, size_y) = (x.to_f32().and(magnitude), y.to_f32().and(magnitude));
        // The sums are integers, so only a zero vector is shorter than one, and any scale sends that to the centre.
        let length = size_x.add_f32(size_y).add_f32(z.to_f32().and(magnitude)).max_f32(V::repeat(&[1.0f32; 4]));
        let scale = V::repeat(&[centre(bits) as f32; 4]).div_f32(length);
        let (u, v) = (size_x.mul_f32(scale).add_f32(half).to_i32(), size_y.mul_f32(scale).add_f32(half).to_i32());
        let predicted = pair_up::<V, 0>(u, v).negate_where16(pair_up::<V, 1>(x, y).sign_mask16());

        let upper = predicted.add16(residuals).max16(least).min16(most);
        let signs = upper.sign_mask16();
        let lower = most.sub16(upper.negate_where16(signs).shuffle(V::repeat(&SWAP_PAIRS))).negate_where16(signs);
        let points_down = pair_up::<V, 1>(z, z).sign_mask16();
        let normals = upper.xor(upper.xor(lower).and(points_down)).add16(most);
        // SAFETY: as above.
        unsafe { normals.store(out.as_mut_ptr().add(vertex).cast(), 16) };
    }
    plain::correct_normals(bits, &sums[whole..], &residuals[whole..], &mut out[whole..]);
}

/// For each of the three vectors that four normals fill, what it takes from the vector of each axis.
const INTERLEAVE: [[[u8; 16]; 3]; 3] = {
    let mut picks = [[[0; 16]; 3]; 3];
    let mut index = 0;
    while index < 9 {
        let (vector, axis) = (index / 3, index % 3);
        let (mut lanes, mut lane) = ([ZERO; 8], 0);
        while lane < 8 {
            let float = 4 * vector + lane / 2;
            if float % 3 == axis {
                lanes[lane] = (float / 3 * 2 + lane % 2) as u8;
            }
            lane += 1;
        }
        picks[vector][axis] = pick16(lanes);
        index += 1;
    }
    picks
};

#[inline(always)]
pub(super) fn write_normals<V: Vector>(bits: u8, normals: &[[u16; 2]], out: &mut [[f32; 3]]) {
    assert!(normals.len() == out.len());
    let centre = V::repeat(&[centre(bits) as i16; 8]);
    let (first, second) = (V::repeat(&[[1i16, 0]; 4]), V::repeat(&[[0i16, 1]; 4]));
    let whole = out.len() - out.len() % (4 * V::PARTS);
    for vertex in (0..whole).step_by(4 * V::PARTS) {
        // SAFETY: four vertices for each part lie within `whole`, and both slices are that long.
        let point = unsafe { V::load(normals.as_ptr().add(vertex).cast(), 16) }.sub16(centre);
        let signs = point.sign_mask16();
        let sizes = point.negate_where16(signs);
        let height = centre.sub16(sizes).sub16(sizes.shuffle(V::repeat(&SWAP_PAIRS)));
        let unfolded = sizes.add16(height.min16(V::repeat(&[0i16; 8]))).negate_where16(signs);
        let (x, y, z) = (unfolded.dot16(first).to_f32(), unfolded.dot16(second).to_f32(), height.dot16(first).to_f32());
        let length = x.mul_f32(x).add_f32(y.mul_f32(y)).add_f32(z.mul_f32(z)).sqrt_f32();
        let scale = V::repeat(&[1.0f32; 4]).div_f32(length);
        let (x, y, z) = (x.mul_f32(scale), y.mul_f32(scale), z.mul_f32(scale));
        let mut floats = [x; 3];
        for (floats, [from_x, from_y, from_z]) in floats.iter_mut().zip(&INTERLEAVE) {
            *floats = x.shuffle(V::repeat(from_x)).or(y.shuffle(V::repeat(from_y))).or(z.shuffle(V::repeat(from_z)));
        }
        // SAFETY: as above.
        unsafe { V::store_three(floats, out.as_mut_ptr().add(vertex).cast()) };
    }
    plain::write_normals(bits, &normals[whole..], &mut out[whole..]);
}
