//! A patch of a mesh.

/// A triangle mesh on the model's grid.
///
/// An attribute has one value for each vertex when the [`Schema`](crate::Schema) names it, and is empty otherwise.
/// Vertices may share a position, as they do along a hard edge. Any triangles will do: open, non-manifold, repeated or
/// degenerate.
///
/// The codec keeps each triangle's group, winding and corner values. It reorders vertices, reorders the triangles
/// within a group, rotates their corners, and drops vertices that no triangle uses. Where two pairs of octahedral
/// coordinates stand for one direction, it gives the pair that [`pack_normal`](crate::pack_normal) would.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MeshPatch {
    /// Grid coordinates.
    pub positions: Vec<[u32; 3]>,
    /// Octahedral coordinates, from [`pack_normal`](crate::pack_normal).
    pub normals: Vec<[u16; 2]>,
    /// sRGB and alpha.
    pub colours: Vec<[u8; 4]>,
    /// Fixed-point coordinates in the patch's own atlas.
    pub uvs: Vec<[u16; 2]>,
    /// One list for each scalar column.
    pub scalars: Vec<Vec<u32>>,
    /// Vertex indices, ordered by group.
    pub triangles: Vec<[u16; 3]>,
    /// Where each group ends in `triangles`. Groups may be empty; the last ends at the triangle count. A patch with no
    /// groups listed is one run.
    pub group_ends: Vec<u32>,
}

impl MeshPatch {
    /// A mesh with no attributes and no groups.
    #[inline]
    pub fn new(positions: Vec<[u32; 3]>, triangles: Vec<[u16; 3]>) -> Self {
        Self { positions, triangles, ..Self::default() }
    }
}
