//! Bytes that are written out in a `data:` URI, decoded a piece at a time.

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use percent_encoding::percent_decode;

use super::data::{Data, Spill};
use super::document::Item;
use super::text::{Span, Text};
use crate::Error;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// How the JSON string of such a URI starts.
pub(super) const START: &[u8] = b"\"data:";

/// Decodes the URI at `span`, which belongs to `item`.
pub(super) fn decode(text: &Text, span: Span, item: &Item<'_>, spill: &mut Spill) -> Result<Data, Error> {
    spill.keep_pieces(span.end - span.start, |append| {
        let mut decoder = Decoder::default();
        text.read_string(span, |piece| append(&decoder.feed(piece, false).map_err(|cause| item.malformed(cause))?))?;
        append(&decoder.feed("", true).map_err(|cause| item.malformed(cause))?)
    })
}

#[derive(Default)]
struct Decoder {
    /// Known once the media type has been read.
    is_base64: Option<bool>,
    /// The start of a percent escape that the last piece cut off.
    escaped: Vec<u8>,
    /// Digits of base64 that do not yet make a group of four.
    digits: Vec<u8>,
}

impl Decoder {
    fn feed(&mut self, mut piece: &str, is_last: bool) -> Result<Vec<u8>, String> {
        if self.is_base64.is_none() {
            let (kind, rest) = piece.split_once(',').ok_or("expected a comma in the data uri")?;
            self.is_base64 = Some(kind.ends_with(";base64"));
            piece = rest;
        }
        self.escaped.extend_from_slice(piece.as_bytes());
        let unfinished = memchr::memrchr(b'%', &self.escaped).filter(|at| !is_last && at + 3 > self.escaped.len());
        let ready = unfinished.unwrap_or(self.escaped.len());
        let bytes = std::borrow::Cow::from(percent_decode(&self.escaped[..ready])).into_owned();
        self.escaped.drain(..ready);
        if self.is_base64 == Some(false) {
            return Ok(bytes);
        }
        self.digits.extend(bytes.into_iter().filter(|byte| !byte.is_ascii_whitespace()));
        let ready = if is_last { self.digits.len() } else { self.digits.len() / 4 * 4 };
        BASE64.decode(self.digits.drain(..ready)).map_err(|error| format!("expected base64 in the uri: {error}"))
    }
}
