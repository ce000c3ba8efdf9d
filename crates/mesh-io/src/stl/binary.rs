//! Binary STL, with both conventions for facet colours.

use super::weld::Welded;
use crate::ahead::ahead;
use crate::field::array_at;
use crate::outlet::Outlet;
use crate::reader::Body;
use crate::source::Source;
use crate::{Error, NO_COLOUR, ReadOptions, ScalarType};

pub(super) const HEADER: u64 = 84;
pub(super) const FACET: u64 = 50;
const RUN: u64 = 1 << 13;

pub(super) fn stated_count(head: &[u8]) -> Option<u64> {
    (head.len() >= HEADER as usize).then(|| u32::from_le_bytes(array_at(head, 80)).into())
}

#[derive(Clone, Copy)]
pub(super) struct BinaryStl {
    pub count: u64,
    /// The header's `COLOR=`, which marks Materialise's convention.
    default_colour: Option<[u8; 4]>,
}

impl BinaryStl {
    pub fn open(source: &Source, head: &[u8]) -> Result<Self, Error> {
        let cut_off =
            |expected| source.malformed_at_byte(source.len(), format!("the file is cut off: expected {expected}"));
        let stated = stated_count(head).ok_or_else(|| cut_off("a header of 84 bytes".to_owned()))?;
        let room = (source.len() - HEADER) / FACET;
        if stated > room {
            return Err(cut_off(format!("{stated} triangles, found {room}")));
        }
        // A writer that streams may never come back to fill in the count.
        let count = if stated == 0 && (source.len() - HEADER).is_multiple_of(FACET) { room } else { stated };
        let colour_at = memchr::memmem::find(&head[..76], b"COLOR=").map(|at| at + 6);
        Ok(Self { count, default_colour: colour_at.map(|at| [head[at], head[at + 1], head[at + 2], 255]) })
    }

    fn colour(self, facet: &[u8]) -> [u8; 4] {
        let bits = u16::from_le_bytes(array_at(facet, 48));
        let [low, middle, high] = [0, 5, 10].map(|shift| (bits >> shift & 31) as u8).map(|five| five << 3 | five >> 2);
        match (self.default_colour, bits >> 15) {
            (Some(_), 0) if bits != 0 => [low, middle, high, 255],
            (Some(default), _) => default,
            // VisCAM and SolidView set the top bit on a coloured facet, and put blue first.
            (None, 1) => [high, middle, low, 255],
            (None, _) => NO_COLOUR,
        }
    }

    fn decode(self, bytes: &[u8]) -> Welded {
        let facets = bytes.as_chunks::<{ FACET as usize }>().0;
        let corner = |facet: &[u8], at: usize| [0, 4, 8].map(|axis| ScalarType::F32.read(&facet[at + axis..]));
        let mut welded = Welded::new(facets.iter().map(|facet| [12, 24, 36].map(|at| corner(facet, at))));
        if facets.iter().any(|facet| self.colour(facet) != NO_COLOUR) {
            welded.triangles.colours = facets.iter().map(|facet| self.colour(facet)).collect();
        }
        welded
    }
}

impl Body for BinaryStl {
    fn read(self: Box<Self>, source: &Source, options: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let (stl, shared) = (*self, source.clone());
        let runs = ahead((0..stl.count).step_by(RUN as usize), options.jobs_ahead(160 * RUN as usize), move |first| {
            let offset = HEADER + FACET * first;
            shared.bytes(offset, FACET * RUN.min(stl.count - first)).map(|bytes| (offset, stl.decode(&bytes)))
        });
        for run in runs {
            let (offset, welded) = run?;
            welded.give(outlet)?;
            outlet.progress(offset)?;
        }
        let left = source.len() - HEADER - FACET * stl.count;
        outlet.count(crate::outlet::SKIPPED_BYTES, if left >= FACET { left } else { 0 });
        Ok(())
    }
}
