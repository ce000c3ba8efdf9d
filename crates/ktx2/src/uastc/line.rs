//! Two ends in colour space, and each texel's weight between them.

#![allow(clippy::disallowed_methods, reason = "a KTX2 image need not have the same bytes on every processor")]

use glam::Vec4;

use super::Mode;
use crate::BLOCK_TEXELS;
use crate::etc::cheapest;

const POWER_STEPS: usize = 3;
const FULL_WEIGHT: f32 = 64.0;

type Texels = [Vec4; BLOCK_TEXELS];

pub struct Line {
    /// As the mode's range stores them.
    pub ends: [[u8; 4]; 2],
    /// Places in the mode's list of weights. The first is in its lower half.
    pub weights: [u8; BLOCK_TEXELS],
    /// Squared.
    pub error: f32,
}

impl Line {
    /// Fits the channels that are 1 in `mask`.
    pub fn fit(texels: &Texels, mask: Vec4, mode: &Mode) -> Self {
        let texels = texels.map(|texel| texel * mask);
        let first = Self::between(principal_ends(&texels), &texels, mode);
        let second = first.best_ends(&texels, mode).map(|ends| Self::between(ends, &texels, mode));
        let mut line = second.filter(|second| second.error < first.error).unwrap_or(first);
        let last = mode.weights.len() as u8 - 1;
        if line.weights[0] > last / 2 {
            line.ends.reverse();
            line.weights = line.weights.map(|weight| last - weight);
        }
        line
    }

    fn between(ends: [Vec4; 2], texels: &Texels, mode: &Mode) -> Self {
        let ends = ends.map(|end| end.to_array().map(|channel| mode.range.nearest(channel)));
        let [from, to] = ends.map(|end| Vec4::from(end.map(|stored| mode.range.value(stored))));
        let span = to - from;
        let last = mode.weights.len() - 1;
        let scale = last as f32 / span.length_squared().max(1.0);
        let mut error = 0.0;
        let weights = texels.map(|texel| {
            let below = (((texel - from).dot(span) * scale) as usize).min(last - 1);
            let error_at = |place: usize| texel.distance_squared(from + span * share(mode, place));
            let (place, least) = cheapest([below, below + 1].map(|place| (place, error_at(place))));
            error += least;
            place as u8
        });
        Self { ends, weights, error }
    }

    /// The ends that suit these weights best, by least squares. There are none if all the weights are the same.
    fn best_ends(&self, texels: &Texels, mode: &Mode) -> Option<[Vec4; 2]> {
        let shares = self.weights.map(|place| share(mode, place.into()));
        let mean_share = shares.iter().sum::<f32>() / BLOCK_TEXELS as f32;
        let variance: f32 = shares.iter().map(|share| (share - mean_share) * (share - mean_share)).sum();
        let covariance: Vec4 = texels.iter().zip(shares).map(|(&texel, share)| texel * (share - mean_share)).sum();
        (variance > 0.0).then(|| {
            let span = covariance / variance;
            let from = mean(texels) - span * mean_share;
            [from, from + span]
        })
    }
}

fn share(mode: &Mode, place: usize) -> f32 {
    f32::from(mode.weights[place]) / FULL_WEIGHT
}

fn mean(texels: &Texels) -> Vec4 {
    texels.iter().sum::<Vec4>() / BLOCK_TEXELS as f32
}

/// The extremes of the texels along the direction in which they vary most.
fn principal_ends(texels: &Texels) -> [Vec4; 2] {
    let middle = mean(texels);
    let offsets = texels.map(|texel| texel - middle);
    let mut axis = cheapest(offsets.map(|offset| (offset, -offset.length_squared()))).0;
    for _ in 0..POWER_STEPS {
        axis = offsets.iter().map(|&offset| offset * offset.dot(axis)).sum::<Vec4>().normalize_or_zero();
    }
    let places = offsets.map(|offset| offset.dot(axis));
    [f32::min, f32::max].map(|extreme| middle + axis * places.into_iter().fold(0.0, extreme))
}
