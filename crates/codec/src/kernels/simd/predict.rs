//! Prediction, a vertex of each strand in turn.

use super::super::plain;
use super::vector::{Single, Vector, ZERO_BYTE};
use crate::buffer::{Lanes, PerVertex};
use crate::predictor::{Example, PREDICTORS, Prediction, STRANDS, Search, strand_length};

/// Weights are in 256ths, so picking the middle bytes of each sum both divides it and narrows it.
const MIDDLE_BYTES: [u8; 16] =
    [1, 2, 5, 6, 9, 10, 13, 14, ZERO_BYTE, ZERO_BYTE, ZERO_BYTE, ZERO_BYTE, ZERO_BYTE, ZERO_BYTE, ZERO_BYTE, ZERO_BYTE];

#[inline(always)]
pub(super) fn predict<V: Vector>(prediction: &Prediction, values: &mut PerVertex<Lanes>) {
    let Prediction { table, choices, residuals, channels } = *prediction;
    assert!(choices.len() <= values.len() && channels <= 4 && choices.len() * channels + 4 <= residuals.len());
    let length = strand_length(choices.len());
    let full_turns = choices.len().saturating_sub((STRANDS - 1) * length);
    let narrow = V::Single::repeat(&MIDDLE_BYTES);
    let slots = values.as_mut_ptr();
    for turn in 0..full_turns {
        for strand in 0..STRANDS {
            let vertex = strand * length + turn;
            // SAFETY: in a full turn `vertex` is below the number of choices, which the arrays exceed; and they have a
            // slot for every 16-bit neighbour.
            unsafe {
                let [a, b, c, _] = slots.add(vertex).cast::<[u16; 4]>().read();
                let weights = &table[usize::from(*choices.get_unchecked(vertex)) % PREDICTORS];
                let edge =
                    V::Single::from_lanes(&*slots.add(a.into())).zip16_low(Single::from_lanes(&*slots.add(b.into())));
                let residual = V::Single::from_lanes(&*residuals.as_ptr().add(vertex * channels).cast());
                let rest = V::Single::from_lanes(&*slots.add(c.into())).zip16_low(residual);
                let sum = edge.dot16(Vector::repeat(&weights.of_a_and_b));
                let sum = sum.add32(rest.dot16(Vector::repeat(&weights.of_c_and_residual)));
                slots.add(vertex).cast::<u64>().write_unaligned(sum.shuffle(narrow).low());
            }
        }
    }
    plain::predict_from_turn(full_turns, prediction, values);
}

/// The plain loop, compiled for the instruction set.
#[inline(always)]
pub(super) fn choose_predictors<V: Vector>(search: &Search, examples: &[Example], choices: &mut [u8]) {
    plain::choose_predictors(search, examples, choices);
}
