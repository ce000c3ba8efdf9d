//! What each column of a table of points means: by its name where there is a header, and by its values otherwise.

use super::fields::{self, Separator, is_comment, lines};
use super::names::{Names, column_names};
use super::sample::Sample;
use crate::error::quoted;
use crate::scalars::MOST_COLUMNS;
use crate::source::Source;
use crate::text::{self, encoding};
use crate::{Error, Scalar};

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

impl Layout {
    pub fn detect(source: &Source) -> Result<Self, Error> {
        let head = source.head(1 << 18)?;
        let whole_len = match head.len() as u64 == source.len() {
            true => head.len(),
            false => memchr::memrchr2(b'\n', b'\r', &head).unwrap_or(0),
        };
        let mark = encoding::mark_len(&head).min(whole_len);
        let lines: Vec<(usize, &[u8])> = lines(&head[mark..whole_len]).map(|(at, line)| (mark + at, line)).collect();
        if let Some(what) = other_format(&lines) {
            return Err(source.unsupported(format!("this is {what}")));
        }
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
        if layout.width > MOST_COLUMNS {
            let cause = format!("expected at most {MOST_COLUMNS} columns");
            return Err(source.malformed_at_line(lines[first].0 as u64, cause));
        }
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
        if has_heading {
            let [x, y, z] = layout.position.map(|column| quoted(names[0][column].as_bytes()));
            layout.guesses.push(format!("no columns are named x, y and z, so {x}, {y} and {z} were taken as those"));
        }
        Ok(layout)
    }

    /// False if `names` is not a header.
    fn assign_by_name(&mut self, names: &[String], sample: &Sample) -> bool {
        // R and pandas give their column of row numbers no name.
        let has_row_numbers = names.len() + 1 == self.width && sample.counts_up(0);
        let names: Vec<_> = has_row_numbers.then(|| "number".into()).into_iter().chain(names.iter().cloned()).collect();
        let known = Names::new(&names);
        let Some((position, is_in_degrees)) = known.position() else { return false };
        // A title that only mentions the axes does not line up with the columns.
        let lines_up = names.len() == self.width
            || position.iter().all(|&column| sample.is_numeric(column))
                && (names.len() < self.width || position[0] == 0 || self.separator != Separator::Space);
        if !lines_up {
            return false;
        }
        let numeric = |columns: &[usize; 3]| columns.iter().all(|&column| sample.is_numeric(column));
        (self.position, self.is_longitude_latitude) = (position, is_in_degrees);
        self.guesses.extend(
            has_row_numbers
                .then(|| "the first column has no name and counts up, so it was taken as a point number".into()),
        );
        self.normal =
            known.find_all(["nx normalx normals0", "ny normaly normals1", "nz normalz normals2"]).filter(numeric);
        self.colour = known.find_all(["r red rf rgb0", "g green gf rgb1", "b blue bf rgb2"]).filter(numeric);
        self.alpha = self.colour.and(known.find("alpha a")).filter(|&column| sample.is_numeric(column));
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
        if !is_pts {
            self.set_numbering_aside(sample, &mut free);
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

    /// Takes from `free` any columns that number the points, ahead of their position.
    fn set_numbering_aside(&mut self, sample: &Sample, free: &mut Vec<usize>) {
        let triple = |from: usize| free.get(from..)?.first_chunk::<3>().copied();
        let is_measured = |from| triple(from).is_some_and(|three| three.iter().all(|&each| sample.has_fractions(each)));
        let is_colour = |from, white| triple(from).is_some_and(|three| sample.is_colour(three, white));
        let is_attribute = |from| is_colour(from, 1.0) || triple(from).is_some_and(|three| sample.is_normal(three));
        if free.len() < 4 || sample.has_fractions(free[0]) {
            return;
        }
        let counts_up = matches!(free.len(), 4 | 7) && sample.counts_up(free[0]) && sample.has_fractions(free[3]);
        let (names, guess): (&[&str], _) = match () {
            () if is_attribute(3) && !counts_up => return,
            () if counts_up || is_measured(1) && sample.tells_rows_apart(free[0]) => {
                (&["number"], "the first column was taken as a point number")
            }
            () if sample.0.len() < 3 || !is_measured(1) && !is_measured(2) => return,
            () if !sample.has_fractions(free[1]) && (is_colour(5, 255.0) || is_colour(6, 255.0)) => {
                (&["row", "column"], "the first two columns were taken as a scan's row and column")
            }
            () => (&[], "the first column has only whole numbers, but was taken as x"),
        };
        self.guesses.push(format!("{guess}; a header line can say otherwise"));
        self.scalars.extend(names.iter().map(|&name| sample.scalar(free.remove(0), name.into())));
    }
}

/// Text formats whose lines of numbers are not all points, and which often have a table's extension.
fn other_format(lines: &[(usize, &[u8])]) -> Option<&'static str> {
    let count_numbers = |line| text::words(line).map(|word| fields::parse(word).map(|_| 1)).sum::<Option<usize>>();
    let mut opening = lines.iter().map(|&(_, line)| line).filter(|line| !is_comment(line)).take(10);
    match &text::words(opening.clone().next()?).next()?.to_ascii_lowercase()[..] {
        b"ncols" => Some("an Esri grid of heights, which cannot be read; convert it with gdal_translate -of XYZ"),
        b"off" | b"coff" | b"noff" if text::words(opening.next()?).count() == 1 => {
            Some("an OFF mesh, which cannot be read; export it as PLY or OBJ")
        }
        _ if opening.map(count_numbers).eq([1, 1, 3, 3, 3, 3, 4, 4, 4, 4].map(Some)) => {
            Some("a PTX scan, which cannot be read; export it as E57, LAS or PTS")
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
