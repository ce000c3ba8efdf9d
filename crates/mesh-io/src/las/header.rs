//! A LAS file's header, and the list of its variable-length records.

use std::ops::Range;

use super::crs::SystemRecords;
use super::extra_bytes::{self, Descriptor};
use super::layout::{LONGEST_RECORD, RECORD_SIZES};
use super::records::{Content, Position, Record};
use crate::field::array_at;
use crate::source::Source;
use crate::{Error, Lattice};

/// The header's length up to version 1.2, and from 1.4 on.
const SHORTEST: usize = 227;
pub(super) const FULL: usize = 375;

/// Where its fields lie.
pub(super) mod at {
    use std::ops::Range;

    pub const FILE_SOURCE: Range<usize> = 4..6;
    pub const ENCODING: usize = 6;
    pub const PROJECT: Range<usize> = 8..24;
    pub const MAJOR_VERSION: usize = 24;
    pub const MINOR_VERSION: usize = 25;
    pub const SYSTEM: Range<usize> = 26..58;
    pub const SOFTWARE: Range<usize> = 58..90;
    /// The day of the year, then the year.
    pub const DATE: Range<usize> = 90..94;
    pub const HEADER_SIZE: usize = 94;
    pub const POINTS_START: usize = 96;
    pub const RECORD_COUNT: usize = 100;
    pub const FORMAT: usize = 104;
    pub const RECORD_SIZE: usize = 105;
    pub const OLD_COUNTS: usize = 107;
    pub const SCALE: usize = 131;
    pub const OFFSET: usize = 155;
    pub const BOUNDS: usize = 179;
    pub const WAVEFORMS_START: usize = 227;
    pub const EXTENDED_START: usize = 235;
    pub const EXTENDED_COUNT: usize = 243;
    pub const COUNTS: usize = 247;
}

/// The bits of the global encoding.
pub(super) mod encoding {
    pub const STANDARD_TIME: u8 = 1;
    pub const WAVEFORMS_INSIDE: u8 = 1 << 1;
    pub const WAVEFORMS_BESIDE: u8 = 1 << 2;
    pub const SYNTHETIC_RETURNS: u8 = 1 << 3;
    pub const WKT: u8 = 1 << 4;
}

const MOST_RECORDS: usize = 4096;

/// How much is read of a record that has a meaning here.
const MOST_PARSED_BYTES: u64 = 1 << 20;

pub(super) const LASZIP: (&str, u16) = (laz::LazVlr::USER_ID, laz::LazVlr::RECORD_ID);

pub(super) struct LasHeader {
    /// Fields that the file's version lacks are zero.
    pub bytes: [u8; FULL],
    pub format: u8,
    pub is_compressed: bool,
    pub record_size: usize,
    pub count: u64,
    pub points_at: u64,
    /// Where whatever follows the points starts.
    pub points_end: u64,
    /// As stored: a scale may be negative.
    pub lattice: Lattice,
    pub records: Vec<Record>,
    /// Whether a record after the points is cut off.
    pub has_cut_record: bool,
    /// Bytes of the writer's own, on each side of the records that come before the points.
    pub after_header: Content,
    pub before_points: Content,
}

pub(super) fn unsigned(bytes: &[u8], at: usize, size: usize) -> u64 {
    bytes[at..at + size].iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// The length of the header's own fields.
pub(super) fn standard_len(minor_version: u8) -> usize {
    match minor_version {
        0..3 => SHORTEST,
        3 => at::EXTENDED_START,
        _ => FULL,
    }
}

impl LasHeader {
    pub fn read(source: &Source) -> Result<Self, Error> {
        source.check_range(0, SHORTEST as u64)?;
        let mut head = source.head(FULL as u64)?;
        let wrong = |at: usize, cause: String| Err(source.malformed_at_byte(at as u64, cause));
        let header_size = unsigned(&head, at::HEADER_SIZE, 2);
        if header_size < SHORTEST as u64 {
            return wrong(
                at::HEADER_SIZE,
                format!("expected a header of {SHORTEST} bytes or more, found {header_size}"),
            );
        }
        head.truncate(standard_len(head[at::MINOR_VERSION]).min(header_size as usize));
        let fields_end = head.len() as u64;
        head.resize(FULL, 0);

        let format = head[at::FORMAT] & 0x3F;
        let record_size = unsigned(&head, at::RECORD_SIZE, 2) as usize;
        let Some(&least) = RECORD_SIZES.get(usize::from(format)) else {
            return wrong(at::FORMAT, format!("expected a point format from 0 to 10, found {format}"));
        };
        if record_size < least {
            return wrong(at::RECORD_SIZE, format!("expected records of {least} bytes or more, found {record_size}"));
        }
        if record_size > LONGEST_RECORD {
            let cause = format!("expected records of at most {LONGEST_RECORD} bytes, found {record_size}");
            return wrong(at::RECORD_SIZE, cause);
        }
        let triple = |at: usize| [0, 8, 16].map(|axis| f64::from_le_bytes(array_at(&head, at + axis)));
        let lattice = Lattice { scale: triple(at::SCALE), offset: triple(at::OFFSET) };
        if !lattice.scale.iter().all(|scale| scale.is_normal())
            || !lattice.offset.iter().all(|offset| offset.is_finite())
        {
            return wrong(at::SCALE, "expected scales other than zero, and finite offsets".into());
        }
        let points_at = unsigned(&head, at::POINTS_START, 4);
        if points_at < header_size {
            return wrong(
                at::POINTS_START,
                format!("expected the points to start after the header, found {points_at}"),
            );
        }

        let count = Some(unsigned(&head, at::COUNTS, 8)).filter(|&count| count > 0);
        let in_file = |range: Range<u64>| {
            Content::InFile(source.clone(), range.start.min(source.len())..range.end.min(source.len()))
        };
        let mut header = Self {
            bytes: array_at(&head, 0),
            format,
            is_compressed: head[at::FORMAT] & 0xC0 != 0,
            record_size,
            count: count.unwrap_or(unsigned(&head, at::OLD_COUNTS, 4)),
            points_at,
            points_end: source.len(),
            lattice,
            records: Vec::new(),
            has_cut_record: false,
            after_header: in_file(fields_end..header_size),
            before_points: Content::Held(Vec::new()),
        };
        let record_count = unsigned(&head, at::RECORD_COUNT, 4);
        let starts = header.list_records(source, header_size..points_at, record_count, Position::BeforePoints)?;
        header.before_points = in_file(starts[starts.len() - 1]..points_at);
        header.list_records_after_points(source)?;
        Ok(header)
    }

    /// Returns where each record starts, and where the last ends. Writers often miscount them, so the first that does
    /// not fit ends the list.
    fn list_records(
        &mut self,
        source: &Source,
        range: Range<u64>,
        count: u64,
        position: Position,
    ) -> Result<Vec<u64>, Error> {
        let mut start = range.start;
        let mut starts = vec![start];
        for _ in 0..count {
            let Some(record) = Record::read(source, start..range.end, position)? else {
                self.has_cut_record |= position != Position::BeforePoints;
                break;
            };
            if self.records.len() == MOST_RECORDS {
                let cause = format!("expected at most {MOST_RECORDS} variable-length records");
                return Err(source.malformed_at_byte(start, cause));
            }
            start += record.len();
            starts.push(start);
            self.records.push(record);
        }
        Ok(starts)
    }

    fn list_records_after_points(&mut self, source: &Source) -> Result<(), Error> {
        let first = self.records.len();
        let start = unsigned(&self.bytes, at::EXTENDED_START, 8);
        let count = unsigned(&self.bytes, at::EXTENDED_COUNT, 4);
        let mut starts = Vec::new();
        if count > 0 && start >= self.points_at {
            self.points_end = self.points_end.min(start);
            starts = self.list_records(source, start..source.len(), count, Position::AfterPoints)?;
            starts.pop();
        }
        // Version 1.3 has only this record after its points, and 1.4 counts it among the others.
        let waveforms = unsigned(&self.bytes, at::WAVEFORMS_START, 8);
        if waveforms >= self.points_at {
            self.points_end = self.points_end.min(waveforms);
            match starts.iter().position(|&start| start == waveforms) {
                Some(number) => self.records[first + number].position = Position::Waveforms,
                None if self.bytes[at::ENCODING] & encoding::WAVEFORMS_INSIDE != 0 => {
                    self.list_records(source, waveforms..source.len(), 1, Position::Waveforms)?;
                }
                None => {}
            }
        }
        Ok(())
    }

    pub fn system(&self) -> Result<SystemRecords, Error> {
        let mut system = SystemRecords::default();
        system.prefers_wkt = self.bytes[at::ENCODING] & encoding::WKT != 0;
        for record in self.records.iter().filter(|record| record.states_system()) {
            system.add(&record.owner(), record.number, record.content.part(0, MOST_PARSED_BYTES)?);
        }
        Ok(system)
    }

    pub fn descriptors(&self) -> Result<Vec<Descriptor>, Error> {
        let mut descriptors = Vec::new();
        for record in self.records.iter().filter(|record| record.is(extra_bytes::RECORD)) {
            extra_bytes::add_descriptors(&mut descriptors, &record.content.part(0, MOST_PARSED_BYTES)?);
        }
        Ok(descriptors)
    }

    /// The content of LASzip's record. Empty if there is none.
    pub fn laszip(&self) -> Result<Vec<u8>, Error> {
        let record = self.records.iter().rfind(|record| record.is(LASZIP));
        record.map_or(Ok(Vec::new()), |record| record.content.part(0, MOST_PARSED_BYTES))
    }
}
