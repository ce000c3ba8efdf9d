//! What the first rows of a table show of its columns.

use crate::{Scalar, ScalarType};

/// The first rows of a table. Text and gaps are None.
pub(super) struct Sample(pub Vec<Vec<Option<f64>>>);

impl Sample {
    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> + Clone {
        self.0.iter().filter_map(move |row| *row.get(column)?).filter(|value| value.is_finite())
    }

    pub fn is_numeric(&self, column: usize) -> bool {
        2 * self.0.iter().filter(|row| row.get(column).is_some_and(Option::is_some)).count() > self.0.len()
    }

    pub fn is_whole(&self, column: usize, range: std::ops::RangeInclusive<f64>) -> bool {
        self.column(column).all(|value| value.fract() == 0.0 && range.contains(&value))
    }

    pub fn has_fractions(&self, column: usize) -> bool {
        self.column(column).any(|value| value.fract() != 0.0)
    }

    pub fn counts_up(&self, column: usize) -> bool {
        let values = self.column(column);
        values.clone().count() >= 3 && values.clone().zip(values.skip(1)).all(|(value, next)| next == value + 1.0)
    }

    /// Whether a column has a whole number of its own in each row.
    pub fn tells_rows_apart(&self, column: usize) -> bool {
        let mut values: Vec<f64> = self.column(column).collect();
        values.sort_by(f64::total_cmp);
        values.len() >= 3 && values.is_sorted_by(|a, b| a < b) && self.is_whole(column, 0.0..=f64::MAX)
    }

    pub fn is_normal(&self, columns: [usize; 3]) -> bool {
        let square =
            |row: &Vec<Option<f64>>| columns.iter().map(|&c| Some(row.get(c).copied()??.powi(2))).sum::<Option<f64>>();
        let mut squares = self.0.iter().filter_map(square).filter(|&square| square > 0.0).peekable();
        squares.peek().is_some() && squares.all(|square| (square - 1.0).abs() < 0.05)
    }

    pub fn is_colour(&self, columns: [usize; 3], white: f64) -> bool {
        let is_fraction = |column| self.column(column).all(|value| (0.0..=1.0).contains(&value));
        columns
            .iter()
            .all(|&column| if white == 1.0 { is_fraction(column) } else { self.is_whole(column, 0.0..=white) })
    }

    /// Later rows may hold anything, so the type errs on the wide side.
    pub fn scalar(&self, column: usize, name: String) -> (usize, Scalar) {
        let is_float = |value: f64| (value as f32).to_string().parse() == Ok(value) && value.abs() < 1e4;
        let kind = match () {
            () if self.is_whole(column, -1e8..=1e8) && self.column(column).any(|value| value != 0.0) => ScalarType::I32,
            () if self.column(column).all(is_float) => ScalarType::F32,
            () => ScalarType::F64,
        };
        (column, Scalar { name, kind })
    }
}
