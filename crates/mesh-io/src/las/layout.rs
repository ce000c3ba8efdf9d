//! Where each field of a LAS point record lies. Reading and writing share this table.

use crate::field::{Field, Records, array_at};
use crate::scalars::WITHHELD;
use crate::text::encoding;
use crate::{Scalar, ScalarType, Scaling};

/// The size of each point format's record, without extra bytes.
pub(super) const RECORD_SIZES: [usize; 11] = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67];

/// LAZ keeps some ten kilobytes of tables for each byte of a record.
pub(super) const LONGEST_RECORD: usize = 4096;

/// The byte that holds the return's number, and how many returns there are.
pub(super) const RETURNS: usize = 14;

/// The scalars that hold the colour at its full 16 bits.
pub(super) const CHANNELS: [&str; 3] = ["red", "green", "blue"];

/// The names that programs give to a normal's extra fields, in lower case without spaces or underscores.
const NORMAL_NAMES: [[&str; 3]; 2] = [["normalx", "normaly", "normalz"], ["nx", "ny", "nz"]];

/// The groups of fields that point formats differ in, as bits.
pub(super) mod contents {
    pub const TIME: u8 = 1;
    pub const COLOUR: u8 = 1 << 1;
    pub const WAVE: u8 = 1 << 2;
    pub const NIR: u8 = 1 << 3;
    /// The wider returns, classes and scan angles of formats 6 to 10.
    pub const EXTENDED: u8 = 1 << 4;

    pub fn of(format: u8) -> u8 {
        match format {
            0 => 0,
            1 => TIME,
            2 => COLOUR,
            3 => TIME | COLOUR,
            4 => TIME | WAVE,
            5 => TIME | COLOUR | WAVE,
            6 => EXTENDED | TIME,
            7 => EXTENDED | TIME | COLOUR,
            8 => EXTENDED | TIME | COLOUR | NIR,
            9 => EXTENDED | TIME | WAVE,
            _ => EXTENDED | TIME | COLOUR | NIR | WAVE,
        }
    }
}

/// The first point format that has all of these [`contents`].
pub(super) fn format_with(wanted: u8) -> u8 {
    (0..10).find(|&format| contents::of(format) & wanted == wanted).unwrap_or(10)
}

/// A named number in a record.
#[derive(Clone)]
pub(super) struct Column {
    pub name: String,
    pub field: Field,
    pub form: Form,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Whole,
    Bits { shift: u8, count: u8 },
    Scaled { scale: f64, offset: f64 },
}

impl Column {
    pub fn new(name: impl Into<String>, offset: usize, kind: ScalarType) -> Self {
        Self { name: name.into(), field: Field { offset, kind }, form: Form::Whole }
    }

    pub fn scalar(&self) -> Scalar {
        let kind = if matches!(self.form, Form::Scaled { .. }) { ScalarType::F64 } else { self.field.kind };
        Scalar { name: self.name.clone(), kind }
    }

    /// The scale and offset of an integer field, if rounding gives each integer back from its value.
    pub fn scaling(&self) -> Option<Scaling> {
        let Form::Scaled { scale, offset } = self.form else { return None };
        // Of a double's 53 bits, some must be left for the errors of rounding.
        let is_exact = (1e-100..1e100).contains(&scale.abs()) && (offset / scale).abs() < (1u64 << 48) as f64;
        (is_exact && !self.field.kind.is_float()).then(|| Scaling {
            name: self.name.clone(),
            integer: self.field.kind,
            scale,
            offset,
        })
    }

    pub fn read(&self, records: Records<'_>) -> Vec<f64> {
        let at = self.field.offset;
        let each = records.bytes.chunks_exact(records.stride);
        match self.form {
            Form::Whole if self.field.kind == ScalarType::F32 => {
                each.map(|record| ScalarType::widen(f32::from_le_bytes(array_at(record, at)))).collect()
            }
            Form::Whole => records.gather([self.field], |[value]| value),
            Form::Bits { shift, count } => {
                each.map(|record| (record[at] >> shift & ((1 << count) - 1)).into()).collect()
            }
            Form::Scaled { scale, offset } => records.gather([self.field], |[value]| value * scale + offset),
        }
    }

    /// Puts the nearest that the field holds of each value into a record of `size` bytes.
    pub fn write(&self, values: &[f64], records: &mut [u8], size: usize) {
        let Field { offset: at, kind } = self.field;
        let pairs = records.chunks_exact_mut(size).zip(values);
        match self.form {
            Form::Whole => {
                for (record, &value) in pairs {
                    kind.write(value, &mut record[at..]);
                }
            }
            Form::Bits { shift, count } => {
                let most = (1 << count) - 1;
                for (record, &value) in pairs {
                    record[at] = record[at] & !(most << shift) | (value as u8).min(most) << shift;
                }
            }
            Form::Scaled { scale, offset } => {
                for (record, &value) in pairs {
                    kind.write((value - offset) / scale, &mut record[at..]);
                }
            }
        }
    }
}

pub(super) fn colour_offset(format: u8) -> Option<usize> {
    match format {
        2 => Some(20),
        3 | 5 => Some(28),
        7 | 8 | 10 => Some(30),
        _ => None,
    }
}

/// Every field of a point format but the position. The withheld flag is also one of the classification flags.
pub(super) fn standard_columns(format: u8) -> Vec<Column> {
    use ScalarType::*;
    let has = |group: u8| contents::of(format) & group != 0;
    let bits =
        |name, offset, shift, count| Column { form: Form::Bits { shift, count }, ..Column::new(name, offset, U8) };
    let mut columns = vec![Column::new("intensity", 12, U16)];
    if has(contents::EXTENDED) {
        columns.extend([
            bits("return_number", RETURNS, 0, 4),
            bits("number_of_returns", RETURNS, 4, 4),
            Column::new("classification", 16, U8),
            bits("classification_flags", 15, 0, 4),
            bits(WITHHELD, 15, 2, 1),
            bits("scanner_channel", 15, 4, 2),
            bits("scan_direction_flag", 15, 6, 1),
            bits("edge_of_flight_line", 15, 7, 1),
            Column::new("scan_angle", 18, I16),
            Column::new("user_data", 17, U8),
            Column::new("point_source_id", 20, U16),
            Column::new("gps_time", 22, F64),
        ]);
    } else {
        columns.extend([
            bits("return_number", RETURNS, 0, 3),
            bits("number_of_returns", RETURNS, 3, 3),
            bits("classification", 15, 0, 5),
            bits("classification_flags", 15, 5, 3),
            bits(WITHHELD, 15, 7, 1),
            bits("scan_direction_flag", RETURNS, 6, 1),
            bits("edge_of_flight_line", RETURNS, 7, 1),
            Column::new("scan_angle_rank", 16, I8),
            Column::new("user_data", 17, U8),
            Column::new("point_source_id", 18, U16),
        ]);
        columns.extend(has(contents::TIME).then(|| Column::new("gps_time", 20, F64)));
    }
    if let Some(start) = colour_offset(format) {
        columns.extend((0..3).map(|channel| Column::new(CHANNELS[channel], start + 2 * channel, U16)));
    }
    columns.extend(has(contents::NIR).then(|| Column::new("nir", 36, U16)));
    if has(contents::WAVE) {
        let start = RECORD_SIZES[usize::from(format)] - 29;
        let wave = [("index", 0, U8), ("offset_low", 1, U32), ("offset_high", 5, U32), ("size", 9, U32)];
        let ray = [("location", 13, F32), ("dx", 17, F32), ("dy", 21, F32), ("dz", 25, F32)];
        columns.extend(
            wave.into_iter().chain(ray).map(|(name, at, kind)| Column::new(format!("wave_{name}"), start + at, kind)),
        );
    }
    columns
}

/// The other classification flags one by one, as PDAL gives them.
pub(super) fn single_flags(format: u8) -> Vec<Column> {
    let flags: &[(&str, u8)] = match format {
        ..6 => &[("synthetic", 5), ("key_point", 6)],
        _ => &[("synthetic", 0), ("key_point", 1), ("overlap", 3)],
    };
    let column = |&(name, shift): &(&str, u8)| Column {
        form: Form::Bits { shift, count: 1 },
        ..Column::new(name, 15, ScalarType::U8)
    };
    flags.iter().map(column).collect()
}

/// The places of the three names that make up a normal.
pub(super) fn find_normals<'a>(names: impl Iterator<Item = &'a String>) -> Option<[usize; 3]> {
    let plain: Vec<String> = names.map(|name| name.to_ascii_lowercase().replace([' ', '_'], "")).collect();
    NORMAL_NAMES.iter().find_map(|wanted| {
        let [x, y, z] = wanted.map(|wanted| plain.iter().position(|name| name == wanted));
        Some([x?, y?, z?])
    })
}

/// A text field, up to its first NUL.
pub(super) fn text(bytes: &[u8]) -> String {
    encoding::decode(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).trim().to_owned()
}

/// Fills a text field, with as many whole characters as fit.
pub(super) fn put_text(field: &mut [u8], text: &str) {
    let len = (0..=text.len().min(field.len())).rfind(|&len| text.is_char_boundary(len)).unwrap_or(0);
    field.fill(0);
    field[..len].copy_from_slice(&text.as_bytes()[..len]);
}
