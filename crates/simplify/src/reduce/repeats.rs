//! Piles of one triangle. They show nothing, and once they span patches their corners are all locked.

use crate::surface::Surface;

/// A pile is looked for only where each corner has this many triangles, which costs ordinary meshes nothing.
const CROWDED: usize = 16;

/// Drops repeats in pairs, so that an edge at a patch's border is still used an odd number of times.
pub fn drop_repeats(surface: &mut Surface) {
    if surface.valences.iter().filter(|&&valence| valence as usize >= CROWDED).count() < 3 {
        return;
    }
    let crowded =
        surface.live().filter(|(_, vertices)| vertices.iter().all(|&vertex| surface.valence(vertex) >= CROWDED));
    let mut cycles: Vec<_> = crowded.map(|(number, vertices)| (cycle(vertices), number)).collect();
    cycles.sort_unstable();
    let before = surface.live_triangles;
    for pile in cycles.chunk_by(|one, other| one.0 == other.0) {
        pile[2 - pile.len() % 2..].iter().for_each(|&(_, number)| surface.remove_triangle(number));
    }
    if surface.live_triangles < before {
        surface.index();
    }
}

/// The same for each rotation of a triangle's corners.
pub fn cycle([a, b, c]: [u16; 3]) -> [u16; 3] {
    [a, b, c].min([b, c, a]).min([c, a, b])
}
