//! An open file: an index and the source of its bytes.

use std::{io::Write, ops::Range, sync::Arc};

use crate::decode::Workers;
use crate::format::{Description, Header, Patch, PatchId, Summary};
use crate::index::{Index, cut_off, slice};
use crate::source::{ByteSource, MemorySource};
use crate::{Error, Result};

/// An open `.ptree` file. Its methods wait for the source, reading pages of the index as they need them.
///
/// It can be shared between threads, and a clone is another handle to the same file.
#[derive(Clone)]
pub struct Model {
    index: Arc<Index>,
    source: Arc<dyn ByteSource>,
    pub(crate) workers: Arc<Workers>,
}

impl Model {
    /// Opens a file through a memory map, on the terms of [`map_file`](crate::source::map_file).
    #[cfg(feature = "mmap")]
    pub fn open(path: impl AsRef<std::path::Path>) -> Result<Self> {
        Self::from_source(crate::source::map_file(path)?)
    }

    /// Opens a file for plain reads, which suit a cap on resident memory.
    #[cfg(any(unix, windows))]
    pub fn open_unmapped(path: impl AsRef<std::path::Path>) -> Result<Self> {
        Self::from_source(crate::source::FileSource::open(path)?)
    }

    /// Opens an http or https address. For headers and timeouts, make an [`HttpSource`](crate::source::HttpSource).
    #[cfg(feature = "http")]
    pub fn open_url(url: &str) -> Result<Self> {
        Self::from_source(crate::source::HttpSource::new(url, Default::default())?)
    }

    /// Opens a file that is in memory. The name is for messages.
    pub fn from_bytes(name: &str, bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Self::from_source(MemorySource::new(name, bytes))
    }

    /// Opens any source, in at most two reads, which bring the root too.
    pub fn from_source(source: impl ByteSource + 'static) -> Result<Self> {
        let model = Self::from_partial_source(source)?;
        let expected = model.summary().file_bytes;
        let fault = match model.source.length() {
            Some(length) if length < expected => cut_off(length, expected),
            Some(length) if length > expected => {
                Error::damaged(format!("the file should end at byte {expected}, but goes on to byte {length}"))
            }
            _ => return Ok(model),
        };
        Err(fault.at(model.name()))
    }

    /// Opens a source whatever its length. Any prefix of a file that holds the root is a coarser model, which
    /// [`Selection::avoid_damage`](crate::Selection::avoid_damage) finds.
    pub fn from_partial_source(source: impl ByteSource + 'static) -> Result<Self> {
        let name = source.name();
        let mut start = Vec::new();
        let extend = |start: &mut Vec<u8>, length: usize| {
            let had = start.len();
            start.resize(length, 0);
            let got = source.read_at(had as u64, &mut start[had..]).map_err(|error| error.at(name))?;
            start.truncate(had + got);
            Ok::<_, Error>(())
        };
        extend(&mut start, Index::FIRST_READ)?;
        let needed = (Index::opening_length(name, &start)? as u64).min(source.length().unwrap_or(u64::MAX)) as usize;
        if start.len() == Index::FIRST_READ && needed > start.len() {
            extend(&mut start, needed)?;
        }
        Ok(Self { index: Arc::new(Index::open(name, start)?), source: Arc::new(source), workers: Arc::default() })
    }

    /// The file's name, as it appears in messages.
    pub fn name(&self) -> &str {
        self.index.name()
    }

    /// What the file says of the whole model.
    pub fn header(&self) -> &Header {
        self.index.header()
    }

    /// The file's totals.
    pub fn summary(&self) -> &Summary {
        self.index.summary()
    }

    /// The part of the model that does no I/O.
    pub fn index(&self) -> &Arc<Index> {
        &self.index
    }

    /// Where the bytes come from.
    pub fn source(&self) -> &dyn ByteSource {
        &*self.source
    }

    /// A patch's record.
    pub fn patch(&self, id: PatchId) -> Result<&Patch> {
        let count = self.summary().patches;
        if id >= count {
            return Err(Error::invalid(format!("there is no patch {id} among its {count}")).at(self.name()));
        }
        while let Some(part) = self.index.missing(id) {
            self.index.supply(part, self.read(self.index.range_of(part), &mut Vec::new())?)?;
        }
        Ok(self.index.get(id).expect("nothing is missing"))
    }

    /// A patch's encoded image, if it has one. Its record gives the format.
    pub fn texture(&self, id: PatchId) -> Result<Option<Vec<u8>>> {
        let patch = self.patch(id)?;
        let Some(texture) = &patch.texture else { return Ok(None) };
        let start = patch.geometry_range().end;
        let image = self.read(start..start + u64::from(texture.image.bytes), &mut Vec::new())?.to_vec();
        texture.image.check(&image).map_err(|error| error.in_patch(id, start).at(self.name()))?;
        Ok(Some(image))
    }

    /// Copies the file with another description. No payload is decoded or changed.
    pub fn write_with_description(&self, description: &Description, mut out: impl Write) -> Result<()> {
        const COPY_BYTES: u64 = 4 << 20;
        let mut front = self.index.front.clone();
        front.header.description = description.clone();
        out.write_all(&front.to_bytes()?)?;
        let (end, mut buffer) = (front.summary.file_bytes, Vec::new());
        for start in (front.body_start..end).step_by(COPY_BYTES as usize) {
            out.write_all(self.read(start..end.min(start + COPY_BYTES), &mut buffer)?)?;
        }
        Ok(out.flush()?)
    }

    /// A range of the file: borrowed where it can be, and otherwise read into the buffer, which only ever grows.
    pub(crate) fn read<'a>(&'a self, range: Range<u64>, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let mapped = self.source.as_bytes().and_then(|bytes| slice(bytes, &range));
        if let Some(bytes) = mapped.or_else(|| self.index.at_hand(&range)) {
            return Ok(bytes);
        }
        let ends_at = |found| cut_off(found, self.summary().file_bytes).at(self.name());
        if let Some(length) = self.source.length().filter(|&length| length < range.end) {
            return Err(ends_at(length));
        }
        let length = (range.end - range.start) as usize;
        buffer.resize(buffer.len().max(length), 0);
        let got = self.source.read_at(range.start, &mut buffer[..length]).map_err(|error| error.at(self.name()))?;
        if got < length { Err(ends_at(range.start + got as u64)) } else { Ok(&buffer[..length]) }
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Model").field("name", &self.name()).finish_non_exhaustive()
    }
}
