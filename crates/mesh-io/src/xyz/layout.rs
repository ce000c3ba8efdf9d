//! What each column of a table of points means, and the meanings that names give.

use super::fields::Separator;
use super::names::Names;
use super::survey::Survey;
use super::table::Table;
use super::unnamed;
use crate::error::quoted;
use crate::source::Source;
use crate::{Error, ErrorKind, ReadOptions, Scalar, scalars};

/// Column numbers, from 0.
#[derive(Clone)]
pub(super) struct Layout {
    pub separator: Separator,
    pub width: usize,
    pub position: [usize; 3],
    pub normal: Option<[usize; 3]>,
    pub colour: Option<[usize; 3]>,
    pub alpha: Option<usize>,
    pub scalars: Vec<ScalarColumn>,
    pub is_longitude_latitude: bool,
    /// What had to be guessed.
    pub guesses: Vec<String>,
    /// The columns that hold something and are not read, in words.
    pub left_out: Vec<String>,
}

#[derive(Clone)]
pub(super) struct ScalarColumn {
    pub column: usize,
    pub scalar: Scalar,
    /// Whether a line may end before this column. If only one line does, it is more likely cut off.
    pub is_optional: bool,
}

impl Layout {
    /// Goes by the caller's names, or else by the file's, or else by the values.
    pub fn of(source: &Source, options: &ReadOptions, table: &Table) -> Result<Self, Error> {
        let mut layout = Self {
            separator: table.separator,
            width: table.width,
            position: [0, 1, 2],
            normal: None,
            colour: None,
            alpha: None,
            scalars: Vec::new(),
            is_longitude_latitude: false,
            guesses: Vec::new(),
            left_out: Vec::new(),
        };
        if !options.columns.is_empty() {
            let assigned = layout.assign_by_request(&options.columns, table);
            assigned.map_err(|cause| Error::new(source.path(), ErrorKind::Request, cause))?;
        } else if !table.headings.iter().any(|names| layout.assign_by_heading(names, table)) {
            unnamed::assign(&mut layout, source, table)?;
        }
        if table.survey.width() > layout.width {
            layout.left_out.push(format!("values after column {}", layout.width));
        }
        Ok(layout)
    }

    fn assign_by_request(&mut self, names: &[String], table: &Table) -> Result<(), String> {
        let names: Vec<String> = names.iter().map(|name| name.trim().to_owned()).collect();
        if names.len() > table.survey.width() {
            return Err(format!("{} columns were named, but the file has {}", names.len(), table.survey.width()));
        }
        let position = Names::new(&names).position().ok_or("the names of the columns must include x, y and z")?;
        self.assign_by_name(&names, position, &table.survey);
        self.width = self.width.max(table.width);
        for column in 0..self.width {
            if names.get(column).is_none_or(|name| name.is_empty() || name == "_") {
                self.scalars.retain(|scalar| scalar.column != column);
                self.left_out.push(format!("column {}", column + 1));
            }
        }
        Ok(())
    }

    /// False if `names` is not a header.
    fn assign_by_heading(&mut self, names: &[String], table: &Table) -> bool {
        // R and pandas give their column of row numbers no name.
        let has_row_numbers = names.len() + 1 == self.width && table.sample.counts_up(0);
        let names: Vec<_> = has_row_numbers.then(|| "number".into()).into_iter().chain(names.iter().cloned()).collect();
        let Some(position @ (columns, _)) = Names::new(&names).position() else { return false };
        // A title that only mentions the axes does not line up with the columns.
        let lines_up = names.len() == self.width
            || columns.iter().all(|&column| table.survey.is_numeric(column))
                && (names.len() < self.width || columns[0] == 0 || self.separator != Separator::Space);
        if !lines_up {
            return false;
        }
        if has_row_numbers {
            self.guesses.push("the first column has no name and counts up, so it was taken as a point number".into());
        }
        self.assign_by_name(&names, position, &table.survey);
        true
    }

    /// `position` is what [`Names::position`] found.
    fn assign_by_name(&mut self, names: &[String], position: ([usize; 3], bool), survey: &Survey) {
        let known = Names::new(names);
        let numeric = |columns: &[usize; 3]| columns.iter().all(|&column| survey.is_numeric(column));
        self.width = names.len();
        (self.position, self.is_longitude_latitude) = position;
        self.normal =
            known.find_all(["nx normalx normals0", "ny normaly normals1", "nz normalz normals2"]).filter(numeric);
        self.colour = known.find_all(["r red rf rgb0", "g green gf rgb1", "b blue bf rgb2"]).filter(numeric);
        self.alpha = self.colour.and(known.find("alpha a")).filter(|&column| survey.is_numeric(column));
        let mut taken: Vec<usize> =
            [Some(self.position), self.normal, self.colour].into_iter().flatten().flatten().collect();
        taken.extend(self.alpha);
        for (column, name) in names.iter().enumerate().filter(|(column, _)| !taken.contains(column)) {
            let is_new = !name.is_empty() && !names[..column].iter().any(|other| other.eq_ignore_ascii_case(name));
            self.offer(survey, column, is_new.then_some(name.as_str()));
        }
    }

    /// Makes a column a scalar or, if it holds text, notes that it is left out.
    pub fn offer(&mut self, survey: &Survey, column: usize, name: Option<&str>) {
        let found = survey.column(column);
        let name = name.map_or_else(|| format!("column_{}", column + 1), str::to_owned);
        // A scanner's own fields are numbers, so a word among them is damage, to be refused at its line.
        let must_be_numbers = scalars::is_laser_basic(&name) && survey.is_numeric(column);
        if found.texts + found.grouped > 0 && !must_be_numbers {
            self.left_out.push(format!("the text column {}", quoted(name.as_bytes())));
        } else if found.numbers + found.grouped > 0 {
            let is_optional = self.separator != Separator::Space || found.numbers + 1 < survey.rows;
            self.scalars.push(ScalarColumn { column, scalar: Scalar { name, kind: found.kind() }, is_optional });
        }
    }
}
