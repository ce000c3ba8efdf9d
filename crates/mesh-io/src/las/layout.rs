//! Where each field of a LAS point record lies. Reading and writing share this table.

use std::collections::HashSet;

use crate::field::{Field, Records, array_at};
use crate::scalars::WITHHELD;
use crate::text::encoding;
use crate::{Scalar, ScalarType};

/// The size of each point format's record, without extra bytes.
pub(super) const RECORD_SIZES: [usize; 11] = [20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67];
/// The size of an extra field's description.
pub(super) const DESCRIPTION_BYTES: usize = 192;
/// The data types of extra fields, from 1. The two gaps are the 64-bit integers.
pub(super) const EXTRA_TYPES: [Option<ScalarType>; 10] = {
    use ScalarType::*;
    [Some(U8), Some(I8), Some(U16), Some(I16), Some(U32), Some(I32), None, None, Some(F32), Some(F64)]
};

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
    fn new(name: impl Into<String>, offset: usize, kind: ScalarType) -> Self {
        Self { name: name.into(), field: Field { offset, kind }, form: Form::Whole }
    }

    pub fn scalar(&self) -> Scalar {
        let kind = if matches!(self.form, Form::Scaled { .. }) { ScalarType::F64 } else { self.field.kind };
        Scalar { name: self.name.clone(), kind }
    }

    pub fn read(&self, records: Records<'_>) -> Vec<f64> {
        match self.form {
            Form::Whole => records.gather([self.field], |[value]| value),
            Form::Bits { shift, count } => {
                let records = records.bytes.chunks_exact(records.stride);
                records.map(|record| (record[self.field.offset] >> shift & ((1 << count) - 1)).into()).collect()
            }
            Form::Scaled { scale, offset } => records.gather([self.field], |[value]| value * scale + offset),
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

/// The three channels at their full 16 bits.
pub(super) fn colour_columns(format: u8) -> Option<[Column; 3]> {
    let offset = colour_offset(format)?;
    Some([("red", 0), ("green", 2), ("blue", 4)].map(|(name, at)| Column::new(name, offset + at, ScalarType::U16)))
}

/// Every field of a point format but position and colour.
pub(super) fn standard_columns(format: u8) -> Vec<Column> {
    use ScalarType::*;
    let bits =
        |name, offset, shift, count| Column { form: Form::Bits { shift, count }, ..Column::new(name, offset, U8) };
    let mut columns = vec![Column::new("intensity", 12, U16)];
    if format < 6 {
        columns.extend([
            bits("return_number", 14, 0, 3),
            bits("number_of_returns", 14, 3, 3),
            bits("classification", 15, 0, 5),
            bits("classification_flags", 15, 5, 3),
            bits(WITHHELD, 15, 7, 1),
            bits("scan_direction_flag", 14, 6, 1),
            bits("edge_of_flight_line", 14, 7, 1),
            Column::new("scan_angle_rank", 16, I8),
            Column::new("user_data", 17, U8),
            Column::new("point_source_id", 18, U16),
        ]);
        columns.extend(matches!(format, 1 | 3..).then(|| Column::new("gps_time", 20, F64)));
    } else {
        columns.extend([
            bits("return_number", 14, 0, 4),
            bits("number_of_returns", 14, 4, 4),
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
        columns.extend(matches!(format, 8 | 10).then(|| Column::new("nir", 36, U16)));
    }
    if matches!(format, 4 | 5 | 9 | 10) {
        let start = RECORD_SIZES[usize::from(format)] - 29;
        let wave = [("index", 0, U8), ("offset_low", 1, U32), ("offset_high", 5, U32), ("size", 9, U32)];
        let ray = [("location", 13, F32), ("dx", 17, F32), ("dy", 21, F32), ("dz", 25, F32)];
        columns.extend(
            wave.into_iter().chain(ray).map(|(name, at, kind)| Column::new(format!("wave_{name}"), start + at, kind)),
        );
    }
    columns
}

/// A text field, up to its first NUL.
pub(super) fn text(bytes: &[u8]) -> String {
    encoding::decode(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).trim().to_owned()
}

/// Adds the bytes that follow the standard fields, named by their `descriptions` as far as those go.
pub(super) fn add_extra_columns(columns: &mut Vec<Column>, descriptions: &[u8], mut offset: usize, record_size: usize) {
    let names = columns.iter().map(|column| &*column.name).chain(["red", "green", "blue"]);
    let mut taken: HashSet<String> = names.map(str::to_ascii_lowercase).collect();
    let mut add = |mut column: Column| {
        if taken.contains(&column.name.to_ascii_lowercase()) {
            column.name.insert_str(0, "extra_");
        }
        while !taken.insert(column.name.to_ascii_lowercase()) {
            column.name += &format!("_{}", column.field.offset);
        }
        columns.push(column);
    };
    'described: for description in descriptions.chunks_exact(DESCRIPTION_BYTES) {
        let (code, options, name) = (usize::from(description[2]), description[3], text(&description[4..36]));
        // Type 0 is a run of plain bytes, and types 11 to 30 are pairs and triples.
        let (kind, count) = match code {
            0 => (Some(ScalarType::U8), usize::from(options)),
            1..=30 => (EXTRA_TYPES[(code - 1) % 10], (code - 1) / 10 + 1),
            _ => break,
        };
        for item in 0..count {
            let size = kind.map_or(8, ScalarType::size);
            if offset + size > record_size {
                break 'described;
            }
            let name = if count > 1 || name.is_empty() { format!("{name}_{item}") } else { name.clone() };
            let number = |bit: u8, at: usize| {
                (options & bit != 0).then(|| f64::from_le_bytes(array_at(description, at + 8 * item)))
            };
            match kind {
                Some(kind) if code != 0 && options & 0b11000 != 0 => {
                    let form =
                        Form::Scaled { scale: number(8, 112).unwrap_or(1.0), offset: number(16, 136).unwrap_or(0.0) };
                    add(Column { form, ..Column::new(name, offset, kind) });
                }
                Some(kind) => add(Column::new(name, offset, kind)),
                None => {
                    add(Column::new(format!("{name}_low"), offset, ScalarType::U32));
                    add(Column::new(format!("{name}_high"), offset + 4, ScalarType::U32));
                }
            }
            offset += size;
        }
    }
    // Undescribed bytes beyond any sensible number are padding.
    (offset..record_size).take(256).for_each(|at| add(Column::new(format!("byte_{at}"), at, ScalarType::U8)));
}
