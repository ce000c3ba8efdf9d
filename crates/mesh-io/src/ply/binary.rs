//! The values of a binary PLY body.

use super::header::{Element, Property, Wide};
use super::values::{PlainFace, Stop, Values};
use crate::field::{Records, array_at};
use crate::source::Source;
use crate::{Error, ScalarType};

const BUFFER_BYTES: usize = 1 << 19;

pub(super) struct BinaryValues {
    source: Source,
    is_big_endian: bool,
    buffer: Vec<u8>,
    /// The buffer's place in the file.
    start: u64,
    at: usize,
}

impl BinaryValues {
    pub fn new(source: &Source, offset: u64, is_big_endian: bool) -> Self {
        Self { source: source.clone(), is_big_endian, buffer: Vec::new(), start: offset, at: 0 }
    }

    /// Makes at least `len` bytes ready, if the file has them.
    #[inline]
    fn fill(&mut self, len: usize) -> Result<bool, Error> {
        if self.buffer.len() - self.at < len {
            self.refill(len)?;
        }
        Ok(self.buffer.len() - self.at >= len)
    }

    #[cold]
    fn refill(&mut self, len: usize) -> Result<(), Error> {
        (self.start, self.at) = (self.offset(), 0);
        self.buffer.resize((self.source.len() - self.start).min(len.max(BUFFER_BYTES) as u64) as usize, 0);
        self.source.read_at(self.start, &mut self.buffer)
    }
}

impl Values for BinaryValues {
    #[inline]
    fn next(&mut self, kind: ScalarType) -> Result<f64, Stop> {
        let size = kind.size();
        if !self.fill(size)? {
            self.at = self.buffer.len();
            return Err(Stop::End);
        }
        let bytes = &mut self.buffer[self.at..self.at + size];
        self.at += size;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(kind.read(bytes))
    }

    #[inline]
    fn value(&mut self, property: &Property) -> Result<f64, Stop> {
        let value = self.next(property.kind)?;
        Ok(match property.wide {
            None => value,
            Some(Wide::Signed) => value.to_bits().cast_signed() as f64,
            Some(Wide::Unsigned) => value.to_bits() as f64,
        })
    }

    fn float_bits(&mut self, property: &Property) -> Result<Option<u32>, Stop> {
        (property.kind == ScalarType::F32).then(|| Ok(self.next(ScalarType::U32)? as u32)).transpose()
    }

    fn offset(&self) -> u64 {
        self.start + self.at as u64
    }

    fn malformed(&self, cause: String) -> Error {
        self.source.malformed_at_byte(self.offset(), cause)
    }

    fn stored_records(&mut self, element: &Element, most: usize) -> Result<Option<Records<'_>>, Error> {
        let stride = element.least_size();
        let has_wide = element.properties.iter().any(|property| property.wide.is_some());
        if self.is_big_endian || has_wide || element.has_lists() || !self.fill(most * stride)? {
            return Ok(None);
        }
        self.at += most * stride;
        Ok(Some(Records { bytes: &self.buffer[self.at - most * stride..self.at], stride }))
    }

    fn jump_over(&mut self, element: &Element) -> bool {
        // The header's counts fit the file, so this cannot overflow; lists before it may still push it past the end.
        let end = self.offset() + element.count * element.least_size() as u64;
        let can_jump = !element.has_lists() && end <= self.source.len();
        if can_jump {
            (self.start, self.at) = (end, 0);
            self.buffer.clear();
        }
        can_jump
    }

    fn plain_triangles(&mut self, shape: PlainFace, most: usize, limit: u32, out: &mut Vec<[u32; 3]>) {
        if shape.index.size() != 4 || shape.index.is_float() || shape.length.is_float() {
            return;
        }
        // A negative index looks like one of 2^31 or more.
        let limit = if shape.index == ScalarType::I32 { limit.min(1 << 31) } else { limit };
        let (length_at, length_size) = (shape.other_bytes[0], shape.length.size());
        let indices_at = length_at + length_size;
        let stride = indices_at + 12 + shape.other_bytes[1];
        let is_big_endian = self.is_big_endian;
        let word = |bytes| if is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) };
        let length_mask = u32::MAX >> (32 - 8 * length_size);
        let three = if is_big_endian { 3 << (8 * length_size - 8) } else { 3 };
        let before = out.len();
        for record in self.buffer[self.at..].chunks_exact(stride).take(most) {
            let bytes: [u8; 12] = array_at(record, indices_at);
            let triangle = [0, 4, 8].map(|at| word(array_at(&bytes, at)));
            let length = u32::from_le_bytes(array_at(record, length_at)) & length_mask;
            if length != three || triangle[0].max(triangle[1]).max(triangle[2]) >= limit {
                break;
            }
            out.push(triangle);
        }
        self.at += (out.len() - before) * stride;
    }

    fn finish(&mut self) -> Result<Vec<(&'static str, u64)>, Error> {
        let left = self.source.len() - self.offset();
        // A closing line end is common, and harmless.
        Ok(vec![(crate::outlet::SKIPPED_BYTES, if left > 2 { left } else { 0 })])
    }
}
