//! The values of a text PLY body. Threads turn words into numbers; records are made of them in order.

use super::values::{PlainFace, Stop, Values};
use crate::source::Source;
use crate::text::blocks::{Block, Cut, Parsed, parse_blocks};
use crate::text::{Cursor, DECIMAL_COMMAS, Fault, is_line_end, is_space};
use crate::{Error, ReadOptions, ScalarType};

/// Marks the place of a number that is the first on its line.
const STARTS_LINE: u32 = 1 << 31;

#[derive(Default)]
struct Numbers {
    values: Vec<f64>,
    /// Each one's offset in the block.
    places: Vec<u32>,
    decimal_commas: u64,
    /// The word that ended the numbers early. It matters only if a record needs it.
    fault: Option<Fault>,
}

fn parse(block: &Block) -> Numbers {
    let room = block.text.len() / 5;
    let mut numbers =
        Numbers { values: Vec::with_capacity(room), places: Vec::with_capacity(room), ..Numbers::default() };
    let mut cursor = Cursor::new(&block.text);
    let mut mark = if block.starts_line { STARTS_LINE } else { 0 };
    while let Some(&byte) = block.text.get(cursor.at) {
        if is_space(byte) {
            mark = if is_line_end(byte) { STARTS_LINE } else { mark };
            cursor.at += 1;
            continue;
        }
        let at = cursor.at;
        match cursor.number().or_else(|fault| truth_value(&block.text[at..cursor.at]).ok_or(fault)) {
            Ok(value) => {
                numbers.values.push(value);
                numbers.places.push(at as u32 | mark);
                mark = 0;
            }
            Err(_) if byte == b'#' || block.text[at..cursor.at].eq_ignore_ascii_case(b"comment") => {
                cursor.rest_of_line();
            }
            Err(_) if &block.text[at..cursor.at] == b"\\" => {}
            Err(fault) => {
                numbers.fault = Some(fault);
                break;
            }
        }
    }
    Numbers { decimal_commas: cursor.decimal_commas, ..numbers }
}

/// Python writes a `bool` property as a word.
#[cold]
fn truth_value(word: &[u8]) -> Option<f64> {
    ["false", "true"].iter().position(|name| word.eq_ignore_ascii_case(name.as_bytes())).map(|value| value as f64)
}

pub(super) struct TextValues {
    source: Source,
    blocks: Box<dyn Iterator<Item = Result<Parsed<Numbers>, Error>>>,
    block: Parsed<Numbers>,
    at: usize,
    decimal_commas: u64,
    /// The first record to begin in the middle of a line. The format allows that, but if the counts then fail to
    /// add up, the real fault is here.
    first_misfit: Option<u64>,
}

impl TextValues {
    pub fn new(source: &Source, options: &ReadOptions, offset: u64) -> Self {
        Self {
            source: source.clone(),
            blocks: Box::new(parse_blocks(source, options, offset, Cut::Word, |block| Ok(parse(block)))),
            block: Parsed { offset, end: offset, content: Numbers::default() },
            at: 0,
            decimal_commas: 0,
            first_misfit: None,
        }
    }

    #[inline]
    fn make_ready(&mut self) -> Result<(), Stop> {
        if self.at < self.block.content.values.len() { Ok(()) } else { self.next_block() }
    }

    #[cold]
    fn next_block(&mut self) -> Result<(), Stop> {
        while self.at >= self.block.content.values.len() {
            if let Some(fault) = self.block.content.fault.take() {
                return Err(self.source.malformed_at_line(self.block.offset + fault.at as u64, fault.cause).into());
            }
            (self.block, self.at) = (self.blocks.next().ok_or(Stop::End)??, 0);
            self.decimal_commas += self.block.content.decimal_commas;
        }
        Ok(())
    }

    fn place(&self, index: usize) -> u64 {
        self.block.offset + u64::from(self.block.content.places.get(index).map_or(0, |place| place & !STARTS_LINE))
    }
}

impl Values for TextValues {
    #[inline]
    fn next(&mut self, _: ScalarType) -> Result<f64, Stop> {
        self.make_ready()?;
        self.at += 1;
        Ok(self.block.content.values[self.at - 1])
    }

    #[inline]
    fn start_record(&mut self) -> Result<(), Stop> {
        self.make_ready()?;
        if self.block.content.places[self.at] & STARTS_LINE == 0 && self.first_misfit.is_none() {
            self.first_misfit = Some(self.place(self.at));
        }
        Ok(())
    }

    fn offset(&self) -> u64 {
        self.place(self.at.saturating_sub(1))
    }

    fn malformed(&self, cause: String) -> Error {
        let Some(offset) = self.first_misfit else { return self.source.malformed_at_line(self.offset(), cause) };
        let mut cause =
            "this line, or the one before, does not have the number of values that the header lists".to_owned();
        if self.decimal_commas > 0 {
            cause += "; a comma in them could be a decimal comma or a separator";
        }
        self.source.malformed_at_line(offset, cause)
    }

    fn plain_triangles(&mut self, shape: PlainFace, most: usize, limit: u32, out: &mut Vec<[u32; 3]>) {
        let Numbers { values, places, .. } = &self.block.content;
        let [before, after] = shape.other_values;
        for record in values[self.at..].chunks_exact(before + 4 + after).take(most) {
            let indices = [record[before + 1], record[before + 2], record[before + 3]];
            let triangle = indices.map(|index| index as u32);
            let is_valid = triangle.map(f64::from) == indices && triangle.iter().all(|&index| index < limit);
            if record[before] != 3.0 || !is_valid || places[self.at] & STARTS_LINE == 0 {
                break;
            }
            out.push(triangle);
            self.at += record.len();
        }
    }

    fn finish(&mut self) -> Result<Vec<(&'static str, u64)>, Error> {
        let mut warnings = vec![(DECIMAL_COMMAS, self.decimal_commas)];
        let skipped = match self.start_record() {
            Err(Stop::End) => 0,
            Ok(()) if self.first_misfit.is_some() => return Err(self.malformed(String::new())),
            Ok(()) => self.source.len() - self.place(self.at),
            Err(_) => self.source.len() - self.offset(),
        };
        warnings.push((crate::outlet::SKIPPED_BYTES, skipped));
        Ok(warnings)
    }
}
