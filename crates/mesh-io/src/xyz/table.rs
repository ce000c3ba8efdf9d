//! The shape of a table of points: where it starts, what separates its columns, and what they hold.

use std::sync::Arc;

use super::fields::{self, Separator, is_comment, lines};
use super::names::column_names;
use super::sample::Sample;
use super::survey::Survey;
use crate::scalars::MOST_COLUMNS;
use crate::source::Source;
use crate::text::{self, encoding};
use crate::{Error, ReadOptions};

const HEAD_BYTES: u64 = 1 << 18;

pub(super) struct Table {
    pub separator: Separator,
    /// Where the points start, or the count before them.
    pub start: u64,
    /// Where the first point is.
    pub first_row: u64,
    /// The number of fields in the first point.
    pub width: usize,
    /// The last few lines before the points as names, the nearest first. Any may be a title instead.
    pub headings: Vec<Vec<String>>,
    /// Whether a count comes before the points, as in PTS.
    pub has_count: bool,
    /// Whether nothing shows that the commas are separators and not decimal commas.
    pub has_doubtful_commas: bool,
    pub sample: Sample,
    pub survey: Arc<Survey>,
}

impl Table {
    /// Takes a pass over the file, unless it has only three columns or an `earlier` one has been made.
    pub fn read(source: &Source, options: &ReadOptions, earlier: Option<Arc<Survey>>) -> Result<Self, Error> {
        let head = source.head(HEAD_BYTES)?;
        let is_whole_file = head.len() as u64 == source.len();
        let end = if is_whole_file { head.len() } else { memchr::memrchr2(b'\n', b'\r', &head).unwrap_or(0) };
        let mark = encoding::mark_len(&head).min(end);
        let lines: Vec<(usize, &[u8])> = lines(&head[mark..end]).map(|(at, line)| (mark + at, line)).collect();
        if let Some(what) = other_format(&lines) {
            return Err(source.unsupported(format!("this is {what}")));
        }
        let Some((first, separator)) = first_row(&lines) else {
            let at = lines.iter().rfind(|(_, line)| !is_comment(line)).map_or(0, |&(at, _)| at as u64);
            return Err(source.malformed_at_line(at, "expected lines of at least three numbers: x, y and z"));
        };
        let (before, points) = lines.split_at(first);
        let first_row = points[0].0;
        let rows = points.iter().filter(|(_, line)| !is_comment(line)).map(|(_, line)| numbers(separator, line));
        let sample = Sample(rows.filter(|row| row.iter().flatten().count() >= 3).collect());
        let width = sample.0.first().map_or(3, Vec::len);
        if width > MOST_COLUMNS {
            return Err(source.malformed_at_line(first_row as u64, format!("expected at most {MOST_COLUMNS} columns")));
        }
        let headings: Vec<_> = before.iter().rev().take(4).map(|(_, line)| column_names(separator, line)).collect();
        let has_only_positions =
            width == 3 && headings.iter().all(|names| names.len() <= 3) && options.columns.len() <= 3;
        let survey = match earlier {
            Some(survey) => survey,
            None if is_whole_file || has_only_positions => Survey::of(&head[first_row..end], separator).into(),
            None => Survey::of_file(source, options, first_row as u64, separator)?.into(),
        };
        let count =
            before.iter().rfind(|(_, line)| !is_comment(line)).filter(|(_, line)| fields::point_count(line).is_some());
        let has_decimal_points = points.iter().any(|(_, line)| line.contains(&b'.') || line.contains(&b'"'))
            || (0..width).any(|column| survey.column(column).has_fractions);
        Ok(Self {
            separator,
            start: count.map_or(first_row, |&(at, _)| at) as u64,
            first_row: first_row as u64,
            width,
            headings,
            has_count: count.is_some(),
            has_doubtful_commas: separator == Separator::Byte(b',') && width >= 4 && !has_decimal_points,
            sample,
            survey,
        })
    }
}

/// Text formats whose lines of numbers are not all points, and which often have a table's extension.
fn other_format(lines: &[(usize, &[u8])]) -> Option<&'static str> {
    let mut opening = lines.iter().map(|&(_, line)| line).filter(|line| !is_comment(line));
    match &text::words(opening.clone().next()?).next()?.to_ascii_lowercase()[..] {
        b"ncols" => Some("an Esri grid of heights, which cannot be read; convert it with gdal_translate -of XYZ"),
        b"off" | b"coff" | b"noff" if text::words(opening.next()?).count() == 1 => {
            Some("an OFF mesh, which cannot be read; export it as PLY or OBJ")
        }
        _ => None,
    }
}

fn numbers(separator: Separator, line: &[u8]) -> Vec<Option<f64>> {
    let mut fields = Vec::new();
    separator.split(line, &mut fields);
    // A column of badly written numbers must be refused when it is read, not passed over as text.
    fields
        .into_iter()
        .map(|field| fields::parse(field).or(fields::has_grouped_digits(field).then_some(f64::NAN)))
        .collect()
}

/// The first line of points. A title may hold numbers too, but among words, and unlike the line after it.
fn first_row(lines: &[(usize, &[u8])]) -> Option<(usize, Separator)> {
    let mut rows = lines.iter().map(|&(_, line)| line).enumerate().filter(|(_, line)| !is_comment(line)).peekable();
    while let Some((number, line)) = rows.next() {
        let Some(separator) = Separator::of(line) else { continue };
        let shape = |line: &[u8]| {
            let mut shape: Vec<bool> = numbers(separator, line).iter().map(Option::is_some).collect();
            while shape.pop_if(|is_number| !*is_number).is_some() {}
            shape
        };
        let own = shape(line);
        if own.starts_with(&[true; 3])
            || rows.peek().is_none_or(|&(_, next)| {
                shape(next).starts_with(&own) || own.starts_with(&shape(next)) && Separator::of(next).is_some()
            })
        {
            // A damaged row is no title: it stays among the points, to be refused there.
            let width = numbers(separator, line).len();
            let is_damaged_row = |&&(_, before): &&(usize, &[u8])| {
                let row = numbers(separator, before);
                let found = row.iter().flatten().count();
                !is_comment(before) && found >= 2 && found + 1 >= own.len() && row.len().abs_diff(width) <= 1
            };
            return Some((number - lines[..number].iter().rev().take_while(is_damaged_row).count(), separator));
        }
    }
    None
}
