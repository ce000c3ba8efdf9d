//! Makes the grid fine enough for a model's finest part, however small its share.

use glam::DVec3;
use patchtree::{Bounds, Grid};
use serde::{Deserialize, Serialize};

use super::LENGTHS;

/// The steps that a part's median edge or spacing is promised.
const LEAST_STEPS: f64 = 8.0;

/// The steps that it is given, since the same place has another median over a few more or fewer neighbours.
const STEPS: f64 = 9.0;

/// Some neighbouring triangles or points.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Part {
    pub place: [f64; 3],
    /// Their median edge or spacing.
    pub size: f64,
}

impl Part {
    pub fn finest(parts: impl IntoIterator<Item = Self>) -> Option<Self> {
        parts.into_iter().min_by(|a, b| a.size.total_cmp(&b.size))
    }
}

/// The size of the finest part that `grid` suits.
pub(crate) fn least_size(grid: Grid) -> f64 {
    STEPS * grid.largest_step()
}

/// Whether a length at `place` is no more than the rounding errors of the program that wrote the coordinates.
pub(crate) fn is_noise(length: f64, place: [f64; 3]) -> bool {
    length <= 64.0 * f64::EPSILON * DVec3::from(place).abs().max_element()
}

/// `grid`, or a finer one if `part` needs that, or why there is none.
pub(crate) fn refine(grid: Grid, bounds: Bounds, part: Option<Part>) -> Result<Grid, String> {
    let Some(part) = part.filter(|part| part.size < least_size(grid)) else { return Ok(grid) };
    let side = (DVec3::from(bounds.max) - DVec3::from(bounds.min)).max_element();
    let steps = (side * STEPS / part.size).ceil().min(u32::MAX.into());
    let step = (side / steps).max(LENGTHS.start);
    if step * LEAST_STEPS > part.size {
        let [x, y, z] = part.place;
        return Err(format!(
            "its part near {x},{y},{z} has detail of {:.1e}, which a grid of 32 bits cannot keep across a box of \
             {side:.1e}; bake that part apart, remove what lies far away, or name a precision to accept the loss",
            part.size
        ));
    }
    Ok(Grid { step: [step; 3], ..grid })
}
