//! Positions, colours and indices in the forms that renderers want.

use patchtree_patch::ColourFormat;

use super::super::{FloatFrame, plain};
use super::vector::{Vector, ZERO, ZERO_BYTE, pick16};
use crate::buffer::Components;
use crate::groups::Run;
use crate::mesh::channels::forced_alpha;

/// Four positions fill three vectors of floats. Vector `i` is picked from vertices `i` and `i + 1`.
const POSITION_PICKS: [[u8; 16]; 3] = [
    pick16([0, ZERO, 1, ZERO, 2, ZERO, 4, ZERO]),
    pick16([1, ZERO, 2, ZERO, 4, ZERO, 5, ZERO]),
    pick16([2, ZERO, 4, ZERO, 5, ZERO, 6, ZERO]),
];

/// The per-axis values in the order that vector `index` of the three needs.
#[inline(always)]
fn rotated<T: Copy>(values: [T; 3], index: usize) -> [T; 4] {
    [values[index], values[(index + 1) % 3], values[(index + 2) % 3], values[index]]
}

#[inline(always)]
pub(super) fn write_positions<V: Vector>(frame: &FloatFrame, positions: &[Components], out: &mut [[f32; 3]]) {
    assert!(positions.len() == out.len());
    let FloatFrame { centre, step, offset } = *frame;
    let extend_sign = V::repeat(&[[1i16, 0]; 4]);
    let whole = out.len() - out.len() % (4 * V::PARTS);
    for vertex in (0..whole).step_by(4 * V::PARTS) {
        // SAFETY: four vertices for each part lie within `whole`, and both slices are that long.
        let (first, last) = unsafe {
            (V::load(positions.as_ptr().add(vertex).cast(), 32), V::load(positions.as_ptr().add(vertex + 2).cast(), 32))
        };
        let mut vectors = [first, first.zip64_high(last.zip64_low(last)), last];
        for (index, (vector, picks)) in vectors.iter_mut().zip(&POSITION_PICKS).enumerate() {
            let steps = vector.shuffle(V::repeat(picks)).dot16(extend_sign).add32(V::repeat(&rotated(centre, index)));
            let floats = steps.to_f32().mul_f32(V::repeat(&rotated(step, index)));
            *vector = floats.add_f32(V::repeat(&rotated(offset, index)));
        }
        // SAFETY: as above.
        unsafe { V::store_three(vectors, out.as_mut_ptr().add(vertex).cast()) };
    }
    plain::write_positions(frame, &positions[whole..], &mut out[whole..]);
}

#[inline(always)]
pub(super) fn write_colours<V: Vector>(format: ColourFormat, colours: &[Components], out: &mut [[u8; 4]]) {
    const Z: u8 = ZERO_BYTE;
    assert!(colours.len() == out.len());
    let low_bytes = V::repeat(&[2, 0, 4, 6, 10, 8, 12, 14, Z, Z, Z, Z, Z, Z, Z, Z]);
    let opaque = V::repeat(&[i32::from(forced_alpha(format)) << 24; 4]);
    let greens = V::repeat(&[1, Z, 1, Z, 5, Z, 5, Z, 9, Z, 9, Z, 13, Z, 13, Z]);
    let whole = out.len() - out.len() % (4 * V::PARTS);
    for vertex in (0..whole).step_by(4 * V::PARTS) {
        // SAFETY: four vertices for each part lie within `whole`, and both slices are that long.
        unsafe {
            let first = V::load(colours.as_ptr().add(vertex).cast(), 32).shuffle(low_bytes);
            let bytes = first.zip64_low(V::load(colours.as_ptr().add(vertex + 2).cast(), 32).shuffle(low_bytes));
            let rgba = bytes.add8(bytes.shuffle(greens)).or(opaque);
            rgba.store(out.as_mut_ptr().add(vertex).cast(), 16);
        }
    }
    plain::write_colours(format, &colours[whole..], &mut out[whole..]);
}

/// The plain loop, compiled for the instruction set.
#[inline(always)]
pub(super) fn widen_indices<V: Vector>(indices: &[u16], base_vertex: u32, out: &mut [u32]) {
    plain::widen_indices(indices, base_vertex, out);
}

/// The plain loop: without masked stores, nothing beats the system's copy.
#[inline(always)]
pub(super) fn sort_triangles<V: Vector>(runs: &[Run], triangles: &[[u16; 3]], out: &mut [[u16; 3]]) {
    plain::sort_triangles(runs, triangles, out);
}
