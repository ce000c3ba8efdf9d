//! A patch's textured triangles as a surface in space: corners, normals and neighbours.

use glam::{DVec3, Vec3A};
use patchtree_patch::MeshPatch;

use crate::NONE;
use crate::duplicates::first_equal;

/// A triangle in space.
#[derive(Clone, Copy)]
pub(super) struct Facet {
    /// In grid steps from the patch's origin.
    pub corners: [Vec3A; 3],
    /// Of unit length, or zero if the triangle has no area.
    pub normal: Vec3A,
    pub area: f32,
    /// The facet across the edge that starts at each corner, or [`NONE`].
    pub neighbours: [u32; 3],
}

impl Facet {
    pub fn bounds(&self) -> [Vec3A; 2] {
        let [a, b, c] = self.corners;
        [a.min(b).min(c), a.max(b).max(c)]
    }

    pub fn longest_edge(&self) -> f32 {
        let [a, b, c] = self.corners;
        a.distance_squared(b).max(b.distance_squared(c)).max(c.distance_squared(a)).sqrt()
    }
}

/// The facets of the listed triangles. They are joined by position, so the source's seams mean nothing here.
pub(super) fn of(mesh: &MeshPatch, triangles: &[u32], origin: [u32; 3]) -> Vec<Facet> {
    let welded = first_equal(mesh.positions.len(), |vertex| mesh.positions[vertex]);
    let weld = |&triangle: &u32| mesh.triangles[triangle as usize].map(|vertex| welded[usize::from(vertex)]);
    let triangles: Vec<[u32; 3]> = triangles.iter().map(weld).collect();
    let origin = DVec3::from(origin.map(f64::from));
    let point = |vertex: u32| DVec3::from(mesh.positions[vertex as usize].map(f64::from)) - origin;
    let facet = |triangle: &[u32; 3]| {
        let points @ [a, b, c] = triangle.map(point);
        let (normal, length) = (b - a).cross(c - a).normalize_and_length();
        let normal = if length > 0.0 { normal.as_vec3a() } else { Vec3A::ZERO };
        Facet { corners: points.map(|p| p.as_vec3a()), normal, area: length as f32 / 2.0, neighbours: [NONE; 3] }
    };
    let mut facets: Vec<Facet> = triangles.iter().map(facet).collect();

    // Edge 3t + c starts at corner c of triangle t.
    let ends = |edge: usize| {
        let start = triangles[edge / 3][edge % 3];
        let end = triangles[edge / 3][(edge + 1) % 3];
        [start.min(end), start.max(end), 0]
    };
    let firsts = first_equal(3 * triangles.len(), ends);
    let mut uses = vec![0u32; firsts.len()];
    for &first in &firsts {
        uses[first as usize] += 1;
    }
    // An edge of three or more triangles joins none of them.
    for (edge, first) in firsts.into_iter().map(|first| first as usize).enumerate() {
        if edge != first && uses[first] == 2 {
            facets[edge / 3].neighbours[edge % 3] = first as u32 / 3;
            facets[first / 3].neighbours[first % 3] = edge as u32 / 3;
        }
    }
    facets
}
