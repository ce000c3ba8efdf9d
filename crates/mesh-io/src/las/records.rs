//! A LAS file's variable-length records, before its points and after them.

use std::io::{self, Read, Write};
use std::ops::Range;

use super::crs::SystemRecords;
use super::header::unsigned;
use super::layout::{put_text, text};
use crate::Error;
use crate::field::array_at;
use crate::source::Source;

/// Bytes that are compared at a time.
const BLOCK: u64 = 1 << 16;

/// Bytes that may be too many to hold, as waveforms are.
#[derive(Clone)]
pub(super) enum Content {
    Held(Vec<u8>),
    InFile(Source, Range<u64>),
}

impl Content {
    pub fn len(&self) -> u64 {
        match self {
            Self::Held(bytes) => bytes.len() as u64,
            Self::InFile(_, range) => range.end - range.start,
        }
    }

    /// At most `most` bytes from `start`, which is within the content.
    pub fn part(&self, start: u64, most: u64) -> Result<Vec<u8>, Error> {
        let len = most.min(self.len() - start);
        match self {
            Self::Held(bytes) => Ok(bytes[start as usize..][..len as usize].to_vec()),
            Self::InFile(source, range) => source.bytes(range.start + start, len),
        }
    }

    /// Reads it all, and lets go of the file.
    pub fn hold(&mut self) -> Result<(), Error> {
        *self = Self::Held(self.part(0, u64::MAX)?);
        Ok(())
    }

    pub fn write_to(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Held(bytes) => out.write_all(bytes),
            Self::InFile(source, range) => io::copy(&mut source.stream(range.start).take(self.len()), out).map(drop),
        }
    }
}

/// Bytes that cannot be read equal nothing.
impl PartialEq for Content {
    fn eq(&self, other: &Self) -> bool {
        let agree_at = |start| matches!((self.part(start, BLOCK), other.part(start, BLOCK)), (Ok(a), Ok(b)) if a == b);
        self.len() == other.len() && (0..self.len()).step_by(BLOCK as usize).all(agree_at)
    }
}

/// Where a record lies.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Position {
    BeforePoints,
    AfterPoints,
    /// After the points, where the header says that their waveforms start.
    Waveforms,
}

impl Position {
    /// The bytes that a record's length takes.
    fn length_size(self) -> usize {
        if self == Self::BeforePoints { 2 } else { 8 }
    }

    pub fn head_len(self) -> u64 {
        52 + self.length_size() as u64
    }
}

#[derive(Clone, PartialEq)]
pub(super) struct Record {
    pub position: Position,
    reserved: [u8; 2],
    owner: [u8; 16],
    pub number: u16,
    description: [u8; 32],
    pub content: Content,
}

impl Record {
    /// A record for before the points, or after them if it is too long for that.
    pub fn new(owner: &str, number: u16, content: Vec<u8>) -> Self {
        let mut record = Self {
            position: Position::BeforePoints,
            reserved: [0; 2],
            owner: [0; 16],
            number,
            description: [0; 32],
            content: Content::Held(Vec::new()),
        };
        put_text(&mut record.owner, owner);
        record.set_content(content);
        record
    }

    /// The record at the start of `range`, if it fits there.
    pub fn read(source: &Source, range: Range<u64>, position: Position) -> Result<Option<Self>, Error> {
        let end = range.end.min(source.len());
        let start = range.start.saturating_add(position.head_len());
        if start > end {
            return Ok(None);
        }
        let head = source.bytes(range.start, position.head_len())?;
        let len = unsigned(&head, 20, position.length_size());
        Ok((len <= end - start).then(|| Self {
            position,
            reserved: array_at(&head, 0),
            owner: array_at(&head, 2),
            number: u16::from_le_bytes(array_at(&head, 18)),
            description: array_at(&head, 20 + position.length_size()),
            content: Content::InFile(source.clone(), start..start + len),
        }))
    }

    pub fn owner(&self) -> String {
        text(&self.owner)
    }

    pub fn is(&self, (owner, number): (&str, u16)) -> bool {
        self.number == number && self.owner() == owner
    }

    /// Whether it is about the reference system.
    pub fn states_system(&self) -> bool {
        SystemRecords::takes(&self.owner(), self.number)
    }

    /// Whether the two say the same, whatever their descriptions.
    pub fn says_the_same_as(&self, other: &Self) -> bool {
        self.number == other.number && self.owner() == other.owner() && self.content == other.content
    }

    pub fn set_content(&mut self, content: Vec<u8>) {
        if content.len() > u16::MAX.into() {
            self.position = Position::AfterPoints;
        }
        self.content = Content::Held(content);
    }

    /// Its bytes in a file.
    pub fn len(&self) -> u64 {
        self.position.head_len() + self.content.len()
    }

    pub fn write_to(&self, out: &mut dyn Write) -> io::Result<()> {
        let length = self.content.len().to_le_bytes();
        let length = &length[..self.position.length_size()];
        out.write_all(
            &[&self.reserved, &self.owner[..], &self.number.to_le_bytes(), length, &self.description].concat(),
        )?;
        self.content.write_to(out)
    }
}
