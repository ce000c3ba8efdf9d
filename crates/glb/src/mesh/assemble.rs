//! Gives simplified faces their vertices. Every value is one of the source's, bit for bit.

use glam::{UVec3, Vec3};

use super::geometry::{Attribute, Geometry, TRIANGLES, classify};
use super::reduce::Reduction;
use super::weld::{Role, Welded, vectors};

/// Bounds the search at a point where very many faces meet.
const MOST_CANDIDATES: usize = 64;
/// A normal that fits its face less than this, as a cosine, gives way to the one that the corner began with.
const POOR_FIT: f32 = 0.5;

pub fn assemble(source: &Geometry, welded: &Welded, reduction: &Reduction<'_>) -> Geometry {
    let normals = source.attribute("NORMAL").map(vectors).unwrap_or_default();
    let originals = source.indices.as_deref().unwrap_or_default();
    // For each corner, its wedge and the vertex whose normal it takes.
    let mut corners = Vec::with_capacity(3 * reduction.faces.len());
    for face in &reduction.faces {
        let [a, b, c] = face.wedges.map(|wedge| UVec3::from(reduction.place(wedge)).as_vec3());
        let facing = (b - a).cross(c - a).normalize_or_zero();
        for (&wedge, &original) in face.wedges.iter().zip(&originals[3 * face.source as usize..]) {
            corners.push((wedge, shading_vertex(welded.vertices_of.of(wedge), original, facing, &normals)));
        }
    }
    let (indices, firsts) = classify(corners.iter());
    let (wedges, shading): (Vec<u32>, Vec<u32>) = firsts.iter().map(|&corner| corners[corner as usize]).unzip();
    let first_vertex = |wedge: u32| welded.vertices_of.of(wedge)[0];
    let surface: Vec<u32> = wedges.iter().map(|&wedge| first_vertex(wedge)).collect();
    let motion: Vec<u32> = wedges.iter().map(|&wedge| first_vertex(host(welded, reduction, wedge))).collect();
    let pick = |attribute: &Attribute| {
        let vertices = match Role::of(attribute) {
            Role::Motion => &motion,
            Role::Shading => &shading,
            Role::Colour | Role::Chart => &surface,
        };
        Attribute { name: attribute.name.clone(), target: attribute.target, array: attribute.array.pick(vertices) }
    };
    let attributes = source.attributes.iter().map(pick).collect();
    Geometry { mode: TRIANGLES, indices: Some(indices), attributes, targets: source.targets }
}

/// Of a wedge's vertices, the one on the same side of any hard edge as a corner that began at `original`.
fn shading_vertex(vertices: &[u32], original: u32, facing: Vec3, normals: &[Vec3]) -> u32 {
    let Some(&began) = normals.get(original as usize) else { return vertices[0] };
    // Some files wind their faces against their normals.
    let facing = facing * facing.dot(began).signum();
    let normal = |vertex: u32| normals[vertex as usize];
    let fit = |vertex: u32| normal(vertex).dot(began + facing);
    let candidates = vertices.iter().take(MOST_CANDIDATES).copied();
    let best =
        candidates.reduce(|best, vertex| if fit(vertex) > fit(best) { vertex } else { best }).unwrap_or(original);
    let is_poor = normal(best).dot(facing) < POOR_FIT.min(began.dot(facing));
    if is_poor { original } else { best }
}

/// The wedge whose position, joints and morphs this one has. One that was stretched to another point must move with
/// the wedges there, or a pose would open a crack. Parts may only touch there, so it joins the most alike.
fn host(welded: &Welded, reduction: &Reduction<'_>, wedge: u32) -> u32 {
    let point = reduction.points[wedge as usize];
    if point == welded.points[wedge as usize] {
        return wedge;
    }
    let tint = |wedge: u32| welded.tints.get(wedge as usize).copied().unwrap_or_default();
    let contrast = |&other: &u32| (0..3).map(|at| u32::from(tint(wedge)[at].abs_diff(tint(other)[at]))).sum::<u32>();
    welded.wedges_at.of(point).iter().take(MOST_CANDIDATES).copied().min_by_key(contrast).unwrap_or(wedge)
}
