//! What each kernel computes, without vector instructions. The vector forms leave their last few values to these.

use patchtree_patch::octahedral::{centre, fold, project};
use patchtree_patch::{ColourFormat, unpack_normal};

use super::FloatFrame;
pub(super) use super::plain_points::*;
use crate::buffer::{Components, PerVertex};
use crate::connectivity::Front;
use crate::groups::Run;
use crate::mesh::channels::colour_from_components;
use crate::predictor::{Example, PREDICTORS, Prediction, Search, decoding_order, neighbours_of};
use crate::residuals::{Packed, unzigzag};

pub(super) fn run_front(front: &mut Front, codes: &[u8]) -> Option<()> {
    front.run_plain(codes)
}

/// Gives the number of raw bits taken, or `None` if a size is too large. Bits past the end of the bytes are zeros.
pub(super) fn unpack_residuals(packed: &Packed, out: &mut [i16]) -> Option<usize> {
    unpack_residuals_from(0, packed, out)
}

pub(super) fn unpack_residuals_from(mut bit: usize, packed: &Packed, out: &mut [i16]) -> Option<usize> {
    for (out, &size) in out.iter_mut().zip(packed.sizes) {
        if size > packed.largest_size() {
            return None;
        }
        let width = packed.least_width + u32::from(size);
        let byte = |index: usize| packed.raw.get(bit / 8 + index).copied().unwrap_or(0);
        let bits = u32::from_le_bytes([byte(0), byte(1), byte(2), 0]) >> (bit % 8);
        *out = unzigzag((bits % (1 << width) + (1 << width) - (1 << packed.least_width)) as u16);
        bit += width as usize;
    }
    Some(bit)
}

/// Replaces each vertex's neighbours in `values` by its value.
pub(super) fn predict(prediction: &Prediction, values: &mut PerVertex<Components>) {
    predict_from_turn(0, prediction, values);
}

/// The two must have the same choices, and start with the same neighbours.
pub(super) fn predict_two(predictions: [&Prediction; 2], values: [&mut PerVertex<Components>; 2]) {
    predictions.into_iter().zip(values).for_each(|(prediction, values)| predict(prediction, values));
}

pub(super) fn predict_from_turn(first_turn: usize, prediction: &Prediction, values: &mut PerVertex<Components>) {
    let Prediction { table, choices, residuals, channels } = *prediction;
    decoding_order(choices.len(), first_turn).for_each(|vertex| {
        let [a, b, c] = neighbours_of(values[vertex]);
        let mut value = table[usize::from(choices[vertex]) % PREDICTORS].predict([values[a], values[b], values[c]]);
        for (lane, residual) in value.iter_mut().zip(&residuals[vertex * channels..][..4]) {
            *lane = lane.wrapping_add(*residual);
        }
        values[vertex] = value;
    });
}

/// Adds each triangle's cross product to its corners. Edges wrap at 16 bits and sums at 32, which at worst makes a
/// huge triangle's normal cost more bits.
pub(super) fn sum_normals(triangles: &[[u16; 3]], positions: &PerVertex<Components>, sums: &mut PerVertex<[i32; 4]>) {
    for corners in triangles.iter().map(|corners| corners.map(usize::from)) {
        let [a, b, c] = corners.map(|corner| positions[corner]);
        let edge = |from: Components, to: Components, axis: usize| i32::from(to[axis].wrapping_sub(from[axis]));
        let cross = |i, j| (edge(a, b, i) * edge(a, c, j)).wrapping_add(edge(a, b, j) * edge(c, a, i));
        let normal = [cross(1, 2), cross(2, 0), cross(0, 1), 0];
        for corner in corners {
            sums[corner] = [0, 1, 2, 3].map(|lane| sums[corner][lane].wrapping_add(normal[lane]));
        }
    }
}

pub(super) fn correct_normals(bits: u8, sums: &[[i32; 4]], residuals: &[[i16; 2]], out: &mut [[u16; 2]]) {
    let centre = centre(bits);
    for ((out, &[x, y, z, _]), residual) in out.iter_mut().zip(sums).zip(residuals) {
        let predicted = project([x as f32, y as f32, z as f32], centre);
        let upper = [0, 1].map(|c| i32::from(residual[c].wrapping_add(predicted[c] as i16)).clamp(-centre, centre));
        *out = (if z < 0 { fold(upper, centre) } else { upper }).map(|c| (c + centre) as u16);
    }
}

pub(super) fn write_positions(frame: &FloatFrame, positions: &[Components], out: &mut [[f32; 3]]) {
    for (out, position) in out.iter_mut().zip(positions) {
        let steps = |axis: usize| (i32::from(position[axis]) + frame.centre[axis]) as f32;
        *out = [0, 1, 2].map(|axis| steps(axis) * frame.step[axis] + frame.offset[axis]);
    }
}

pub(super) fn write_normals(bits: u8, normals: &[[u16; 2]], out: &mut [[f32; 3]]) {
    out.iter_mut().zip(normals).for_each(|(out, &normal)| *out = unpack_normal(normal, bits));
}

pub(super) fn write_colours(format: ColourFormat, colours: &[Components], out: &mut [[u8; 4]]) {
    out.iter_mut().zip(colours).for_each(|(out, &components)| *out = colour_from_components(components, format));
}

#[inline(always)]
pub(super) fn widen_indices(indices: &[u16], base_vertex: u32, out: &mut [u32]) {
    for (out, &index) in out.iter_mut().zip(indices) {
        *out = base_vertex.wrapping_add(index.into());
    }
}

#[inline(always)]
pub(super) fn choose_predictors(search: &Search, examples: &[Example], choices: &mut [u8]) {
    for (choice, example) in choices.iter_mut().zip(examples) {
        *choice = search.best(example);
    }
}

pub(super) fn sort_triangles(runs: &[Run], triangles: &[[u16; 3]], out: &mut [[u16; 3]]) {
    for run in runs {
        out[run.destination()].copy_from_slice(&triangles[run.source()]);
    }
}
