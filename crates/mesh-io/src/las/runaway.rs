//! Keeps the LAZ library from overflowing the stack.
//!
//! It recurses each time that a GPS time switches sequence. A writer never switches twice in a row, but damaged data, above
//! all a run of 0xFF as erased flash memory leaves, can do so without end.

use std::io::{self, Read, Seek, SeekFrom};

/// Far above what sound data needs. The depth can grow several times over before another byte is read.
const MOST_STACK_BYTES: usize = 128 << 10;

/// Sound GPS times have a run this long only by chance, once in 2^64 bytes.
const LONGEST_RUN: usize = 8;

pub(super) fn damaged() -> io::Error {
    io::Error::other("the data is damaged")
}

/// Fails a read that comes from much deeper in the stack than where it was made.
pub(super) struct Shallow<R> {
    input: R,
    top: usize,
}

#[inline(always)]
fn stack_address() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(&marker).addr()
}

impl<R> Shallow<R> {
    pub fn new(input: R) -> Self {
        Self { input, top: stack_address() }
    }

    #[inline]
    fn checked(&mut self) -> io::Result<&mut R> {
        if self.top.abs_diff(stack_address()) > MOST_STACK_BYTES { Err(damaged()) } else { Ok(&mut self.input) }
    }
}

impl<R: Read> Read for Shallow<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.checked()?.read(buffer)
    }

    #[inline]
    fn read_exact(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        self.checked()?.read_exact(buffer)
    }
}

impl<R: Seek> Seek for Shallow<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.input.seek(to)
    }
}

/// Looks for erased bytes in a layer of GPS times that starts `ahead` bytes on, and returns to where it was.
///
/// The library decodes layers from copies of its own, where [`Shallow`] cannot watch.
pub(super) fn check_layer(input: &mut (impl Read + Seek), ahead: u64, length: u64) -> io::Result<()> {
    let mut layer = vec![0; length as usize];
    input.seek_relative(ahead as i64)?;
    input.read_exact(&mut layer)?;
    input.seek_relative(-((ahead + length) as i64))?;
    let is_erased = layer.starts_with(&[0xFF; 2]) || layer.windows(LONGEST_RUN).any(|run| run == [0xFF; LONGEST_RUN]);
    if is_erased { Err(damaged()) } else { Ok(()) }
}
