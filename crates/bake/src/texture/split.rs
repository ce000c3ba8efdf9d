//! Splits triangles that span too many texels for one atlas.
//!
//! A table says how often each long edge is halved. It goes by the edge's two grid points, so every triangle on that
//! edge, whatever its image, puts the same new vertices on it, and no crack opens.

use std::collections::HashMap;

use glam::{DVec3, Vec2, Vec3, Vec4};
use patchtree_atlas::{LONGEST_EDGE, UvTriangle};
use patchtree_patch::unpack_normal;

use crate::piece::{COLOURS, NO_NORMAL, NORMALS, Piece, normal_word};
use crate::triple::{AXES, Triple};

type Edge = [[u32; 3]; 2];

/// An edge's two points, and how often it is halved.
pub(super) type LongEdge = [u32; 7];

#[derive(Default)]
pub(super) struct Splits(HashMap<Edge, u32>);

/// A corner of a part of a triangle.
#[derive(Clone, Copy)]
struct Corner {
    vertex: u32,
    /// On the grid, before rounding. Halving is exact in f64, so both sides of an edge agree to the bit.
    point: DVec3,
    uv: Vec2,
}

/// The edge that starts at a corner.
fn edge(points: [[u32; 3]; 3], corner: usize) -> Edge {
    let (a, b) = (points[corner], points[(corner + 1) % 3]);
    [a.min(b), a.max(b)]
}

fn halvings(a: Vec2, b: Vec2) -> u32 {
    (((a - b).abs().max_element() / LONGEST_EDGE).ceil() as u32).next_power_of_two().ilog2()
}

pub(super) fn long_edges(points: [[u32; 3]; 3], uv_triangle: UvTriangle) -> impl Iterator<Item = LongEdge> {
    let uvs = uv_triangle.corners();
    (0..3).filter_map(move |corner| {
        let [[a, b, c], [d, e, f]] = edge(points, corner);
        let count = halvings(uvs[corner], uvs[(corner + 1) % 3]);
        (count > 0).then_some([a, b, c, d, e, f, count])
    })
}

impl Splits {
    pub fn new(edges: impl IntoIterator<Item = LongEdge>) -> Self {
        let mut table = HashMap::new();
        for [a, b, c, d, e, f, count] in edges {
            let most = table.entry([[a, b, c], [d, e, f]]).or_insert(0);
            *most = count.max(*most);
        }
        Self(table)
    }

    /// Replaces each triangle that has a long edge by its parts. Says whether the model has any.
    pub fn apply(&self, piece: &mut Piece, normal_bits: u8) -> bool {
        if self.0.is_empty() {
            return false;
        }
        for triangle in 0..piece.triangles.len() {
            let points = piece.corners(triangle);
            let uv_triangle = piece.uv_triangles[triangle];
            let counts = AXES.each(|corner| self.0.get(&edge(points, corner)).copied().unwrap_or(0));
            if counts == [0; 3] {
                continue;
            }
            let vertices = piece.triangles[triangle];
            let uvs = uv_triangle.corners();
            let corner = |n: usize| Corner { vertex: vertices[n], point: points[n].each(f64::from).into(), uv: uvs[n] };
            split(piece, uv_triangle.page, AXES.each(corner), counts, normal_bits);
            piece.triangles.swap_remove(triangle);
            piece.uv_triangles.swap_remove(triangle);
        }
        true
    }
}

/// Adds the parts of a triangle whose edges are still to be halved `counts` times.
fn split(piece: &mut Piece, page: u32, corners: [Corner; 3], counts: [u32; 3], normal_bits: u8) {
    let length = |n: usize| corners[n].point.distance_squared(corners[(n + 1) % 3].point);
    let edges = (0..3).filter(|&n| counts[n] > 0);
    let Some(first) = edges.max_by(|&m, &n| counts[m].cmp(&counts[n]).then(length(m).total_cmp(&length(n)))) else {
        piece.triangles.push(corners.each(|corner| corner.vertex));
        return piece.uv_triangles.push(UvTriangle { page, uvs: corners.each(|corner| corner.uv.to_array()) });
    };
    let [a, b, c] = AXES.each(|n| corners[(first + n) % 3]);
    let [ab, bc, ca] = AXES.each(|n| counts[(first + n) % 3]);
    let middle = middle(piece, a, b, normal_bits);
    // The new edge is inside the triangle, so only its own length counts.
    let across = halvings(middle.uv, c.uv);
    split(piece, page, [a, middle, c], [ab - 1, across, ca], normal_bits);
    split(piece, page, [middle, b, c], [ab - 1, bc, across], normal_bits);
}

/// Adds the vertex halfway between two. Scalars may be labels, so it takes those of one end.
fn middle(piece: &mut Piece, a: Corner, b: Corner, normal_bits: u8) -> Corner {
    let ends = [a.vertex as usize, b.vertex as usize];
    let vertex = piece.copy_vertex(if a.point.to_array() < b.point.to_array() { ends[0] } else { ends[1] });
    let point = a.point.midpoint(b.point);
    piece.positions[vertex as usize] = point.to_array().each(|coordinate| (coordinate + 0.5) as u32);
    if let normals @ [_, ..] = &mut piece.columns[NORMALS][..] {
        let direction = |end: usize| Vec3::from(unpack_normal(bytemuck::cast(normals[end]), normal_bits));
        normals[vertex as usize] = match ends.map(|end| normals[end]).contains(&NO_NORMAL) {
            true => NO_NORMAL,
            false => normal_word((direction(ends[0]) + direction(ends[1])).to_array(), normal_bits),
        };
    }
    if let colours @ [_, ..] = &mut piece.columns[COLOURS][..] {
        let [one, other] = ends.map(|end| Vec4::from(colours[end].to_ne_bytes().map(f32::from)));
        colours[vertex as usize] = u32::from_ne_bytes(one.midpoint(other).to_array().map(|channel| channel as u8));
    }
    Corner { vertex, point, uv: a.uv.midpoint(b.uv) }
}
