//! The exact part of the tree, inside one bucket.

use std::ops::Range;

use super::{Ratio, Splitter, Spot};

/// When even the best plane crosses this share of a node's items, crossings no longer tell what a split costs: a fan's
/// triangles all cross it, but share one vertex.
const MANY_CROSSINGS: f64 = 0.08;

/// Reorders `spots` into leaves, splitting every node that `fits` refuses. Within a leaf they keep their order.
///
/// `border` counts the vertices that two sides would share. It is asked only where items are long.
pub(crate) fn split_into_leaves(
    spots: &mut [Spot],
    ratio: Ratio,
    extent: impl Fn(u32) -> [f32; 3],
    mut fits: impl FnMut(&[Spot]) -> bool,
    mut border: impl FnMut(&[Spot], &[Spot]) -> usize,
) -> Vec<Range<usize>> {
    let mut splitter = Splitter::new(ratio, extent);
    let mut leaves = Vec::new();
    let mut pending = Vec::from_iter((!spots.is_empty()).then_some(0..spots.len()));
    while let Some(node) = pending.pop() {
        if node.len() == 1 || fits(&spots[node.clone()]) {
            leaves.push(node);
        } else {
            let held = &mut spots[node.clone()];
            let (mut axis, crossed) = splitter.shortest_cut(held);
            if crossed > MANY_CROSSINGS {
                let border_along = |&axis: &usize| {
                    let mut trial = held.to_vec();
                    let low_count = splitter.split_along(axis, &mut trial).low_count;
                    border(&trial[..low_count], &trial[low_count..])
                };
                axis = [axis, (axis + 1) % 3, (axis + 2) % 3].into_iter().min_by_key(border_along).unwrap_or(axis);
            }
            let middle = node.start + splitter.split_along(axis, held).low_count;
            pending.extend([middle..node.end, node.start..middle]);
        }
    }
    leaves
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spots(count: u32, centre: impl Fn(u32) -> [u32; 3]) -> Vec<Spot> {
        (0..count).map(|number| Spot { centre: centre(number), number }).collect()
    }

    #[test]
    fn the_ratio_alternates_and_the_long_axis_is_cut() {
        for (level, low) in [(0, 4000), (1, 6000), (2, 4000)] {
            let mut strip = spots(10_000, |n| [7, n % 20 * 10, n / 20 * 10]);
            let leaves = split_into_leaves(
                &mut strip,
                Ratio::of_level(level),
                |_| [0., 10., 10.],
                |n| n.len() <= 6000,
                |_, _| 0,
            );
            assert_eq!(leaves, [0..low, low..10_000]);
            assert!(strip[..low].iter().all(|spot| (spot.centre[2] as usize) < low / 2));
        }
    }

    #[test]
    fn identical_items_still_split_by_count_and_keep_their_order() {
        let mut same = spots(5000, |_| [u32::MAX; 3]);
        let leaves = split_into_leaves(&mut same, Ratio::of_level(0), |_| [0.0; 3], |node| node.len() <= 100, |_, _| 0);
        assert!(leaves.iter().all(|leaf| (40..=100).contains(&leaf.len())));
        assert!(same.iter().map(|spot| spot.number).eq(0..5000));
    }
}
