//! Whether a codec gave back the triangles that it was given, in any order.

use anyhow::{Result, ensure};
use patchtree_patch::{MeshPatch, unpack_normal};

/// Draco packs normals in its own way, so they are compared as directions, to within two steps of eight bits.
const NORMAL_TOLERANCE: f32 = 0.04;

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Corner {
    pub position: [u32; 3],
    pub colour: [u8; 3],
    pub normal: [f32; 3],
}

pub(super) type Triangle = [Corner; 3];

pub(super) fn corner_of(patch: &MeshPatch, vertex: usize) -> Corner {
    Corner {
        position: patch.positions[vertex],
        colour: patch.colours.get(vertex).map_or([0; 3], |&[red, green, blue, _]| [red, green, blue]),
        normal: patch.normals.get(vertex).map_or([0.0; 3], |&normal| unpack_normal(normal, 8)),
    }
}

pub(super) fn triangles_of(patch: &MeshPatch) -> Vec<Triangle> {
    patch.triangles.iter().map(|corners| corners.map(|vertex| corner_of(patch, vertex.into()))).collect()
}

pub(super) fn same_triangles(name: &str, mut expected: Vec<Triangle>, mut found: Vec<Triangle>) -> Result<()> {
    let key = |triangle: &Triangle| triangle.map(|corner| (corner.position, corner.colour));
    for triangles in [&mut expected, &mut found] {
        for triangle in triangles.iter_mut() {
            let least = (0..3).min_by_key(|&corner| triangle[corner].position).unwrap_or(0);
            triangle.rotate_left(least);
        }
        triangles.sort_unstable_by_key(key);
    }
    ensure!(expected.iter().map(key).eq(found.iter().map(key)), "{name} decoded other triangles than it was given");
    let near = |a: &Corner, b: &Corner| (0..3).all(|axis| (a.normal[axis] - b.normal[axis]).abs() <= NORMAL_TOLERANCE);
    // Repeated triangles may differ in their normals alone, so any of the repeats may match.
    for (expected, found) in expected.chunk_by(|a, b| key(a) == key(b)).zip(found.chunk_by(|a, b| key(a) == key(b))) {
        let is_found = |wanted: &Triangle| found.iter().any(|other| wanted.iter().zip(other).all(|(a, b)| near(a, b)));
        ensure!(expected.iter().all(is_found), "{name} decoded other normals than it was given");
    }
    Ok(())
}
