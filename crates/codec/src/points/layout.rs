//! The columns of a point payload.

use std::ops::Range;

use patchtree_patch::{ColourFormat, Schema};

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
        let channels = schema.colour.map_or(0, ColourFormat::channels);
        let normals = POSITION_COLUMNS..POSITION_COLUMNS + schema.normal_bits.map_or(0, |_| 2);
        let colours = normals.end..normals.end + channels;
        Self { scalars: colours.end..colours.end + usize::from(schema.scalar_columns), normals, colours }
    }

    pub fn columns(&self) -> usize {
        self.scalars.end
    }
}
