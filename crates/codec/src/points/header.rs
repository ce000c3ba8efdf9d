//! The fields that open a payload of points.

use patchtree_patch::MAX_VERTICES;

use crate::Error;
use crate::bytes::{Reader, write_varint};
use crate::input::is_spacing;

#[derive(Clone, Copy, Default)]
pub(super) struct Header {
    pub count: usize,
    /// The axis that is not in the Morton key.
    pub height_axis: usize,
    /// Every coordinate, less the origin's, is below two to this power.
    pub bits: u32,
    pub origin: [u32; 3],
    pub spacing: f32,
}

impl Header {
    pub fn write(&self, out: &mut Vec<u8>) {
        write_varint(out, self.count);
        out.push((self.bits << 2) as u8 | self.height_axis as u8);
        self.origin.iter().for_each(|&coordinate| write_varint(out, coordinate as usize));
        out.extend(self.spacing.to_le_bytes());
    }

    pub fn read(reader: &mut Reader) -> Result<Self, Error> {
        let (count, frame) = (reader.count(MAX_VERTICES)?, reader.byte()?);
        let (bits, height_axis) = (u32::from(frame >> 2), usize::from(frame & 3));
        if bits > 32 || height_axis > 2 {
            return Err(reader.damaged("the width or the axis of the points is impossible"));
        }
        let origin = [reader.varint()?, reader.varint()?, reader.varint()?];
        let spacing = f32::from_le_bytes([reader.byte()?, reader.byte()?, reader.byte()?, reader.byte()?]);
        if !is_spacing(spacing) {
            return Err(reader.damaged("the spacing is negative or not finite"));
        }
        Ok(Self { count, height_axis, bits, origin, spacing })
    }
}
