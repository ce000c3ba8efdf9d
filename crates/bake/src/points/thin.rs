//! Chooses an evenly spread share of some points.
//!
//! The points are sorted by Morton key, so those of any one cell lie together. Counting where neighbours in that order part
//! tells how many cells of every size are occupied. The smallest size that has few enough is taken, and each of its cells keeps
//! the point nearest to its centre.

use super::morton::{Cells, KEY_BITS, Keyed};
use crate::triple::{AXES, Triple};

pub(super) struct Thinned {
    /// The points to keep, in Morton order.
    pub kept: Vec<u32>,
    /// The spacing of the kept points. No other lies more than the root of three times this from one of them.
    pub spacing: f32,
}

/// Keeps at most `limit` points, and about half that or more: one from each cell of the smallest size that allows.
pub(super) fn thin(positions: &[[u32; 3]], limit: usize, cells: &Cells) -> Thinned {
    let mut order: Vec<Keyed> = (0..).zip(positions).map(|(index, &point)| cells.keyed(point, index)).collect();
    // The points come as a few sorted runs, which this sort merges.
    order.sort();
    let mut partings = [0; KEY_BITS as usize + 1];
    for pair in order.windows(2) {
        partings[pair[0].parting(pair[1]) as usize] += 1;
    }
    let mut bits = 0;
    let mut occupied = order.len() - partings[0];
    while occupied > limit.max(1) {
        bits += 1;
        occupied -= partings[bits as usize];
    }

    let sides = cells.sides(bits);
    let off_centre = |keyed: &Keyed| {
        let point = positions[keyed.index() as usize];
        let twice = |axis: usize| (2 * (u64::from(point[axis]) & (sides[axis] - 1)) + 1) as i64 - sides[axis] as i64;
        cells.in_units(AXES.each(|axis| twice(axis) as f64)).length_squared().to_bits()
    };
    // Where points coincide, each place gives several, or the tree would never get narrower.
    let each = if bits == 0 { limit / occupied.max(1) } else { 1 };
    let mut kept = Vec::with_capacity(limit);
    for cell in order.chunk_by(|a, b| a.parting(*b) <= bits) {
        if each > 1 {
            kept.extend(cell.iter().take(each).map(|keyed| keyed.index()));
        } else {
            kept.extend(cell.iter().copied().min_by_key(off_centre).map(Keyed::index));
        }
    }
    Thinned { kept, spacing: cells.spacing(bits) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::mix;

    #[test]
    fn every_point_is_near_a_kept_one_whatever_the_steps() {
        for step in [[1.0; 3], [0.01, 0.01, 0.001], [3.0, 0.5, 1.0]] {
            let cells = Cells::new(step);
            let point = |n: u64| [0, 1, 2].map(|axis| 65_000 + (mix(3 * n + axis) % (30 << (n % 8))) as u32);
            let positions: Vec<[u32; 3]> = (0..3000).map(point).collect();
            let Thinned { kept, spacing } = thin(&positions, 400, &cells);
            assert!((200..=400).contains(&kept.len()), "{}", kept.len());
            let place = |index: usize| cells.in_units(positions[index].map(f64::from));
            let reach = 3f64.sqrt() * f64::from(spacing);
            assert!((0..3000).all(|any| kept.iter().any(|&kept| place(kept as usize).distance(place(any)) < reach)));
        }
    }
}
