//! Writing LAS 1.4 and LAZ. Scalars go to the fields of their names, and otherwise to extra bytes.

use std::io::{self, Cursor, Seek, Write};

use laz::laszip::{ChunkTable, ChunkTableEntry};
use laz::{LazVlr, LazVlrBuilder};

use super::crs;
use super::header::unsigned;
use super::layout::{self, Column, Form, RECORD_SIZES};
use super::write_header::{self, Opening, Record, Totals};
use crate::field::Field;
use crate::writer::{Counts, Encoder, beyond_format};
use crate::{Lattice, OutputFile, ScalarType, Vertices, WriteOptions};

const SECONDS_IN_A_WEEK: f64 = 604_800.0;

/// Where a column's values come from.
#[derive(Clone, Copy)]
enum Origin {
    Scalar(usize),
    /// A scalar of another type than the field's. It is clamped, and its exact value goes to extra bytes as well.
    Approximate(usize),
    Normal(usize),
}

struct LasEncoder {
    opening: Opening,
    totals: Totals,
    colour_offset: Option<usize>,
    columns: Vec<(Column, Origin)>,
    compression: Option<(LazVlr, ChunkTable)>,
    /// Records that are not yet written.
    bytes: Vec<u8>,
    losses: Vec<String>,
}

pub(crate) fn start(file: &mut OutputFile, options: &WriteOptions) -> io::Result<Box<dyn Encoder>> {
    if !options.is_cloud {
        return Err(beyond_format("LAS holds only points; write PLY, OBJ, STL or GLB"));
    }
    let format = point_format(options);
    let (columns, extras) = assign_columns(options, format);
    let extra_size: usize = extras.iter().map(|column| column.field.kind.size()).sum();
    let system = options.crs.iter().flat_map(|text| crs::records(text, format));
    let mut records: Vec<Record> = system.map(|(number, content)| Record(crs::PROJECTION, number, content)).collect();
    records.extend((!extras.is_empty()).then(|| write_header::extra_bytes(&extras)));
    if !options.comments.is_empty() {
        records.push(Record("LASF_Spec", 3, [options.comments.join("\n").as_bytes(), &[0]].concat()));
    }
    if records.iter().any(|record| record.2.len() > usize::from(u16::MAX)) {
        return Err(beyond_format("the reference system, description or list of scalars is too long for LAS"));
    }
    let mut compression = None;
    if file.path().extension().is_some_and(|extension| extension.eq_ignore_ascii_case("laz")) {
        let vlr =
            LazVlrBuilder::default().with_point_format(format, extra_size as u16).map_err(io::Error::other)?.build();
        let mut content = Vec::new();
        vlr.write_to(&mut content)?;
        records.push(Record(LazVlr::USER_ID, LazVlr::RECORD_ID, content));
        compression = Some((vlr, ChunkTable::default()));
    }
    let encoder = LasEncoder {
        opening: Opening {
            format,
            is_compressed: compression.is_some(),
            record_size: (RECORD_SIZES[usize::from(format)] + extra_size) as u16,
            lattice: lattice(options),
            records,
        },
        totals: Totals {
            count: 0,
            by_return: [0; 15],
            bounds: [[i32::MAX; 3], [i32::MIN; 3]],
            has_standard_time: false,
        },
        colour_offset: layout::colour_offset(format).filter(|_| options.colours),
        columns,
        compression,
        bytes: Vec::new(),
        losses: options.crs.as_deref().and_then(crs::loss).into_iter().collect(),
    };
    file.write_all(&encoder.opening.to_bytes(&encoder.totals))?;
    if encoder.compression.is_some() {
        file.write_all(&[0; ChunkTable::OFFSET_SIZE])?;
    }
    Ok(Box::new(encoder))
}

/// The newer formats have no `scan_angle_rank`, so points that came from the older ones go back to them.
fn point_format(options: &WriteOptions) -> u8 {
    let has = |name: &str| options.scalars.iter().any(|scalar| scalar.name.eq_ignore_ascii_case(name));
    let has_colours = options.colours || has("red");
    match has("scan_angle_rank") {
        true => u8::from(has("gps_time")) + 2 * u8::from(has_colours),
        false if has_colours && has("nir") => 8,
        false => 6 + u8::from(has_colours),
    }
}

/// Every column to write, and those of them that are extra bytes.
fn assign_columns(options: &WriteOptions, format: u8) -> (Vec<(Column, Origin)>, Vec<Column>) {
    let mut free = layout::standard_columns(format);
    free.extend(layout::colour_columns(format).into_iter().flatten());
    let (mut columns, mut extras, mut offset) = (Vec::new(), Vec::new(), RECORD_SIZES[usize::from(format)]);
    let mut extra = |name: String, kind: ScalarType| {
        let column = Column { name, field: Field { offset, kind }, form: Form::Whole };
        offset += kind.size();
        extras.push(column.clone());
        column
    };
    for (number, scalar) in options.scalars.iter().enumerate() {
        let name = scalar.name.strip_prefix("scalar_").unwrap_or(&scalar.name);
        let standard = free.iter().position(|column| column.name.eq_ignore_ascii_case(name)).map(|at| free.remove(at));
        match standard {
            Some(column) if column.field.kind == scalar.kind => columns.push((column, Origin::Scalar(number))),
            Some(column) => columns.extend([
                (extra(format!("exact_{}", column.name), scalar.kind), Origin::Scalar(number)),
                (column, Origin::Approximate(number)),
            ]),
            None => columns.push((extra(scalar.name.clone(), scalar.kind), Origin::Scalar(number))),
        }
    }
    for (axis, name) in ["NormalX", "NormalY", "NormalZ"].into_iter().enumerate().filter(|_| options.normals) {
        columns.push((extra(name.into(), ScalarType::F32), Origin::Normal(axis)));
    }
    (columns, extras)
}

/// The caller's lattice, or one through the box's corner, moved by whole steps if the box is beyond its integers.
fn lattice(options: &WriteOptions) -> Lattice {
    let [least, greatest] = options.bounds;
    let longest = (0..3).map(|axis| greatest[axis] - least[axis]).fold(0.0, f64::max);
    let step = [options.step, longest / f64::from(1 << 24), 1e-3].into_iter().find(|&step| step > 0.0).unwrap_or(1.0);
    let mut lattice = options.lattice.unwrap_or(Lattice { scale: [step; 3], offset: least });
    for axis in 0..3 {
        let scale = lattice.scale[axis];
        let [low, high] = [least, greatest].map(|corner| ((corner[axis] - lattice.offset[axis]) / scale).round());
        if low < f64::from(i32::MIN) || high > f64::from(i32::MAX) {
            lattice.offset[axis] += low.midpoint(high).ceil() * scale;
        }
    }
    lattice
}

impl LasEncoder {
    fn put_positions(&mut self, start: usize, positions: &[[f64; 3]]) -> io::Result<()> {
        let Lattice { scale, offset } = self.opening.lattice;
        let [least, greatest] = &mut self.totals.bounds;
        for (record, position) in self.bytes[start..].chunks_exact_mut(self.opening.record_size.into()).zip(positions) {
            for axis in 0..3 {
                let steps = (position[axis] - offset[axis]) / scale[axis];
                let wide = (steps + 0.5f64.copysign(steps)) as i64;
                let integer = i32::try_from(wide).ok().filter(|_| steps.is_finite());
                let integer = integer.ok_or_else(|| beyond_format("a position is beyond LAS's 32 bits; write PLY"))?;
                record[4 * axis..4 * axis + 4].copy_from_slice(&integer.to_le_bytes());
                (least[axis], greatest[axis]) = (least[axis].min(integer), greatest[axis].max(integer));
            }
        }
        Ok(())
    }

    /// Writes whole chunks, and with `is_last` what is left over too.
    fn flush(&mut self, file: &mut OutputFile, is_last: bool) -> io::Result<()> {
        let Some((vlr, table)) = &mut self.compression else {
            file.write_all(&self.bytes)?;
            self.bytes.clear();
            return Ok(());
        };
        let chunk_len = vlr.chunk_size() as usize * usize::from(self.opening.record_size);
        let len = if is_last { self.bytes.len() } else { self.bytes.len() / chunk_len * chunk_len };
        for records in self.bytes[..len].chunks(chunk_len) {
            // The library writes a whole body: the table's offset, the one chunk, and the table.
            let mut body = Cursor::new(Vec::new());
            laz::compress_buffer(&mut body, records, vlr.clone()).map_err(io::Error::other)?;
            let chunk = &body.get_ref()[ChunkTable::OFFSET_SIZE..unsigned(body.get_ref(), 0, 8) as usize];
            table.push(ChunkTableEntry { point_count: vlr.chunk_size().into(), byte_count: chunk.len() as u64 });
            file.write_all(chunk)?;
        }
        self.bytes.drain(..len);
        Ok(())
    }
}

impl Encoder for LasEncoder {
    fn vertices(&mut self, file: &mut OutputFile, vertices: &Vertices) -> io::Result<()> {
        let (start, size) = (self.bytes.len(), usize::from(self.opening.record_size));
        self.bytes.resize(start + size * vertices.len(), 0);
        self.put_positions(start, &vertices.positions)?;
        let (return_mask, one_of_one) = if self.opening.format < 6 { (7, 0o11) } else { (15, 0x11) };
        for (point, record) in self.bytes[start..].chunks_exact_mut(size).enumerate() {
            record[14] = one_of_one;
            if let Some(at) = self.colour_offset {
                let [r, g, b, _] = vertices.colours[point];
                record[at..at + 6].copy_from_slice(&[r, r, g, g, b, b]);
            }
            for (column, origin) in &self.columns {
                let value = match *origin {
                    Origin::Scalar(number) | Origin::Approximate(number) => vertices.scalars[number][point],
                    Origin::Normal(axis) => vertices.normals[point][axis].into(),
                };
                let Form::Bits { shift, count } = column.form else {
                    column.field.kind.write(value, &mut record[column.field.offset..]);
                    continue;
                };
                let (most, byte) = ((1 << count) - 1, &mut record[column.field.offset]);
                if value > f64::from(most) && matches!(origin, Origin::Scalar(_)) {
                    let (name, format) = (&column.name, self.opening.format);
                    return Err(beyond_format(format!(
                        "a {name} of {value} does not fit LAS format {format}; write PLY"
                    )));
                }
                *byte = *byte & !(most << shift) | (value as u8).min(most) << shift;
            }
            if let Some(number) = (record[14] & return_mask).checked_sub(1) {
                self.totals.by_return[usize::from(number)] += 1;
            }
        }
        for (column, origin) in &self.columns {
            if let (&"gps_time", &Origin::Scalar(number)) = (&column.name.as_str(), origin) {
                let is_standard = |time: &f64| !(0.0..=SECONDS_IN_A_WEEK).contains(time);
                self.totals.has_standard_time |= vertices.scalars[number].iter().any(is_standard);
            }
        }
        self.flush(file, false)
    }

    fn triangles(&mut self, _: &mut OutputFile, _: &[[u32; 3]]) -> io::Result<()> {
        Err(beyond_format("LAS holds only points"))
    }

    fn finish(&mut self, file: &mut OutputFile, counts: Counts) -> io::Result<Vec<String>> {
        self.flush(file, true)?;
        self.totals.count = counts.vertices;
        let mut opening = self.opening.to_bytes(&self.totals);
        if let Some((vlr, table)) = &self.compression {
            opening.extend(file.stream_position()?.to_le_bytes());
            table.write_to(&mut *file, vlr)?;
        }
        file.rewind()?;
        file.write_all(&opening)?;
        Ok(std::mem::take(&mut self.losses))
    }
}
