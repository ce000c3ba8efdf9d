//! Text STL, of any number of solids.

use super::weld::Welded;
use crate::error::quoted;
use crate::outlet::Outlet;
use crate::polygon::{MOST_CORNERS, Triangulator};
use crate::reader::Body;
use crate::source::Source;
use crate::text::blocks::{Block, Cut, parse_blocks};
use crate::text::{Cursor, DECIMAL_COMMAS, Fault};
use crate::{Error, ReadOptions};

pub(super) struct TextStl;

#[derive(Default)]
struct Corners {
    positions: Vec<[f64; 3]>,
    /// For each word that closes a facet or opens the next: how many corners came before it, and its offset.
    breaks: Vec<(usize, usize)>,
    /// Whether the last keyword was `endsolid`, if there was a keyword.
    is_closed: Option<bool>,
    has_names: bool,
    has_colours: bool,
    decimal_commas: u64,
}

fn parse(block: &Block) -> Result<Corners, Fault> {
    let mut cursor = Cursor::new(&block.text);
    let mut out = Corners::default();
    while cursor.find_word() {
        let at = cursor.at;
        let word = cursor.word();
        let is = |keyword: &[u8]| word == keyword || word.eq_ignore_ascii_case(keyword);
        let starts =
            |keyword: &[u8]| word.get(..keyword.len()).is_some_and(|start| start.eq_ignore_ascii_case(keyword));
        if is(b"vertex") {
            let mut position = [0.0; 3];
            for (found, value) in position.iter_mut().enumerate() {
                if !cursor.find_word_on_line() {
                    return Err(Fault { at, cause: format!("expected 3 numbers, found {found}") });
                }
                *value = cursor.number()?;
            }
            out.positions.push(position);
        } else if is(b"endloop") || is(b"endfacet") || is(b"facet") {
            out.breaks.push((out.positions.len(), at));
        } else if is(b"outer") || is(b"loop") || is(b"outerloop") || is(b"end") {
        } else if is(b"normal") {
            for _ in 0..3 {
                if cursor.find_word_on_line() && cursor.peek() | 0x20 != b'o' {
                    cursor.word();
                }
            }
        } else if starts(b"solid") || starts(b"endsolid") {
            // The name is free text, but a file may be all on one line.
            let start = cursor.at;
            let len =
                cursor.text[start..].iter().take(1024).take_while(|&&byte| !crate::text::is_line_end(byte)).count();
            let name = cursor.text[start..start + len].to_ascii_lowercase();
            cursor.at += memchr::memmem::find(&name, b"facet normal").unwrap_or(len);
            out.has_names |= !cursor.text[start..cursor.at].trim_ascii().is_empty();
            let follows_end = block.text[..at]
                .trim_ascii_end()
                .last_chunk()
                .is_some_and(|w: &[u8; 3]| w.eq_ignore_ascii_case(b"end"));
            out.is_closed = Some(starts(b"end") || follows_end);
            continue;
        } else if matches!(word[0], b'#' | b';' | b'/') || is(b"color") {
            out.has_colours |= is(b"color");
            cursor.rest_of_line();
            continue;
        } else {
            return Err(Fault {
                at,
                cause: format!("expected facet, vertex or another keyword, found {}", quoted(word)),
            });
        }
        out.is_closed = Some(false);
    }
    Ok(Corners { decimal_commas: cursor.decimal_commas, ..out })
}

impl Body for TextStl {
    fn read(self: Box<Self>, source: &Source, options: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let mut triangulator = Triangulator::default();
        let (mut facets, mut open_facet, mut is_closed) = (Vec::new(), Vec::new(), false);
        for parsed in parse_blocks(source, options, 0, Cut::Line, |block| parse(block)) {
            let parsed = parsed?;
            let block = parsed.content;
            let mut start = 0;
            for (end, at) in block.breaks {
                open_facet.extend_from_slice(&block.positions[start..end]);
                match open_facet[..] {
                    [] => {}
                    [a, b, c] => facets.push([a, b, c]),
                    [_] | [_, _] => {
                        let cause = format!("expected 3 vertices in the facet, found {}", open_facet.len());
                        return Err(source.malformed_at_line(parsed.offset + at as u64, cause));
                    }
                    _ => {
                        triangulator.corners.clone_from(&open_facet);
                        let triangles = triangulator.triangulate().map_err(|cause| {
                            source.malformed_at_line(parsed.offset + at as u64, format!("the facet {cause}"))
                        })?;
                        facets.extend(triangles.iter().map(|t| t.map(|corner| open_facet[corner])));
                    }
                }
                open_facet.clear();
                start = end;
            }
            open_facet.extend_from_slice(&block.positions[start..]);
            if open_facet.len() > MOST_CORNERS {
                let cause = format!("expected endloop within {MOST_CORNERS} vertices");
                return Err(source.malformed_at_line(parsed.end - 1, cause));
            }
            is_closed = block.is_closed.unwrap_or(is_closed);
            if facets.len() >= 1 << 13 || parsed.end == source.len() {
                Welded::new(facets.drain(..)).give(outlet)?;
            }
            if block.has_names {
                outlet.leave_out("names of solids");
            }
            if block.has_colours {
                outlet.leave_out("colours in a text STL");
            }
            outlet.count(DECIMAL_COMMAS, block.decimal_commas);
            outlet.progress(parsed.end)?;
        }
        if !open_facet.is_empty() {
            return Err(source.malformed_at_line(source.len() - 1, "the file is cut off: expected endloop"));
        }
        if !is_closed {
            outlet.warn("the file does not end in endsolid, so it may be cut off");
        }
        Ok(())
    }
}
