//! The fields at the start of a payload, and the frame that they give its positions.

use patchtree_patch::{MAX_GROUPS, MAX_TRIANGLES, MAX_VERTICES};

use crate::Error;
use crate::buffer::Components;
use crate::bytes::{Reader, write_varint};

#[derive(Clone, Copy, Default)]
pub(super) struct Header {
    pub vertex_count: usize,
    pub triangle_count: usize,
    pub group_count: usize,
    pub frame: Frame,
}

impl Header {
    pub fn write(&self, out: &mut Vec<u8>) {
        let [x, y, z] = self.frame.centre.map(|coordinate| coordinate as usize);
        for field in [self.vertex_count, self.triangle_count, self.group_count, x, y, z, self.frame.fine_bits as usize]
        {
            write_varint(out, field);
        }
    }

    pub fn read(reader: &mut Reader) -> Result<Self, Error> {
        Ok(Self {
            vertex_count: reader.count(MAX_VERTICES)?,
            triangle_count: reader.count(MAX_TRIANGLES)?,
            group_count: reader.count(MAX_GROUPS)?,
            frame: Frame {
                centre: [reader.varint()?, reader.varint()?, reader.varint()?],
                fine_bits: reader.count(16)? as u32,
            },
        })
    }
}

/// Maps a patch's grid coordinates to 16 bits.
///
/// A patch too wide for that stores its lowest bits raw. It is only a few hundred edges across, so those bits are far
/// below any residual and would not compress anyway.
#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    pub centre: [u32; 3],
    pub fine_bits: u32,
}

impl Frame {
    pub fn around(points: impl Iterator<Item = [u32; 3]>) -> Self {
        let (mut least, mut most) = ([u32::MAX; 3], [0; 3]);
        for point in points {
            least = [0, 1, 2].map(|axis| least[axis].min(point[axis]));
            most = [0, 1, 2].map(|axis| most[axis].max(point[axis]));
        }
        let extents = [0, 1, 2].map(|axis| most[axis].saturating_sub(least[axis]));
        let widest = extents[0] | extents[1] | extents[2];
        Self {
            centre: [0, 1, 2].map(|axis| most[axis] - extents[axis] / 2),
            fine_bits: 16u32.saturating_sub(widest.leading_zeros()),
        }
    }

    /// The coarse part, and the three fine parts side by side.
    pub fn split(&self, point: [u32; 3]) -> (Components, u64) {
        let offsets = [0, 1, 2].map(|axis| point[axis].wrapping_sub(self.centre[axis]).cast_signed());
        let [x, y, z] = offsets.map(|offset| (offset >> self.fine_bits) as i16);
        let fine = |axis: usize| (offsets[axis] as u64 & self.fine_mask()) << (axis as u32 * self.fine_bits);
        ([x, y, z, 0], fine(0) | fine(1) | fine(2))
    }

    #[inline]
    pub fn join(&self, coarse: Components, fine: u64) -> [u32; 3] {
        [0, 1, 2].map(|axis| {
            let fine = (fine >> (axis as u32 * self.fine_bits) & self.fine_mask()) as u32;
            self.centre[axis].wrapping_add_signed(i32::from(coarse[axis]) << self.fine_bits).wrapping_add(fine)
        })
    }

    fn fine_mask(&self) -> u64 {
        (1 << self.fine_bits) - 1
    }

    /// The fine bits of one vertex.
    pub fn fine_stride(&self) -> usize {
        3 * self.fine_bits as usize
    }
}
