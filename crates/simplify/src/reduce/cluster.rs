//! The last resort: merges unlocked vertices that lie close together, whatever that does to the topology.

use super::repeats::{Piled, needed, piles};
use crate::fans::{GONE, LIVE};
use crate::lattice::Point;
use crate::surface::{Blend, LOCKED, SEAM, Surface};

/// Makes the fewest merges that leave at most `goal` triangles, or failing that the most that leave any.
pub fn cluster(surface: &mut Surface, goal: usize) {
    let free = (0..surface.points.len() as u16).filter(|&v| surface.valence(v) != 0 && !surface.has(v, LOCKED));
    let mut curve: Vec<(u128, u16)> = free.map(|vertex| (morton(surface.point(vertex)), vertex)).collect();
    curve.sort_unstable();
    // Neighbours on the curve merge in the order of the smallest octree cell that holds both.
    let mut gaps: Vec<usize> = (1..curve.len()).collect();
    gaps.sort_by_key(|&at| std::cmp::Reverse((curve[at - 1].0 ^ curve[at].0).leading_zeros()));

    let leaders = |merges: usize| {
        let mut merged = vec![false; curve.len()];
        for &at in gaps[..merges].iter() {
            merged[at] = true;
        }
        let mut leaders: Vec<u16> = (0..surface.points.len() as u16).collect();
        for at in (1..curve.len()).filter(|&at| merged[at]) {
            leaders[usize::from(curve[at].1)] = leaders[usize::from(curve[at - 1].1)];
        }
        leaders
    };
    let counts: Vec<usize> = (0..gaps.len()).collect();
    let mut merges = counts.partition_point(|&merges| distinct_triangles(surface, &leaders(merges)).len() > goal);
    if merges > 0 && distinct_triangles(surface, &leaders(merges)).is_empty() {
        merges -= 1;
    }
    let leaders = leaders(merges);
    let survivors = distinct_triangles(surface, &leaders);

    for (removed, &kept) in (0..u16::MAX).zip(&leaders).filter(|&(vertex, &leader)| vertex != leader) {
        if !surface.has(kept, SEAM) && !surface.has(removed, SEAM) {
            surface.merge_wedges(Blend { kept, removed, share: 0.0 });
        }
        surface.merge_vertices(kept, removed);
    }
    for triangle in surface.triangles.iter_mut() {
        let [a, b, c] = [0, 1, 2].map(|corner| leaders[usize::from(triangle[corner])]);
        *triangle = [a, b, c, GONE];
    }
    for number in survivors {
        surface.triangles[number][3] = LIVE;
    }
    surface.index();
}

/// The triangles that are still needed when each vertex has become its leader. All stay on an edge between locked vertices.
fn distinct_triangles(surface: &Surface, leaders: &[u16]) -> Vec<usize> {
    let proper = surface.live().filter_map(|(number, vertices)| {
        let [a, b, c] = vertices.map(|vertex| leaders[usize::from(vertex)]);
        (a != b && b != c && c != a).then(|| Piled::new(number, [a, b, c]))
    });
    let mut triangles: Vec<Piled> = proper.collect();
    triangles.sort_unstable();
    let on_border = |pile: &[Piled]| surface.locked_corners(pile[0].vertices) >= 2;
    let kept = piles(&triangles).flat_map(|pile| if on_border(pile) { pile } else { needed(pile) });
    kept.map(|triangle| triangle.number).collect()
}

fn morton(point: Point) -> u128 {
    (0..3 * 31).fold(0, |code, bit| code | ((point.0[bit % 3] >> (bit / 3) & 1) as u128) << bit)
}
