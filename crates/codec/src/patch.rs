//! What the codec takes in and gives back.

use std::ops::RangeInclusive;

use crate::Error;
use crate::octahedral::centre;

/// The most vertices, or points, in one patch. Indices take 16 bits.
pub const MAX_VERTICES: usize = 65_535;

/// The most triangles in one patch.
pub const MAX_TRIANGLES: usize = 65_536;

/// The most groups in one patch.
pub const MAX_GROUPS: usize = 65_535;

/// The precisions that a normal's two octahedral coordinates may have.
pub const NORMAL_BITS: RangeInclusive<u8> = 4..=14;

/// Which channels of a colour are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColourFormat {
    /// Red, green and blue; alpha decodes as 255.
    Rgb8,
    /// Red, green, blue and alpha.
    Rgba8,
}

/// The attributes that every vertex of a model has beside its position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Schema {
    /// Bits for each octahedral coordinate of a normal, within [`NORMAL_BITS`].
    pub normal_bits: Option<u8>,
    /// The colour's channels.
    pub colour: Option<ColourFormat>,
    /// Whether vertices have texture coordinates.
    pub uvs: bool,
    /// How many columns of 32-bit values follow. The codec keeps them exactly and gives them no meaning.
    pub scalar_columns: u8,
}

impl Schema {
    pub(crate) fn check(&self) -> Result<(), Error> {
        match self.normal_bits {
            Some(bits) if !NORMAL_BITS.contains(&bits) => Err(Error::BadInput("normals must have 4 to 14 bits")),
            _ => Ok(()),
        }
    }
}

/// A triangle mesh on the model's grid.
///
/// An attribute has one value for each vertex when the [`Schema`] names it, and is empty otherwise. Vertices may share a
/// position, as they do along a hard edge. Any triangles will do: open, non-manifold, repeated or degenerate.
///
/// The codec keeps each triangle's group, winding and corner values. It reorders vertices, reorders the triangles
/// within a group, rotates their corners, and drops vertices that no triangle uses. Where two pairs of octahedral
/// coordinates stand for one direction, it gives the pair that [`pack_normal`](crate::pack_normal) would.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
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
    /// Vertex numbers, ordered by group.
    pub triangles: Vec<[u16; 3]>,
    /// Where each group ends in `triangles`. Groups may be empty; the last ends at the triangle count. A patch with no
    /// groups listed is one run.
    pub group_ends: Vec<u32>,
}

impl MeshPatch {
    pub(crate) fn check(&self, schema: &Schema) -> Result<(), Error> {
        let vertices = self.positions.len();
        let fits = |length: usize, present: bool| length == if present { vertices } else { 0 };
        let largest_normal = schema.normal_bits.map_or(0, |bits| 2 * centre(bits)) as u16;
        let cause = if vertices > MAX_VERTICES {
            "a patch has more than 65,535 vertices"
        } else if self.triangles.len() > MAX_TRIANGLES {
            "a patch has more than 65,536 triangles"
        } else if self.group_ends.len() > MAX_GROUPS {
            "a patch has more than 65,535 groups"
        } else if !(fits(self.normals.len(), schema.normal_bits.is_some())
            && fits(self.colours.len(), schema.colour.is_some())
            && fits(self.uvs.len(), schema.uvs)
            && self.scalars.len() == usize::from(schema.scalar_columns)
            && self.scalars.iter().all(|column| column.len() == vertices))
        {
            "a patch's attributes do not match the schema"
        } else if self.triangles.as_flattened().iter().copied().max().is_some_and(|v| usize::from(v) >= vertices) {
            "a triangle names a vertex that the patch lacks"
        } else if self.normals.as_flattened().iter().copied().max() > Some(largest_normal) {
            "a normal lies outside the octahedral square"
        } else if !self.group_ends.is_sorted()
            || self.group_ends.last().is_some_and(|&end| end as usize != self.triangles.len())
        {
            "a patch's groups do not divide its triangles"
        } else {
            return Ok(());
        };
        Err(Error::BadInput(cause))
    }
}
