//! The first rows of a table, for what only neighbouring values can show.

/// The first rows of a table. Text and gaps are None.
pub(super) struct Sample(pub Vec<Vec<Option<f64>>>);

impl Sample {
    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> + Clone {
        self.0.iter().filter_map(move |row| *row.get(column)?).filter(|value| value.is_finite())
    }

    /// `N` columns from `first` on, in the rows that have them all.
    pub fn columns<const N: usize>(&self, first: usize) -> Vec<[f64; N]> {
        let part = |row: &Vec<Option<f64>>| {
            let cells: &[Option<f64>; N] = row.get(first..)?.first_chunk()?;
            Some(cells.map(|cell| cell.unwrap_or(f64::NAN)))
        };
        self.0.iter().filter_map(part).filter(|values| values.iter().all(|value| value.is_finite())).collect()
    }

    pub fn counts_up(&self, column: usize) -> bool {
        let values = self.column(column);
        values.clone().count() >= 3 && values.clone().zip(values.skip(1)).all(|(value, next)| next == value + 1.0)
    }

    /// Whether a column has a number of its own in each row, and none below zero.
    pub fn tells_rows_apart(&self, column: usize) -> bool {
        let mut values: Vec<f64> = self.column(column).collect();
        values.sort_by(f64::total_cmp);
        values.len() >= 3 && values.is_sorted_by(|a, b| a < b) && values[0] >= 0.0
    }
}
