//! What each kernel computes, without vector instructions. The vector forms leave their last few values to these.

use super::FloatFrame;
pub(super) use super::plain_points::*;
use crate::buffer::{Lanes, PerVertex};
use crate::connectivity::Front;
use crate::mesh::colour_from_lanes;
use crate::octahedral::{centre, fold, project, unpack_normal};
use crate::predictor::{Example, PREDICTORS, Search, WeightTable, decoding_order, neighbours_of};
use crate::residuals::{BLOCK, Block, OCTET, unzigzag};

pub(super) fn run_front(front: &mut Front, codes: &[u8]) -> Option<()> {
    front.run_plain(codes)
}

pub(super) fn unpack_residuals(block: &Block, out: &mut [Lanes; BLOCK]) {
    out.fill([0; 4]);
    let mut start = 0;
    for (octet, symbols) in out.chunks_exact_mut(OCTET).zip(block.symbols.chunks_exact(OCTET * block.channels)) {
        for (channel, width) in block.widths.map(usize::from).into_iter().enumerate().take(block.channels) {
            for (index, lanes) in octet.iter_mut().enumerate() {
                let (byte, shift) = (start + index * width / 8, index * width % 8);
                let low = u16::from_le_bytes([block.raw[byte], block.raw[byte + 1]]) >> shift & ((1 << width) - 1);
                lanes[channel] = unzigzag(u16::from(symbols[index * block.channels + channel]) << width | low);
            }
            start += width;
        }
    }
}

/// Replaces each vertex's neighbours in `values` by its value.
pub(super) fn predict(
    table: &WeightTable,
    choices: &[u8],
    residuals: &PerVertex<Lanes>,
    values: &mut PerVertex<Lanes>,
) {
    predict_from_turn(0, table, choices, residuals, values);
}

pub(super) fn predict_from_turn(
    first_turn: usize,
    table: &WeightTable,
    choices: &[u8],
    residuals: &PerVertex<Lanes>,
    values: &mut PerVertex<Lanes>,
) {
    decoding_order(choices.len(), first_turn).for_each(|vertex| {
        let neighbours = neighbours_of(values[vertex]).map(|other| values[other]);
        let predicted = table[usize::from(choices[vertex]) % PREDICTORS].predict(neighbours);
        values[vertex] = [0, 1, 2, 3].map(|lane| predicted[lane].wrapping_add(residuals[vertex][lane]));
    });
}

/// Adds each triangle's cross product to its corners. Edges wrap at 16 bits and sums at 32, which at worst makes a
/// huge triangle's normal cost more bits.
pub(super) fn sum_normals(triangles: &[[u16; 3]], positions: &PerVertex<Lanes>, sums: &mut PerVertex<[i32; 4]>) {
    for corners in triangles.iter().map(|corners| corners.map(usize::from)) {
        let [a, b, c] = corners.map(|corner| positions[corner]);
        let edge = |from: Lanes, to: Lanes, axis: usize| i32::from(to[axis].wrapping_sub(from[axis]));
        let cross = |i, j| (edge(a, b, i) * edge(a, c, j)).wrapping_add(edge(a, b, j) * edge(c, a, i));
        let normal = [cross(1, 2), cross(2, 0), cross(0, 1), 0];
        for corner in corners {
            sums[corner] = [0, 1, 2, 3].map(|lane| sums[corner][lane].wrapping_add(normal[lane]));
        }
    }
}

pub(super) fn correct_normals(bits: u8, sums: &[[i32; 4]], residuals: &[Lanes], out: &mut [[u16; 2]]) {
    let centre = centre(bits);
    for ((out, &[x, y, z, _]), residual) in out.iter_mut().zip(sums).zip(residuals) {
        let predicted = project([x as f32, y as f32, z as f32], centre);
        let upper = [0, 1].map(|c| i32::from(residual[c].wrapping_add(predicted[c] as i16)).clamp(-centre, centre));
        *out = (if z < 0 { fold(upper, centre) } else { upper }).map(|c| (c + centre) as u16);
    }
}

pub(super) fn write_positions(frame: &FloatFrame, positions: &[Lanes], out: &mut [[f32; 3]]) {
    for (out, position) in out.iter_mut().zip(positions) {
        let steps = |axis: usize| (i32::from(position[axis]) + frame.centre[axis]) as f32;
        *out = [0, 1, 2].map(|axis| steps(axis) * frame.step[axis] + frame.offset[axis]);
    }
}

pub(super) fn write_normals(bits: u8, normals: &[[u16; 2]], out: &mut [[f32; 3]]) {
    out.iter_mut().zip(normals).for_each(|(out, &normal)| *out = unpack_normal(normal, bits));
}

pub(super) fn write_colours(colours: &[Lanes], out: &mut [[u8; 4]]) {
    out.iter_mut().zip(colours).for_each(|(out, &lanes)| *out = colour_from_lanes(lanes));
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
