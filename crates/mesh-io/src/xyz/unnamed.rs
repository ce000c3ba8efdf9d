//! What the columns of a table mean where no names say, as far as their values show it.

use super::colour_columns::{self, Verdict};
use super::has_extension;
use super::layout::Layout;
use super::table::Table;
use crate::error::quoted;
use crate::source::Source;
use crate::{Error, ErrorKind};

pub(super) fn assign(layout: &mut Layout, source: &Source, table: &Table) -> Result<(), Error> {
    let survey = &table.survey;
    let ambiguous =
        |cause: String| Error { kind: ErrorKind::AmbiguousColumns, ..source.malformed_at_line(table.first_row, cause) };
    let heading = table.headings.first().filter(|names| names.len() == table.width);
    if table.has_doubtful_commas && heading.is_none() {
        return Err(ambiguous("each comma could be a decimal comma or a separator".into()));
    }
    let is_pts = table.has_count || has_extension(source, "pts");
    let (mut free, texts): (Vec<_>, Vec<_>) = (0..table.width).partition(|&column| survey.is_numeric(column));
    if !is_pts {
        set_numbering_aside(layout, table, &mut free);
    }
    layout.position = *free.first_chunk().ok_or_else(|| {
        source.malformed_at_line(table.first_row, "expected three columns that hold a number on every line")
    })?;
    free.drain(..3);

    let is_xyzrgb = has_extension(source, "xyzrgb") && free.len() == 3;
    let is_normal = |&&[first, _, last]: &&[usize; 3]| last == first + 2 && survey.column(first).starts_normal();
    layout.normal = free.array_windows().rev().find(is_normal).copied().filter(|_| !is_xyzrgb);
    free.retain(|column| layout.normal.is_none_or(|normal| !normal.contains(column)));

    // Programs fill a colour or a normal that they lack with zeros.
    if let Some(last) = free.last_chunk::<3>()
        && last.iter().all(|&column| survey.column(column).is_within(0.0..=0.0))
    {
        free.truncate(free.len() - 3);
    }
    let is_in_range = |columns: [usize; 3]| columns.iter().all(|&each| survey.column(each).is_within(0.0..=65535.0));
    layout.colour = match free[..] {
        // These two formats fix the order of their columns.
        [r, g, b] if is_xyzrgb => Some([r, g, b]),
        [_, r, g, b] if is_pts && is_in_range([r, g, b]) && !is_colour_before_alpha(table, r - 1) => Some([r, g, b]),
        _ => colour_columns::find(survey, &table.sample, &free)
            .map_err(|[first, last]| ambiguous(colour_doubt(first + 1, last + 1)))?
            .map(|red| [red, red + 1, red + 2]),
    };
    if let Some(colour @ [red, ..]) = layout.colour {
        layout.alpha =
            Some(red + 3).filter(|next| free.contains(next) && colour_columns::has_opaque_alpha(survey, red));
        free.retain(|column| !colour.contains(column) && layout.alpha != Some(*column));
    }

    for &column in free.iter().chain(&texts) {
        let name = heading.map(|names| names[column].as_str()).filter(|name| !name.is_empty());
        let is_unique = |name: &&str| heading.into_iter().flatten().filter(|each| each == name).count() == 1;
        layout.offer(survey, column, if free == [column] { Some("intensity") } else { name.filter(is_unique) });
    }
    if let Some(names) = heading {
        let [x, y, z] = layout.position.map(|column| quoted(names[column].as_bytes()));
        layout.guesses.push(format!("no columns are named x, y and z, so {x}, {y} and {z} were taken as those"));
    }
    Ok(())
}

/// Whether the columns from `red` on are a colour that varies, and an opaque alpha.
fn is_colour_before_alpha(table: &Table, red: usize) -> bool {
    colour_columns::has_opaque_alpha(&table.survey, red) && !table.survey.column(red + 2).is_constant()
}

/// Columns are numbered from 1 here.
fn colour_doubt(first: usize, last: usize) -> String {
    match last - first {
        2 => format!("columns {first} to {last} could be a colour or three other values"),
        _ => format!("columns {first} to {last} could hold a colour, but their values do not show in which three"),
    }
}

/// Takes from `free` any columns that number the points, ahead of their position.
fn set_numbering_aside(layout: &mut Layout, table: &Table, free: &mut Vec<usize>) {
    let Table { survey, sample, .. } = table;
    let has_fractions = |column: usize| survey.column(column).has_fractions;
    if free.len() < 4 || has_fractions(free[0]) {
        return;
    }
    let triple = |from: usize| free.get(from..)?.first_chunk::<3>().copied();
    let is_measured = |from| triple(from).is_some_and(|three| three.into_iter().all(has_fractions));
    let is_colour = |from, white| {
        triple(from).is_some_and(|[red, ..]| colour_columns::judge(survey, red) == Verdict::Colour(white))
    };
    let is_attribute =
        |from| is_colour(from, 1.0) || triple(from).is_some_and(|[x, ..]| survey.column(x).starts_normal());
    let counts_up = matches!(free.len(), 4 | 7) && sample.counts_up(free[0]) && has_fractions(free[3]);
    if is_attribute(3) && !counts_up {
        return;
    }
    let (names, guess): (&[&str], _) = if counts_up || is_measured(1) && sample.tells_rows_apart(free[0]) {
        (&["number"], "the first column was taken as a point number")
    } else if survey.rows < 3 || !is_measured(1) && !is_measured(2) {
        return;
    } else if !has_fractions(free[1]) && (is_colour(5, 255.0) || is_colour(6, 255.0)) {
        (&["row", "column"], "the first two columns were taken as a scan's row and column")
    } else {
        (&[], "the first column has only whole numbers, but was taken as x")
    };
    layout.guesses.push(format!("{guess}; a header line can say otherwise"));
    for name in names {
        layout.offer(survey, free.remove(0), Some(name));
    }
}
