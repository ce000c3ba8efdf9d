//! What each column of a table of points means: by its name where there is a header, and by its values otherwise.

use super::fields::{self, Separator, is_comment, lines};
use crate::source::Source;
use crate::text::encoding;
use crate::{Error, Scalar, ScalarType};

/// Column numbers.
#[derive(Clone)]
pub(super) struct Layout {
    pub separator: Separator,
    /// Where the points start, or the count before them.
    pub start: u64,
    pub width: usize,
    pub position: [usize; 3],
    pub normal: Option<[usize; 3]>,
    pub colour: Option<[usize; 3]>,
    pub alpha: Option<usize>,
    pub scalars: Vec<(usize, Scalar)>,
    pub is_longitude_latitude: bool,
    /// What had to be guessed.
    pub guesses: Vec<String>,
}

/// The first rows of a table. Text and gaps are None.
struct Sample(Vec<Vec<Option<f64>>>);

impl Sample {
    fn column(&self, column: usize) -> impl Iterator<Item = f64> + Clone {
        self.0.iter().filter_map(move |row| *row.get(column)?).filter(|value| value.is_finite())
    }

    fn is_numeric(&self, column: usize) -> bool {
        2 * self.0.iter().filter(|row| row.get(column).is_some_and(Option::is_some)).count() > self.0.len()
    }

    fn is_whole(&self, column: usize, range: std::ops::RangeInclusive<f64>) -> bool {
        self.column(column).all(|value| value.fract() == 0.0 && range.contains(&value))
    }

    fn is_normal(&self, columns: [usize; 3]) -> bool {
        let square =
            |row: &Vec<Option<f64>>| columns.iter().map(|&c| Some(row.get(c).copied()??.powi(2))).sum::<Option<f64>>();
        let mut squares = self.0.iter().filter_map(square).filter(|&square| square > 0.0).peekable();
        squares.peek().is_some() && squares.all(|square| (square - 1.0).abs() < 0.05)
    }

    fn is_colour(&self, columns: [usize; 3], white: f64) -> bool {
        let is_fraction = |column| self.column(column).all(|value| (0.0..=1.0).contains(&value));
        columns
            .iter()
            .all(|&column| if white == 1.0 { is_fraction(column) } else { self.is_whole(column, 0.0..=white) })
    }

    /// Later rows may hold anything, so the type errs on the wide side.
    fn scalar(&self, column: usize, name: String) -> (usize, Scalar) {
        let is_float = |value: f64| (value as f32).to_string().parse() == Ok(value) && value.abs() < 1e4;
        let kind = match () {
            () if self.is_whole(column, -1e8..=1e8) && self.column(column).any(|value| value != 0.0) => ScalarType::I32,
            () if self.column(column).all(is_float) => ScalarType::F32,
            () => ScalarType::F64,
        };
        (column, Scalar { name, kind })
    }
}

/// A column's name in lower case, without its unit or punctuation.
fn plain(name: &str) -> String {
    let name = name.split(['(', '[']).next().unwrap_or_default().to_lowercase();
    name.chars().filter(|c| c.is_alphanumeric()).collect()
}

const POSITION_NAMES: [[&str; 3]; 2] = [
    [
        "x xm xcoord xcoordinate posx positionx pointx points0",
        "y ym ycoord ycoordinate posy positiony pointy points1",
        HEIGHTS,
    ],
    ["easting east e", "northing north n", HEIGHTS],
];
const DEGREE_NAMES: [&str; 3] = ["longitude lon long lng", "latitude lat", HEIGHTS];
const HEIGHTS: &str = "z zm zcoord zcoordinate posz positionz pointz points2 elevation elev height h altitude alt";

impl Layout {
    pub fn detect(source: &Source) -> Result<Self, Error> {
        let head = source.head(1 << 18)?;
        let whole_len = match head.len() as u64 == source.len() {
            true => head.len(),
            false => memchr::memrchr2(b'\n', b'\r', &head).unwrap_or(0),
        };
        let mark = encoding::mark_len(&head).min(whole_len);
        let lines: Vec<(usize, &[u8])> = lines(&head[mark..whole_len]).map(|(at, line)| (mark + at, line)).collect();
        let Some((first, separator)) = first_row(&lines) else {
            let at = lines.iter().rfind(|(_, line)| !is_comment(line)).map_or(0, |&(at, _)| at as u64);
            return Err(source.malformed_at_line(at, "expected lines of at least three numbers: x, y and z"));
        };
        let rows =
            lines[first..].iter().filter(|(_, line)| !is_comment(line)).map(|(_, line)| numbers(separator, line));
        let sample = Sample(rows.filter(|row| row.iter().flatten().count() >= 3).collect());
        let count = lines[..first]
            .iter()
            .rfind(|(_, line)| !is_comment(line))
            .filter(|(_, line)| fields::point_count(line).is_some());
        let mut layout = Self {
            separator,
            start: count.unwrap_or(&lines[first]).0 as u64,
            width: sample.0.first().map_or(3, Vec::len),
            position: [0, 1, 2],
            normal: None,
            colour: None,
            alpha: None,
            scalars: Vec::new(),
            is_longitude_latitude: false,
            guesses: Vec::new(),
        };
        let names: Vec<_> =
            lines[..first].iter().rev().take(4).map(|(_, line)| column_names(separator, line)).collect();
        if names.iter().any(|names| layout.assign_by_name(names, &sample)) {
            return Ok(layout);
        }
        let has_heading = names.first().is_some_and(|names| names.len() == layout.width);
        let has_point = lines[first..].iter().any(|(_, line)| line.contains(&b'.') || line.contains(&b'"'));
        if separator == Separator::Byte(b',') && layout.width >= 4 && !has_point && !has_heading {
            let cause = "each comma could be a decimal comma or a separator; add a header line such as x,y,z,r,g,b, \
                         or separate the numbers by spaces";
            return Err(source.malformed_at_line(lines[first].0 as u64, cause));
        }
        let is_pts = count.is_some() || super::is_named_pts(source);
        layout.assign_by_value(&sample, is_pts).ok_or_else(|| {
            source.malformed_at_line(lines[first].0 as u64, "expected three columns that hold a number on every line")
        })?;
        Ok(layout)
    }

    /// False if `names` is not a header.
    fn assign_by_name(&mut self, names: &[String], sample: &Sample) -> bool {
        let plain: Vec<String> = names.iter().map(|name| plain(name)).collect();
        let find = |choices: &str| choices.split(' ').find_map(|choice| plain.iter().position(|name| name == choice));
        let find_all = |[a, b, c]: [&str; 3]| Some([find(a)?, find(b)?, find(c)?]);
        let metric = POSITION_NAMES.into_iter().find_map(find_all);
        let Some(position) = metric.or_else(|| find_all(DEGREE_NAMES)) else { return false };
        // A title that only mentions the axes does not line up with the columns.
        let lines_up = names.len() == self.width
            || position.iter().all(|&column| sample.is_numeric(column))
                && (names.len() < self.width || position[0] == 0 || self.separator != Separator::Space);
        if !lines_up {
            return false;
        }
        let numeric = |columns: &[usize; 3]| columns.iter().all(|&column| sample.is_numeric(column));
        (self.position, self.is_longitude_latitude) = (position, metric.is_none());
        self.normal = find_all(["nx normalx normals0", "ny normaly normals1", "nz normalz normals2"]).filter(numeric);
        self.colour = find_all(["r red rf rgb0", "g green gf rgb1", "b blue bf rgb2"]).filter(numeric);
        self.alpha = self.colour.and(find("alpha a")).filter(|&column| sample.is_numeric(column));
        let mut taken: Vec<usize> =
            [Some(position), self.normal, self.colour].into_iter().flatten().flatten().collect();
        taken.extend(self.alpha);
        self.width = names.len();
        for column in (0..names.len()).filter(|column| !taken.contains(column) && sample.is_numeric(*column)) {
            let is_new = !names[column].is_empty() && !names[..column].contains(&names[column]);
            let name = if is_new { names[column].clone() } else { format!("column_{}", column + 1) };
            self.scalars.push(sample.scalar(column, name));
        }
        true
    }

    fn assign_by_value(&mut self, sample: &Sample, is_pts: bool) -> Option<()> {
        let mut free: Vec<usize> = (0..self.width).filter(|&column| sample.is_numeric(column)).collect();
        let first: Vec<f64> = sample.column(*free.first()?).collect();
        let counts_up = first.len() >= 3 && first.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
        if matches!(free.len(), 4 | 7) && !is_pts && counts_up && !sample.is_whole(free[3], f64::MIN..=f64::MAX) {
            self.guesses.push(
                "the first column counts up, so it was taken as a point number; a header line can say otherwise".into(),
            );
            self.scalars.push(sample.scalar(free.remove(0), "number".into()));
        }
        self.position = *free.first_chunk()?;
        free.drain(..3);
        let mut take = |test: &dyn Fn([usize; 3]) -> bool, from_end: bool| {
            let fits = |columns: &[usize]| test([columns[0], columns[1], columns[2]]);
            let at = if from_end { free.windows(3).rposition(fits) } else { free.windows(3).position(fits) }?;
            free.drain(at..at + 3).as_slice().first_chunk().copied()
        };
        self.normal = take(&|columns| sample.is_normal(columns), true);
        // PTS puts intensity before the colour; other programs put their scalars after it.
        self.colour = [255.0, 1.0, 65535.0].into_iter().find_map(|white| take(&|c| sample.is_colour(c, white), is_pts));
        if let Some([red, _, blue]) = self.colour.filter(|_| !is_pts && free.len() == 1)
            && free[0] == blue + 1
            && sample.is_whole(free[0], 0.0..=255.0)
            && sample.column(free[0]).any(|value| value != 255.0)
        {
            let (first, last) = (red + 1, blue + 1);
            self.guesses
                .push(format!("columns {first} to {last} were taken as the colour; a header line can say otherwise"));
        }
        for &column in &free {
            let name = if free.len() == 1 { "intensity".into() } else { format!("column_{}", column + 1) };
            self.scalars.push(sample.scalar(column, name));
        }
        Some(())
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

fn column_names(separator: Separator, line: &[u8]) -> Vec<String> {
    let marks = line.iter().take_while(|byte| b"#/% ".contains(byte)).count();
    let mut fields: Vec<&[u8]> = Vec::new();
    // A header is often typed by hand, with another separator than the rows.
    for separator in [separator, Separator::Byte(b','), Separator::Space] {
        if fields.len() < 3 || fields[0].ends_with(b",") {
            separator.split(&line[marks..], &mut fields);
        }
    }
    let is_unit = |field: &&[u8]| matches!(field, [b'(', .., b')'] | [b'[', .., b']']);
    fields.into_iter().filter(|field| !is_unit(field)).map(encoding::decode).collect()
}
