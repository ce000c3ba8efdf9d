//! Reads a `.3pj` file as far as the end of its header and its base, and keeps only the header.

use serde_json::Value;

use super::pieces::{Piece, Tokeniser};
use super::read::{parse, read_header};
use crate::Error;
use crate::outline::Findings;

/// No split is written in fewer bytes, since its keys alone take more.
const LEAST_SPLIT_BYTES: u64 = 60;

#[derive(Default)]
pub(crate) struct Survey {
    tokeniser: Tokeniser,
    header: Option<Value>,
    has_base: bool,
    bytes: u64,
    commas: u64,
    lists: u64,
}

impl Survey {
    /// `length` is the whole file's.
    pub fn feed(&mut self, bytes: &[u8], length: u64) -> Result<Option<Findings>, Error> {
        let mut pieces = Vec::new();
        for &byte in bytes {
            let pushed = self.tokeniser.push(byte, &mut pieces);
            pushed.map_err(|expected| Error::Malformed(format!("byte {}: expected {expected}", self.bytes)))?;
            self.tokeniser.forget_unless("header");
            self.bytes += 1;
            self.commas += u64::from(byte == b',');
            self.lists += u64::from(byte == b'[');
            for piece in pieces.drain(..) {
                self.take(piece)?;
            }
            if let Some(header) = self.header.as_ref().filter(|_| self.has_base) {
                return self.findings(header, length).map(Some);
            }
        }
        Ok(None)
    }

    fn take(&mut self, piece: Piece) -> Result<(), Error> {
        match piece {
            Piece::Member(key, text) if key == "header" => {
                self.header = Some(parse(&text).map_err(|cause| Error::Malformed(format!("{key:?}: {cause}")))?);
            }
            Piece::Member(key, _) => self.has_base |= key == "initialComplex",
            Piece::Split(_) => {}
            Piece::End => return Err(super::read::lacks_a_member(self.header.is_some())),
        }
        Ok(())
    }

    fn findings(&self, header: &Value, length: u64) -> Result<Findings, Error> {
        let (attributes, [vertices, triangles]) =
            read_header(header).map_err(|cause| Error::Malformed(format!("header: {cause}")))?;
        // Every vertex and triangle of the base ends in a comma, but for the last.
        let base_items = self.commas as usize + 2;
        let splits = (length / LEAST_SPLIT_BYTES) as usize;
        // The base is held as text, and as a tree of values whose lists have room for up to twice their items.
        let values = 2 * self.commas + 3 * self.lists;
        Ok(Findings {
            attributes,
            counts: [vertices.min(base_items + splits), triangles.min(base_items + 2 * splits)],
            base_triangles: triangles.min(self.lists as usize),
            parsing_bytes: 2 * self.bytes + values * size_of::<Value>() as u64,
        })
    }
}
