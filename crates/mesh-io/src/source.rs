//! An input file as plain positioned reads, and errors that name a place in it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use crate::companion::Companions;
use crate::text::encoding;
use crate::{Error, ErrorKind, PipeCopy, Place, ReadOptions};

/// A file that any thread may read. A pipe is first copied to a temporary file, and so is UTF-16 text, as UTF-8.
#[derive(Clone)]
pub(crate) struct Source {
    path: Arc<Path>,
    lasting_path: Option<Arc<Path>>,
    companions: Arc<Companions>,
    file: Arc<File>,
    len: u64,
    stored_len: u64,
}

impl Source {
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let source = Self::open_bytes(path, options)?;
        if !crate::sniff::is_utf16(&source)? {
            return Ok(source);
        }
        let mut copy = temporary_file(options.temp_dir.as_deref())?;
        let len = encoding::transcode(source.stream(0), &mut copy).map_err(|e| Error::io(path, &e))?;
        Ok(Self { file: Arc::new(copy), len, ..source })
    }

    /// Opens a file that is known not to be text.
    pub fn open_bytes(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let companions = Arc::new(Companions::new(path, options)?);
        companions.check_not_output(path)?;
        let kept_pipe = options.pipes.iter().find(|pipe| pipe.origin() == path);
        let lasting_path = kept_pipe.map_or(path, PipeCopy::path);
        let is_pipe = PipeCopy::is_needed(lasting_path);
        let own_copy = is_pipe.then(|| PipeCopy::new(path, options.temp_dir.as_deref(), || false)).transpose()?;

        let failed = |error| Error::io(path, &error);
        let file = File::open(own_copy.as_ref().map_or(lasting_path, PipeCopy::path)).map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        if metadata.is_dir() {
            return Err(Error::new(path, ErrorKind::Io(io::ErrorKind::IsADirectory), "this is a folder, not a file"));
        }
        Ok(Self {
            path: path.into(),
            lasting_path: (!is_pipe).then(|| lasting_path.into()),
            companions,
            file: Arc::new(file),
            len: metadata.len(),
            stored_len: metadata.len(),
        })
    }

    /// Takes a plain file that is already open. The path is for messages.
    pub fn of_file(file: File, path: &Path) -> Result<Self, Error> {
        let len = file.metadata().map_err(|error| Error::io(path, &error))?.len();
        let companions = Arc::new(Companions::new(path, &ReadOptions::default())?);
        Ok(Self { path: path.into(), lasting_path: None, companions, file: Arc::new(file), len, stored_len: len })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where the same bytes can be opened once this is closed, if anywhere.
    pub fn lasting_path(&self) -> Option<&Path> {
        self.lasting_path.as_deref()
    }

    /// The files that this one may name.
    pub fn companions(&self) -> &Companions {
        &self.companions
    }

    /// Gives the true cause of `error` if the file has lost its end since it was opened.
    #[cold]
    pub fn explain(&self, error: Error) -> Error {
        match self.file.metadata().map(|metadata| metadata.len()) {
            Ok(len) if len < self.len => Error::cut_short(&self.path, self.len, len),
            _ => error,
        }
    }

    /// The first `len` bytes of a temporary file, under this file's name.
    pub fn with_content(&self, file: Arc<File>, len: u64) -> Self {
        Self { file, len, lasting_path: None, ..self.clone() }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// The length on the disk, which differs for UTF-16.
    pub fn stored_len(&self) -> u64 {
        self.stored_len
    }

    pub fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<(), Error> {
        self.check_range(offset, bytes.len() as u64)?;
        read_exact_at(&self.file, offset, bytes)
            .map_err(|error| self.explain(Error::io(&self.path, &error).at(Place::Byte(offset))))
    }

    /// Checks the range against the file before allocating for it.
    pub fn bytes(&self, offset: u64, len: u64) -> Result<Vec<u8>, Error> {
        self.check_range(offset, len)?;
        let mut bytes = vec![0; len as usize];
        self.read_at(offset, &mut bytes)?;
        Ok(bytes)
    }

    /// The first `most` bytes, or the whole of a shorter file.
    pub fn head(&self, most: u64) -> Result<Vec<u8>, Error> {
        self.bytes(0, most.min(self.len))
    }

    pub fn check_range(&self, offset: u64, len: u64) -> Result<(), Error> {
        if offset.checked_add(len).is_none_or(|end| end > self.len) {
            let cause = format!("the file is cut off: expected {len} bytes from byte {offset}");
            return Err(self.malformed_at_byte(self.len, cause));
        }
        Ok(())
    }

    pub fn stream(&self, offset: u64) -> Stream {
        Stream { source: self.clone(), offset }
    }

    pub fn unsupported(&self, cause: impl Into<String>) -> Error {
        Error::new(&self.path, ErrorKind::Unsupported, cause)
    }

    pub fn malformed(&self, cause: impl Into<String>) -> Error {
        Error::new(&self.path, ErrorKind::Malformed, cause)
    }

    pub fn malformed_at_byte(&self, offset: u64, cause: impl Into<String>) -> Error {
        self.malformed(cause).at(Place::Byte(offset))
    }

    /// Names the line that holds byte `offset`. Lines are counted only now, so that parsers need not.
    #[cold]
    pub fn malformed_at_line(&self, offset: u64, cause: impl Into<String>) -> Error {
        let (mut line, mut previous) = (1, 0);
        for start in (0..offset).step_by(1 << 20) {
            let Ok(bytes) = self.bytes(start, (offset - start).min(1 << 20)) else {
                return self.malformed_at_byte(offset, cause);
            };
            for byte in bytes {
                line += u64::from(byte == b'\r' || byte == b'\n' && previous != b'\r');
                previous = byte;
            }
        }
        self.malformed(cause).at(Place::Line(line))
    }
}

/// A source as `Read` and `Seek`, for other crates' decoders.
pub(crate) struct Stream {
    source: Source,
    offset: u64,
}

impl Read for Stream {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let len = self.source.len.saturating_sub(self.offset).min(bytes.len() as u64) as usize;
        let source = &self.source;
        read_exact_at(&source.file, self.offset, &mut bytes[..len])
            .map_err(|error| io::Error::new(error.kind(), source.explain(Error::io(&source.path, &error)).cause))?;
        self.offset += len as u64;
        Ok(len)
    }
}

impl io::Seek for Stream {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        let offset = match to {
            io::SeekFrom::Start(offset) => Some(offset),
            io::SeekFrom::End(step) => self.source.len.checked_add_signed(step),
            io::SeekFrom::Current(step) => self.offset.checked_add_signed(step),
        };
        self.offset = offset.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}

/// A file with no name, which goes when it is closed.
pub(crate) fn temporary_file(folder: Option<&Path>) -> Result<File, Error> {
    let folder = folder.map_or_else(std::env::temp_dir, Path::to_owned);
    tempfile::tempfile_in(&folder).map_err(|error| Error::io(&folder, &error))
}

#[cfg(unix)]
pub(crate) fn read_exact_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(windows)]
pub(crate) fn read_exact_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    let mut done = 0;
    while done < bytes.len() {
        match std::os::windows::fs::FileExt::seek_read(file, &mut bytes[done..], offset + done as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            read => done += read,
        }
    }
    Ok(())
}
