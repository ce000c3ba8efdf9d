//! The runs of vertices and triangles that readers give and writers take.

use std::ops::Range;

/// The most vertices or triangles in a chunk that a reader gives.
pub const MAX_CHUNK: usize = 1 << 16;

/// The colour of something that has none, among others that do: opaque white.
pub const NO_COLOUR: [u8; 4] = [255; 4];

/// The material of a triangle that has no image.
pub const NO_MATERIAL: u32 = u32::MAX;

/// One step of a reading pass. Contents and order depend on the file and the options, never on the thread count.
#[derive(Clone, Copy, Debug)]
pub enum Chunk<'a> {
    /// The next vertices. They are numbered from 0 in the order given.
    Vertices(&'a Vertices),
    /// The next triangles. Their indices are in range, but may name vertices that are still to come.
    Triangles(&'a Triangles),
    /// How many of the file's [`Header::bytes`](crate::Header::bytes) have been read. Never goes back.
    Progress(u64),
}

/// A run of vertices. Each attribute is empty, or as long as `positions`.
///
/// Normals and colours may be present in some chunks of a file and not in others.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Vertices {
    /// In the source's coordinates. NaN and infinity are passed on: the consumer drops what uses them.
    pub positions: Vec<[f64; 3]>,
    /// Finite, but not always of unit length. Zero means that the vertex has none.
    pub normals: Vec<[f32; 3]>,
    /// Red, green and blue in sRGB, and alpha.
    pub colours: Vec<[u8; 4]>,
    /// One column for each of [`Header::scalars`](crate::Header::scalars). Every scalar type fits an f64 exactly.
    pub scalars: Vec<Vec<f64>>,
}

/// A run of triangles. Each attribute is empty, or as long as `indices`, and may come and go between chunks.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Triangles {
    /// Vertex numbers, anticlockwise seen from the front.
    pub indices: Vec<[u32; 3]>,
    /// A normal for each corner, in place of the vertex's. Zero means that the corner has none.
    pub normals: Vec<[[f32; 3]; 3]>,
    /// A colour for each triangle. Given only where the vertices have none.
    pub colours: Vec<[u8; 4]>,
    /// Texture coordinates for each corner, with (0, 0) at the image's top left and any transform applied.
    pub uvs: Vec<[[f32; 2]; 3]>,
    /// An index into [`Summary::materials`](crate::Summary::materials), or [`NO_MATERIAL`]. Comes with `uvs`.
    pub materials: Vec<u32>,
}

impl Vertices {
    /// The number of vertices.
    pub fn len(&self) -> usize {
        self.positions.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    /// Adds `more` at the end. An attribute that only one side has is filled with its "none" value on the other.
    pub fn append(&mut self, more: &Self) {
        let lengths = (self.len(), more.len());
        self.positions.extend_from_slice(&more.positions);
        append_column(&mut self.normals, &more.normals, lengths, [0.0; 3]);
        append_column(&mut self.colours, &more.colours, lengths, NO_COLOUR);
        self.scalars.resize(self.scalars.len().max(more.scalars.len()), Vec::new());
        for (number, column) in self.scalars.iter_mut().enumerate() {
            append_column(column, more.scalars.get(number).map_or(&[], Vec::as_slice), lengths, 0.0);
        }
    }

    pub(crate) fn part(&self, range: Range<usize>) -> Self {
        Self {
            positions: part_of(&self.positions, &range),
            normals: part_of(&self.normals, &range),
            colours: part_of(&self.colours, &range),
            scalars: self.scalars.iter().map(|column| part_of(column, &range)).collect(),
        }
    }
}

impl Triangles {
    /// The number of triangles.
    pub fn len(&self) -> usize {
        self.indices.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.indices.is_empty()
    }

    /// Adds `more` at the end. An attribute that only one side has is filled with its "none" value on the other.
    pub fn append(&mut self, more: &Self) {
        let lengths = (self.len(), more.len());
        self.indices.extend_from_slice(&more.indices);
        append_column(&mut self.normals, &more.normals, lengths, [[0.0; 3]; 3]);
        append_column(&mut self.colours, &more.colours, lengths, NO_COLOUR);
        append_column(&mut self.uvs, &more.uvs, lengths, [[0.0; 2]; 3]);
        append_column(&mut self.materials, &more.materials, lengths, NO_MATERIAL);
    }

    pub(crate) fn part(&self, range: Range<usize>) -> Self {
        Self {
            indices: part_of(&self.indices, &range),
            normals: part_of(&self.normals, &range),
            colours: part_of(&self.colours, &range),
            uvs: part_of(&self.uvs, &range),
            materials: part_of(&self.materials, &range),
        }
    }

    pub(crate) fn clear(&mut self) {
        self.indices.clear();
        self.normals.clear();
        self.colours.clear();
        self.uvs.clear();
        self.materials.clear();
    }
}

fn part_of<T: Copy>(column: &[T], range: &Range<usize>) -> Vec<T> {
    column.get(range.clone()).unwrap_or_default().to_vec()
}

/// Gives item `index` of a column its value, when the items before it may have had none.
#[inline]
pub(crate) fn push_at<T: Copy>(column: &mut Vec<T>, index: usize, value: T, none: T) {
    if column.len() < index {
        column.resize(index, none);
    }
    column.push(value);
}

/// Completes a column made by [`push_at`].
pub(crate) fn pad<T: Copy>(column: &mut Vec<T>, length: usize, none: T) {
    if !column.is_empty() {
        column.resize(length, none);
    }
}

fn append_column<T: Copy>(column: &mut Vec<T>, more: &[T], (before, added): (usize, usize), none: T) {
    if !column.is_empty() || !more.is_empty() {
        column.resize(before, none);
        column.extend_from_slice(more);
        column.resize(before + added, none);
    }
}
