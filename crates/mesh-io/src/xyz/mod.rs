//! Points as columns of text: XYZ, PTS and CSV.

mod fields;
mod layout;
mod names;
mod sample;

use self::fields::{Separator, is_comment, lines};
use self::layout::Layout;
use crate::colour::ColourRange;
use crate::error::quoted;
use crate::outlet::Outlet;
use crate::reader::Body;
use crate::source::Source;
use crate::text::blocks::{Cut, parse_blocks};
use crate::text::{DECIMAL_COMMAS, Fault};
use crate::{Error, Header, ReadOptions, ScalarType, Vertices, companion, scalars};

pub(crate) fn open(source: &Source, options: &ReadOptions, header: &mut Header) -> Result<Box<dyn Body>, Error> {
    let mut layout = Layout::detect(source)?;
    let offered: Vec<_> = layout.scalars.iter().map(|(_, scalar)| scalar.clone()).collect();
    let chosen = scalars::choose(source, options, &offered, scalars::is_laser_basic)?;
    layout.scalars = chosen.iter().map(|&choice| layout.scalars[choice].clone()).collect();
    header.scalars = chosen.iter().map(|&choice| offered[choice].clone()).collect();
    if layout.is_longitude_latitude {
        header.crs = companion::reference_system(source.path())?.or(Some("EPSG:4326".into()));
    }
    Ok(Box::new(layout))
}

fn is_named_pts(source: &Source) -> bool {
    source.path().extension().is_some_and(|extension| extension.eq_ignore_ascii_case("pts"))
}

/// Whether a field is not a number, nor a damaged one.
fn is_word(field: &[u8]) -> bool {
    !matches!(field, [b'0'..=b'9', ..] | [b'-' | b'+' | b'.', b'0'..=b'9', ..]) && fields::parse(field).is_none()
}

#[derive(Default)]
struct Rows {
    vertices: Vertices,
    colours: Vec<[f32; 4]>,
    /// The sum of the counts that open scans.
    promised: u64,
    text_lines: u64,
    rounded: u64,
    /// The first number with a decimal comma, how many there are, and whether any has a decimal point.
    first_comma: Option<usize>,
    commas: u64,
    has_points: bool,
}

impl Layout {
    fn parse(&self, text: &[u8]) -> Result<Rows, Fault> {
        let mut rows = Rows::default();
        rows.vertices.scalars.resize(self.scalars.len(), Vec::new());
        let mut fields = Vec::new();
        for (at, line) in lines(text).filter(|(_, line)| !is_comment(line)) {
            self.separator.split(line, &mut fields);
            let Err(cause) = self.add_row(&fields, at, &mut rows) else { continue };
            if let Some(count) = fields::point_count(line).filter(|_| at + line.len() < text.len()) {
                rows.promised = rows.promised.saturating_add(count);
            } else if fields.iter().all(|field| is_word(field)) {
                // A footer, or the header again where files were joined.
                rows.text_lines += 1;
            } else {
                return Err(Fault { at, cause });
            }
        }
        Ok(rows)
    }

    #[inline]
    fn add_row(&self, row: &[&[u8]], at: usize, rows: &mut Rows) -> Result<(), String> {
        let wrong_width = || {
            let doubt = if self.separator == Separator::Byte(b',') {
                "; a comma could be a decimal comma or a separator"
            } else {
                ""
            };
            format!(
                "expected {} values, found {}{}",
                self.width,
                row.len(),
                if row.len() > self.width { doubt } else { "" }
            )
        };
        if self.separator == Separator::Byte(b',')
            && row.get(self.width).is_some_and(|field| fields::parse(field).is_some())
        {
            return Err(wrong_width());
        }
        let mut number = |column: usize| -> Result<f64, String> {
            let field = *row.get(column).ok_or_else(wrong_width)?;
            let value = fields::parse(field).ok_or_else(|| {
                let hint =
                    if fields::has_grouped_digits(field) { "; write it without thousands separators" } else { "" };
                format!("expected a number in column {}, found {}{hint}", column + 1, quoted(field))
            })?;
            match field.iter().find(|&&byte| byte == b'.' || byte == b',') {
                Some(b',') => (rows.first_comma, rows.commas) = (rows.first_comma.or(Some(at)), rows.commas + 1),
                Some(_) => rows.has_points = true,
                None => {}
            }
            Ok(value)
        };
        let mut triple = |[a, b, c]: [usize; 3]| Ok::<_, String>([number(a)?, number(b)?, number(c)?]);
        rows.vertices.positions.push(triple(self.position)?);
        if let Some(normal) = self.normal {
            rows.vertices.normals.push(triple(normal)?.map(|value| value as f32));
        }
        if let Some(colour) = self.colour {
            let [r, g, b] = triple(colour)?;
            rows.colours.push([r, g, b, self.alpha.map_or(Ok(f64::NAN), &mut number)?].map(|value| value as f32));
        }
        for (values, &(column, ref scalar)) in rows.vertices.scalars.iter_mut().zip(&self.scalars) {
            let is_gap = row.get(column).map_or(self.separator != Separator::Space, |field| field.is_empty());
            let value = if is_gap { 0.0 } else { number(column)? };
            let stored = scalar.kind.nearest(value);
            rows.rounded += u64::from(scalar.kind == ScalarType::I32 && stored != value);
            values.push(stored);
        }
        Ok(())
    }
}

impl Body for Layout {
    fn read(self: Box<Self>, source: &Source, options: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        self.guesses.iter().for_each(|guess| outlet.warn(guess));
        let (mut range, mut promised) = (ColourRange::at_least(1.0), 0u64);
        let (mut first_comma, mut has_points) = (None, false);
        for parsed in parse_blocks(source, options, self.start, Cut::Line, move |block| self.parse(&block.text)) {
            let parsed = parsed?;
            let mut rows = parsed.content;
            first_comma = first_comma.or(rows.first_comma.map(|at| parsed.offset + at as u64));
            has_points |= rows.has_points;
            if let Some(at) = first_comma.filter(|_| has_points) {
                let cause = "other numbers have a decimal point, so the comma here could be a decimal comma or a \
                             thousands separator; write every number the same way";
                return Err(source.malformed_at_line(at, cause));
            }
            promised = promised.saturating_add(rows.promised);
            rows.vertices.colours = range.convert(&rows.colours);
            outlet.vertices(&mut rows.vertices)?;
            outlet.count("lines of text skipped among the points", rows.text_lines);
            outlet.count("scalars rounded because their column begins with whole numbers", rows.rounded);
            outlet.count(DECIMAL_COMMAS, rows.commas);
            outlet.progress(parsed.end)?;
        }
        range.report(outlet);
        let found = outlet.vertex_count();
        if promised > found && is_named_pts(source) {
            let cause = format!("the file is cut off: expected {promised} points, found {found}");
            return Err(source.malformed_at_line(source.len() - 1, cause));
        }
        if promised > 0 && promised != found {
            outlet.warn(format!("lines with a lone number promise {promised} points, but the file has {found}"));
        }
        Ok(())
    }
}
