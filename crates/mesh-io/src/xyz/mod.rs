//! Points as columns of text: XYZ, PTS and CSV.

mod colour_columns;
mod fields;
mod layout;
mod names;
mod rows;
mod sample;
mod survey;
mod table;
mod unnamed;

pub(crate) use self::survey::Survey;

use self::layout::Layout;
use self::table::Table;
use crate::colour::ColourRange;
use crate::outlet::Outlet;
use crate::reader::Body;
use crate::source::Source;
use crate::text::DECIMAL_COMMAS;
use crate::text::blocks::{Cut, parse_blocks};
use crate::{Error, Header, ReadOptions, companion, scalars};

struct TextCloud {
    layout: Layout,
    /// Where the points start, or the count before them.
    start: u64,
    colour_range: ColourRange,
}

pub(crate) fn open(source: &Source, options: &ReadOptions, header: &mut Header) -> Result<Box<dyn Body>, Error> {
    let table = Table::read(source, options, header.survey.take())?;
    header.survey = Some(table.survey.clone());
    let mut layout = Layout::of(source, options, &table)?;
    let offered: Vec<_> = layout.scalars.iter().map(|column| column.scalar.clone()).collect();
    let chosen = scalars::choose(source, options, &offered, scalars::is_laser_basic)?;
    layout.scalars = chosen.iter().map(|&choice| layout.scalars[choice].clone()).collect();
    header.scalars = chosen.iter().map(|&choice| offered[choice].clone()).collect();
    if layout.is_longitude_latitude {
        header.crs = companion::reference_system(source)?.or(Some("EPSG:4326".into()));
    }
    let mut colour_range = ColourRange::at_least(1.0);
    if let Some([r, g, b]) = layout.colour {
        let greatest = |column: usize| table.survey.column(column).greatest as f32;
        colour_range.observe(&[[greatest(r), greatest(g), greatest(b), layout.alpha.map_or(f32::NAN, greatest)]]);
    }
    Ok(Box::new(TextCloud { layout, start: table.start, colour_range }))
}

fn has_extension(source: &Source, wanted: &str) -> bool {
    source.path().extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

impl Body for TextCloud {
    fn read(self: Box<Self>, source: &Source, options: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let Self { layout, start, mut colour_range } = *self;
        for guess in &layout.guesses {
            outlet.warn(guess);
        }
        for what in &layout.left_out {
            outlet.leave_out(what);
        }
        let width = layout.width;
        let mut promised = 0u64;
        let mut first_comma = None;
        let mut has_points = false;
        for parsed in parse_blocks(source, options, start, Cut::Line, move |block| layout.parse(&block.text)) {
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
            rows.vertices.colours = colour_range.convert(&rows.colours);
            outlet.vertices(&mut rows.vertices)?;
            if rows.has_more_values {
                outlet.leave_out(format!("values after column {width}"));
            }
            outlet.count("lines of text skipped among the points", rows.text_lines);
            outlet.count("empty cells taken as 0", rows.gaps);
            outlet.count(DECIMAL_COMMAS, rows.commas);
            outlet.progress(parsed.end)?;
        }
        colour_range.report(outlet);
        let found = outlet.vertex_count();
        if promised > found && has_extension(source, "pts") {
            let cause = format!("the file is cut off: expected {promised} points, found {found}");
            return Err(source.malformed_at_line(source.len() - 1, cause));
        }
        if promised > 0 && promised != found {
            outlet.warn(format!("lines with a lone number promise {promised} points, but the file has {found}"));
        }
        Ok(())
    }
}
