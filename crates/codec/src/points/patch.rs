//! What the point codec takes in and gives back.

use std::ops::Range;

use crate::octahedral::centre;
use crate::{ColourFormat, Error, MAX_VERTICES, Schema};

/// Points on the model's grid.
///
/// An attribute has one value for each point when the [`Schema`] names it, and is empty otherwise. The codec reorders
/// the points and changes nothing else: points that coincide are all kept, each with its own attributes.
#[derive(Clone, Debug, Default, PartialEq)]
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
    pub(super) fn check(&self, schema: &Schema) -> Result<(), Error> {
        let count = self.positions.len();
        let fits = |length: usize, present: bool| length == if present { count } else { 0 };
        let largest_normal = schema.normal_bits.map_or(0, |bits| 2 * centre(bits)) as u16;
        let cause = if count > MAX_VERTICES {
            "a patch has more than 65,535 points"
        } else if !(fits(self.normals.len(), schema.normal_bits.is_some())
            && fits(self.colours.len(), schema.colour.is_some())
            && self.scalars.len() == usize::from(schema.scalar_columns)
            && self.scalars.iter().all(|column| column.len() == count))
        {
            "a patch's attributes do not match the schema"
        } else if self.normals.as_flattened().iter().copied().max() > Some(largest_normal) {
            "a normal lies outside the octahedral square"
        } else if !is_spacing(self.spacing) {
            "a patch's spacing is negative or not finite"
        } else {
            return Ok(());
        };
        Err(Error::BadInput(cause))
    }
}

pub(super) fn is_spacing(spacing: f32) -> bool {
    (0.0..=f32::MAX).contains(&spacing)
}

/// The columns of a position: the low and high words of its Morton key, and its height.
pub(super) const POSITION_COLUMNS: usize = 3;

/// Which columns of a payload hold each attribute.
#[derive(Clone)]
pub(super) struct Layout {
    pub normals: Range<usize>,
    pub colours: Range<usize>,
    pub scalars: Range<usize>,
}

impl Layout {
    pub fn of(schema: &Schema) -> Self {
        let channels = schema.colour.map_or(0, |format| if format == ColourFormat::Rgba8 { 4 } else { 3 });
        let normals = POSITION_COLUMNS..POSITION_COLUMNS + schema.normal_bits.map_or(0, |_| 2);
        let colours = normals.end..normals.end + channels;
        Self { scalars: colours.end..colours.end + usize::from(schema.scalar_columns), normals, colours }
    }

    pub fn columns(&self) -> usize {
        self.scalars.end
    }
}
