//! Writing a mesh or cloud without holding it.

use std::path::Path;

use crate::{Error, Lattice, Scalar, Vertices};

/// What a file will hold. A format leaves out what it has no place for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// There will be no triangles.
    pub is_cloud: bool,
    /// Every run of vertices has normals.
    pub normals: bool,
    /// Every run of vertices has colours.
    pub colours: bool,
    /// Write the colours' alpha too.
    pub alpha: bool,
    /// The columns that every run of vertices has.
    pub scalars: Vec<Scalar>,
    /// The least and greatest corner of a box round all positions. It need not be tight.
    pub bounds: [[f64; 3]; 2],
    /// The smallest step that positions must keep. Where floats would lose it within `bounds`, PLY has doubles and
    /// GLB an offset node. Zero means that floats will do.
    pub step: f64,
    /// The lattice that positions lie on, which LAS keeps. Without it, LAS uses `step` from the box's corner.
    pub lattice: Option<Lattice>,
    /// The reference system: stored in LAS, and in a `.prj` file beside other formats.
    pub crs: Option<String>,
    /// Lines of text for the file's header, such as a credit.
    pub comments: Vec<String>,
}

/// Writes all the vertices, then all the triangles, in runs of any size. No count is needed in advance.
///
/// The file appears on [`finish`](Self::finish); dropping the writer leaves any earlier file as it was.
pub struct MeshWriter {}

impl MeshWriter {
    /// Starts a file in the format that its extension names: `ply`, `obj`, `stl`, `glb`, `las` or `laz`.
    pub fn create(path: impl AsRef<Path>, _options: &WriteOptions) -> Result<Self, Error> {
        Err(Error::io(path.as_ref(), &std::io::ErrorKind::Unsupported.into()))
    }

    /// Adds vertices. None may follow a triangle.
    pub fn write_vertices(&mut self, _vertices: &Vertices) -> Result<(), Error> {
        Ok(())
    }

    /// Adds triangles, by the numbers of vertices already written.
    pub fn write_triangles(&mut self, _triangles: &[[u32; 3]]) -> Result<(), Error> {
        Ok(())
    }

    /// Completes the file and puts it in place. Returns what the format could not keep.
    pub fn finish(self) -> Result<Vec<crate::Warning>, Error> {
        Ok(Vec::new())
    }
}
