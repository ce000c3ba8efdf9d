//! How each field of a model is coded, and the dictionaries that all its patches share.

use std::ops::Range;

use patchtree_tunstall::Dictionary;

use super::{FieldEncoder, FieldPatch, time};
use crate::Error;
use crate::bytes::{Reader, write_varint};
use crate::points::column::{SYMBOLS, train_dictionary};

/// The most 32-bit columns in a model.
const MAX_COLUMNS: usize = u8::MAX as usize;

/// Set in a stored kind if the field is coded in the order of time.
const IN_TIME_ORDER: u8 = 8;

/// What a field holds, which decides how it is predicted. Any values are kept exactly, whatever the kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldKind {
    /// Any value of one column.
    Narrow,
    /// Any value of two columns.
    Wide,
    /// When a scanner took each point, as an f64. A model has at most one such field.
    Time,
    /// A finer version of the colour's red channel.
    Red,
    /// Likewise of green.
    Green,
    /// Likewise of blue.
    Blue,
}

impl FieldKind {
    /// In the order of their codes.
    const ALL: [Self; 6] = [Self::Narrow, Self::Wide, Self::Time, Self::Red, Self::Green, Self::Blue];

    /// How many 32-bit columns it takes.
    pub fn columns(self) -> usize {
        if matches!(self, Self::Wide | Self::Time) { 2 } else { 1 }
    }

    /// The channel of the 8-bit colour that predicts it.
    pub(super) fn channel(self) -> Option<usize> {
        [Self::Red, Self::Green, Self::Blue].iter().position(|&kind| kind == self)
    }

    fn dictionaries(self) -> usize {
        if self == Self::Time { self.columns() + time::STREAMS } else { self.columns() }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Field {
    pub kind: FieldKind,
    /// Its place among the columns of all fields.
    pub columns: Range<usize>,
    /// Whether its values are coded in the order of the points' times.
    pub in_time_order: bool,
    /// Places in the codebook's list: one for each column, and for a time one for each of its streams after those.
    dictionaries: Vec<usize>,
}

/// Codes the fields of any patch of a model, however unlike its samples.
#[derive(Clone, Debug)]
pub struct FieldCodebook {
    pub(super) fields: Vec<Field>,
    dictionaries: Vec<Dictionary>,
}

impl FieldCodebook {
    /// Trains on a few typical patches. `expected_vertices` is how many it will code in all, which decides how large its
    /// dictionaries may grow. The same arguments always give the same codebook.
    pub fn train(kinds: &[FieldKind], samples: &[FieldPatch], expected_vertices: u64) -> Result<Self, Error> {
        let mut book = Self { fields: Vec::new(), dictionaries: Vec::new() };
        for &kind in kinds {
            book.add_field(kind).map_err(Error::BadInput)?;
        }
        samples.iter().try_for_each(|patch| patch.check(&book))?;
        book.choose_orders(samples);

        let mut runs: Vec<Vec<Vec<Vec<u8>>>> = kinds.iter().map(|kind| vec![Vec::new(); kind.dictionaries()]).collect();
        let mut encoder = FieldEncoder::new();
        for patch in samples {
            encoder.write(&book, patch, &mut Vec::new(), |field, stream, symbols, _| {
                runs[field][stream].push(symbols.to_vec());
            });
        }

        // Streams that no sample has used, as those of constant fields, share the first dictionary.
        let sample_vertices = samples.iter().map(|patch| patch.count as u64).sum();
        book.dictionaries.push(train_dictionary(&[], sample_vertices, expected_vertices));
        for (field, streams) in book.fields.iter_mut().zip(&runs) {
            for runs in streams {
                if runs.iter().all(Vec::is_empty) {
                    field.dictionaries.push(0);
                } else {
                    field.dictionaries.push(book.dictionaries.len());
                    book.dictionaries.push(train_dictionary(runs, sample_vertices, expected_vertices));
                }
            }
        }
        Ok(book)
    }

    fn add_field(&mut self, kind: FieldKind) -> Result<&mut Field, &'static str> {
        let columns = self.columns()..self.columns() + kind.columns();
        if columns.end > MAX_COLUMNS {
            return Err("the fields take over 255 columns");
        }
        if kind == FieldKind::Time && self.time_field().is_some() {
            return Err("two fields are times");
        }
        self.fields.push(Field { kind, columns, in_time_order: false, dictionaries: Vec::new() });
        Ok(self.fields.last_mut().expect("one was just added"))
    }

    /// Codes a field in the order of time if it is far smoother that way, as a scan angle or a flight line's number is.
    /// A small gain is not worth making its readers fetch the time too.
    fn choose_orders(&mut self, samples: &[FieldPatch]) {
        let Some(time_field) = self.time_field() else { return };
        let first = self.fields[time_field].columns.start;
        let sort = |patch: &FieldPatch| time::sorted_order([&patch.columns[first], &patch.columns[first + 1]]);
        let orders: Vec<Vec<u16>> = samples.iter().map(sort).collect();
        for field in self.fields.iter_mut().filter(|field| matches!(field.kind, FieldKind::Narrow | FieldKind::Wide)) {
            let mut as_stored = 0;
            let mut by_time = 0;
            for (patch, order) in samples.iter().zip(&orders) {
                for column in &patch.columns[field.columns.clone()] {
                    as_stored += roughness(column.iter().copied());
                    by_time += roughness(order.iter().map(|&point| column[usize::from(point)]));
                }
            }
            field.in_time_order = 4 * by_time < 3 * as_stored;
        }
    }

    /// Each field's kind, in order.
    pub fn kinds(&self) -> impl ExactSizeIterator<Item = FieldKind> {
        self.fields.iter().map(|field| field.kind)
    }

    /// The other field, if any, without which this one cannot be decoded.
    pub fn depends_on(&self, field: usize) -> Option<usize> {
        self.time_field().filter(|_| self.fields[field].in_time_order)
    }

    pub(super) fn time_field(&self) -> Option<usize> {
        self.kinds().position(|kind| kind == FieldKind::Time)
    }

    pub(super) fn columns(&self) -> usize {
        self.fields.last().map_or(0, |field| field.columns.end)
    }

    pub(super) fn dictionary(&self, field: usize, stream: usize) -> &Dictionary {
        &self.dictionaries[self.fields[field].dictionaries[stream]]
    }

    /// The codebook as it is stored.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        write_varint(&mut bytes, self.dictionaries.len());
        for dictionary in &self.dictionaries {
            dictionary.write(&mut bytes);
        }
        write_varint(&mut bytes, self.fields.len());
        for field in &self.fields {
            bytes.push(field.kind as u8 | if field.in_time_order { IN_TIME_ORDER } else { 0 });
            for &dictionary in &field.dictionaries {
                write_varint(&mut bytes, dictionary);
            }
        }
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. The result encodes and decodes exactly as the original does.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes);
        let mut book = Self { fields: Vec::new(), dictionaries: Vec::new() };
        for _ in 0..reader.count(1 + MAX_COLUMNS + time::STREAMS)? {
            match Dictionary::read(&mut reader.rest) {
                Ok(dictionary) if dictionary.alphabet() == SYMBOLS => book.dictionaries.push(dictionary),
                _ => return Err(reader.damaged("a dictionary is damaged")),
            }
        }
        let last_dictionary = book.dictionaries.len().checked_sub(1);
        let last_dictionary = last_dictionary.ok_or_else(|| reader.damaged("there is no dictionary"))?;
        for _ in 0..reader.count(MAX_COLUMNS)? {
            let code = reader.byte()?;
            let kind = FieldKind::ALL.get(usize::from(code & !IN_TIME_ORDER));
            let kind = *kind.ok_or_else(|| reader.damaged("a field is of an unknown kind"))?;
            let field = book.add_field(kind).map_err(|cause| reader.damaged(cause))?;
            field.in_time_order = code & IN_TIME_ORDER != 0;
            if field.in_time_order && !matches!(kind, FieldKind::Narrow | FieldKind::Wide) {
                return Err(reader.damaged("a time or a colour is in the order of time"));
            }
            for _ in 0..kind.dictionaries() {
                field.dictionaries.push(reader.count(last_dictionary)?);
            }
        }
        reader.finish()?;
        Ok(book)
    }
}

/// Roughly the bits that some values take as differences.
fn roughness(values: impl Iterator<Item = u32>) -> u64 {
    let mut last = 0;
    let mut bits = 0;
    for value in values {
        if let Some(size) = value.wrapping_sub(last).cast_signed().unsigned_abs().checked_ilog2() {
            bits += 3 + u64::from(size);
        }
        last = value;
    }
    bits
}
