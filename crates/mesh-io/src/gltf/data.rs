//! Ranges of bytes, and a home for those that had to be decoded.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::Arc;

use crate::source::{Source, temporary_file};
use crate::{Error, Image, ReadOptions, TemporaryImage};

/// A range of a file or of memory.
#[derive(Clone)]
pub(super) struct Data {
    store: Store,
    offset: u64,
    pub len: u64,
}

#[derive(Clone)]
enum Store {
    File(Source),
    Memory(Arc<Vec<u8>>),
}

impl Data {
    pub fn of_bytes(bytes: Vec<u8>) -> Self {
        Self { offset: 0, len: bytes.len() as u64, store: Store::Memory(Arc::new(bytes)) }
    }

    pub fn of_file(source: Source) -> Self {
        Self { offset: 0, len: source.len(), store: Store::File(source) }
    }

    pub fn part(&self, offset: u64, len: u64) -> Option<Self> {
        (offset.checked_add(len)? <= self.len).then(|| Self {
            store: self.store.clone(),
            offset: self.offset + offset,
            len,
        })
    }

    /// The range must lie within the data.
    pub fn read(&self, offset: u64, len: u64) -> Result<Cow<'_, [u8]>, Error> {
        match &self.store {
            Store::File(source) => source.bytes(self.offset + offset, len).map(Cow::Owned),
            Store::Memory(bytes) => Ok(Cow::Borrowed(&bytes[(self.offset + offset) as usize..][..len as usize])),
        }
    }

    /// An image outlives its reader, so one that is in memory moves to `images`.
    pub fn to_image(&self, images: &mut Spill) -> Result<Image, Error> {
        match &self.store {
            Store::File(_) => self.as_image(),
            Store::Memory(_) => images.keep(&self.read(0, self.len)?)?.as_image(),
        }
    }

    pub fn as_image(&self) -> Result<Image, Error> {
        Ok(match &self.store {
            Store::File(source) if let Some(path) = source.lasting_path() => {
                Image::Range { path: path.into(), offset: self.offset, length: self.len }
            }
            Store::File(source) => Image::Temporary(TemporaryImage::new(source.clone(), self.offset, self.len)),
            Store::Memory(_) => Image::Bytes(self.read(0, self.len)?.into()),
        })
    }
}

/// Keeps decoded bytes in memory while there is room, and after that in one temporary file.
pub(super) struct Spill {
    /// The file that the bytes came from, which errors name.
    origin: Source,
    room: u64,
    folder: PathBuf,
    file: Option<Arc<File>>,
}

/// Takes the next bytes of what is being kept.
pub(super) type Append<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Error>;

impl Spill {
    pub fn new(origin: &Source, room: usize, options: &ReadOptions) -> Self {
        Self {
            origin: origin.clone(),
            room: room as u64,
            folder: options.temp_dir.clone().unwrap_or_else(std::env::temp_dir),
            file: None,
        }
    }

    pub fn keep(&mut self, bytes: &[u8]) -> Result<Data, Error> {
        self.keep_pieces(bytes.len() as u64, |append| append(bytes))
    }

    /// Keeps what `fill` appends, which is at most `most` bytes.
    pub fn keep_pieces(
        &mut self,
        most: u64,
        fill: impl FnOnce(Append<'_>) -> Result<(), Error>,
    ) -> Result<Data, Error> {
        if most <= self.room {
            let mut bytes = Vec::new();
            fill(&mut |more| {
                bytes.extend_from_slice(more);
                Ok(())
            })?;
            self.room = self.room.saturating_sub(bytes.len() as u64);
            return Ok(Data::of_bytes(bytes));
        }
        let file = match &self.file {
            Some(file) => file.clone(),
            None => self.file.insert(Arc::new(temporary_file(Some(&self.folder))?)).clone(),
        };
        let failed = |error| Error::io(&self.folder, &error);
        let offset = (&*file).seek(SeekFrom::End(0)).map_err(failed)?;
        fill(&mut |more| (&*file).write_all(more).map_err(failed))?;
        let end = (&*file).stream_position().map_err(failed)?;
        Ok(Data { store: Store::File(self.origin.with_content(file, end)), offset, len: end - offset })
    }
}
