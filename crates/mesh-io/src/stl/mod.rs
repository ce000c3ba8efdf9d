//! STL, binary and text. Facet normals are passed over: they say only what the corners do, and are often wrong.

mod ascii;
mod binary;
mod weld;
mod write;

pub(crate) use write::start;

use crate::reader::Body;
use crate::source::Source;
use crate::{Error, Header};

pub(crate) fn open(source: &Source, header: &mut Header) -> Result<Box<dyn Body>, Error> {
    header.is_cloud = false;
    let head = source.head(4096)?;
    let lower = head.to_ascii_lowercase();
    let holds = |word: &[u8]| memchr::memmem::find(&lower, word).is_some();
    let is_text = head.iter().all(|&byte| byte >= 9) || holds(b"facet") && holds(b"endloop");
    if is_text && !is_whole_binary(&head, source.len()) {
        return Ok(Box::new(ascii::TextStl));
    }
    let body = binary::BinaryStl::open(source, &head)?;
    header.faces = Some(body.count);
    Ok(Box::new(body))
}

/// The 80 free bytes that start a binary file may look like anything, but its length gives it away.
pub(crate) fn is_whole_binary(head: &[u8], len: u64) -> bool {
    binary::stated_count(head).is_some_and(|count| binary::HEADER + binary::FACET * count == len)
}

/// Whether a file has the length of a binary one, or 16 zero bits in its count or first facet, as no text has.
pub(crate) fn has_binary_facets(head: &[u8], len: u64) -> bool {
    let count_and_facet = head.get(80..(binary::HEADER + binary::FACET) as usize).unwrap_or_default();
    is_whole_binary(head, len) || count_and_facet.as_chunks().0.contains(&[0, 0])
}
