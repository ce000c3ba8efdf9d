//! LAZ: independent chunks where a table lists them, and one stream where none does.

use std::cell::Cell;
use std::io::{self, BufReader, Cursor, Read, Seek};

use laz::laszip::ChunkTable;
use laz::record::{LayeredPointRecordDecompressor, RecordDecompressor, SequentialPointRecordDecompressor};
use laz::{LazItemType, LazVlr};

use super::header::{LasHeader, unsigned};
use super::runaway::{Shallow, check_layer, damaged};
use super::{Piece, RUN, cut_off};
use crate::Error;
use crate::source::Source;

/// Larger chunks are decoded in order, a run at a time, to bound memory.
const MOST_CHUNK_BYTES: u64 = 16 << 20;

/// Among the layers of a LAS 1.4 point.
const GPS_LAYER: usize = 8;

type Decompressor<'a, R> = Box<dyn RecordDecompressor<Shallow<R>> + 'a>;

pub(super) struct Compression {
    vlr: LazVlr,
    /// The earliest files are one stream, with no chunks and no table.
    is_chunked: bool,
    /// Empty if the table is missing or disagrees with the header.
    pub chunks: Vec<Piece>,
}

impl Compression {
    pub fn read(source: &Source, header: &LasHeader) -> Result<Self, Error> {
        let vlr = LazVlr::from_buffer(&header.records.laszip).ok();
        let size = |vlr: &LazVlr| vlr.items().iter().map(|item| usize::from(item.size())).sum::<usize>();
        let is_sound =
            |vlr: &LazVlr| vlr.items().iter().all(|item| item.size() > 0 && item.size() == item_size(item.item_type()));
        let vlr = vlr.filter(|vlr| size(vlr) == header.record_size && is_sound(vlr) && vlr.chunk_size() > 0);
        let vlr = vlr.ok_or_else(|| source.malformed("expected a LASzip record that fits the point format"))?;
        let mut compression = Self { vlr, is_chunked: header.records.laszip[0] != 1, chunks: Vec::new() };
        if compression.is_chunked {
            compression.chunks = compression.chunk_table(source, header).unwrap_or_default();
        }
        Ok(compression)
    }

    fn chunk_table(&self, source: &Source, header: &LasHeader) -> Option<Vec<Piece>> {
        let word = |at, size| source.bytes(at, size).ok().map(|bytes| unsigned(&bytes, 0, size as usize));
        // A writer that cannot seek leaves -1, and puts the table's place at the very end.
        let table_at = word(header.points_at, 8).filter(|&at| at != u64::MAX).or_else(|| word(source.len() - 8, 8))?;
        let mut offset = header.points_at + 8;
        if word(table_at.checked_add(4)?, 4)? > table_at.checked_sub(offset)? / 4 {
            return None;
        }
        let is_variable = self.vlr.uses_variable_size_chunks();
        let table = guarded(|| ChunkTable::read(&mut BufReader::new(source.stream(table_at)), is_variable)).ok()?;
        let (mut chunks, mut first) = (Vec::new(), 0);
        for entry in table.as_ref() {
            let left = header.count - first;
            let count = if is_variable { entry.point_count } else { left.min(self.vlr.chunk_size().into()) };
            let end = offset.checked_add(entry.byte_count).filter(|&end| end <= table_at && count <= left)?;
            if count > 0 {
                chunks.push(Piece { first, count, offset, len: entry.byte_count });
            }
            (first, offset) = (first + count, end);
        }
        (first == header.count).then_some(chunks)
    }

    /// Whether the chunks are known, and small enough to be decoded whole.
    pub fn is_parallel(&self) -> bool {
        let fits = |chunk: &Piece| chunk.count * self.vlr.items_size() <= MOST_CHUNK_BYTES;
        !self.chunks.is_empty() && self.chunks.iter().all(fits)
    }

    fn is_layered(&self) -> bool {
        self.vlr.items()[0].version() >= 3
    }

    /// Starts the chunk at the reader's place, and gives its count of points if it has one. `room` is the most bytes
    /// that it can have.
    fn decompressor<'a, R: Read + Seek + Send + Sync + 'a>(
        &self,
        mut input: R,
        room: u64,
    ) -> io::Result<(Decompressor<'a, R>, Option<u64>)> {
        let mut count = None;
        let mut decompressor: Decompressor<'a, R> = if self.is_layered() {
            // The library allocates what the layers' lengths say, so they are checked first.
            let layers: usize = self.vlr.items().iter().map(|item| layer_count(item.item_type())).sum();
            let lengths_at = self.vlr.items_size() as usize + 4;
            let mut head = vec![0; lengths_at + 4 * layers];
            input.read_exact(&mut head)?;
            input.seek_relative(-(head.len() as i64))?;
            let lengths: Vec<u64> = head[lengths_at..].chunks(4).map(|length| unsigned(length, 0, 4)).collect();
            if lengths.iter().sum::<u64>() > room {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            if self.vlr.items()[0].item_type() == LazItemType::Point14 {
                let ahead = head.len() as u64 + lengths[..GPS_LAYER].iter().sum::<u64>();
                check_layer(&mut input, ahead, lengths[GPS_LAYER])?;
            }
            count = Some(unsigned(&head, lengths_at - 4, 4));
            Box::new(LayeredPointRecordDecompressor::new(Shallow::new(input)))
        } else {
            Box::new(SequentialPointRecordDecompressor::new(Shallow::new(input)))
        };
        decompressor.set_fields_from(self.vlr.items()).map_err(io::Error::other)?;
        Ok((decompressor, count))
    }

    /// The first `chunk.count` records of a chunk.
    pub fn decode(&self, source: &Source, chunk: Piece) -> Result<Vec<u8>, Error> {
        let bytes = source.bytes(chunk.offset, chunk.len)?;
        let mut records = vec![0; (chunk.count * self.vlr.items_size()) as usize];
        guarded(|| self.decompressor(Cursor::new(&bytes[..]), chunk.len)?.0.decompress_many(&mut records)).map_err(
            |error| {
                let (count, first) = (chunk.count, chunk.first);
                source.malformed_at_byte(
                    chunk.offset,
                    format!("expected {count} compressed points from point {first}: {error}"),
                )
            },
        )?;
        Ok(records)
    }

    /// Gives runs of records from the start, until `most` have been given.
    pub fn decode_in_order(
        &self,
        source: &Source,
        header: &LasHeader,
        most: u64,
        mut visit: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (size, is_variable) = (header.record_size, self.vlr.uses_variable_size_chunks());
        let mut input =
            BufReader::with_capacity(1 << 16, source.stream(header.points_at + 8 * u64::from(self.is_chunked)));
        let (mut done, mut records, mut chunks) = (0, Vec::new(), self.chunks.iter());
        let failed = |error: io::Error, done| match error.kind() {
            io::ErrorKind::UnexpectedEof => cut_off(source, header.count, done),
            _ => source.malformed(format!("expected {} compressed points, found {done}: {error}", header.count)),
        };
        while done < most {
            let chunk = chunks.next();
            if let Some(chunk) = chunk {
                input.seek(io::SeekFrom::Start(chunk.offset)).map_err(|error| failed(error, done))?;
            }
            let (mut decompressor, own_count) =
                self.decompressor(&mut input, source.len()).map_err(|error| failed(error, done))?;
            let count = match chunk.map(|chunk| chunk.count).or(own_count) {
                Some(count) => count.max(1),
                None if !self.is_chunked => u64::MAX,
                None if is_variable => return Err(cut_off(source, header.count, done)),
                None => self.vlr.chunk_size().into(),
            };
            for _ in 0..count.min(most - done) {
                records.resize(records.len() + size, 0);
                let at = records.len() - size;
                guarded(|| decompressor.decompress_next(&mut records[at..])).map_err(|error| failed(error, done))?;
                done += 1;
                if done == most || records.len() >= (RUN as usize * size).min(1 << 20) {
                    visit(&records)?;
                    records.clear();
                }
            }
        }
        Ok(())
    }
}

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would become a reader's error, so that a panic hook may keep quiet about it.
pub fn is_catching_panics() -> bool {
    CATCHING.get()
}

/// The library indexes tables by what it decodes, so damaged data can make it panic.
fn guarded<T>(decode: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let was_catching = CATCHING.replace(true);
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    CATCHING.set(was_catching);
    result.unwrap_or_else(|_| Err(damaged()))
}

fn item_size(item: LazItemType) -> u16 {
    match item {
        LazItemType::Byte(size) | LazItemType::Byte14(size) => size,
        LazItemType::Point10 => 20,
        LazItemType::Point14 => 30,
        LazItemType::GpsTime | LazItemType::RGBNIR14 => 8,
        LazItemType::RGB12 | LazItemType::RGB14 => 6,
        LazItemType::WavePacket13 | LazItemType::WavePacket14 => 29,
    }
}

fn layer_count(item: LazItemType) -> usize {
    match item {
        LazItemType::Point14 => 9,
        LazItemType::RGBNIR14 => 2,
        LazItemType::Byte14(size) => size.into(),
        _ => 1,
    }
}
