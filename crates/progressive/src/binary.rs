//! `.3pb`: big-endian, with no padding.

use crate::decoder::Received;
use crate::outline::Findings;
use crate::table::MOST_ATTRIBUTES;
use crate::{Attribute, Error, Mesh, Split, Stream, Table, ValueType};

pub(crate) const MAGIC: &[u8] = b"3PB\n";

/// The top bit of a ring position's byte.
const ORIENTATION: u8 = 0x80;

/// The bytes of a split before its records.
const SPLIT_HEAD: usize = 6;

pub(crate) fn write(stream: &Stream) -> Result<Vec<u8>, Error> {
    fn put(out: &mut Vec<u8>, words: &[usize]) {
        out.extend(words.iter().flat_map(|&word| (word as u32).to_be_bytes()));
    }
    let Stream { vertices, faces, base, .. } = stream;
    let mut out = MAGIC.to_vec();
    put(&mut out, &[0, 1, 0, 0, vertices.rows(), faces.rows(), vertices.attributes().len(), faces.attributes().len()]);
    for Attribute { name, components, value_type } in vertices.attributes().iter().chain(faces.attributes()) {
        put(&mut out, &[*components, *value_type as usize, name.len()]);
        out.extend(name.as_bytes());
    }
    put(&mut out, &[stream.base_vertices(), base.len()]);
    (0..stream.base_vertices()).for_each(|row| out.extend(vertices.record(row)));
    out.extend(base.as_flattened().iter().flat_map(|vertex| vertex.to_be_bytes()));
    (0..base.len()).for_each(|row| out.extend(faces.record(row)));
    let first_split = u32::try_from(out.len()).map_err(|_| Error::Request("the base mesh exceeds 4 GiB".into()))?;
    out[4..8].copy_from_slice(&first_split.to_be_bytes());
    for (number, split) in stream.splits.iter().enumerate() {
        out.extend(split.vertex.to_be_bytes());
        out.extend([split.left, split.right | ORIENTATION]);
        stream.records(number).into_iter().for_each(|record| out.extend(record));
    }
    Ok(out)
}

#[derive(Default)]
pub(crate) struct Parser {
    /// Bytes that do not yet make up a base or a split.
    pending: Vec<u8>,
    /// The base is not worth another try with fewer.
    needed: usize,
}

impl Parser {
    pub fn feed(&mut self, bytes: &[u8], received: &mut Received) -> Result<(), Error> {
        self.pending.extend_from_slice(bytes);
        let mut cursor = Cursor { bytes: &self.pending, at: 0, end: usize::MAX };
        if received.stream.is_none() && self.pending.len() >= self.needed {
            match cursor.base() {
                Ok((base, totals)) => received.begin(base, totals)?,
                Err(Stop::Needs(bytes)) => self.needed = bytes,
                Err(Stop::Fault(cause)) => return Err(Error::Malformed(cause)),
            }
        }
        let Some(stream) = &received.stream else { return Ok(()) };
        let splits = self.pending[cursor.at..].chunks_exact(split_bytes(&stream.vertices, &stream.faces));
        let left_over = splits.remainder().len();
        for split in splits {
            let (&[vertex @ .., left, right], records) =
                split.split_first_chunk::<SPLIT_HEAD>().expect("the size includes the head");
            let split =
                Split { vertex: u32::from_be_bytes(vertex), left: left & !ORIENTATION, right: right & !ORIENTATION };
            received.push(split, [left >= ORIENTATION, right >= ORIENTATION], records)?;
        }
        self.pending.drain(..self.pending.len() - left_over);
        if left_over > 0 { received.check_room() } else { Ok(()) }
    }
}

fn split_bytes(vertices: &Table, faces: &Table) -> usize {
    SPLIT_HEAD + vertices.record_bytes() + 2 * faces.record_bytes()
}

/// Reads as far as the counts of the base.
#[derive(Default)]
pub(crate) struct Survey {
    head: Vec<u8>,
}

impl Survey {
    /// `length` is the whole file's.
    pub fn feed(&mut self, bytes: &[u8], length: u64) -> Result<Option<Findings>, Error> {
        self.head.extend_from_slice(bytes);
        let mut cursor = Cursor { bytes: &self.head, at: 0, end: usize::MAX };
        let head = match cursor.head() {
            Ok(head) => head,
            Err(Stop::Needs(_)) => return Ok(None),
            Err(Stop::Fault(cause)) => return Err(Error::Malformed(cause)),
        };
        let Head { attributes, totals, base: [base_vertices, base_triangles] } = head;
        let records = [
            base_vertices * attributes.vertices.record_bytes(),
            base_triangles * (12 + attributes.faces.record_bytes()),
        ];
        let base_bytes = (cursor.at + records[0] + records[1]) as u64;
        if base_bytes > cursor.end as u64 {
            return Err(Error::Malformed(overrun(cursor.at, cursor.end)));
        }
        let rest = length.checked_sub(base_bytes).ok_or(Error::NoBase { bytes: length })?;
        let whole_splits = rest as usize / split_bytes(&attributes.vertices, &attributes.faces);
        let splits = totals[0].saturating_sub(base_vertices).min(whole_splits);
        let counts = [base_vertices + splits, base_triangles + 2 * splits];
        Ok(Some(Findings { attributes, counts, base_triangles, parsing_bytes: base_bytes }))
    }
}

/// All that comes before the base's records. Counts are of vertices and triangles.
struct Head {
    attributes: Mesh,
    totals: [usize; 2],
    base: [usize; 2],
}

fn overrun(start: usize, end: usize) -> String {
    format!("byte {start}: the base mesh runs past the first split, at byte {end}")
}

enum Stop {
    /// This many bytes in all must have arrived to go on.
    Needs(usize),
    Fault(String),
}

struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    /// Where the splits start. It tells a wrong count from a stream that has not yet arrived.
    end: usize,
}

impl<'a> Cursor<'a> {
    fn take(&mut self, count: usize, size: usize) -> Result<&'a [u8], Stop> {
        let (start, end) = (self.at, self.end);
        self.at = start.saturating_add(count.saturating_mul(size));
        if self.at > end {
            return Err(Stop::Fault(overrun(start, end)));
        }
        self.bytes.get(start..self.at).ok_or(Stop::Needs(self.at))
    }

    fn words<const N: usize>(&mut self) -> Result<[usize; N], Stop> {
        let words = self.take(N, 4)?.as_chunks().0;
        Ok(std::array::from_fn(|word| u32::from_be_bytes(words[word]) as usize))
    }

    fn head(&mut self) -> Result<Head, Stop> {
        if self.take(1, MAGIC.len())? != MAGIC {
            return Err(Stop::Fault("this is not a 3P stream, which starts with \"3PB\" or is a JSON object".into()));
        }
        let [end, major, minor, patch, vertices, triangles, vertex_attributes, face_attributes] = self.words()?;
        if major != 1 {
            return Err(Stop::Fault(format!("version {major}.{minor}.{patch} of 3P is not known")));
        }
        self.end = end;
        let (vertex_table, faces) = (self.table(vertex_attributes)?, self.table(face_attributes)?);
        let attributes = Mesh { vertices: vertex_table, faces, triangles: Vec::new() };
        Ok(Head { attributes, totals: [vertices, triangles], base: self.words()? })
    }

    fn base(&mut self) -> Result<(Mesh, [usize; 2]), Stop> {
        let Head { attributes: mut base, totals, base: [base_vertices, base_triangles] } = self.head()?;
        let end = self.end;
        let vertex_records = self.take(base_vertices, base.vertices.record_bytes())?;
        let corners = self.take(base_triangles, 12)?.as_chunks().0.as_chunks::<3>().0;
        base.faces.extend(base_triangles, self.take(base_triangles, base.faces.record_bytes())?);
        if self.at < end {
            let cause = format!("the base mesh ends at byte {}, but the first split is at byte {end}", self.at);
            return Err(Stop::Fault(cause));
        }
        base.vertices.extend(base_vertices, vertex_records);
        base.triangles.extend(corners.iter().map(|triangle| triangle.map(u32::from_be_bytes)));
        Ok((base, totals))
    }

    fn table(&mut self, attributes: usize) -> Result<Table, Stop> {
        let attributes =
            (0..attributes.min(MOST_ATTRIBUTES + 1)).map(|_| self.attribute()).collect::<Result<_, _>>()?;
        Table::empty(attributes).map_err(Stop::Fault)
    }

    fn attribute(&mut self) -> Result<Attribute, Stop> {
        let [components, code, length] = self.words()?;
        let unknown = || Stop::Fault(format!("byte {}: an attribute has type {code}; expected 0 to 7", self.at - 8));
        let value_type = *ValueType::ALL.get(code).ok_or_else(unknown)?;
        let name = self.take(length, 1)?;
        let name =
            str::from_utf8(name).map_or_else(|_| name.iter().map(|&byte| char::from(byte)).collect(), String::from);
        Ok(Attribute { name, components, value_type })
    }
}
