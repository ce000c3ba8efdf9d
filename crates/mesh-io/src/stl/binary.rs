//! Binary STL, with the three conventions for facet colours.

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

/// How the two bytes that end a facet hold three channels of five bits, and a flag in the top bit.
#[derive(Clone, Copy)]
enum Convention {
    /// No `COLOR=` in the header. The flag marks a coloured facet, and blue is lowest.
    VisCam,
    /// The flag marks a facet that has the colour after `COLOR=` in the header, and red is lowest.
    Materialise([u8; 4]),
    /// As Materialise's, but every facet has the flag and a colour of its own.
    MeshLab,
}

const FLAG: u16 = 1 << 15;

#[derive(Clone, Copy)]
pub(super) struct BinaryStl {
    pub count: u64,
    convention: Convention,
}

fn attribute(facet: &[u8]) -> u16 {
    u16::from_le_bytes(array_at(facet, 48))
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
        let convention = match colour_at {
            Some(at) => Convention::Materialise([head[at], head[at + 1], head[at + 2], 255]),
            None => Convention::VisCam,
        };
        Ok(Self { count, convention })
    }

    /// Whether every facet has the flag, and some have a colour beside it, which Materialise would have no use for.
    fn is_from_meshlab(self, source: &Source) -> Result<bool, Error> {
        let mut has_colours = false;
        for first in (0..self.count).step_by(RUN as usize) {
            let bytes = source.bytes(HEADER + FACET * first, FACET * RUN.min(self.count - first))?;
            for bits in bytes.chunks_exact(FACET as usize).map(attribute) {
                if bits & FLAG == 0 {
                    return Ok(false);
                }
                has_colours |= bits != FLAG && bits != u16::MAX;
            }
        }
        // Black and white alone could be filler, but MeshLab's header has a space where Materialise's has alpha.
        let header = source.head(HEADER)?;
        Ok(has_colours || header.windows(19).any(|text| text.starts_with(b"COLOR=") && text.ends_with(b" MATERIAL=")))
    }

    fn colour(self, facet: &[u8]) -> [u8; 4] {
        let bits = attribute(facet);
        let [low, middle, high] = [0, 5, 10].map(|shift| (bits >> shift & 31) as u8).map(|five| five << 3 | five >> 2);
        let has_flag = bits & FLAG != 0;
        match self.convention {
            Convention::Materialise(default) if has_flag || bits == 0 => default,
            Convention::Materialise(_) | Convention::MeshLab => [low, middle, high, 255],
            Convention::VisCam if has_flag => [high, middle, low, 255],
            Convention::VisCam => NO_COLOUR,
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
        let mut stl = *self;
        if matches!(stl.convention, Convention::Materialise(_)) && stl.is_from_meshlab(source)? {
            stl.convention = Convention::MeshLab;
        }
        let shared = source.clone();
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
