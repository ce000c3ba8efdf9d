//! Wavefront OBJ, with its material libraries.

mod assemble;
mod definition;
mod mtl;
mod parse;
mod pools;
mod write;
mod write_textured;

pub(crate) use write::start;
pub(crate) use write_textured::{LibraryWriter, start as start_textured};

use memchr::memmem;

use self::assemble::Assembler;
use self::parse::{Statements, Wanted};
use crate::outlet::{Outlet, only_lines};
use crate::reader::Body;
use crate::source::Source;
use crate::text::Cursor;
use crate::text::blocks::{Cut, Parsed, parse_blocks};
use crate::{Error, Header, ReadOptions};

struct Obj;

pub(crate) fn open(source: &Source, options: &ReadOptions, header: &mut Header) -> Result<Box<dyn Body>, Error> {
    header.is_cloud = options.vertices_only || !has_faces(source, options)?;
    Ok(Box::new(Obj))
}

/// What a stretch of text holds besides vertices.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Holds {
    Points,
    Lines,
    Surfaces,
    Faces,
}

fn survey(mut cursor: Cursor<'_>) -> Holds {
    let mut holds = Holds::Points;
    while cursor.find_word() {
        match cursor.word() {
            b"f" | b"F" | b"fo" => return Holds::Faces,
            b"surf" | b"SURF" => holds = Holds::Surfaces,
            b"l" | b"L" | b"curv" | b"CURV" if holds == Holds::Points => holds = Holds::Lines,
            _ => {}
        }
        cursor.rest_of_line();
    }
    holds
}

fn has_faces(source: &Source, options: &ReadOptions) -> Result<bool, Error> {
    let tail_len = source.len().min(1 << 16);
    let tail = source.bytes(source.len() - tail_len, tail_len)?;
    let mut cursor = Cursor::new(&tail);
    cursor.rest_of_line();
    if survey(cursor) == Holds::Faces {
        return Ok(true);
    }
    let mut most = Holds::Points;
    for block in parse_blocks(source, options, 0, Cut::UncontinuedLine, |block| Ok(survey(Cursor::new(&block.text)))) {
        match block?.content {
            Holds::Faces => return Ok(true),
            holds if holds > most => most = holds,
            _ => {}
        }
    }
    match most {
        Holds::Lines => Err(only_lines(source)),
        Holds::Surfaces => Err(source.unsupported("the file has only free-form surfaces; export them as polygons")),
        _ => Ok(false),
    }
}

/// Whether a `usemtl` comes after `offset`.
fn selects_material(source: &Source, options: &ReadOptions, offset: u64) -> Result<bool, Error> {
    let holds_keyword =
        |text: &[u8]| ["usemtl", "USEMTL"].iter().any(|word| memmem::find(text, word.as_bytes()).is_some());
    for block in parse_blocks(source, options, offset, Cut::Line, move |block| Ok(holds_keyword(&block.text))) {
        if block?.content {
            return Ok(true);
        }
    }
    Ok(false)
}

fn statements(
    source: &Source,
    options: &ReadOptions,
    offset: u64,
    faces: bool,
) -> impl Iterator<Item = Result<Parsed<Statements>, Error>> + use<> {
    let wanted = Wanted { faces, normals: options.normals, uvs: options.textures && !options.vertices_only };
    parse_blocks(source, options, offset, Cut::UncontinuedLine, move |block| parse::parse(block, wanted))
}

impl Body for Obj {
    fn read(self: Box<Self>, source: &Source, options: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let mut assembler = Assembler::new(source, options);
        statements(source, options, 0, !options.vertices_only).try_for_each(|block| assembler.add(&block?, outlet))?;
        assembler.finish(outlet)
    }
}
