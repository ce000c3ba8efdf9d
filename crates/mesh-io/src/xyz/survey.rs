//! What each column of a table holds, from its first line to its last.
//!
//! A column's type, a colour's range and the meaning of unnamed columns are fixed before the first point is given.
//! The start of a file is no guide to them: a scan may begin in the dark, or with round numbers.

use std::ops::RangeInclusive;

use super::fields::{self, Separator, is_comment, lines};
use crate::source::Source;
use crate::text::blocks::{Cut, parse_blocks};
use crate::text::number;
use crate::{Error, ReadOptions, ScalarType};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Column {
    pub numbers: u64,
    /// Numbers with thousands separators, which cannot be read.
    pub grouped: u64,
    /// Cells that are neither numbers nor gaps.
    pub texts: u64,
    /// Of the finite numbers.
    pub least: f64,
    pub greatest: f64,
    pub has_fractions: bool,
    has_non_finite: bool,
    needs_double: bool,
    /// Of this column and the next two as a vector: whether any has unit length, and whether any has another but zero.
    starts_unit_vector: bool,
    starts_other_vector: bool,
}

impl Column {
    const EMPTY: Self = Self {
        numbers: 0,
        grouped: 0,
        texts: 0,
        least: f64::INFINITY,
        greatest: f64::NEG_INFINITY,
        has_fractions: false,
        has_non_finite: false,
        needs_double: false,
        starts_unit_vector: false,
        starts_other_vector: false,
    };

    #[inline]
    fn add(&mut self, value: f64) {
        self.numbers += 1;
        if !value.is_finite() {
            self.has_non_finite = true;
            return;
        }
        if value < self.least {
            self.least = value;
        }
        if value > self.greatest {
            self.greatest = value;
        }
        let is_whole = value as i64 as f64 == value;
        self.has_fractions |= !is_whole;
        if !self.needs_double {
            self.needs_double = if is_whole { f64::from(value as f32) != value } else { !fits_float(value) };
        }
    }

    fn merge(&mut self, other: &Self) {
        self.numbers += other.numbers;
        self.grouped += other.grouped;
        self.texts += other.texts;
        self.least = self.least.min(other.least);
        self.greatest = self.greatest.max(other.greatest);
        self.has_fractions |= other.has_fractions;
        self.has_non_finite |= other.has_non_finite;
        self.needs_double |= other.needs_double;
        self.starts_unit_vector |= other.starts_unit_vector;
        self.starts_other_vector |= other.starts_other_vector;
    }

    pub fn is_within(&self, range: RangeInclusive<f64>) -> bool {
        range.contains(&self.least) && range.contains(&self.greatest)
    }

    pub fn is_constant(&self) -> bool {
        self.least == self.greatest
    }

    /// Whether this column and the next two are a normal.
    pub fn starts_normal(&self) -> bool {
        self.starts_unit_vector && !self.starts_other_vector
    }

    /// A type that keeps every digit of every value. There are only three, so that the files of one survey agree.
    pub fn kind(&self) -> ScalarType {
        if !self.has_fractions && !self.has_non_finite && self.is_within(i32::MIN.into()..=i32::MAX.into()) {
            ScalarType::I32
        } else if self.needs_double {
            ScalarType::F64
        } else {
            ScalarType::F32
        }
    }
}

/// Whether the nearest float prints as `value` again.
#[inline]
fn fits_float(value: f64) -> bool {
    // Any six digits do, and most values are quickly seen to have no more.
    let size = value.abs();
    let scale = match size {
        ..1.0 => 1e6,
        ..10.0 => 1e5,
        ..100.0 => 1e4,
        ..1e3 => 1e3,
        ..1e4 => 1e2,
        _ => return false,
    };
    let single = value as f32;
    (size * scale + 0.5) as i64 as f64 / scale == size
        || number::parse(zmij::Buffer::new().format(single).as_bytes()) == Some(value)
}

/// The columns of all lines that have three numbers or more.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Survey {
    pub rows: u64,
    columns: Vec<Column>,
}

impl Survey {
    pub(super) fn of_file(
        source: &Source,
        options: &ReadOptions,
        start: u64,
        separator: Separator,
    ) -> Result<Self, Error> {
        let mut survey = Self::default();
        for block in parse_blocks(source, options, start, Cut::Line, move |block| Ok(Self::of(&block.text, separator)))
        {
            let part = block?.content;
            survey.rows += part.rows;
            survey.widen(part.width());
            for (column, other) in survey.columns.iter_mut().zip(&part.columns) {
                column.merge(other);
            }
        }
        Ok(survey)
    }

    pub(super) fn of(text: &[u8], separator: Separator) -> Self {
        let mut survey = Self::default();
        let mut values = Vec::new();
        let mut fields = Vec::new();
        for (_, line) in lines(text) {
            if separator.plain_numbers(line, &mut values) {
                survey.add_numbers(&values);
            } else if !is_comment(line) {
                separator.split(line, &mut fields);
                survey.add_fields(&fields, &mut values);
            }
        }
        survey
    }

    #[inline]
    fn add_numbers(&mut self, values: &[f64]) {
        if values.len() >= 3 {
            self.widen(values.len());
            for (column, &value) in self.columns.iter_mut().zip(values) {
                column.add(value);
            }
            self.finish_row(values);
        }
    }

    /// `values` is room to work in.
    fn add_fields(&mut self, fields: &[&[u8]], values: &mut Vec<f64>) {
        let is_number = |field: &&&[u8]| fields::parse(field).is_some() || fields::has_grouped_digits(field);
        if fields.iter().filter(is_number).nth(2).is_none() {
            return;
        }
        self.widen(fields.len());
        values.clear();
        for (column, field) in self.columns.iter_mut().zip(fields) {
            let value = fields::parse(field);
            match value {
                Some(value) => column.add(value),
                None if fields::is_gap(field) => {}
                None if fields::has_grouped_digits(field) => column.grouped += 1,
                None => column.texts += 1,
            }
            values.push(value.unwrap_or(f64::NAN));
        }
        self.finish_row(values);
    }

    #[inline]
    fn finish_row(&mut self, values: &[f64]) {
        self.rows += 1;
        for (column, &[x, y, z]) in self.columns.iter_mut().zip(values.array_windows()) {
            if !column.starts_other_vector {
                let square = x * x + y * y + z * z;
                let is_unit = (square - 1.0).abs() < 0.05;
                column.starts_unit_vector |= is_unit;
                column.starts_other_vector = !is_unit && square > 0.0;
            }
        }
    }

    #[inline]
    fn widen(&mut self, width: usize) {
        if width > self.columns.len() {
            self.columns.resize(width, Column::EMPTY);
        }
    }

    /// The most fields on any line.
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub(super) fn column(&self, column: usize) -> &Column {
        self.columns.get(column).unwrap_or(&Column::EMPTY)
    }

    /// Whether most lines have a number here. A column of badly written numbers must be refused when it is read, not
    /// passed over as text.
    pub fn is_numeric(&self, column: usize) -> bool {
        let column = self.column(column);
        2 * (column.numbers + column.grouped) > self.rows
    }
}
