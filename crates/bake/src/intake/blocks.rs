//! The input as it is kept on disk: vertices and faces in blocks of a fixed count, however the reader cut them.

use std::ops::Range;

use patchtree::format::Scalar;
use patchtree_mesh_io::{NO_COLOUR, NO_MATERIAL, Triangles, Vertices};

use super::scalars;
use crate::Options;
use crate::piece::{COLOURS, FIRST_SCALAR, NO_NORMAL, NORMALS, normal_word};
use crate::triple::Triple;
use crate::work::wire::{Cursor, Put};

pub(crate) const BLOCK_VERTICES: usize = 1 << 14;
pub(crate) const BLOCK_FACES: usize = 1 << 17;

pub(crate) const NO_COLOUR_WORD: u32 = u32::from_ne_bytes(NO_COLOUR);

// A block's lists may stop short of its end, and the rest of a column is filled with one value for every attribute.
const _: () = assert!(NO_COLOUR_WORD == NO_NORMAL);
const MISSING: u32 = NO_NORMAL;

/// The one file that holds all vertex blocks.
pub(crate) const VERTEX_FILE: &str = "vertices";

pub(crate) fn face_file(block: usize) -> String {
    format!("faces-{block}")
}

fn given_normal(direction: [f32; 3], bits: u8) -> u32 {
    if direction == [0.0; 3] { NO_NORMAL } else { normal_word(direction, bits) }
}

/// Adds `more[range]` to a list that should have `length` values, if the chunk has that attribute.
fn extend<T: Copy, U: Copy>(
    list: &mut Vec<U>,
    fill: (usize, U),
    more: &[T],
    range: Range<usize>,
    map: impl Fn(T) -> U,
) {
    if let Some(more) = more.get(range) {
        list.resize(fill.0, fill.1);
        list.extend(more.iter().map(|&value| map(value)));
    }
}

pub(super) struct VertexBlock {
    pub positions: Vec<[f64; 3]>,
    pub columns: Vec<Vec<u32>>,
}

impl VertexBlock {
    pub fn new(scalars: &[Scalar]) -> Self {
        Self { positions: Vec::new(), columns: vec![Vec::new(); FIRST_SCALAR + scalars::column_count(scalars)] }
    }

    /// `scalars` pairs each of the model's scalars with the chunk's column for it.
    pub fn extend(
        &mut self,
        run: &Vertices,
        range: Range<usize>,
        scalars: &[(&Scalar, Option<usize>)],
        with: &Options,
    ) {
        let fill = (self.positions.len(), MISSING);
        self.positions.extend_from_slice(&run.positions[range.clone()]);
        if with.normals {
            extend(&mut self.columns[NORMALS], fill, &run.normals, range.clone(), |n| {
                given_normal(n, with.normal_bits)
            });
        }
        if with.colours {
            extend(&mut self.columns[COLOURS], fill, &run.colours, range.clone(), u32::from_ne_bytes);
        }
        let mut columns = self.columns[FIRST_SCALAR..].iter_mut();
        for &(scalar, source) in scalars {
            let values = source.and_then(|source| run.scalars.get(source)?.get(range.clone())).unwrap_or_default();
            for (half, column) in columns.by_ref().take(scalar.value_type.columns()).enumerate() {
                column.extend(values.iter().map(|&value| scalars::words(value, scalar.value_type)[half]));
                column.resize(self.positions.len(), 0);
            }
        }
    }

    /// Writes the block and empties it. Positions take half the room when that loses nothing.
    pub fn drain(&mut self, bytes: &mut Vec<u8>) {
        let values = self.positions.as_flattened();
        let single = values.iter().fold(true, |all, &value| all & (f64::from(value as f32) == value || value.is_nan()));
        bytes.put(u8::from(single));
        if single {
            bytes.put_list(&values.iter().map(|&value| value as f32).collect::<Vec<f32>>());
        } else {
            bytes.put_list(values);
        }
        self.positions.clear();
        for column in &mut self.columns {
            bytes.put_list(column);
            column.clear();
        }
    }
}

/// Vertices picked from written blocks.
pub(crate) struct PickedVertices {
    pub positions: Vec<[f64; 3]>,
    /// The columns that are wanted.
    pub columns: Vec<Option<Vec<u32>>>,
}

impl PickedVertices {
    /// Adds some vertices, by their numbers in the whole model, from the written block that holds them.
    pub fn extend(&mut self, block: &[u8], numbers: &[u32]) {
        let places = || numbers.iter().map(|&number| number as usize % BLOCK_VERTICES);
        let mut cursor = Cursor(block);
        if cursor.get::<u8>() == 1 {
            let rows = cursor.list_bytes::<f32>().as_chunks::<4>().0.as_chunks::<3>().0;
            self.positions.extend(places().map(|place| rows[place].each(|value| f64::from(f32::from_ne_bytes(value)))));
        } else {
            let rows = cursor.list_bytes::<f64>().as_chunks::<8>().0.as_chunks::<3>().0;
            self.positions.extend(places().map(|place| rows[place].each(f64::from_ne_bytes)));
        }
        for column in &mut self.columns {
            let words = cursor.list_bytes::<u32>().as_chunks::<4>().0;
            if let Some(column) = column {
                column.extend(places().map(|place| words.get(place).map_or(MISSING, |&word| u32::from_ne_bytes(word))));
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct FaceBlock {
    pub indices: Vec<[u32; 3]>,
    pub normals: Vec<[u32; 3]>,
    pub colours: Vec<u32>,
    pub uvs: Vec<[[f32; 2]; 3]>,
    pub materials: Vec<u32>,
}

impl FaceBlock {
    /// `base` is the number of the input's first vertex in the whole model.
    pub(super) fn extend(&mut self, run: &Triangles, range: Range<usize>, base: u32, with: &Options) {
        let length = self.indices.len();
        // Numbers that wrap are never used: reading fails once there are that many vertices.
        self.indices.extend(run.indices[range.clone()].iter().map(|face| face.each(|index| index.wrapping_add(base))));
        if with.normals {
            let pack = |corners: [[f32; 3]; 3]| corners.each(|normal| given_normal(normal, with.normal_bits));
            extend(&mut self.normals, (length, [MISSING; 3]), &run.normals, range.clone(), pack);
        }
        if with.colours {
            extend(&mut self.colours, (length, MISSING), &run.colours, range, u32::from_ne_bytes);
        }
    }

    /// Comes before [`extend`](Self::extend). `base` is the number of the input's first material in the whole model.
    pub(super) fn extend_textures(&mut self, run: &Triangles, range: Range<usize>, base: u32) {
        let length = self.indices.len();
        extend(&mut self.uvs, (length, [[0.0; 2]; 3]), &run.uvs, range.clone(), |uvs| uvs);
        extend(&mut self.materials, (length, NO_MATERIAL), &run.materials, range, |own| own.saturating_add(base));
    }

    /// Writes the block and empties it.
    pub(super) fn drain(&mut self, bytes: &mut Vec<u8>) {
        bytes.put_list(&self.indices);
        bytes.put_list(&self.normals);
        bytes.put_list(&self.colours);
        bytes.put_list(&std::mem::take(&mut self.uvs));
        bytes.put_list(&std::mem::take(&mut self.materials));
        self.indices.clear();
        self.normals.clear();
        self.colours.clear();
    }

    pub fn read(cursor: &mut Cursor<'_>) -> Self {
        let (indices, normals, colours) = (cursor.list(), cursor.list(), cursor.list());
        Self { indices, normals, colours, uvs: cursor.list(), materials: cursor.list() }
    }
}
