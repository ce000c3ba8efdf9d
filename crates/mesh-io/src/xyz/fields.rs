//! Splitting a line of a table into its fields.

use crate::scalars::MOST_COLUMNS;
use crate::text::{self, is_space, number};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Separator {
    /// Any run of spaces and tabs.
    Space,
    /// One of this character; a field may then be empty or hold spaces.
    Byte(u8),
}

impl Separator {
    /// The separator under which `line` has three numbers or more.
    pub fn of(line: &[u8]) -> Option<Self> {
        // Tabs that line up columns come in runs, or mixed with spaces.
        let is_list =
            |field: &[u8]| text::words(field).count() > 1 && text::words(field).all(|word| parse(word).is_some());
        let is_aligned = line.split(|&byte| byte == b'\t').any(|field| field.is_empty() || is_list(field));
        let tab = (!is_aligned).then_some(Self::Byte(b'\t'));
        let candidates =
            [Some(Self::Byte(b';')), Some(Self::Byte(b'|')), tab, Some(Self::Space), Some(Self::Byte(b','))];
        let mut fields = Vec::new();
        let mut count = |separator: &Self| {
            separator.split(line, &mut fields);
            let has_commas = *separator == Self::Space && fields.iter().any(|field| field.ends_with(b","));
            if has_commas { 0 } else { fields.iter().filter_map(|field| parse(field)).count() }
        };
        candidates.into_iter().flatten().find(|separator| count(separator) >= 3)
    }

    /// The quick way through a line that holds nothing but ordinary numbers. False for any other, which
    /// [`split`](Self::split) and [`parse`] must take.
    #[inline]
    pub fn plain_numbers(self, line: &[u8], values: &mut Vec<f64>) -> bool {
        let is_blank = |byte: u8| byte == b' ' || byte == b'\t' && self == Self::Space;
        let skip_blanks = |at: usize| at + line[at..].iter().take_while(|&&byte| is_blank(byte)).count();
        values.clear();
        let mut at = skip_blanks(0);
        while values.len() < MOST_COLUMNS {
            let Some((value, len)) = number::prefix(&line[at..]) else { return false };
            values.push(value);
            let end = at + len;
            at = skip_blanks(end);
            match (line.get(at), self) {
                (None, _) => return true,
                (Some(_), Self::Space) if at > end => {}
                (Some(&byte), Self::Byte(separator)) if byte == separator => at = skip_blanks(at + 1),
                _ => return false,
            }
        }
        false
    }

    /// Fields come trimmed and unquoted. Empty ones at the end, and a closing `#` comment, are left off.
    /// Splitting stops at the first field too many.
    #[inline]
    pub fn split<'a>(self, line: &'a [u8], fields: &mut Vec<&'a [u8]>) {
        fields.clear();
        let ends_field = |byte: u8| if let Self::Byte(separator) = self { byte == separator } else { is_space(byte) };
        let mut at = 0;
        while at < line.len() && fields.len() <= MOST_COLUMNS {
            if is_space(line[at]) && (self == Self::Space || !ends_field(line[at])) {
                at += 1;
                continue;
            }
            let rest = &line[at..];
            let quote = if rest[0] == b'"' { memchr::memchr(b'"', &rest[1..]).map_or(0, |len| len + 2) } else { 0 };
            let len = quote + rest[quote..].iter().take_while(|&&byte| !ends_field(byte)).count();
            if rest[0] == b'#' && self == Self::Space {
                break;
            }
            fields.push(if quote > 0 { rest[1..quote - 1].trim_ascii() } else { rest[..len].trim_ascii_end() });
            at += len + 1;
        }
        while fields.pop_if(|field| field.is_empty()).is_some() {}
    }
}

/// A field that still holds a comma was not split at it, so the comma is a decimal one.
#[inline]
pub(super) fn parse(field: &[u8]) -> Option<f64> {
    match number::prefix(field) {
        Some((value, len)) if len == field.len() => Some(value),
        _ => number::parse_with_decimal_comma(field).or_else(|| number::parse(field)),
    }
}

/// Whether a field says that there is no value.
pub(super) fn is_gap(field: &[u8]) -> bool {
    ["", "-", "na", "n/a", "#n/a", "null", "none"].iter().any(|gap| field.eq_ignore_ascii_case(gap.as_bytes()))
}

/// Whether a field that is not a number looks like one with thousands separators.
pub(super) fn has_grouped_digits(field: &[u8]) -> bool {
    let is_group = |byte: &u8| b".,' \xC2\xA0\xE2\x80\xAF".contains(byte);
    let field = field.strip_prefix(b"-").unwrap_or(field);
    let groups: Vec<&[u8]> = field.split(is_group).filter(|group| !group.is_empty()).collect();
    groups.get(1).is_some_and(|group| group.len() == 3)
        && groups.iter().all(|group| group.iter().all(u8::is_ascii_digit))
}

/// The lines of `text` that hold something, with their offsets.
pub(super) fn lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut start = 0;
    let ends = memchr::memchr2_iter(b'\n', b'\r', text).chain([text.len()]);
    let lines = ends.map(move |end| (start, &text[std::mem::replace(&mut start, end + 1)..end]));
    lines.filter(|(_, line)| line.iter().any(|&byte| !text::is_space(byte) && !b",;|\"".contains(&byte)))
}

pub(super) fn is_comment(line: &[u8]) -> bool {
    // A spreadsheet's failed cell starts like a comment, but its row is a point that must not go unnoticed.
    const FAILED_CELLS: [&[u8]; 7] = [b"#N/A", b"#DIV/0!", b"#VALUE!", b"#REF!", b"#NAME?", b"#NUM!", b"#NULL!"];
    let line = line.trim_ascii_start();
    matches!(line, [b'#' | b'%', ..] | [b'/', b'/', ..]) && !FAILED_CELLS.iter().any(|cell| line.starts_with(cell))
}

/// The count that opens each scan of a PTS file.
pub(super) fn point_count(line: &[u8]) -> Option<u64> {
    str::from_utf8(line).ok()?.trim().parse().ok()
}
