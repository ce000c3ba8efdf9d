//! What a header line calls the columns.

use super::fields::Separator;
use crate::text::encoding;

const HEIGHTS: &str = "z zm zcoord zcoordinate posz positionz pointz points2 pointsxyz2 elevation elev ele height h \
                       altitude alt level rl höhe hoehe gridcode";
const METRIC: [[&str; 3]; 2] = [
    [
        "x xm xcoord xcoordinate posx positionx pointx points0 pointsxyz0",
        "y ym ycoord ycoordinate posy positiony pointy points1 pointsxyz1",
        HEIGHTS,
    ],
    ["easting east e rechtswert", "northing north n hochwert", HEIGHTS],
];
const DEGREES: [&str; 3] = ["longitude lon long lng", "latitude lat", HEIGHTS];
const UNITS: [&str; 12] = ["m", "mm", "cm", "km", "um", "ft", "feet", "meters", "metres", "deg", "degrees", "utm"];

/// The names in a line that may be a header.
pub(super) fn column_names(separator: Separator, line: &[u8]) -> Vec<String> {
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

/// Each column's name in lower case, without its unit or punctuation.
pub(super) struct Names(Vec<String>);

impl Names {
    pub fn new(names: &[String]) -> Self {
        let plain = |name: &String| {
            let name = name.split(['(', '[']).next().unwrap_or_default().to_lowercase();
            name.split(|c: char| !c.is_alphanumeric()).filter(|word| !UNITS.contains(word)).collect()
        };
        Self(names.iter().map(plain).collect())
    }

    /// The column with the earliest of the names in `choices`.
    pub fn find(&self, choices: &str) -> Option<usize> {
        choices.split(' ').find_map(|choice| self.0.iter().position(|name| name == choice))
    }

    pub fn find_all(&self, [a, b, c]: [&str; 3]) -> Option<[usize; 3]> {
        Some([self.find(a)?, self.find(b)?, self.find(c)?])
    }

    /// The position's columns, and whether they are longitude and latitude.
    pub fn position(&self) -> Option<([usize; 3], bool)> {
        let metric = METRIC.into_iter().find_map(|choices| self.find_all(choices));
        Some((metric.or_else(|| self.find_all(DEGREES))?, metric.is_none()))
    }
}
