//! A patch of a point cloud.

/// Points on the model's grid.
///
/// An attribute has one value for each point when the [`Schema`](crate::Schema) names it, and is empty otherwise.
/// The codec reorders the points and changes nothing else: points that coincide are all kept, each with its own
/// attributes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PointPatch {
    /// Grid coordinates.
    pub positions: Vec<[u32; 3]>,
    /// Octahedral coordinates, from [`pack_normal`](crate::pack_normal).
    pub normals: Vec<[u16; 2]>,
    /// sRGB and alpha.
    pub colours: Vec<[u8; 4]>,
    /// One list for each scalar column.
    pub scalars: Vec<Vec<u32>>,
    /// The usual distance between points where this patch is drawn with its ancestors, in the model's units. It sizes
    /// splats. Finite and not negative.
    pub spacing: f32,
}

impl PointPatch {
    /// Points with no attributes.
    #[inline]
    pub fn new(positions: Vec<[u32; 3]>, spacing: f32) -> Self {
        Self { positions, spacing, ..Self::default() }
    }
}
