//! One block of OBJ text to numbers. What depends on earlier blocks is left for the caller.

use crate::chunk::{pad, push_at};
use crate::error::quoted;
use crate::text::blocks::Block;
use crate::text::{Cursor, Fault, is_line_end, is_space, number};

/// A reference to a `v`, `vt` or `vn` line.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Reference(i64);

impl Reference {
    pub const NONE: Self = Self(0);
    /// A relative reference is stored as this plus its place counted from the block's first item.
    const RELATIVE: i64 = i64::MIN / 2;

    #[inline]
    fn new(magnitude: u64, is_negative: bool, in_block: usize) -> Self {
        match is_negative && magnitude > 0 {
            true => Self(Self::RELATIVE + in_block as i64 - magnitude as i64),
            false => Self(magnitude as i64),
        }
    }

    /// The item's number from 0, given how many came before the block. Negative if there can be no such item.
    #[inline]
    pub fn resolve(self, before: usize) -> i64 {
        if self.0 < 0 { self.0 - Self::RELATIVE + before as i64 } else { self.0 - 1 }
    }
}

/// The mark of a vertex without a colour, among others with one.
pub(super) const UNCOLOURED: [f32; 4] = [f32::NAN; 4];

#[derive(Clone, Copy)]
pub(super) struct Face {
    /// Where its corners end, among the block's.
    pub end: u32,
    /// Where its line starts in the block.
    pub at: u32,
}

#[derive(Default)]
pub(super) struct Statements {
    pub positions: Vec<[f64; 3]>,
    pub colours: Vec<[f32; 4]>,
    /// ZBrush's colours, which come in comments after the vertices.
    pub paint: Vec<[u8; 4]>,
    pub normals: Vec<[f32; 3]>,
    pub uvs: Vec<[f32; 2]>,
    pub faces: Vec<Face>,
    pub corners: Vec<Reference>,
    /// Empty, or one for each corner.
    pub corner_normals: Vec<Reference>,
    pub corner_uvs: Vec<Reference>,
    pub libraries: Vec<Vec<u8>>,
    /// Each `usemtl`, with the number of the block's faces before it.
    pub materials: Vec<(usize, Vec<u8>)>,
    pub lines: u64,
    pub free_form: u64,
    pub unknown: u64,
    pub has_names: bool,
    pub has_smoothing_groups: bool,
    pub has_points: bool,
    pub decimal_commas: u64,
}

/// Which of the optional statements to parse.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub faces: bool,
    pub normals: bool,
    pub uvs: bool,
}

/// Statements that are part of the format, or common beside it, and have no bearing on the surface.
const IGNORED: &str = "t vp mg cstype deg bmat step parm trim hole scrv sp end con bevel c_interp d_interp lod \
                       usemap maplib shadow_obj trace_obj ctech stech vw vc";

pub(super) fn parse(block: &mut Block, wanted: Wanted) -> Result<Statements, Fault> {
    join_continued_lines(&mut block.text);
    let mut cursor = Cursor::new(&block.text);
    let mut out = Statements::default();
    while cursor.find_word() {
        let at = cursor.at;
        match cursor.word() {
            b"v" | b"V" => out.vertex(&mut cursor)?,
            b"f" | b"F" | b"fo" if wanted.faces => out.face(&mut cursor, at, wanted)?,
            [b'v' | b'V', b'n' | b'N'] if wanted.normals => {
                out.normals.push(numbers::<3>(&mut cursor, 3)?.0.map(|value| value as f32));
            }
            [b'v' | b'V', b't' | b'T'] if wanted.uvs => {
                let ([u, v], _) = numbers(&mut cursor, 1)?;
                out.uvs.push([u as f32, (1.0 - v) as f32]);
            }
            b"f" | b"F" | b"fo" | [b'v' | b'V', b'n' | b'N' | b't' | b'T'] => {}
            // Files that were joined have a byte order mark in the middle.
            [0xEF, 0xBB, 0xBF, ..] => {
                cursor.at = at + 3;
                continue;
            }
            // Skipping a damaged vertex would give every later one the wrong number.
            keyword @ ([b'v' | b'f', b'0'..=b'9' | b'-' | b'+' | b'.' | b',' | 0x80.., ..] | [0xC2, 0xA0, ..]) => {
                let cause = format!("expected a keyword and a plain space, found {}", quoted(keyword));
                return Err(Fault { at, cause });
            }
            keyword => out.other(keyword, cursor.rest_of_line()),
        }
        cursor.rest_of_line();
    }
    pad(&mut out.colours, out.positions.len(), UNCOLOURED);
    pad(&mut out.corner_normals, out.corners.len(), Reference::NONE);
    pad(&mut out.corner_uvs, out.corners.len(), Reference::NONE);
    Ok(Statements { decimal_commas: cursor.decimal_commas, ..out })
}

/// Blanks each backslash that ends a line, and the line end, so that offsets stay as they were.
fn join_continued_lines(text: &mut [u8]) {
    let (mut from, mut line) = (0, 0);
    while let Some(at) = memchr::memchr(b'\\', &text[from..]).map(|at| from + at) {
        line = memchr::memrchr2(b'\n', b'\r', &text[from..at]).map_or(line, |end| from + end + 1);
        line += text[line..at].iter().take_while(|&&byte| is_space(byte)).count();
        from = at + 1;
        let end = from + text[from..].iter().take_while(|&&byte| is_space(byte) && !is_line_end(byte)).count();
        // Elsewhere, as in a comment, it is more likely the end of a Windows folder's name.
        let holds_numbers = || matches!(text[line] | 0x20, b'v' | b'f' | b'l' | b'p');
        if text.get(end).is_none_or(|&byte| is_line_end(byte)) && holds_numbers() {
            let end_len = text[end..].iter().take_while(|&&byte| byte == b'\r').count();
            let end_len = end_len + usize::from(text.get(end + end_len) == Some(&b'\n'));
            text[at..end + end_len].fill(b' ');
        }
    }
}

/// Up to `N` numbers from the line, and how many there were.
#[inline(always)]
fn numbers<const N: usize>(cursor: &mut Cursor<'_>, least: usize) -> Result<([f64; N], usize), Fault> {
    let (mut values, mut count) = ([0.0; N], 0);
    while count < N && cursor.find_word_on_line() {
        values[count] = cursor.number()?;
        count += 1;
    }
    if count < least {
        return Err(Fault { at: cursor.at, cause: format!("expected {least} numbers, found {count}") });
    }
    Ok((values, count))
}

impl Statements {
    #[inline]
    fn vertex(&mut self, cursor: &mut Cursor<'_>) -> Result<(), Fault> {
        self.positions.push(numbers(cursor, 3)?.0);
        // A lone fourth number is a weight, which matters only to curves.
        if let ([r, g, b, a], count @ 3..) = numbers(cursor, 0)? {
            let colour = [r, g, b, if count == 4 { a } else { f64::NAN }].map(|value| value as f32);
            push_at(&mut self.colours, self.positions.len() - 1, colour, UNCOLOURED);
        }
        Ok(())
    }

    #[inline]
    fn face(&mut self, cursor: &mut Cursor<'_>, at: usize, wanted: Wanted) -> Result<(), Fault> {
        while cursor.find_word_on_line() {
            let (start, corner) = (cursor.at, self.corners.len());
            let Some(vertex) = reference(cursor, self.positions.len()) else { return Err(bad_corner(cursor, start)) };
            self.corners.push(vertex);
            for (references, in_block, is_wanted) in [
                (&mut self.corner_uvs, self.uvs.len(), wanted.uvs),
                (&mut self.corner_normals, self.normals.len(), wanted.normals),
            ] {
                if cursor.peek() != b'/' {
                    break;
                }
                cursor.at += 1;
                if let Some(found) = reference(cursor, in_block).filter(|_| is_wanted) {
                    push_at(references, corner, found, Reference::NONE);
                }
            }
            if !is_space(cursor.peek()) && cursor.peek() != b'#' {
                return Err(bad_corner(cursor, start));
            }
        }
        self.faces.push(Face { end: self.corners.len() as u32, at: at as u32 });
        Ok(())
    }

    fn other(&mut self, keyword: &[u8], rest: &[u8]) {
        if keyword == b"#MRGB" {
            let colours = rest.chunks_exact(8).map(|hex| u32::from_str_radix(str::from_utf8(hex).ok()?, 16).ok());
            self.paint.extend(colours.map(|colour| (colour.unwrap_or(u32::MAX) << 8 | 0xFF).to_be_bytes()));
        }
        if keyword[0] == b'#' {
            return;
        }
        match &keyword.to_ascii_lowercase()[..] {
            b"usemtl" => self.materials.push((self.faces.len(), rest.to_vec())),
            b"mtllib" => self.libraries.push(rest.to_vec()),
            b"g" | b"o" => self.has_names |= !matches!(rest, b"" | b"default"),
            b"s" => self.has_smoothing_groups |= !matches!(rest, b"" | b"0" | b"off"),
            b"p" => self.has_points = true,
            b"l" => self.lines += 1,
            b"curv" | b"curv2" | b"surf" => self.free_form += 1,
            keyword => self.unknown += u64::from(!IGNORED.split(' ').any(|known| known.as_bytes() == keyword)),
        }
    }
}

#[inline(always)]
fn reference(cursor: &mut Cursor<'_>, in_block: usize) -> Option<Reference> {
    let sign = cursor.peek();
    let start = cursor.at + usize::from(sign == b'-' || sign == b'+');
    let mut magnitude = 0;
    let end = number::digits(cursor.text, start, &mut magnitude);
    (1..=18).contains(&(end - start)).then(|| {
        cursor.at = end;
        Reference::new(magnitude, sign == b'-', in_block)
    })
}

#[cold]
fn bad_corner(cursor: &mut Cursor<'_>, at: usize) -> Fault {
    cursor.at = at;
    Fault { at, cause: format!("expected a corner such as 1, 1/2, 1//3 or 1/2/3, found {}", quoted(cursor.word())) }
}
