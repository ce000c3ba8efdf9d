//! A temporary file: checksummed parts that are read one at a time. It gets its name only when it is whole.
//!
//! The table of parts is at the end, last part first, so that any entry is found from the file's length alone.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use bytemuck::{Pod, Zeroable};
use patchtree::format::checksum;

use super::store::Store;
use crate::Error;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    offset: u64,
    length: u64,
    /// The part's checksum, mixed with that of the file's name. After a power cut, a file that was written over may
    /// have its new name and still its old content.
    checksum: u64,
}

/// A file that outgrows this many bytes of buffer counts as large.
const BUFFER_BYTES: usize = 1 << 16;

/// A file that is made only when its first bytes leave the buffer, by which time it is known whether it is large.
struct Unfinished<'a> {
    store: &'a Store,
    name: String,
    is_large: bool,
    file: Option<File>,
}

impl Unfinished<'_> {
    fn file(&mut self) -> io::Result<&mut File> {
        match &mut self.file {
            Some(file) => Ok(file),
            none => Ok(none.insert(self.store.create(&self.name, self.is_large)?)),
        }
    }
}

impl Write for Unfinished<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file()?.flush()
    }
}

pub(crate) struct PartWriter<'a> {
    file: BufWriter<Unfinished<'a>>,
    name_checksum: u64,
    table: Vec<Entry>,
    length: u64,
}

impl<'a> PartWriter<'a> {
    pub fn new(store: &'a Store, name: &str) -> Self {
        let file = Unfinished { store, name: name.into(), is_large: false, file: None };
        let name_checksum = checksum(name.as_bytes());
        Self { file: BufWriter::with_capacity(BUFFER_BYTES, file), name_checksum, table: vec![], length: 0 }
    }

    /// Adds a part, and returns its checksum.
    pub fn add(&mut self, part: &[u8]) -> Result<u64, Error> {
        let own = checksum(part);
        let entry = Entry { offset: self.length, length: part.len() as u64, checksum: own ^ self.name_checksum };
        self.length += entry.length;
        self.file.get_mut().is_large = self.length >= BUFFER_BYTES as u64;
        self.file.write_all(part).map_err(|error| self.failed(error))?;
        self.file.get_ref().store.count_written(entry.length);
        self.table.push(entry);
        Ok(own)
    }

    pub fn publish(mut self) -> Result<(), Error> {
        self.write_table().map_err(|error| self.failed(error))?;
        // On a network file system, other machines are sure to see what was written only once the file is closed.
        let (Unfinished { store, name, file, .. }, _) = self.file.into_parts();
        drop(file);
        store.publish(&name)
    }

    fn write_table(&mut self) -> io::Result<()> {
        self.table.reverse();
        let table = bytemuck::cast_slice(&self.table);
        self.file.get_ref().store.count_written(table.len() as u64);
        self.file.write_all(table)?;
        self.file.flush()?;
        let unfinished = self.file.get_mut();
        if unfinished.is_large {
            unfinished.file()?.set_len(self.length + table.len() as u64)?;
        }
        Ok(())
    }

    fn failed(&self, error: io::Error) -> Error {
        let Unfinished { store, name, .. } = self.file.get_ref();
        Error::io(&store.unfinished_path(name), "write a temporary file", error)
    }
}

pub(crate) struct PartReader<'a> {
    store: &'a Store,
    path: PathBuf,
    name_checksum: u64,
    file: File,
    length: u64,
}

impl<'a> PartReader<'a> {
    pub fn open(store: &'a Store, name: &str) -> Result<Self, Error> {
        store.count_opening();
        let path = store.path(name);
        match File::open(&path).and_then(|file| Ok((file.metadata()?.len(), file))) {
            Ok((length, file)) => Ok(Self { store, path, name_checksum: checksum(name.as_bytes()), file, length }),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(Error::DamagedWork { path }),
            Err(error) => Err(Error::io(&path, "open a temporary file", error)),
        }
    }

    /// Reads a part into `buffer`, which only ever grows, so that it is not cleared again for each part.
    pub fn read<'b>(&mut self, index: usize, buffer: &'b mut Vec<u8>) -> Result<&'b [u8], Error> {
        let mut entry = Entry::zeroed();
        let place = self.length.checked_sub(((index + 1) * size_of::<Entry>()) as u64).ok_or_else(|| self.damaged())?;
        self.read_at(place, bytemuck::bytes_of_mut(&mut entry))?;
        if entry.offset.saturating_add(entry.length) > place {
            return Err(self.damaged());
        }
        if buffer.len() < entry.length as usize {
            *buffer = vec![0; entry.length as usize];
        }
        let part = &mut buffer[..entry.length as usize];
        self.read_at(entry.offset, part)?;
        if checksum(part) ^ self.name_checksum == entry.checksum { Ok(part) } else { Err(self.damaged()) }
    }

    fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> Result<(), Error> {
        self.store.count_read(bytes.len() as u64);
        let read = self.file.seek(SeekFrom::Start(offset)).and_then(|_| self.file.read_exact(bytes));
        read.map_err(|error| Error::io(&self.path, "read a temporary file", error))
    }

    fn damaged(&self) -> Error {
        Error::DamagedWork { path: self.path.clone() }
    }
}

/// Writes a file of one part, and returns its checksum.
pub(crate) fn write_whole(store: &Store, name: &str, bytes: &[u8]) -> Result<u64, Error> {
    let mut writer = PartWriter::new(store, name);
    let checksum = writer.add(bytes)?;
    writer.publish().map(|()| checksum)
}

/// Reads a file of one part.
pub(crate) fn read_whole(store: &Store, name: &str) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    PartReader::open(store, name)?.read(0, &mut bytes)?;
    Ok(bytes)
}
