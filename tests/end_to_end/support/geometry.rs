//! Meshes to bake, and judgements of those that come back.

use std::collections::HashMap;

use glam::DVec3;
use patchtree_ops::distance::{Mesh, TriangleTree};
use patchtree_synth::{Scan, ScanOptions};
use serde_json::Value;

use super::{Sandbox, number, point};

/// The cube from 0 to 1, whose corner `i` has the bits of `i` as its coordinates. Faces are wound outwards.
pub const CUBE_FACES: [[u32; 4]; 6] =
    [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];

pub fn cube() -> Mesh {
    Mesh {
        positions: (0..8).map(|corner| [1, 2, 4].map(|bit| f64::from(corner & bit != 0))).collect(),
        triangles: CUBE_FACES.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect(),
    }
}

/// A closed scan, about 1.15 high.
pub fn urn(triangles: u64) -> Mesh {
    let mut options = ScanOptions::new(triangles);
    options.watertight = true;
    let scan = Scan::new(&options).unwrap();
    Mesh { positions: scan.positions(), triangles: scan.triangles() }
}

/// Triangles that share no vertices.
pub fn soup(triangles: impl IntoIterator<Item = [DVec3; 3]>) -> Mesh {
    let positions: Vec<[f64; 3]> = triangles.into_iter().flatten().map(Into::into).collect();
    Mesh {
        triangles: (0..positions.len() as u32).step_by(3).map(|first| [first, first + 1, first + 2]).collect(),
        positions,
    }
}

pub fn moved(mesh: Mesh, motion: impl Fn(DVec3) -> DVec3) -> Mesh {
    Mesh { positions: mesh.positions.iter().map(|&position| motion(position.into()).into()).collect(), ..mesh }
}

pub fn area(mesh: &Mesh) -> f64 {
    mesh.areas().sum()
}

/// The volume of a closed mesh that is wound outwards.
pub fn volume(mesh: &Mesh) -> f64 {
    mesh.corners().map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum()
}

pub fn exact(position: DVec3) -> [u64; 3] {
    (position + 0.0).to_array().map(f64::to_bits)
}

/// How many edges, by exact position, are not crossed as often one way as the other.
pub fn open_edges(mesh: &Mesh) -> usize {
    let mut balance = HashMap::new();
    for [a, b, c] in mesh.corners().map(|corners| corners.map(exact)) {
        for (from, to) in [(a, b), (b, c), (c, a)] {
            *balance.entry((from.min(to), from.max(to))).or_insert(0) += from.cmp(&to) as i32;
        }
    }
    balance.into_values().filter(|&sum| sum != 0).count()
}

/// Asserts that `finest` is `source` moved to the nearest points of the model's grid: the same triangles, wound the
/// same way, but for those that then have a corner twice. Returns how many of those there are.
#[track_caller]
pub fn assert_nothing_lost(source: &Mesh, finest: &Mesh, info: &Value) -> usize {
    let (origin, step) = (point(&info["grid"]["origin"]), point(&info["grid"]["step"]));
    let in_steps = |corner: DVec3| (corner - origin) / step;
    let on_grid = |mesh: &Mesh| {
        let snapped =
            mesh.corners().map(|corners| corners.map(|corner| in_steps(corner).round().as_i64vec3().to_array()));
        let proper = snapped.filter(|[a, b, c]| a != b && b != c && c != a);
        let mut triangles: Vec<_> = proper.map(|[a, b, c]| [a, b, c].min([b, c, a]).min([c, a, b])).collect();
        triangles.sort_unstable();
        triangles
    };
    let off_grid =
        finest.corners().flatten().map(|corner| (in_steps(corner) - in_steps(corner).round()).abs().max_element());
    let off_grid = off_grid.fold(0.0, f64::max);
    assert!(off_grid < 0.02, "a vertex was written {off_grid} steps off the grid");
    let (expected, found) = (on_grid(source), on_grid(finest));
    assert_eq!((found.len(), finest.triangles.len()), (expected.len(), expected.len()));
    assert!(found == expected, "the finest level has other triangles than the source");
    source.triangles.len() - expected.len()
}

/// Asserts what `--error` promises, for limits from the root's error down to a few steps.
#[track_caller]
pub fn assert_honest_errors(sandbox: &Sandbox, model: &str, source: &Mesh) {
    let info = sandbox.json(&format!("info {model}"));
    let vertices = source.used_positions();
    let limits = std::iter::successors(Some(number(&info["root_error"])), |limit| Some(limit / 2.3));
    let limits: Vec<f64> = limits.take_while(|&limit| limit > 4.0 * number(&info["step"])).collect();
    assert!(limits.len() >= 2, "{limits:?}");
    for limit in limits {
        let cut = sandbox.extract(&format!("{model} --error {limit}")).mesh;
        let coarsened = cut.triangles.len() < source.triangles.len() * 9 / 10;
        let distances = TriangleTree::new(cut).distances(&vertices);
        let beyond = distances.iter().filter(|&&distance| distance > limit).count();
        let farthest = distances.into_iter().fold(0.0, f64::max) / limit;
        assert!(beyond * 1000 <= vertices.len(), "--error {limit}: {beyond} vertices lie beyond it");
        assert!(farthest <= 1.5 && (farthest >= 0.2 || !coarsened), "--error {limit}: the farthest is at {farthest} E");
    }
}
