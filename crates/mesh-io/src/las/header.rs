//! A LAS file's header and its variable-length records.

use super::crs::SystemRecords;
use super::layout::{RECORD_SIZES, text};
use crate::field::array_at;
use crate::source::Source;
use crate::{Error, Lattice};

const SHORTEST: u64 = 227;
/// LAZ keeps some ten kilobytes of tables for each byte of a record.
const LONGEST_RECORD: usize = 4096;
/// The length from version 1.4 on.
pub(super) const FULL: usize = 375;

pub(super) const EXTRA_BYTES: (&str, u16) = ("LASF_Spec", 4);

#[derive(Default)]
pub(super) struct Records {
    pub system: SystemRecords,
    pub extra_bytes: Vec<u8>,
    pub laszip: Vec<u8>,
}

pub(super) struct LasHeader {
    pub format: u8,
    pub is_compressed: bool,
    pub record_size: usize,
    pub count: u64,
    pub points_at: u64,
    /// Where whatever follows the points starts.
    pub points_end: u64,
    /// As stored: a scale may be negative.
    pub lattice: Lattice,
    pub records: Records,
}

pub(super) fn unsigned(bytes: &[u8], at: usize, size: usize) -> u64 {
    bytes[at..at + size].iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

impl LasHeader {
    pub fn read(source: &Source) -> Result<Self, Error> {
        source.check_range(0, SHORTEST)?;
        let mut head = source.head(FULL as u64)?;
        let (minor, header_size) = (head[25], unsigned(&head, 94, 2));
        let wrong = |at: u64, cause: String| Err(source.malformed_at_byte(at, cause));
        if header_size < SHORTEST {
            return wrong(94, format!("expected a header of {SHORTEST} bytes or more, found {header_size}"));
        }
        // Fields that this version lacks read as zero.
        head.truncate((header_size as usize).min(match minor {
            0..3 => SHORTEST as usize,
            3 => 235,
            _ => FULL,
        }));
        head.resize(FULL, 0);
        let (format, record_size) = (head[104] & 0x3F, unsigned(&head, 105, 2) as usize);
        match RECORD_SIZES.get(usize::from(format)) {
            None => return wrong(104, format!("expected a point format from 0 to 10, found {format}")),
            Some(&least) if record_size < least => {
                return wrong(105, format!("expected records of {least} bytes or more, found {record_size}"));
            }
            Some(_) if record_size > LONGEST_RECORD => {
                return wrong(105, format!("expected records of at most {LONGEST_RECORD} bytes, found {record_size}"));
            }
            Some(_) => {}
        }
        let triple = |at: usize| [0, 8, 16].map(|axis| f64::from_le_bytes(array_at(&head, at + axis)));
        let lattice = Lattice { scale: triple(131), offset: triple(155) };
        if !lattice.scale.iter().all(|scale| scale.is_normal())
            || !lattice.offset.iter().all(|offset| offset.is_finite())
        {
            return wrong(131, "expected scales other than zero, and finite offsets".into());
        }
        let points_at = unsigned(&head, 96, 4);
        if points_at < header_size {
            return wrong(96, format!("expected the points to start after the header, found {points_at}"));
        }
        let (extended_at, extended_count) = (unsigned(&head, 235, 8), unsigned(&head, 243, 4));
        let mut records = Records::default();
        records.system.prefers_wkt = head[6] & 0x10 != 0;
        records.read(source, header_size..points_at, unsigned(&head, 100, 4), 2)?;
        records.read(source, extended_at.max(points_at)..source.len(), extended_count, 8)?;
        let followers = [unsigned(&head, 227, 8), if extended_count > 0 { extended_at } else { 0 }];
        Ok(Self {
            format,
            is_compressed: head[104] & 0xC0 != 0,
            record_size,
            count: Some(unsigned(&head, 247, 8)).filter(|&count| count > 0).unwrap_or(unsigned(&head, 107, 4)),
            points_at,
            points_end: followers.into_iter().filter(|&at| at >= points_at).fold(source.len(), u64::min),
            lattice,
            records,
        })
    }
}

impl Records {
    /// Writers often miscount these, so the first that does not fit ends them.
    fn read(
        &mut self,
        source: &Source,
        range: std::ops::Range<u64>,
        count: u64,
        length_size: usize,
    ) -> Result<(), Error> {
        let (mut at, end, head_len) = (range.start, range.end.min(source.len()), 52 + length_size as u64);
        for _ in 0..count {
            let Some(room) = end.checked_sub(at).and_then(|left| left.checked_sub(head_len)) else { break };
            let head = source.bytes(at, head_len)?;
            let len = unsigned(&head, 20, length_size);
            if len > room {
                break;
            }
            let content = || source.bytes(at + head_len, len.min(1 << 20));
            match (&*text(&head[2..18]), unsigned(&head, 18, 2) as u16) {
                (owner, number) if SystemRecords::takes(owner, number) => self.system.add(owner, number, content()?),
                EXTRA_BYTES => self.extra_bytes = content()?,
                (laz::LazVlr::USER_ID, laz::LazVlr::RECORD_ID) => self.laszip = content()?,
                _ => {}
            }
            at += head_len + len;
        }
        Ok(())
    }
}
