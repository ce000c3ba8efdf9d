//! The bytes of a point record that follow its format's own fields, and their descriptors.
//!
//! Every bit of them reaches some scalar, so that a writer with the same descriptors can put the record together again.

use std::collections::HashSet;

use super::layout::{self, Column, Form, RECORD_SIZES, put_text, text};
use crate::ScalarType;
use crate::field::array_at;

/// The owner and number of the record that holds the descriptors.
pub(super) const RECORD: (&str, u16) = ("LASF_Spec", 4);

pub(super) const DESCRIPTOR_BYTES: usize = 192;

/// The data types, from 1. The two gaps are the 64-bit integers.
const TYPES: [Option<ScalarType>; 10] = {
    use ScalarType::*;
    [Some(U8), Some(I8), Some(U16), Some(I16), Some(U32), Some(I32), None, None, Some(F32), Some(F64)]
};

/// Longer runs of plain bytes come four to a scalar, since a model has only so many.
const MOST_SINGLE_BYTES: usize = 32;

/// Where a descriptor's fields lie.
const TYPE: usize = 2;
const OPTIONS: usize = 3;
const NAME: std::ops::Range<usize> = 4..36;
const EXTREMES: std::ops::Range<usize> = 64..112;
const SCALES: usize = 112;
const OFFSETS: usize = 136;
const COMMENT: usize = 160;

/// The bits of its options.
const HAS_EXTREMES: u8 = 0b110;
const HAS_SCALE: u8 = 1 << 3;
const HAS_OFFSET: u8 = 1 << 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Descriptor(pub [u8; DESCRIPTOR_BYTES]);

impl Descriptor {
    pub fn new(name: &str, kind: ScalarType) -> Self {
        let mut bytes = [0; DESCRIPTOR_BYTES];
        bytes[TYPE] = TYPES.iter().position(|&each| each == Some(kind)).map_or(0, |place| place as u8 + 1);
        put_text(&mut bytes[NAME], name);
        Self(bytes)
    }

    pub fn name(&self) -> String {
        text(&self.0[NAME])
    }

    /// Whether it describes a run of plain bytes, whose length takes the place of the options.
    fn is_plain(&self) -> bool {
        self.0[TYPE] == 0
    }

    /// The type of its items, and how many there are. Types 11 to 30 are pairs and triples.
    fn items(&self) -> Option<(Option<ScalarType>, usize)> {
        match usize::from(self.0[TYPE]) {
            0 => Some((Some(ScalarType::U8), self.0[OPTIONS].into())),
            code @ 1..=30 => Some((TYPES[(code - 1) % 10], (code - 1) / 10 + 1)),
            _ => None,
        }
    }

    /// The bytes that it takes in a record. None if its type is unknown.
    pub fn size(&self) -> Option<usize> {
        self.items().map(|(kind, count)| count * kind.map_or(8, ScalarType::size))
    }

    fn form(&self, item: usize) -> Form {
        let number = |bit: u8, at: usize| {
            (self.0[OPTIONS] & bit != 0).then(|| f64::from_le_bytes(array_at(&self.0, at + 8 * item)))
        };
        let scale = number(HAS_SCALE, SCALES).unwrap_or(1.0);
        let offset = number(HAS_OFFSET, OFFSETS).unwrap_or(0.0);
        if scale == 1.0 && offset == 0.0 { Form::Whole } else { Form::Scaled { scale, offset } }
    }

    /// The same without its least and greatest values, which hold for one file only.
    pub fn without_extremes(mut self) -> Self {
        if !self.is_plain() {
            self.0[OPTIONS] &= !HAS_EXTREMES;
        }
        self.0[EXTREMES].fill(0);
        self
    }

    /// Whether a stored number means the same under both.
    pub fn means_the_same_as(&self, other: &Self) -> bool {
        let [one, other] = [self, other].map(|descriptor| descriptor.without_extremes().0);
        one[TYPE..NAME.start] == other[TYPE..NAME.start] && one[NAME.end..COMMENT] == other[NAME.end..COMMENT]
    }

    /// Its columns, with offsets from its own start.
    fn columns(&self) -> Vec<Column> {
        let Some((kind, count)) = self.items() else { return Vec::new() };
        let name = self.name();
        let name_of = |item: usize| if count > 1 || name.is_empty() { format!("{name}_{item}") } else { name.clone() };
        if self.is_plain() {
            return plain_columns(count, name_of);
        }
        let mut columns = Vec::new();
        for item in 0..count {
            let name = name_of(item);
            let Some(kind) = kind else {
                // An f64 holds only 53 bits.
                columns.push(Column::new(format!("{name}_low"), 8 * item, ScalarType::U32));
                columns.push(Column::new(format!("{name}_high"), 8 * item + 4, ScalarType::U32));
                continue;
            };
            let stored = Column::new(format!("{name}_stored"), item * kind.size(), kind);
            let value = Column { name, form: self.form(item), ..stored.clone() };
            let needs_stored = value.form != Form::Whole && value.scaling().is_none();
            columns.push(value);
            columns.extend(needs_stored.then_some(stored));
        }
        columns
    }
}

fn plain_columns(len: usize, name_at: impl Fn(usize) -> String) -> Vec<Column> {
    let packed = if len > MOST_SINGLE_BYTES { len - len % 4 } else { 0 };
    let words = (0..packed).step_by(4).map(|at| Column::new(format!("{}_x4", name_at(at)), at, ScalarType::U32));
    let bytes = (packed..len).map(|at| Column::new(name_at(at), at, ScalarType::U8));
    words.chain(bytes).collect()
}

/// Adds the descriptors of a record to those of the records before it. Some programs write a record for each field,
/// and others leave an old record in front of the one that replaces it.
pub(super) fn add_descriptors(descriptors: &mut Vec<Descriptor>, record: &[u8]) {
    let earlier_names: Vec<String> = descriptors.iter().map(Descriptor::name).collect();
    for &bytes in record.as_chunks().0 {
        let descriptor = Descriptor(bytes);
        let name = descriptor.name();
        match earlier_names.iter().position(|earlier| *earlier == name && !name.is_empty()) {
            Some(place) => descriptors[place] = descriptor,
            None if descriptors.len() < layout::LONGEST_RECORD => descriptors.push(descriptor),
            None => {}
        }
    }
}

/// One extra field, or the bytes that no descriptor covers.
pub(super) struct Extra {
    pub descriptor: Option<Descriptor>,
    pub size: usize,
    /// With offsets from the field's own start.
    pub columns: Vec<Column>,
}

/// What follows the format's own fields, in order, named by the descriptors as far as those go.
pub(super) fn extras(format: u8, record_size: usize, descriptors: &[Descriptor]) -> Vec<Extra> {
    let start = RECORD_SIZES[usize::from(format)];
    let mut extras = Vec::new();
    let mut end = start;
    for descriptor in descriptors {
        let Some(size) = descriptor.size().filter(|size| end + size <= record_size) else { break };
        extras.push(Extra { descriptor: Some(*descriptor), size, columns: descriptor.columns() });
        end += size;
    }
    if end < record_size {
        let size = record_size - end;
        extras.push(Extra { descriptor: None, size, columns: plain_columns(size, |at| format!("byte_{}", end + at)) });
    }

    let standard = layout::standard_columns(format).into_iter().map(|column| column.name);
    let mut taken: HashSet<String> = standard.chain(layout::CHANNELS.map(String::from)).collect();
    let mut offset = start;
    for extra in &mut extras {
        for column in &mut extra.columns {
            if taken.contains(&column.name.to_ascii_lowercase()) {
                column.name.insert_str(0, "extra_");
            }
            while !taken.insert(column.name.to_ascii_lowercase()) {
                column.name += &format!("_{}", offset + column.field.offset);
            }
        }
        offset += extra.size;
    }
    extras
}

/// The columns of extra fields that are laid end to end after the format's own, with offsets in the record.
pub(super) fn place(format: u8, extras: &[Extra]) -> Vec<Column> {
    let mut columns = Vec::new();
    let mut offset = RECORD_SIZES[usize::from(format)];
    for extra in extras {
        for mut column in extra.columns.iter().cloned() {
            column.field.offset += offset;
            columns.push(column);
        }
        offset += extra.size;
    }
    columns
}
