//! Picking the predictor that codes a vertex in the fewest bits.

use super::{ONE, PREDICTORS};
use crate::buffer::Components;

/// A vertex and two of its neighbours, all relative to the third neighbour, `a`.
#[derive(Clone, Copy)]
pub(crate) struct Example {
    pub b: [f32; 3],
    pub c: [f32; 3],
    pub target: [f32; 3],
    /// Residuals smaller than this all cost about the same.
    pub floor: f32,
}

impl Example {
    #[inline]
    pub fn new(vertex: Components, [a, b, c]: [Components; 3], floor: f32) -> Self {
        let from_a = |point: Components| [0, 1, 2].map(|axis| (i32::from(point[axis]) - i32::from(a[axis])) as f32);
        Self { b: from_a(b), c: from_a(c), target: from_a(vertex), floor }
    }

    #[inline]
    pub fn residual(&self, of_b: f32, of_c: f32) -> [f32; 3] {
        [0, 1, 2].map(|axis| self.target[axis] - of_b * self.b[axis] - of_c * self.c[axis])
    }

    /// The floor that suits a patch, from a sample of its vertices.
    pub fn floor_for(examples: impl Iterator<Item = Self>) -> f32 {
        let (mut sum, mut count) = (0.0, 1.0);
        for example in examples {
            sum += example.residual(1.0, -1.0).iter().map(|residual| residual.abs().sqrt()).sum::<f32>();
            count += 3.0;
        }
        1.0 + 0.25 * (sum / count) * (sum / count)
    }
}

/// All the predictors, laid out to be tried side by side.
#[derive(Clone, Debug)]
pub(crate) struct Search {
    pub(super) of_b: [f32; PREDICTORS],
    pub(super) of_c: [f32; PREDICTORS],
    /// Two to the power of each one's cost in bits.
    pub(super) penalties: [f32; PREDICTORS],
}

impl Search {
    pub(super) fn new(weights: &[[i16; 3]; PREDICTORS], costs: [u8; PREDICTORS]) -> Self {
        let of = |neighbour: usize| weights.map(|weights| f32::from(weights[neighbour]) / f32::from(ONE));
        Self { of_b: of(1), of_c: of(2), penalties: costs.map(penalty) }
    }

    /// The product of the residuals' sizes stands for the sum of their bits, and needs no logarithm. The predictor's
    /// number rides in the score's lowest bits, so one minimum finds both. The compiler vectorises this as it stands.
    #[inline(always)]
    pub fn best(&self, example: &Example) -> u8 {
        let mut least = i32::MAX;
        for index in 0..PREDICTORS {
            let size = |axis: usize| {
                let predicted = self.of_b[index] * example.b[axis] + self.of_c[index] * example.c[axis];
                (example.target[axis] - predicted).abs() + example.floor
            };
            let score = size(0) * size(1) * size(2) * self.penalties[index];
            least = least.min(score.to_bits().cast_signed() & -(PREDICTORS as i32) | index as i32);
        }
        (least as usize % PREDICTORS) as u8
    }
}

/// Close to `2^(cost / 8)`, and the same on every platform: the cost goes into a float's exponent and mantissa.
fn penalty(cost: u8) -> f32 {
    f32::from_bits(1.0f32.to_bits() + (u32::from(cost) << 20))
}

/// The inverse of [`penalty`], for a ratio of one or more.
pub(super) fn cost_of(ratio: f32) -> u32 {
    (ratio.to_bits() - 1.0f32.to_bits()) >> 20
}
