//! The header and variable-length records of a LAS 1.4 file.

use super::crs::WKT;
use super::header::{EXTRA_BYTES, FULL};
use super::layout::{Column, DESCRIPTION_BYTES, EXTRA_TYPES};
use crate::Lattice;

/// A variable-length record: its owner, number and content.
pub(super) struct Record(pub &'static str, pub u16, pub Vec<u8>);

pub(super) fn extra_bytes(columns: &[Column]) -> Record {
    let mut content = vec![0; DESCRIPTION_BYTES * columns.len()];
    for (description, column) in content.chunks_exact_mut(DESCRIPTION_BYTES).zip(columns) {
        description[2] =
            EXTRA_TYPES.iter().position(|&kind| kind == Some(column.field.kind)).map_or(0, |at| at as u8 + 1);
        put_text(&mut description[4..36], &column.name);
    }
    Record(EXTRA_BYTES.0, EXTRA_BYTES.1, content)
}

fn put_text(field: &mut [u8], text: &str) {
    let len = (0..=text.len().min(field.len())).rfind(|&len| text.is_char_boundary(len)).unwrap_or(0);
    field[..len].copy_from_slice(&text.as_bytes()[..len]);
}

/// What the header says of the points.
pub(super) struct Totals {
    pub count: u64,
    pub by_return: [u64; 15],
    pub bounds: [[i32; 3]; 2],
    /// Whether any GPS time lies outside a week, and so must be adjusted standard time.
    pub has_standard_time: bool,
}

pub(super) struct Opening {
    pub format: u8,
    pub is_compressed: bool,
    pub record_size: u16,
    pub lattice: Lattice,
    /// Each is shorter than 64 KiB.
    pub records: Vec<Record>,
}

impl Opening {
    pub fn to_bytes(&self, totals: &Totals) -> Vec<u8> {
        let mut bytes = vec![0; FULL];
        for Record(owner, number, content) in &self.records {
            let mut head = [0; 54];
            put_text(&mut head[2..18], owner);
            head[18..20].copy_from_slice(&number.to_le_bytes());
            head[20..22].copy_from_slice(&(content.len() as u16).to_le_bytes());
            bytes.extend(head.iter().chain(content));
        }
        let points_at = bytes.len() as u32;
        let mut put = |at: usize, value: &[u8]| bytes[at..at + value.len()].copy_from_slice(value);
        let uses_wkt = self.format >= 6 || self.records.iter().any(|record| record.1 == WKT);
        put(0, b"LASF");
        put(6, &[u8::from(totals.has_standard_time) | u8::from(uses_wkt) << 4]);
        put(24, &[1, 4]);
        put(26, b"EXTRACTION");
        put(58, b"patchtree");
        put(94, &(FULL as u16).to_le_bytes());
        put(96, &points_at.to_le_bytes());
        put(100, &(self.records.len() as u32).to_le_bytes());
        put(104, &[self.format | u8::from(self.is_compressed) << 7]);
        put(105, &self.record_size.to_le_bytes());
        if self.format < 6 && totals.count <= u64::from(u32::MAX) {
            let counts = [totals.count].into_iter().chain(totals.by_return.into_iter().take(5));
            counts.enumerate().for_each(|(number, count)| put(107 + 4 * number, &(count as u32).to_le_bytes()));
        }
        for axis in 0..3 {
            let (scale, offset) = (self.lattice.scale[axis], self.lattice.offset[axis]);
            put(131 + 8 * axis, &scale.to_le_bytes());
            put(155 + 8 * axis, &offset.to_le_bytes());
            for (at, corner) in
                [(187, totals.bounds[0]), (179, totals.bounds[1])].into_iter().filter(|_| totals.count > 0)
            {
                put(at + 16 * axis, &(f64::from(corner[axis]) * scale + offset).to_le_bytes());
            }
        }
        put(247, &totals.count.to_le_bytes());
        put(255, totals.by_return.map(u64::to_le_bytes).as_flattened());
        bytes
    }
}
