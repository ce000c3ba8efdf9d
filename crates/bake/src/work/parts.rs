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

/// So many entries of the table are read at once, since the tiles that a patch wants lie near each other.
const ENTRIES_PER_BLOCK: usize = 128;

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
    position: u64,
    /// The block of the table that was read last: its number, and its entries.
    block: Option<(usize, Vec<Entry>)>,
}

impl<'a> PartReader<'a> {
    pub fn open(store: &'a Store, name: &str) -> Result<Self, Error> {
        store.count_opening();
        let path = store.path(name);
        let name_checksum = checksum(name.as_bytes());
        match File::open(&path).and_then(|file| Ok((file.metadata()?.len(), file))) {
            Ok((length, file)) => Ok(Self { store, path, name_checksum, file, length, position: 0, block: None }),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(Error::DamagedWork { path }),
            Err(error) => Err(Error::io(&path, "open a temporary file", error)),
        }
    }

    /// Reads a part into `buffer`, which only ever grows, so that it is not cleared again for each part.
    pub fn read<'b>(&mut self, index: usize, buffer: &'b mut Vec<u8>) -> Result<&'b [u8], Error> {
        let entry = self.entry(index)?;
        let table_bytes = ((index + 1) * size_of::<Entry>()) as u64;
        if entry.offset.saturating_add(entry.length) > self.length - table_bytes {
            return Err(self.damaged());
        }
        if buffer.len() < entry.length as usize {
            *buffer = vec![0; entry.length as usize];
        }
        let part = &mut buffer[..entry.length as usize];
        self.read_at(entry.offset, part)?;
        if checksum(part) ^ self.name_checksum == entry.checksum { Ok(part) } else { Err(self.damaged()) }
    }

    fn entry(&mut self, index: usize) -> Result<Entry, Error> {
        let number = index / ENTRIES_PER_BLOCK;
        let entries = match self.block.take() {
            Some((held, entries)) if held == number => entries,
            _ => self.read_block(number)?,
        };
        let entry = entries.iter().nth_back(index % ENTRIES_PER_BLOCK).copied();
        self.block = Some((number, entries));
        entry.ok_or_else(|| self.damaged())
    }

    /// The table's length is not stored, so its last block may start with bytes of the parts.
    fn read_block(&mut self, number: usize) -> Result<Vec<Entry>, Error> {
        let entry_bytes = size_of::<Entry>() as u64;
        let end = self.length.saturating_sub((number * ENTRIES_PER_BLOCK) as u64 * entry_bytes);
        let count = (end / entry_bytes).min(ENTRIES_PER_BLOCK as u64);
        let mut entries = vec![Entry::zeroed(); count as usize];
        self.read_at(end - count * entry_bytes, bytemuck::cast_slice_mut(&mut entries))?;
        Ok(entries)
    }

    fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> Result<(), Error> {
        self.store.count_read(bytes.len() as u64);
        // After a failure the position is unknown.
        let is_there = std::mem::replace(&mut self.position, u64::MAX) == offset;
        let sought = if is_there { Ok(offset) } else { self.file.seek(SeekFrom::Start(offset)) };
        let read = sought.and_then(|_| self.file.read_exact(bytes));
        read.map_err(|error| Error::io(&self.path, "read a temporary file", error))?;
        self.position = offset + bytes.len() as u64;
        Ok(())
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
