//! The bytes of an encoded image, buffered.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

const BUFFER_BYTES: usize = 1 << 16;

trait Stream: Read + Seek {}
impl<T: Read + Seek> Stream for T {}

/// Unlike a [`BufReader`], it keeps its buffer over a short step back. The JPEG decoder takes one at each byte of 255, and
/// would read a file 300 times over.
pub(crate) struct Input<'a>(BufReader<Box<dyn Stream + 'a>>);

impl<'a> Input<'a> {
    pub fn new(bytes: impl Read + Seek + 'a) -> Self {
        Self(BufReader::with_capacity(BUFFER_BYTES, Box::new(bytes)))
    }

    /// For a reader that seeks before it reads, and has buffers of its own.
    pub fn unbuffered(&mut self) -> &mut (impl Read + Seek + use<'a>) {
        self.0.get_mut()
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
        let SeekFrom::Current(offset) = place else { return self.0.seek(place) };
        self.0.seek_relative(offset)?;
        self.0.stream_position()
    }
}
