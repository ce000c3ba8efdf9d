//! What a stream holds and what decoding it takes, learnt from its start in little memory.

use crate::{Error, Mesh, Split, binary, json};

/// Each triangle has three vertices and three links in their rings.
const TRIANGLE_BYTES: u64 = 24;
/// Each vertex has its place in its ring.
const VERTEX_BYTES: u64 = 4;
/// The base's triangles are kept apart too, and a fan of them is sorted when its ring is made.
const BASE_TRIANGLE_BYTES: u64 = 12 + 8;

/// What the start of a stream says of all of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outline {
    /// A mesh with the stream's attributes, and no rows.
    pub attributes: Mesh,
    /// How many vertices and triangles a sound stream gives. It is fewer than the header says if the file is cut off.
    pub counts: [usize; 2],
    /// Whether `counts` are exact. For JSON they are only upper bounds.
    pub has_exact_counts: bool,
    /// The most bytes that a [`Decoder`](crate::Decoder) holds for it, beside the piece that it is being fed.
    pub memory: u64,
}

/// What a format's survey finds.
pub(crate) struct Findings {
    pub attributes: Mesh,
    pub counts: [usize; 2],
    pub base_triangles: usize,
    /// What the parser holds until it has the base.
    pub parsing_bytes: u64,
}

/// Finds a stream's [`Outline`] from pieces of any size.
pub struct Survey {
    length: u64,
    format: Option<Format>,
}

enum Format {
    Binary(binary::Survey),
    Json(json::Survey),
}

impl Survey {
    /// For a stream of `length` bytes in all.
    pub fn new(length: u64) -> Self {
        Self { length, format: None }
    }

    /// Takes the next bytes, and gives the outline once it is known. If it never is, the stream has no base.
    pub fn feed(&mut self, bytes: &[u8]) -> Result<Option<Outline>, Error> {
        let Some(&first) = bytes.first() else { return Ok(None) };
        let start = || match json::may_start_with(first) {
            true => Format::Json(json::Survey::default()),
            false => Format::Binary(binary::Survey::default()),
        };
        Ok(match self.format.get_or_insert_with(start) {
            Format::Binary(survey) => survey.feed(bytes, self.length)?.map(|findings| findings.outline(true)),
            Format::Json(survey) => survey.feed(bytes, self.length)?.map(|findings| findings.outline(false)),
        })
    }
}

impl Findings {
    fn outline(self, has_exact_counts: bool) -> Outline {
        let [vertices, triangles] = self.counts.map(|count| count as u64);
        let vertex_bytes = VERTEX_BYTES + (size_of::<Split>() + self.attributes.vertices.record_bytes()) as u64;
        let triangle_bytes = TRIANGLE_BYTES + self.attributes.faces.record_bytes() as u64;
        let base_bytes = BASE_TRIANGLE_BYTES * self.base_triangles as u64;
        let tables = vertices * vertex_bytes + triangles * triangle_bytes + base_bytes;
        // A list that grows is sometimes copied, and the allocator may keep the old one.
        let memory = tables + tables / 8 + self.parsing_bytes;
        Outline { attributes: self.attributes, counts: self.counts, has_exact_counts, memory }
    }
}
