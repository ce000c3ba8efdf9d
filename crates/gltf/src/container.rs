//! The GLB container: a header, a chunk of JSON, and then other chunks, of which one may hold binary data.

use std::io::{self, Write};
use std::ops::Range;

/// The first bytes of every GLB file.
pub const MAGIC: [u8; 4] = *b"glTF";
/// The bytes before the JSON: the file's header and the first chunk's.
pub const OPENING_BYTES: u64 = 20;
/// The bytes before a chunk's content.
pub const CHUNK_HEADER_BYTES: u64 = 8;

const VERSION: u32 = 2;
const JSON_CHUNK: [u8; 4] = *b"JSON";
const BINARY_CHUNK: [u8; 4] = *b"BIN\0";

/// Why some bytes do not open a GLB file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There are fewer than [`OPENING_BYTES`].
    #[error("the file is cut off in its header")]
    CutOff,
    /// The magic or the version is another.
    #[error("it is not a GLB file of version 2")]
    Version,
    /// The first chunk is of another kind.
    #[error("expected the JSON chunk, found \"{}\"", .0.escape_ascii())]
    FirstChunk([u8; 4]),
}

/// What the first bytes of a file say. Nothing in it has been checked against the file's real length.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Opening {
    /// The length of the file.
    pub file_len: u64,
    /// Where the JSON lies.
    pub json: Range<u64>,
}

impl Opening {
    /// Reads the first [`OPENING_BYTES`] of `bytes`.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let &[magic, version, file_len, json_len, kind, ..] = bytes.as_chunks::<4>().0 else {
            return Err(Error::CutOff);
        };
        if magic != MAGIC || u32::from_le_bytes(version) != VERSION {
            return Err(Error::Version);
        }
        if kind != JSON_CHUNK {
            return Err(Error::FirstChunk(kind));
        }
        Ok(Self { file_len: length(file_len), json: OPENING_BYTES..OPENING_BYTES + length(json_len) })
    }

    /// Finds the binary data, if there is any. `read_at` fills its buffer from an offset in the file.
    pub fn find_binary<E>(
        &self,
        mut read_at: impl FnMut(u64, &mut [u8]) -> Result<(), E>,
    ) -> Result<Option<Range<u64>>, E> {
        let mut offset = self.json.end;
        while offset + CHUNK_HEADER_BYTES <= self.file_len {
            let mut header = [[0; 4]; 2];
            read_at(offset, header.as_flattened_mut())?;
            let [len, kind] = header;
            let start = offset + CHUNK_HEADER_BYTES;
            offset = start + length(len);
            if kind == BINARY_CHUNK {
                return Ok(Some(start..offset));
            }
        }
        Ok(None)
    }
}

fn length(word: [u8; 4]) -> u64 {
    u32::from_le_bytes(word).into()
}

/// The length of a file whose chunks hold so many bytes. Over 4 GiB it is an error of the kind `Unsupported`.
pub fn file_len(json_len: usize, binary_len: u64) -> io::Result<u32> {
    let len = OPENING_BYTES + json_len as u64 + CHUNK_HEADER_BYTES + binary_len;
    let cause = "GLB holds at most 4 GiB; use another format, or fewer triangles";
    u32::try_from(len).map_err(|_| io::Error::new(io::ErrorKind::Unsupported, cause))
}

/// Writes all that comes before the binary data, with the JSON padded to at least `json_room`, a multiple of 4.
pub(crate) fn write_opening(
    file: &mut impl Write,
    mut json: Vec<u8>,
    json_room: usize,
    binary_len: u64,
) -> io::Result<()> {
    let json_len = json.len().next_multiple_of(4).max(json_room);
    let total = file_len(json_len, binary_len)?;
    // With no binary chunk, the JSON takes its header's room.
    let spare = if binary_len > 0 { 0 } else { CHUNK_HEADER_BYTES as usize };
    json.resize(json_len + spare, b' ');
    let word = u32::to_le_bytes;
    file.write_all([MAGIC, word(VERSION), word(total), word(json.len() as u32), JSON_CHUNK].as_flattened())?;
    file.write_all(&json)?;
    if binary_len > 0 {
        file.write_all([word(binary_len as u32), BINARY_CHUNK].as_flattened())?;
    }
    Ok(())
}
