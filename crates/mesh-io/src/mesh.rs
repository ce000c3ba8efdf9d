//! A whole model in memory, for tests, benchmarks and small files.

use std::path::Path;

use crate::{Chunk, Error, Header, ReadOptions, Reader, Summary, Triangles, Vertices};

/// All the chunks of a file, joined.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// What opening the file told.
    pub header: Header,
    /// Every vertex, unwelded.
    pub vertices: Vertices,
    /// Every triangle; none for a cloud.
    pub triangles: Triangles,
    /// Materials and warnings.
    pub summary: Summary,
}

/// Reads a whole mesh or cloud into memory, with the default options.
pub fn read_mesh(path: impl AsRef<Path>) -> Result<Mesh, Error> {
    Reader::open(path, &ReadOptions::default())?.read_all()
}

impl Reader {
    /// Reads the whole file into memory.
    pub fn read_all(self) -> Result<Mesh, Error> {
        let header = self.header().clone();
        let (mut vertices, mut triangles) = (Vertices::default(), Triangles::default());
        let summary = self.read(|chunk| {
            match chunk {
                Chunk::Vertices(run) => vertices.append(run),
                Chunk::Triangles(run) => triangles.append(run),
                Chunk::Progress(_) => {}
            }
            Ok::<(), Error>(())
        })?;
        Ok(Mesh { header, vertices, triangles, summary })
    }
}
