//! JSON that stays in its file.
//!
//! A tree of values takes some thirty times the bytes of its text, and a scene may have a million items, or gigabytes
//! of data written out as strings. So an array or object is only *split*: one quick pass finds the commas and colons
//! that are its own. Each part is a range of the file, which can be split again, or parsed once it is small.

use std::io::{BufReader, Read};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use patchtree_gltf::json;
use serde_core::Deserialize;
use serde_core::de::IgnoredAny;
use serde_json::Value;

use crate::source::Source;
use crate::{Error, Place};

/// Where a value lies in the file, perhaps with spaces round it.
pub(super) type Span = Range<u64>;

/// How much of a long value is read at a time.
const PIECE: u64 = 1 << 16;
/// Short values are served from a few windows on the file, as each list is mostly read in order.
const WINDOW: u64 = 1 << 12;
const WINDOWS: usize = 12;
/// As deep as the parser goes.
const MOST_DEPTH: usize = 127;
/// The length of the longest escape, `\u0000`.
const LONGEST_ESCAPE: usize = 6;

pub(super) struct Text {
    source: Source,
    /// The whole of the JSON.
    pub span: Span,
    is_glb: bool,
    /// Offsets and the bytes there, the last used first.
    windows: Mutex<Vec<(u64, Vec<u8>)>>,
}

/// The parts of an array or object: items, or keys and values in turn.
#[derive(Default)]
pub(super) struct Parts {
    /// The offsets of the two brackets and of the separators between them.
    marks: Vec<u64>,
}

impl Parts {
    pub fn len(&self) -> usize {
        self.marks.len().saturating_sub(1)
    }

    pub fn get(&self, number: usize) -> Option<Span> {
        Some(self.marks.get(number)? + 1..*self.marks.get(number + 1)?)
    }

    pub fn into_spans(self) -> impl Iterator<Item = Span> {
        (0..self.len()).filter_map(move |number| self.get(number))
    }
}

impl Text {
    pub fn new(source: &Source, span: Span, is_glb: bool) -> Self {
        Self { source: source.clone(), span, is_glb, windows: Mutex::default() }
    }

    fn with_bytes<T>(&self, span: Span, look: impl FnOnce(&[u8]) -> T) -> Result<T, Error> {
        let len = span.end - span.start;
        if len > WINDOW {
            return Ok(look(&self.source.bytes(span.start, len)?));
        }
        let mut windows = self.windows.lock().unwrap_or_else(PoisonError::into_inner);
        match windows.iter().position(|(start, bytes)| *start <= span.start && span.end <= start + bytes.len() as u64) {
            Some(found) => windows[..=found].rotate_right(1),
            None => {
                windows.truncate(WINDOWS - 1);
                windows.insert(0, (span.start, self.source.bytes(span.start, WINDOW.min(self.span.end - span.start))?));
            }
        }
        let (start, bytes) = &windows[0];
        Ok(look(&bytes[(span.start - start) as usize..][..len as usize]))
    }

    pub fn parse(&self, span: Span) -> Result<Value, Error> {
        self.with_bytes(span.clone(), json::parse)?.map_err(|error| self.fault(span.start, error))
    }

    /// The items of an array, or none if the value is something else.
    pub fn items(&self, span: Span) -> Result<Parts, Error> {
        Ok(self.split(span, b'[')?.map(|splitter| splitter.parts).unwrap_or_default())
    }

    /// The keys and values of an object, or `None` if the value is something else.
    pub fn members(&self, span: Span) -> Result<Option<Vec<(String, Span)>>, Error> {
        let Some(splitter) = self.split(span, b'{')? else { return Ok(None) };
        let mut members = Vec::with_capacity(splitter.parts.len() / 2);
        let mut spans = splitter.parts.into_spans();
        while let Some(key) = spans.next() {
            match (self.parse(key.clone())?, spans.next()) {
                (Value::String(key), Some(value)) => members.push((key, value)),
                _ => return Err(self.fault(key.start, "expected a key and a value")),
            }
        }
        Ok(Some(members))
    }

    /// Roughly the most memory that the value takes once it is parsed.
    pub fn parsed_bytes(&self, span: Span) -> Result<u64, Error> {
        // Arrays and objects grow by doubling, and start with room for a few.
        const VALUE: u64 = size_of::<Value>() as u64;
        let cost = |byte: &u8| match byte {
            b'{' | b'[' => 4 * VALUE,
            b':' | b',' => 3 * VALUE / 2,
            _ => 1,
        };
        pieces(span).map(|piece| self.with_bytes(piece, |bytes| bytes.iter().map(cost).sum::<u64>())).sum()
    }

    fn split(&self, span: Span, bracket: u8) -> Result<Option<Splitter>, Error> {
        let span = self.trim(span)?;
        if !self.starts_with(span.clone(), &[bracket])? {
            return Ok(None);
        }
        let mut splitter = Splitter { is_object: bracket == b'{', ..Splitter::default() };
        for piece in pieces(span.clone()) {
            match self.with_bytes(piece.clone(), |bytes| splitter.feed(piece.start, bytes))? {
                Ok(()) => {}
                Err(Stray::TooDeep(offset)) => return Err(self.malformed(offset, "recursion limit exceeded")),
                Err(Stray::Misplaced(offset)) => return Err(self.fault(offset, "unexpected character")),
            }
        }
        if splitter.depth > 0 {
            return Err(self.fault(span.end, "expected a closing bracket"));
        }
        if splitter.parts.len() == 1 && self.trim(span.start + 1..span.end - 1)?.is_empty() {
            splitter.parts.marks.clear();
        }
        Ok(Some(splitter))
    }

    /// Leaves out spaces, and the zeros that some writers pad with.
    pub fn trim(&self, mut span: Span) -> Result<Span, Error> {
        let is_blank = |offset: u64| self.with_bytes(offset..offset + 1, |bytes| bytes[0] <= b' ');
        while !span.is_empty() && is_blank(span.start)? {
            span.start += 1;
        }
        while !span.is_empty() && is_blank(span.end - 1)? {
            span.end -= 1;
        }
        Ok(span)
    }

    pub fn starts_with(&self, span: Span, start: &[u8]) -> Result<bool, Error> {
        self.with_bytes(span.start..span.end.min(span.start + start.len() as u64), |bytes| bytes == start)
    }

    /// Gives a long string to `take` a piece at a time, with its escapes undone. `span` must be trimmed.
    pub fn read_string(&self, span: Span, mut take: impl FnMut(&str) -> Result<(), Error>) -> Result<(), Error> {
        let end = span.end - 1;
        let mut start = span.start + 1;
        while start < end {
            let bytes = self.source.bytes(start, PIECE.min(end - start))?;
            let len = if end - start > PIECE { len_before_last_escape(&bytes) } else { bytes.len() };
            let piece = json::parse(&[b"\"", &bytes[..len], b"\""].concat());
            take(piece.map_err(|error| self.fault(start, error))?.as_str().unwrap_or_default())?;
            start += len as u64;
        }
        Ok(())
    }

    /// The error for a fault that was met near `offset`. It may lie earlier, so the parser is asked for the first.
    #[cold]
    fn fault(&self, offset: u64, cause: impl std::fmt::Display) -> Error {
        let text = BufReader::new(self.source.stream(self.span.start).take(self.span.end - self.span.start));
        let Err(error) = IgnoredAny::deserialize(&mut serde_json::Deserializer::from_reader(text)) else {
            return self.malformed(offset, cause);
        };
        let place = if self.is_glb { Place::Byte(self.span.start) } else { Place::Line(error.line() as u64) };
        let state = if error.is_eof() { "cut off" } else { "malformed" };
        self.source.malformed(format!("the JSON is {state}: {error}")).at(place)
    }

    fn malformed(&self, offset: u64, cause: impl std::fmt::Display) -> Error {
        let cause = format!("the JSON is malformed: {cause}");
        if self.is_glb {
            self.source.malformed_at_byte(offset, cause)
        } else {
            self.source.malformed_at_line(offset, cause)
        }
    }
}

fn pieces(span: Span) -> impl Iterator<Item = Span> {
    let end = span.end;
    span.step_by(PIECE as usize).map(move |start| start..end.min(start + PIECE))
}

/// Where a piece of a string can end without cutting an escape in two.
fn len_before_last_escape(bytes: &[u8]) -> usize {
    let tail = bytes.len() - LONGEST_ESCAPE;
    let Some(last) = memchr::memrchr(b'\\', &bytes[tail..]) else { return bytes.len() };
    bytes[..tail + last].iter().rposition(|&byte| byte != b'\\').map_or(bytes.len(), |plain| plain + 1)
}

/// What the splitter cannot get past, and its offset.
enum Stray {
    TooDeep(u64),
    Misplaced(u64),
}

/// Finds the separators of one array or object, whose text it is fed in pieces. The parser checks what lies between.
#[derive(Default)]
struct Splitter {
    is_object: bool,
    parts: Parts,
    depth: usize,
    is_in_string: bool,
    /// How many bytes of the next piece end an escape: 0 or 1.
    escaped: usize,
}

impl Splitter {
    fn feed(&mut self, start: u64, bytes: &[u8]) -> Result<(), Stray> {
        let mut at = self.escaped;
        while at < bytes.len() {
            if self.is_in_string {
                let Some(found) = memchr::memchr2(b'"', b'\\', &bytes[at..]) else { break };
                self.is_in_string = bytes[at + found] == b'\\';
                at += found + if self.is_in_string { 2 } else { 1 };
            } else {
                self.step(start + at as u64, bytes[at])?;
                at += 1;
            }
        }
        self.escaped = at.saturating_sub(bytes.len());
        Ok(())
    }

    #[inline]
    fn step(&mut self, offset: u64, byte: u8) -> Result<(), Stray> {
        let marks = &mut self.parts.marks;
        match (byte, self.depth) {
            (_, 0) if marks.is_empty() => {
                marks.push(offset);
                self.depth = 1;
            }
            (..=b' ', _) => {}
            (_, 0) => return Err(Stray::Misplaced(offset)),
            (b'"', _) => self.is_in_string = true,
            (b'{' | b'[', MOST_DEPTH) => return Err(Stray::TooDeep(offset)),
            (b'{' | b'[', _) => self.depth += 1,
            (b'}' | b']', 1) if (byte == b'}') == self.is_object => {
                marks.push(offset);
                self.depth = 0;
            }
            (b':' | b',', 1) if (byte == b':') == (self.is_object && marks.len() % 2 == 1) => marks.push(offset),
            (b'}' | b']' | b':' | b',', 1) => return Err(Stray::Misplaced(offset)),
            (b'}' | b']', _) => self.depth -= 1,
            _ => {}
        }
        Ok(())
    }
}
