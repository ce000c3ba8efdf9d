//! The bytes of an encoded image, buffered.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

const BUFFER_BYTES: usize = 1 << 16;

trait Stream: Read + Seek {}
impl<T: Read + Seek> Stream for T {}

/// Keeps track of its position, so that asking for it takes no system call.
struct Tracked<'a> {
    stream: Box<dyn Stream + 'a>,
    /// Known from the first seek on.
    position: Option<u64>,
}

impl Read for Tracked<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(bytes)?;
        self.position = self.position.map(|position| position + count as u64);
        Ok(count)
    }
}

impl Seek for Tracked<'_> {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        let position = self.stream.seek(place);
        self.position = position.as_ref().ok().copied();
        position
    }

    fn stream_position(&mut self) -> io::Result<u64> {
        self.position.map_or_else(|| self.stream.stream_position(), Ok)
    }
}

/// Unlike a [`BufReader`], it keeps its buffer over a short step back. The JPEG decoder takes one at each byte of 255, and
/// would read a file 300 times over.
pub(crate) struct Input<'a>(BufReader<Tracked<'a>>);

impl<'a> Input<'a> {
    pub fn new(bytes: impl Read + Seek + 'a) -> Self {
        Self(BufReader::with_capacity(BUFFER_BYTES, Tracked { stream: Box::new(bytes), position: None }))
    }

    /// For a reader that has buffers of its own.
    pub fn read_unbuffered(&mut self, offset: u64, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.seek(SeekFrom::Start(offset))?;
        self.0.get_mut().read(bytes)
    }
}

impl Read for Input<'_> {
    #[inline]
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.read(bytes)
    }
}

impl BufRead for Input<'_> {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.0.fill_buf()
    }

    #[inline]
    fn consume(&mut self, amount: usize) {
        self.0.consume(amount);
    }
}

impl Seek for Input<'_> {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        let offset = match place {
            SeekFrom::Current(offset) => Some(offset),
            SeekFrom::Start(goal) => goal.checked_signed_diff(self.0.stream_position()?),
            SeekFrom::End(_) => None,
        };
        let Some(offset) = offset else { return self.0.seek(place) };
        self.0.seek_relative(offset)?;
        self.0.stream_position()
    }
}
