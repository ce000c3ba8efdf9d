//! Fitting the predictors to a model, by rounds of choosing and least squares.

use super::choose::cost_of;
use super::{Example, FIXED, ONE, PREDICTORS, Predictors, STORED_UNIT, Stored};
use crate::Kernels;

const ROUNDS: usize = 6;

/// Stored units in a weight of one.
const SCALE: f32 = (ONE / STORED_UNIT) as f32;

/// The fixed predictor that ignores every neighbour. The search cannot express it, so it must never win there.
const ABSOLUTE: usize = FIXED.len() - 1;

/// The normal equations for a change to one predictor's two weights.
#[derive(Clone, Copy, Default)]
struct Fit {
    uses: f32,
    bb: f32,
    bc: f32,
    cc: f32,
    be: f32,
    ce: f32,
}

impl Fit {
    fn add(&mut self, example: &Example, residual: [f32; 3]) {
        self.uses += 1.0;
        for ((b, c), error) in example.b.into_iter().zip(example.c).zip(residual) {
            // Bits grow as the logarithm of a residual, so large ones must count for little.
            let weight = 1.0 / ((example.floor + error.abs()) * (example.floor + error.abs()));
            self.bb += weight * b * b;
            self.bc += weight * b * c;
            self.cc += weight * c * c;
            self.be += weight * b * error;
            self.ce += weight * c * error;
        }
    }

    fn change(&self) -> [f32; 2] {
        // The damping keeps an unused or flat fit solvable.
        let (bb, cc) = (1.001 * self.bb + 1.0, 1.001 * self.cc + 1.0);
        let determinant = bb * cc - self.bc * self.bc;
        [(cc * self.be - self.bc * self.ce) / determinant, (bb * self.ce - self.bc * self.be) / determinant]
    }
}

impl Predictors {
    pub fn train(examples: &[Example]) -> Self {
        let mut predictors = Self::new(starting_points());
        let mut choices = vec![0; examples.len()];
        for _ in 0..ROUNDS {
            let search = &predictors.search;
            Kernels::best().choose_predictors(search, examples, &mut choices);
            let mut fits = [Fit::default(); PREDICTORS];
            for (example, choice) in examples.iter().zip(choices.iter().map(|&choice| usize::from(choice))) {
                fits[choice].add(example, example.residual(search.of_b[choice], search.of_c[choice]));
            }
            let mut stored = predictors.stored;
            for (index, (stored, fit)) in stored.iter_mut().zip(&fits).enumerate() {
                if index >= FIXED.len() {
                    let [of_b, of_c] = fit.change();
                    stored.of_b = ((search.of_b[index] + of_b) * SCALE).round() as i8;
                    stored.of_c = ((search.of_c[index] + of_c) * SCALE).round() as i8;
                }
                // A product of sizes understates what small residuals save, so choices are charged less than in full.
                let rarity = (examples.len() as f32 + 1.0) / (fit.uses + 1.0);
                stored.cost = (cost_of(rarity) as f32 * 0.7) as u8;
            }
            stored[ABSOLUTE].cost = u8::MAX;
            predictors = Self::new(stored);
        }
        predictors
    }
}

/// A spiral of points round the place where a vertex usually is, sparser further out.
fn starting_points() -> [Stored; PREDICTORS] {
    const GOLDEN_TURN: [f32; 2] = [-0.737_369, 0.675_490];
    let mut stored = [Stored { of_b: 0, of_c: 0, cost: 16 }; PREDICTORS];
    let [mut x, mut y] = [1.0, 0.0];
    for (rank, stored) in (0u8..).zip(&mut stored[FIXED.len()..]) {
        let radius = 0.08 * f32::from(rank).sqrt() + 0.012 * f32::from(rank);
        let of_c = -0.8 + radius * y;
        let of_b = (1.0 - of_c) / 2.0 + radius * x;
        (stored.of_b, stored.of_c) = ((of_b * SCALE) as i8, (of_c * SCALE) as i8);
        [x, y] = [x * GOLDEN_TURN[0] - y * GOLDEN_TURN[1], x * GOLDEN_TURN[1] + y * GOLDEN_TURN[0]];
    }
    stored[0].cost = 0;
    stored[ABSOLUTE].cost = u8::MAX;
    stored
}
