//! A base mesh and its splits, refined to any of them.

use crate::rings::Rings;
use crate::{Error, Format, Mesh, Table, binary, json};

/// The most neighbours that 3P allows a vertex that is split. We keep to it when writing, and read far more.
pub const MOST_NEIGHBOURS: usize = 15;

/// Each split walks its vertex's ring, so a stream could otherwise take the square of its length.
const MOST_NEIGHBOURS_READ: usize = 1024;

/// One vertex becoming two. It adds the new vertex, a left face and a right face.
///
/// The *ring* of a vertex is its neighbours in clockwise order, from the one with the smallest number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Split {
    /// The vertex that is split. It keeps its attributes.
    pub vertex: u32,
    /// The place in its ring where the faces that pass to the new vertex begin.
    pub left: u8,
    /// The place where they end.
    pub right: u8,
}

/// A base mesh, a list of splits, and the triangles after some of them.
#[derive(Clone, Debug)]
pub struct Stream {
    /// The base's rows, then those of every split, applied or not.
    pub(crate) vertices: Table,
    pub(crate) faces: Table,
    pub(crate) base: Vec<[u32; 3]>,
    pub(crate) splits: Vec<Split>,
    pub(crate) rings: Rings,
    ring: Vec<u32>,
}

impl Stream {
    /// A stream with no splits yet, from a mesh that has been checked.
    pub(crate) fn of_base(Mesh { vertices, faces, triangles }: Mesh) -> Self {
        let rings = Rings::new(vertices.rows(), triangles.clone());
        Self { vertices, faces, base: triangles, splits: Vec::new(), rings, ring: Vec::new() }
    }

    /// Every split, applied or not.
    pub fn splits(&self) -> &[Split] {
        &self.splits
    }

    /// How many splits are applied.
    pub fn applied(&self) -> usize {
        (self.rings.triangles.len() - self.base.len()) / 2
    }

    /// The triangles now.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.rings.triangles
    }

    /// How many vertices there are now. They are the first rows of [`vertex_table`](Self::vertex_table).
    pub fn vertex_count(&self) -> usize {
        self.rings.vertices()
    }

    /// The attributes of the base's vertices, then of one for each split. Splits never change a row.
    pub fn vertex_table(&self) -> &Table {
        &self.vertices
    }

    /// The attributes of the base's faces, then of two for each split.
    pub fn face_table(&self) -> &Table {
        &self.faces
    }

    /// A copy of the mesh as it is now.
    pub fn to_mesh(&self) -> Mesh {
        let (vertices, triangles) = (self.vertices.pick(0..self.vertex_count()), self.triangles().to_vec());
        Mesh { vertices, faces: self.faces.pick(0..triangles.len()), triangles }
    }

    /// Applies or undoes splits until `count` are applied, or all if there are fewer. It stops before a bad one.
    pub fn seek(&mut self, count: usize) -> Result<(), Error> {
        (count..self.applied()).for_each(|_| self.rings.unsplit());
        (self.applied()..count.min(self.splits.len()))
            .try_for_each(|number| self.apply(self.splits[number]).map_err(|cause| Error::Split { number, cause }))
    }

    /// Seeks the finest mesh of at most so many triangles; the base, if even that has more.
    pub fn seek_triangles(&mut self, most: usize) -> Result<(), Error> {
        self.seek(most.saturating_sub(self.base.len()) / 2)
    }

    fn apply(&mut self, Split { vertex, left, right }: Split) -> Result<(), String> {
        if vertex as usize >= self.vertex_count() {
            return Err(format!("it splits vertex {vertex}, but there are only {} so far", self.vertex_count()));
        }
        self.rings.ring(vertex, &mut self.ring);
        let (size, place) = (self.ring.len(), left.max(right));
        if size == 0 {
            return Err(format!("the faces of vertex {vertex} are not one closed fan"));
        } else if size > MOST_NEIGHBOURS_READ {
            return Err(format!("vertex {vertex} has {size} neighbours; expected at most {MOST_NEIGHBOURS_READ}"));
        } else if usize::from(place) >= size {
            return Err(format!("ring position {place} is beyond the {size} neighbours of vertex {vertex}"));
        } else if left == right {
            return Err(format!("the left and right ring positions are both {place}"));
        }
        self.rings.split(&self.ring, left.into(), right.into());
        Ok(())
    }

    pub(crate) fn base_vertices(&self) -> usize {
        self.vertices.rows() - self.splits.len()
    }

    /// The records that a split adds: its vertex's, its left face's and its right face's.
    pub(crate) fn records(&self, split: usize) -> [&[u8]; 3] {
        let left = self.base.len() + 2 * split;
        [self.vertices.record(self.base_vertices() + split), self.faces.record(left), self.faces.record(left + 1)]
    }

    /// The whole stream as a file, however many splits are applied.
    ///
    /// # Errors
    /// JSON has no way to write infinity or NaN, and a binary base must end within 4 GiB.
    pub fn to_bytes(&self, format: Format) -> Result<Vec<u8>, Error> {
        match format {
            Format::Binary => binary::write(self),
            Format::Json => json::write(self),
        }
    }
}
