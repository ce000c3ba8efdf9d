//! Text cut into blocks that threads can parse apart.

use super::{Fault, encoding, is_line_end, is_space};
use crate::ahead::ahead;
use crate::source::Source;
use crate::{Error, ReadOptions};

/// Small enough that a block and what is parsed from it stay in a core's cache.
const BLOCK_BYTES: usize = 1 << 18;
const LONGEST_LINE: usize = 64 << 20;

/// Where a block may end.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cut {
    /// After a line.
    Line,
    /// After a line that does not end in a backslash.
    UncontinuedLine,
    /// After a line or, within a very long one, after a word.
    Word,
}

pub(crate) struct Block {
    pub offset: u64,
    pub text: Vec<u8>,
    pub starts_line: bool,
}

/// What was made of a block.
pub(crate) struct Parsed<T> {
    pub offset: u64,
    pub end: u64,
    pub content: T,
}

/// Parses the source from `offset` on all threads, and gives the results in order.
pub(crate) fn parse_blocks<T: Send + 'static, F: Fn(&mut Block) -> Result<T, Fault> + Send + Sync + 'static>(
    source: &Source,
    options: &ReadOptions,
    offset: u64,
    cut: Cut,
    parse: F,
) -> impl Iterator<Item = Result<Parsed<T>, Error>> + use<T, F> {
    let results = ahead(blocks(source, offset, cut), options.jobs_ahead(6 * BLOCK_BYTES), move |block| {
        block.map(|mut block| (block.offset, block.offset + block.text.len() as u64, parse(&mut block)))
    });
    let source = source.clone();
    results.map(move |result| {
        let (offset, end, content) = result?;
        let content = content.map_err(|fault| source.malformed_at_line(offset + fault.at as u64, fault.cause))?;
        Ok(Parsed { offset, end, content })
    })
}

pub(crate) fn blocks(source: &Source, mut offset: u64, cut: Cut) -> impl Iterator<Item = Result<Block, Error>> + use<> {
    let source = source.clone();
    let mut starts_line = true;
    std::iter::from_fn(move || {
        let start = offset;
        let text = (start < source.len()).then(|| read_block(&source, start, cut))?;
        offset = text.as_ref().map_or(u64::MAX, |text| start + text.len() as u64);
        Some(text.map(|mut text| {
            let mark = encoding::mark_len(&text);
            text[..mark].fill(b' ');
            let ends_line = text.last().is_some_and(|&byte| is_line_end(byte));
            Block { offset: start, text, starts_line: std::mem::replace(&mut starts_line, ends_line) }
        }))
    })
}

fn read_block(source: &Source, offset: u64, cut: Cut) -> Result<Vec<u8>, Error> {
    let left = source.len() - offset;
    let mut len = BLOCK_BYTES;
    while (len as u64) < left {
        let mut text = source.bytes(offset, len as u64)?;
        let is_continued = |end: usize| cut == Cut::UncontinuedLine && ends_in_backslash(&text[..end]);
        let line_end = memchr::memchr2_iter(b'\n', b'\r', &text).rev().find(|&end| !is_continued(end));
        let word_end = || text.iter().rposition(|&byte| is_space(byte)).filter(|_| cut == Cut::Word);
        if let Some(end) = line_end.or_else(word_end) {
            text.truncate(end + 1);
            return Ok(text);
        }
        len *= 2;
        if len > LONGEST_LINE {
            return Err(source.malformed_at_line(offset, "expected the line to end within 64 MiB"));
        }
    }
    source.bytes(offset, left)
}

/// Looks back over one line's blanks and the CRs of its end, but only so far, or a run of them would take its square.
fn ends_in_backslash(text: &[u8]) -> bool {
    const MOST_RETURNS: usize = 4;
    let returns = text.iter().rev().take(MOST_RETURNS).take_while(|&&byte| byte == b'\r').count();
    text[..text.len() - returns].iter().rfind(|&&byte| !is_space(byte) || is_line_end(byte)) == Some(&b'\\')
}
