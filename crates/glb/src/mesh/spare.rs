//! Spares the primitives that an equal share of triangles would ruin.
//!
//! A hall's floor has a few hundred triangles and each vase on it thousands. Giving up the floor's coarsest levels costs
//! the base little, and keeps the hall a hall.

use std::collections::BinaryHeap;

use glam::DVec3;

use super::Ladder;

/// How many more triangles the base may get, as a share of those that it has.
const ALLOWANCE: f64 = 0.5;
/// A level whose error is under this share of its mesh's size is good enough.
const HARMLESS: f64 = 0.005;

/// Drops the coarsest levels that do the most harm for each triangle that they save. A mesh's ladders must be adjacent.
pub fn spare(ladders: &mut [Ladder]) {
    // For each ladder, the diagonals of its primitive and of its mesh.
    let mut sizes = Vec::new();
    for mesh in ladders.chunk_by(|a, b| a.meshes[0] == b.meshes[0]) {
        let boxes: Vec<_> = mesh.iter().map(bounds).collect();
        let whole = boxes.iter().flatten().copied().reduce(|[a, b], [least, most]| [a.min(least), b.max(most)]);
        let diagonal = |corners: Option<[DVec3; 2]>| corners.map_or(0.0, |[least, most]| least.distance(most));
        sizes.extend(boxes.into_iter().map(|own| (diagonal(own), diagonal(whole))));
    }
    let offer = |number: usize, ladder: &Ladder| {
        let ([.., finer, base], (size, mesh_size)) = (&ladder.levels[..], sizes[number]) else { return None };
        let saved = finer.geometry.triangle_count() - base.geometry.triangle_count();
        let harm = base.error * size / (mesh_size * mesh_size);
        // The bits of floats that are not negative sort as the floats do.
        (base.error > HARMLESS * mesh_size).then(|| ((harm / saved as f64).to_bits(), saved, number))
    };
    let bases = ladders.iter().filter_map(|ladder| ladder.levels.last());
    let mut room = (bases.map(|base| base.geometry.triangle_count()).sum::<usize>() as f64 * ALLOWANCE) as usize;
    let mut offers: BinaryHeap<_> = ladders.iter().enumerate().filter_map(|(at, ladder)| offer(at, ladder)).collect();
    while let Some((_, saved, number)) = offers.pop() {
        // A primitive that is much of the scene gets the ratios that were asked for.
        if saved <= room / 2 {
            room -= saved;
            ladders[number].levels.pop();
            offers.extend(offer(number, &ladders[number]));
        }
    }
}

fn bounds(ladder: &Ladder) -> Option<[DVec3; 2]> {
    Some(ladder.levels[0].geometry.attribute("POSITION")?.bounds().map(|corner| DVec3::from_slice(&corner)))
}
