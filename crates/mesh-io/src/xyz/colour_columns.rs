//! Which three unnamed columns, if any, are a colour.
//!
//! Three neighbouring columns can be a colour if they share a colour's range. Classes and return numbers fit that
//! range too, but stay near zero. Where four columns fit, as with `intensity r g b` and `r g b intensity`, the middle
//! two are channels either way, and the outer one that behaves like them is the third. Without such evidence the
//! columns are ambiguous. So are three whose ranges are odd for a colour, unless their rows behave as a colour's do.

use std::collections::BTreeSet;

use super::sample::Sample;
use super::survey::{Column, Survey};
use crate::colour::is_widened_byte;

/// The greatest return number of a laser scanner.
const MOST_RETURNS: f64 = 15.0;
/// Fewer rows are correlated by chance too often.
const LEAST_ROWS: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    /// With this value for white.
    Colour(f64),
    Doubtful,
    NoColour,
}

/// Judges the three columns from `first` on by their ranges.
pub(super) fn judge(survey: &Survey, first: usize) -> Verdict {
    let channels = [0, 1, 2].map(|offset| survey.column(first + offset));
    let count = |test: &dyn Fn(&Column) -> bool| channels.iter().filter(|channel| test(channel)).count();
    let greatest = channels.iter().fold(0.0, |most, channel| channel.greatest.max(most));
    if count(&|channel| channel.is_within(0.0..=65535.0)) < 3 {
        return Verdict::NoColour;
    }
    if count(&|channel| channel.has_fractions) > 0 {
        let has_counts = count(&|channel| !channel.has_fractions && channel.greatest == 1.0) == 2;
        return match (greatest <= 1.0, has_counts) {
            (false, _) => Verdict::NoColour,
            (true, false) => Verdict::Colour(1.0),
            (true, true) => Verdict::Doubtful,
        };
    }
    let is_uniform = count(&|channel| channel.is_constant()) == 3;
    let zeros = count(&|channel| channel.greatest == 0.0);
    let below = |limit: f64| count(&|channel| channel.greatest <= limit) - zeros;
    if greatest > 255.0 {
        return match below(255.0) {
            0 if greatest >= 4096.0 && (zeros < 2 || is_uniform) => Verdict::Colour(65535.0),
            0 => Verdict::Doubtful,
            _ => Verdict::NoColour,
        };
    }
    match below(MOST_RETURNS.max(greatest / 10.0)) {
        _ if greatest == 1.0 && !is_uniform => Verdict::Doubtful,
        _ if greatest <= MOST_RETURNS => Verdict::NoColour,
        _ if is_uniform && zeros < 2 && zeros + below(MOST_RETURNS) == 2 => Verdict::Doubtful,
        _ if is_uniform => Verdict::Colour(255.0),
        0 if zeros < 2 => Verdict::Colour(255.0),
        0 | 1 => Verdict::Doubtful,
        _ => Verdict::NoColour,
    }
}

/// The first column of the colour among the `free` columns. Fails with the first and last of the columns in doubt.
pub(super) fn find(survey: &Survey, sample: &Sample, free: &[usize]) -> Result<Option<usize>, [usize; 2]> {
    let triples = free.array_windows().filter(|&&[first, _, last]| last == first + 2).map(|&[first, ..]| first);
    let with = |test: fn(Verdict) -> bool| triples.clone().filter(|&first| test(judge(survey, first))).collect();
    let candidates: Vec<usize> = with(|verdict| matches!(verdict, Verdict::Colour(_)));
    let beats_neighbours = |&&first: &&usize| {
        let has_rival_before = first > 0 && candidates.contains(&(first - 1));
        let has_rival_after = candidates.contains(&(first + 1));
        (!has_rival_before || third_channel(survey, sample, first - 1) == Some(Side::Last))
            && (!has_rival_after || third_channel(survey, sample, first) == Some(Side::First))
    };
    if let [&first] = candidates.iter().filter(beats_neighbours).collect::<Vec<_>>()[..] {
        return if is_plausible(survey, sample, first) { Ok(Some(first)) } else { Err([first, first + 2]) };
    }
    let in_doubt = if candidates.is_empty() { with(|verdict| verdict == Verdict::Doubtful) } else { candidates };
    match (in_doubt.first(), in_doubt.last()) {
        (Some(&first), Some(&last)) => Err([first, last + 2]),
        _ => Ok(None),
    }
}

/// Whether three columns that are within a colour's range also behave as one.
///
/// Channels spread about as widely as each other, and fractions either reach bright values or were made from bytes.
/// Columns that do otherwise may be a scanner's fields or standard deviations, so their rows must show more.
fn is_plausible(survey: &Survey, sample: &Sample, first: usize) -> bool {
    /// How many times wider than another a channel may spread.
    const MOST_SPREAD_RATIO: f64 = 3.0;
    /// What printing three decimals adds to a byte.
    const PRINTING_ERROR: f64 = 0.13;
    const DIM: f64 = 0.5;
    const NEARLY_BLACK: f64 = 0.1;

    let Verdict::Colour(white) = judge(survey, first) else { return false };
    let rows = sample.columns::<3>(first);
    if rows.len() < LEAST_ROWS {
        return true;
    }
    let channels = [0, 1, 2].map(|offset| survey.column(first + offset));
    let varying: Vec<usize> = (0..3).filter(|&place| !channels[place].is_constant()).collect();
    let pairs = || varying.iter().flat_map(|&a| varying.iter().map(move |&b| (a, b)));
    let spread = |place: usize| channels[place].greatest - channels[place].least;
    let spread_alike = pairs().all(|(a, b)| spread(a) <= MOST_SPREAD_RATIO * spread(b));
    let move_together = pairs().all(|(a, b)| correlation(&rows, a, b).abs() > 0.5);

    let was_byte = |value: &f64| (value * 255.0 - (value * 255.0).round()).abs() < PRINTING_ERROR;
    let are_measured = white == 1.0 && !rows.as_flattened().iter().all(was_byte);
    let stay_below = |limit: f64| are_measured && channels.iter().all(|channel| channel.greatest < limit);
    if stay_below(NEARLY_BLACK) {
        return varying.is_empty() || rows.iter().all(|[red, green, blue]| red == green && green == blue);
    }
    (spread_alike && !stay_below(DIM)) || move_together || is_palette(&rows) || is_gradient(&rows, white)
}

/// Whether a few colours are used over and over.
fn is_palette(rows: &[[f64; 3]]) -> bool {
    const MOST_COLOURS: usize = 64;
    let colours: BTreeSet<[u64; 3]> = rows.iter().map(|row| row.map(f64::to_bits)).collect();
    colours.len() <= MOST_COLOURS.min(rows.len() / 4)
}

/// Whether most rows lie halfway between their neighbours, but for rounding to bytes.
fn is_gradient(rows: &[[f64; 3]], white: f64) -> bool {
    let is_smooth = |[before, row, after]: &&[[f64; 3]; 3]| {
        (0..3).all(|place| (before[place].midpoint(after[place]) - row[place]).abs() <= white / 255.0)
    };
    2 * rows.array_windows::<3>().filter(is_smooth).count() > rows.len()
}

/// Whether the column after the colour that starts at `first` is an alpha that is opaque throughout.
pub(super) fn has_opaque_alpha(survey: &Survey, first: usize) -> bool {
    let next = survey.column(first + 3);
    next.is_constant() && judge(survey, first) == Verdict::Colour(next.greatest)
}

/// One of the outer two of four columns.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    First,
    Last,
}

impl Side {
    /// The side of which `test` holds, given its place in a row and the other's, if it holds of just one.
    fn only(test: impl Fn(usize, usize) -> bool) -> Option<Self> {
        match (test(0, 3), test(3, 0)) {
            (true, false) => Some(Self::First),
            (false, true) => Some(Self::Last),
            _ => None,
        }
    }
}

/// Which end of the four columns from `first` on makes a colour with the middle two.
fn third_channel(survey: &Survey, sample: &Sample, first: usize) -> Option<Side> {
    let rows = sample.columns::<4>(first);
    by_steps(&rows, judge(survey, first))
        .or_else(|| by_changes(&rows))
        .or_else(|| has_opaque_alpha(survey, first).then_some(Side::First))
        .or_else(|| by_correlation(&rows))
}

/// Colours of 16 bits, and fractions, have mostly been made from bytes, and so take only 256 values.
fn by_steps(rows: &[[f64; 4]], verdict: Verdict) -> Option<Side> {
    let was_byte = |value: f64| match verdict {
        Verdict::Colour(1.0) => (value * 255.0 - (value * 255.0).round()).abs() < 0.02,
        _ => is_widened_byte(value),
    };
    let were_bytes = |place: usize| rows.iter().all(|row| was_byte(row[place]));
    let shows_steps = |place: usize| were_bytes(place) && rows.iter().any(|row| row[place] != rows[0][place]);
    if verdict == Verdict::Colour(255.0) || !shows_steps(1) || !shows_steps(2) {
        return None;
    }
    Side::only(|place, other| shows_steps(place) && !were_bytes(other))
}

/// Where two channels stay the same from one point to the next, the third mostly does too.
fn by_changes(rows: &[[f64; 4]]) -> Option<Side> {
    let still: Vec<_> = rows.array_windows().filter(|[row, next]| row[1..3] == next[1..3]).collect();
    let changes = |place: usize| still.iter().filter(|[row, next]| row[place] != next[place]).count();
    if 2 * still.len() < rows.len() {
        return None;
    }
    Side::only(|place, other| 2 * changes(other) > still.len() && 10 * changes(place) < changes(other))
}

/// In a photograph, light and shade move all three channels together.
fn by_correlation(rows: &[[f64; 4]]) -> Option<Side> {
    let likeness = |place: usize| correlation(rows, place, 1).min(correlation(rows, place, 2));
    Side::only(|place, other| rows.len() >= LEAST_ROWS && likeness(place) > (likeness(other) + 0.15).max(0.7))
}

/// Pearson's, and zero for a constant.
fn correlation<const N: usize>(rows: &[[f64; N]], a: usize, b: usize) -> f64 {
    let mean = |place: usize| rows.iter().map(|row| row[place]).sum::<f64>() / rows.len() as f64;
    let covariance = |a: usize, b: usize| {
        let [mean_a, mean_b] = [a, b].map(mean);
        rows.iter().map(|row| (row[a] - mean_a) * (row[b] - mean_b)).sum::<f64>()
    };
    let spread = (covariance(a, a) * covariance(b, b)).sqrt();
    if spread > 0.0 { covariance(a, b) / spread } else { 0.0 }
}
