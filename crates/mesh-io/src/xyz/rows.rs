//! One block of a table to points.

use super::fields::{self, Separator, is_comment, lines};
use super::layout::Layout;
use crate::error::quoted;
use crate::text::Fault;
use crate::{ScalarType, Vertices};

#[derive(Default)]
pub(super) struct Rows {
    pub vertices: Vertices,
    pub colours: Vec<[f32; 4]>,
    /// The sum of the counts that open scans.
    pub promised: u64,
    pub text_lines: u64,
    pub gaps: u64,
    /// Whether any line goes on after the last column.
    pub has_more_values: bool,
    /// The first number with a decimal comma, how many there are, and whether any has a decimal point.
    pub first_comma: Option<usize>,
    pub commas: u64,
    pub has_points: bool,
}

/// Whether a field is not a number, nor a damaged one.
fn is_word(field: &[u8]) -> bool {
    !matches!(field, [b'0'..=b'9', ..] | [b'-' | b'+' | b'.', b'0'..=b'9', ..]) && fields::parse(field).is_none()
}

impl Layout {
    pub(super) fn parse(&self, text: &[u8]) -> Result<Rows, Fault> {
        let mut rows = Rows::default();
        rows.vertices.scalars.resize(self.scalars.len(), Vec::new());
        let mut fields = Vec::new();
        let mut values = Vec::new();
        for (at, line) in lines(text) {
            if self.separator.plain_numbers(line, &mut values) && values.len() == self.width {
                rows.has_points = rows.has_points || line.contains(&b'.');
                self.add_point(&values, &mut rows);
                continue;
            }
            if is_comment(line) {
                continue;
            }
            self.separator.split(line, &mut fields);
            let Err(cause) = self.read_fields(&fields, at, &mut values, &mut rows) else {
                rows.has_more_values |= fields.len() > self.width;
                self.add_point(&values, &mut rows);
                continue;
            };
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

    /// `values` has one for each column.
    #[inline]
    fn add_point(&self, values: &[f64], rows: &mut Rows) {
        let single = |column: usize| values[column] as f32;
        rows.vertices.positions.push(self.position.map(|column| values[column]));
        if let Some(normal) = self.normal {
            rows.vertices.normals.push(normal.map(single));
        }
        if let Some([r, g, b]) = self.colour {
            rows.colours.push([single(r), single(g), single(b), self.alpha.map_or(f32::NAN, single)]);
        }
        for (stored, each) in rows.vertices.scalars.iter_mut().zip(&self.scalars) {
            let is_single = each.scalar.kind == ScalarType::F32;
            stored.push(if is_single { single(each.column).into() } else { values[each.column] });
        }
    }

    /// Reads the columns that are used into `values`, from a line of any kind that starts at `at`.
    fn read_fields(&self, row: &[&[u8]], at: usize, values: &mut Vec<f64>, rows: &mut Rows) -> Result<(), String> {
        let is_comma = self.separator == Separator::Byte(b',');
        if is_comma && row.get(self.width).is_some_and(|field| fields::parse(field).is_some()) {
            return Err(format!("{}; a comma could be a decimal comma or a separator", self.wrong_width(row)));
        }
        values.clear();
        values.resize(self.width, 0.0);
        for column in [Some(self.position), self.normal, self.colour].into_iter().flatten().flatten().chain(self.alpha)
        {
            values[column] = self.read_number(row, column, at, rows)?;
        }
        for each in &self.scalars {
            if row.get(each.column).map_or(each.is_optional, |field| fields::is_gap(field)) {
                rows.gaps += 1;
            } else {
                values[each.column] = self.read_number(row, each.column, at, rows)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn read_number(&self, row: &[&[u8]], column: usize, at: usize, rows: &mut Rows) -> Result<f64, String> {
        let field = *row.get(column).ok_or_else(|| self.wrong_width(row))?;
        let value = fields::parse(field).ok_or_else(|| {
            let hint = if fields::has_grouped_digits(field) { "; write it without thousands separators" } else { "" };
            format!("expected a number in column {}, found {}{hint}", column + 1, quoted(field))
        })?;
        match field.iter().find(|&&byte| byte == b'.' || byte == b',') {
            Some(b',') => {
                rows.first_comma.get_or_insert(at);
                rows.commas += 1;
            }
            Some(_) => rows.has_points = true,
            None => {}
        }
        Ok(value)
    }

    fn wrong_width(&self, row: &[&[u8]]) -> String {
        format!("expected {} values, found {}", self.width, row.len())
    }
}
