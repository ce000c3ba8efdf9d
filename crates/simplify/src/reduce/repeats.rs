//! Piles of triangles on the same three vertices. They show no more than one would, and once they span patches their
//! corners are all locked.
//!
//! A pile is thinned by pairs that face opposite ways. Each edge is then still used as often in one direction as in the
//! other, so a closed surface stays closed.

use crate::surface::Surface;

/// A pile is looked for only where each corner has this many triangles, which costs ordinary meshes nothing.
const CROWDED: usize = 16;

/// A triangle, in a form that sorts its pile together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Piled {
    /// In rising order.
    pub vertices: [u16; 3],
    /// Whether that order is against its winding.
    reversed: bool,
    pub number: usize,
}

impl Piled {
    pub fn new(number: usize, [a, b, c]: [u16; 3]) -> Self {
        let [least, next, last] = [a, b, c].min([b, c, a]).min([c, a, b]);
        Self { vertices: [least, next.min(last), next.max(last)], reversed: next > last, number }
    }
}

/// The piles in a sorted list.
pub fn piles(triangles: &[Piled]) -> impl Iterator<Item = &[Piled]> {
    triangles.chunk_by(|one, other| one.vertices == other.vertices)
}

/// The triangles that a pile needs: those that face the commoner way and have no opposite, or else one for each side.
pub fn needed(pile: &[Piled]) -> &[Piled] {
    let forward = pile.partition_point(|triangle| !triangle.reversed);
    let backward = pile.len() - forward;
    let mut surplus = forward.abs_diff(backward);
    if surplus >= CROWDED {
        // No solid has such a face. Going in pairs, they leave an edge at a patch's border used an odd number of times.
        surplus = 2 - surplus % 2;
    }
    match forward.cmp(&backward) {
        std::cmp::Ordering::Greater => &pile[..surplus],
        std::cmp::Ordering::Less => &pile[forward..forward + surplus],
        std::cmp::Ordering::Equal => &pile[forward - 1..=forward],
    }
}

pub fn drop_repeats(surface: &mut Surface) {
    if surface.valences.iter().filter(|&&valence| valence as usize >= CROWDED).count() < 3 {
        return;
    }
    let is_crowded = |vertices: &[u16; 3]| vertices.iter().all(|&vertex| surface.valence(vertex) >= CROWDED);
    let crowded = surface.live().filter(|(_, vertices)| is_crowded(vertices));
    let mut triangles: Vec<Piled> = crowded.map(|(number, vertices)| Piled::new(number, vertices)).collect();
    triangles.sort_unstable();
    let before = surface.live_triangles;
    for pile in piles(&triangles) {
        let kept = needed(pile);
        for spare in pile.iter().filter(|triangle| !kept.contains(triangle)) {
            surface.remove_triangle(spare.number);
        }
    }
    if surface.live_triangles < before {
        surface.index();
    }
}
