//! A patch's textured triangles as a surface in space: corners, normals and neighbours.

use glam::{DVec3, Vec3A};
use patchtree_codec::MeshPatch;

use crate::piece::{Grouped, NONE, Piece};
use crate::triple::Triple;
use crate::weld::weld;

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
    let triangles = triangles.iter().map(|&triangle| mesh.triangles[triangle as usize].each(u32::from)).collect();
    let mut piece = Piece { positions: mesh.positions.clone(), triangles, ..Piece::default() };
    weld(&mut piece);
    let origin = DVec3::from(origin.each(f64::from));
    let facet = |triangle: usize| {
        let points @ [a, b, c] = piece.corners(triangle).each(|point| DVec3::from(point.each(f64::from)) - origin);
        let (normal, length) = (b - a).cross(c - a).normalize_and_length();
        let normal = if length > 0.0 { normal.as_vec3a() } else { Vec3A::ZERO };
        Facet { corners: points.each(|p| p.as_vec3a()), normal, area: length as f32 / 2.0, neighbours: [NONE; 3] }
    };
    let mut facets: Vec<Facet> = (0..piece.triangles.len()).map(facet).collect();

    let ends = |edge: u32| [edge % 3, (edge + 1) % 3].map(|corner| piece.triangles[edge as usize / 3][corner as usize]);
    let lower: Vec<u32> = (0..3 * facets.len() as u32).map(|edge| ends(edge)[0].min(ends(edge)[1])).collect();
    let mut fan = Vec::new();
    for (_, edges) in Grouped::new(&lower, piece.positions.len()).iter() {
        fan.clear();
        fan.extend(edges.iter().map(|&edge| (ends(edge)[0].max(ends(edge)[1]), edge as usize)));
        fan.sort_unstable();
        for shared in fan.chunk_by(|a, b| a.0 == b.0) {
            if let &[(_, one), (_, other)] = shared {
                facets[one / 3].neighbours[one % 3] = other as u32 / 3;
                facets[other / 3].neighbours[other % 3] = one as u32 / 3;
            }
        }
    }
    facets
}
