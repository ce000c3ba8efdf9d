//! Shares a tile's primitives among glTF nodes, each of which has its own origin.
//!
//! Nearly every tile has one node. But a float spans only 16 million steps, and a tile may hold a coin and a field. Such a tile's
//! *fine* vertices, those with a short edge, go to nodes that lie near them. The others lie on a coarser lattice in every node.

use std::borrow::Cow;
use std::collections::BTreeMap;

use foldhash::HashSet;
use glam::DVec3;
use patchtree_patch::MeshPatch;

use super::content::Primitive;
use super::encode::{COARSE_STEP_SHARE, Lattice, MOST_STEPS, power_of_two_below};

/// An edge is short if it spans fewer steps of the coarser lattice than this.
const SHORT_EDGE: f64 = 256.0;

pub(super) struct Node<'a> {
    pub lattice: Lattice,
    pub parts: Vec<Part<'a>>,
}

/// Some or all of a primitive.
pub(super) struct Part<'a> {
    /// The primitive's number.
    pub source: usize,
    pub mesh: Cow<'a, MeshPatch>,
    /// The primitive's number for each vertex, unless it has them all.
    pub vertices: Option<Vec<u16>>,
    /// As a [`Primitive`] has it.
    pub locked: &'a [bool],
    pub placed: Vec<DVec3>,
}

/// The nodes of primitives whose vertices are `placed` so, for a tile with this `error`. There are none without vertices.
///
/// Vertices lie on a lattice with `step`, or one of up to `slack` if they are not locked.
pub(super) fn arrange<'a>(
    primitives: &[Primitive<'a>],
    placed: Vec<Vec<DVec3>>,
    step: f64,
    [error, slack]: [f64; 2],
) -> Vec<Node<'a>> {
    let Some(lattice) = Lattice::for_points(&placed, step, slack) else { return Vec::new() };
    if lattice.step > step.max(COARSE_STEP_SHARE * error) {
        // From any origin within the tile, a float reaches its far side in these steps.
        let coarse_step = 4.0 * lattice.step;
        let fine = fine_positions(primitives, &placed, SHORT_EDGE * coarse_step);
        if !fine.is_empty() {
            return split(primitives, &placed, &fine, lattice.origin, [step, coarse_step]);
        }
    }
    let parts = primitives.iter().zip(placed).enumerate().filter(|(_, (_, placed))| !placed.is_empty());
    let parts = parts.map(|(source, (primitive, placed))| Part {
        source,
        mesh: Cow::Borrowed(primitive.mesh),
        vertices: None,
        locked: primitive.locked,
        placed,
    });
    vec![Node { lattice, parts: parts.collect() }]
}

/// The ends of all edges that are shorter than `length`. A cloud's points are stored near their neighbours, so each has
/// an edge to the next.
fn fine_positions(primitives: &[Primitive<'_>], placed: &[Vec<DVec3>], length: f64) -> HashSet<[u32; 3]> {
    let mut fine = HashSet::default();
    for (Primitive { mesh, .. }, placed) in primitives.iter().zip(placed) {
        let sides = mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let steps = (1..placed.len()).filter(|_| mesh.triangles.is_empty()).map(|point| [point - 1, point]);
        for [from, to] in sides.map(|side| side.map(usize::from)).chain(steps) {
            if placed[from] != placed[to] && placed[from].distance(placed[to]) < length {
                fine.extend([mesh.positions[from], mesh.positions[to]]);
            }
        }
    }
    fine
}

/// A node for each cell of space that has fine vertices, and one near `middle` for all that has none.
fn split<'a>(
    primitives: &[Primitive<'a>],
    placed: &[Vec<DVec3>],
    fine: &HashSet<[u32; 3]>,
    middle: DVec3,
    [step, coarse_step]: [f64; 2],
) -> Vec<Node<'a>> {
    let cell = (2.0 * power_of_two_below(MOST_STEPS * step)).max(coarse_step);
    let round = |point: DVec3, step: f64| (point / step + 0.5).floor() * step;
    // The origins' bits, which can be sorted.
    let mut nodes: BTreeMap<[u64; 3], Vec<Part<'a>>> = BTreeMap::new();
    for (source, (Primitive { mesh, .. }, placed)) in primitives.iter().zip(placed).enumerate() {
        let is_fine = |vertex: u16| fine.contains(&mesh.positions[usize::from(vertex)]);
        let points = (0..placed.len()).filter(|_| mesh.triangles.is_empty()).map(|point| [point as u16; 3]);
        let mut shares: BTreeMap<[u64; 3], Vec<[u16; 3]>> = BTreeMap::new();
        for corners in mesh.triangles.iter().copied().chain(points) {
            let near = corners.into_iter().find(|&corner| is_fine(corner));
            let origin = round(near.map_or(middle, |corner| placed[usize::from(corner)]), cell) + 0.0;
            shares.entry(origin.to_array().map(f64::to_bits)).or_default().push(corners);
        }
        for (origin, share) in shares {
            let (mesh, vertices) = part_of(mesh, &share);
            let place =
                |&vertex: &u16| round(placed[usize::from(vertex)], if is_fine(vertex) { step } else { coarse_step });
            let placed = vertices.iter().map(place).collect();
            let part = Part { source, mesh: Cow::Owned(mesh), vertices: Some(vertices), locked: &[], placed };
            nodes.entry(origin).or_default().push(part);
        }
    }
    let lattice = |origin: [u64; 3]| Lattice::at(origin.map(f64::from_bits).into(), step);
    nodes.into_iter().map(|(origin, parts)| Node { lattice: lattice(origin), parts }).collect()
}

/// Some triangles of a mesh, or some points of a cloud as triples, without scalars. Also the number that each vertex had.
fn part_of(mesh: &MeshPatch, share: &[[u16; 3]]) -> (MeshPatch, Vec<u16>) {
    fn pick<T: Copy>(values: &[T], vertices: &[u16]) -> Vec<T> {
        vertices.iter().filter_map(|&vertex| values.get(usize::from(vertex)).copied()).collect()
    }
    let mut vertices = share.as_flattened().to_vec();
    vertices.sort_unstable();
    vertices.dedup();
    let renumber = |corners: &[u16; 3]| corners.map(|corner| vertices.partition_point(|&it| it < corner) as u16);
    let triangles = if mesh.triangles.is_empty() { Vec::new() } else { share.iter().map(renumber).collect() };
    let mut part = MeshPatch::new(pick(&mesh.positions, &vertices), triangles);
    part.normals = pick(&mesh.normals, &vertices);
    part.colours = pick(&mesh.colours, &vertices);
    part.uvs = pick(&mesh.uvs, &vertices);
    (part, vertices)
}
