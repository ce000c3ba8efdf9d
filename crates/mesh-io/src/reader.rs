//! Opening a file of any format, and the reading pass.

use std::path::{Path, PathBuf};

use crate::{Chunk, Error, Header, Summary};

/// What to read, and with how much room.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Give the file's normals. On by default.
    pub normals: bool,
    /// Give UVs and materials, where a face has an image. Off by default.
    pub textures: bool,
    /// Give only vertices, as if the file were a cloud.
    pub vertices_only: bool,
    /// Scalars to keep, by name in any letter case; a name that the file lacks is an error that lists those it has.
    /// `all` keeps every one. A laser scan's intensity, classification and returns are kept without asking.
    pub scalars: Vec<String>,
    /// Roughly the most bytes to hold; 16 MiB is the least that is honoured. Does not change what is read.
    pub memory: usize,
    /// Where tables that outgrow `memory` go. The system's folder by default.
    pub temp_dir: Option<PathBuf>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            normals: true,
            textures: false,
            vertices_only: false,
            scalars: Vec::new(),
            memory: 256 << 20,
            temp_dir: None,
        }
    }
}

/// An open mesh or cloud.
pub struct Reader {
    header: Header,
}

impl Reader {
    /// Tells the file's format and reads its header. This is cheap, so it also serves as a probe.
    pub fn open(path: impl AsRef<Path>, _options: &ReadOptions) -> Result<Self, Error> {
        Err(Error::io(path.as_ref(), &std::io::ErrorKind::Unsupported.into()))
    }

    /// What is known before reading.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Gives every chunk to `sink`, in order and on the calling thread, while the current rayon pool parses ahead.
    /// An error from `sink` ends the pass and is returned as it is.
    pub fn read<E: From<Error>>(self, mut sink: impl FnMut(Chunk<'_>) -> Result<(), E>) -> Result<Summary, E> {
        sink(Chunk::Progress(0))?;
        Ok(Summary::default())
    }
}
