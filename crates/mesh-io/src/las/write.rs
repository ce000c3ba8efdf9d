//! Writing the points of LAS and LAZ files.

use std::io::{self, Cursor, Seek, Write};

use laz::laszip::{ChunkTable, ChunkTableEntry};
use laz::{LazItemType, LazVlr, LazVlrBuilder};

use super::frame::Totals;
use super::header::{LASZIP, encoding, unsigned};
use super::layout::{self, Form, RECORD_SIZES};
use super::plan::{Origin, Plan};
use super::records::Record;
use crate::writer::{Counts, Encoder, beyond_format};
use crate::{Lattice, OutputFile, Vertices, WriteOptions};

/// Times that count from the start of a week run on past its end, if the flight does.
const WEEK_TIMES: std::ops::RangeInclusive<f64> = 0.0..=2.0 * 604_800.0;

struct LasEncoder {
    plan: Plan,
    totals: Totals,
    colour_offset: Option<usize>,
    /// The scalar of GPS times, where no source says what they count from.
    unlabelled_times: Option<usize>,
    compression: Option<(LazVlr, ChunkTable)>,
    /// Records that are not yet written.
    bytes: Vec<u8>,
}

pub(crate) fn start(file: &mut OutputFile, options: &WriteOptions) -> io::Result<Box<dyn Encoder>> {
    if !options.is_cloud {
        return Err(beyond_format("LAS holds only points; write PLY, OBJ, STL or GLB"));
    }
    let name = file.path().file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    if name.ends_with(".copc.laz") || name.ends_with(".copc.las") {
        return Err(beyond_format("this name promises COPC, which cannot be written; leave out .copc for plain LAZ"));
    }
    let mut plan = Plan::new(options)?;
    let mut compression = None;
    if name.ends_with(".laz") {
        let content = laszip_record(plan.records.format, plan.records.record_size)?;
        compression = Some((LazVlr::from_buffer(&content).map_err(io::Error::other)?, ChunkTable::default()));
        plan.records.records.push(Record::new(LASZIP.0, LASZIP.1, content));
    }
    plan.records.write_front(file)?;
    if compression.is_some() {
        file.write_all(&[0; ChunkTable::OFFSET_SIZE])?;
    }
    let times = plan.columns.iter().find_map(|(column, origin)| match *origin {
        Origin::Scalar(number) | Origin::Approximate(number) if column.name == "gps_time" => Some(number),
        _ => None,
    });
    Ok(Box::new(LasEncoder {
        totals: Totals { is_compressed: compression.is_some(), ..Totals::default() },
        colour_offset: layout::colour_offset(plan.records.format).filter(|_| options.colours),
        unlabelled_times: times.filter(|_| options.las_records.is_none()),
        plan,
        compression,
        bytes: Vec::new(),
    }))
}

/// The content of the record that says how points are compressed.
fn laszip_record(format: u8, record_size: usize) -> io::Result<Vec<u8>> {
    const ITEM_BYTES: usize = 6;
    let extra_size = record_size - RECORD_SIZES[usize::from(format)];
    let vlr = LazVlrBuilder::default().with_point_format(format, extra_size as u16).map_err(io::Error::other)?.build();
    let mut content = Vec::new();
    vlr.write_to(&mut content)?;
    // The library calls its coding of wave packets version 2. LASzip knows the same coding only as version 1.
    if let Some(later) = vlr.items().iter().rev().position(|item| item.item_type() == LazItemType::WavePacket13) {
        let version_at = content.len() - later * ITEM_BYTES - 2;
        content[version_at] = 1;
    }
    Ok(content)
}

impl LasEncoder {
    fn put_positions(&mut self, start: usize, positions: &[[f64; 3]]) -> io::Result<()> {
        let Lattice { scale, offset } = self.plan.records.lattice;
        let [least, greatest] = self.totals.bounds.get_or_insert([[i32::MAX; 3], [i32::MIN; 3]]);
        for (record, position) in self.bytes[start..].chunks_exact_mut(self.plan.records.record_size).zip(positions) {
            for axis in 0..3 {
                let steps = (position[axis] - offset[axis]) / scale[axis];
                let wide = (steps + 0.5f64.copysign(steps)) as i64;
                let integer = i32::try_from(wide).ok().filter(|_| steps.is_finite());
                let integer = integer.ok_or_else(|| beyond_format("a position is beyond LAS's 32 bits; write PLY"))?;
                record[4 * axis..4 * axis + 4].copy_from_slice(&integer.to_le_bytes());
                least[axis] = least[axis].min(integer);
                greatest[axis] = greatest[axis].max(integer);
            }
        }
        Ok(())
    }

    /// Scalars come last, since the 16-bit colours among them take the place of the 8-bit ones.
    fn put_fields(&mut self, start: usize, vertices: &Vertices) -> io::Result<()> {
        let format = self.plan.records.format;
        let size = self.plan.records.record_size;
        let records = &mut self.bytes[start..];
        let (return_mask, one_of_one) = if format < 6 { (7, 0o11) } else { (15, 0x11) };
        for (point, record) in records.chunks_exact_mut(size).enumerate() {
            record[layout::RETURNS] = one_of_one;
            if let Some(at) = self.colour_offset {
                let [r, g, b, _] = vertices.colours[point];
                record[at..at + 6].copy_from_slice(&[r, r, g, g, b, b]);
            }
        }
        for (column, origin) in &self.plan.columns {
            let values = match *origin {
                Origin::Scalar(number) | Origin::Approximate(number) => &vertices.scalars[number],
                Origin::Normal(axis) => &vertices.normals.iter().map(|normal| normal[axis].into()).collect(),
            };
            if let (Form::Bits { count, .. }, Origin::Scalar(_)) = (column.form, origin)
                && let Some(value) = values.iter().find(|&&value| value >= f64::from(1 << count))
            {
                let name = &column.name;
                return Err(beyond_format(format!("a {name} of {value} does not fit LAS format {format}; write PLY")));
            }
            column.write(values, records, size);
        }
        for record in records.chunks_exact(size) {
            if let Some(number) = (record[layout::RETURNS] & return_mask).checked_sub(1) {
                self.totals.by_return[usize::from(number)] += 1;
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
        let chunk_len = vlr.chunk_size() as usize * self.plan.records.record_size;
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
        let start = self.bytes.len();
        self.bytes.resize(start + self.plan.records.record_size * vertices.len(), 0);
        self.put_positions(start, &vertices.positions)?;
        self.put_fields(start, vertices)?;
        if let Some(number) = self.unlabelled_times
            && vertices.scalars[number].iter().any(|time| !WEEK_TIMES.contains(time))
        {
            self.plan.records.set_encoding(encoding::STANDARD_TIME, true);
        }
        self.flush(file, false)
    }

    fn triangles(&mut self, _: &mut OutputFile, _: &[[u32; 3]]) -> io::Result<()> {
        Err(beyond_format("LAS holds only points"))
    }

    fn finish(&mut self, file: &mut OutputFile, counts: Counts) -> io::Result<Vec<String>> {
        self.flush(file, true)?;
        let records = &self.plan.records;
        let table_start = file.stream_position()?;
        if let Some((vlr, table)) = &self.compression {
            table.write_to(&mut *file, vlr)?;
        }
        self.totals.count = counts.vertices;
        self.totals.len = file.stream_position()? - records.front_len();
        records.write_back(file)?;
        if self.compression.is_some() {
            file.seek(io::SeekFrom::Start(records.front_len()))?;
            file.write_all(&table_start.to_le_bytes())?;
        }
        file.rewind()?;
        records.write_header(file, &self.totals)?;
        Ok(std::mem::take(&mut self.plan.losses))
    }
}
