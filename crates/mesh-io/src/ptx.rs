//! Leica's PTX: one scan after another, each moved by its pose.
//!
//! A scan starts with ten lines: its number of columns and of rows, the scanner's position and three axes, and a
//! 4 x 4 matrix whose last row is the translation. A line for each ray follows, in the scanner's own frame. Threads
//! turn lines into numbers, and only then, in order, are they told to be headers or rays.

use glam::{DAffine3, DMat4, DVec3};

use crate::chunk::{pad, push_at};
use crate::colour::ColourRange;
use crate::outlet::Outlet;
use crate::reader::Body;
use crate::source::Source;
use crate::text::blocks::{Cut, Parsed, parse_blocks};
use crate::text::{Cursor, DECIMAL_COMMAS, Fault, encoding};
use crate::{Error, Header, NO_COLOUR, ReadOptions, Scalar, ScalarType, Vertices, scalars};

/// How many numbers each line of a scan's header has.
const HEADER_LINES: [usize; 10] = [1, 1, 3, 3, 3, 3, 4, 4, 4, 4];
/// The number of rays comes first in a header, and the matrix last.
const MATRIX_START: usize = 14;
const SCALARS: [(&str, ScalarType); 2] = [("intensity", ScalarType::F32), ("scan", ScalarType::U32)];

/// A block of text as numbers.
#[derive(Default)]
struct Lines {
    numbers: Vec<f64>,
    /// Each line's offset in the block, and how many numbers it has.
    lines: Vec<[u32; 2]>,
    decimal_commas: u64,
}

impl Lines {
    /// Reads at most `most` lines.
    fn parse(text: &[u8], most: usize) -> Result<Self, Fault> {
        let mut cursor = Cursor::new(text);
        let mut out = Self::default();
        while out.lines.len() < most && cursor.find_word() {
            let at = cursor.at;
            let before = out.numbers.len();
            while cursor.find_word_on_line() {
                out.numbers.push(cursor.number()?);
            }
            cursor.rest_of_line();
            if out.numbers.len() > before {
                out.lines.push([at as u32, (out.numbers.len() - before) as u32]);
            }
        }
        Ok(Self { decimal_commas: cursor.decimal_commas, ..out })
    }

    /// Each line's offset and numbers.
    fn iter(&self) -> impl Iterator<Item = (u64, &[f64])> {
        self.lines.iter().scan(&self.numbers[..], |rest, &[at, len]| Some((at.into(), rest.split_off(..len as usize)?)))
    }
}

fn blocks(source: &Source, options: &ReadOptions) -> impl Iterator<Item = Result<Parsed<Lines>, Error>> + use<> {
    parse_blocks(source, options, 0, Cut::Line, |block| Lines::parse(&block.text, usize::MAX))
}

/// Whether `head` starts with a scan's header.
pub(crate) fn starts_scan(head: &[u8]) -> bool {
    let lines = Lines::parse(&head[encoding::mark_len(head)..], HEADER_LINES.len());
    lines.is_ok_and(|lines| lines.iter().map(|(_, numbers)| numbers.len()).eq(HEADER_LINES))
}

struct Ptx {
    /// Which of [`SCALARS`] are kept.
    scalars: Vec<usize>,
}

pub(crate) fn open(source: &Source, options: &ReadOptions, header: &mut Header) -> Result<Box<dyn Body>, Error> {
    let offered = SCALARS.map(|(name, kind)| Scalar { name: name.into(), kind });
    let chosen = scalars::choose(source, options, &offered, scalars::is_laser_basic)?;
    header.scalars = chosen.iter().map(|&choice| offered[choice].clone()).collect();
    Ok(Box::new(Ptx { scalars: chosen }))
}

/// How far the scan in hand has been read.
#[derive(Default)]
struct Scan {
    /// From 0.
    number: u32,
    header: Vec<f64>,
    header_lines: usize,
    pose: DAffine3,
    rays: u64,
    rays_read: u64,
}

impl Scan {
    fn has_header(&self) -> bool {
        self.header_lines == HEADER_LINES.len()
    }

    fn add_header_line(&mut self, numbers: &[f64]) -> Result<(), String> {
        let scan = self.number;
        let expected = HEADER_LINES[self.header_lines];
        self.header_lines += 1;
        if numbers.len() != expected {
            let what = match expected {
                1 => "a count of columns or rows",
                3 => "the scanner's position or an axis, as 3 numbers",
                _ => "a row of the matrix, as 4 numbers",
            };
            return Err(format!("scan {scan}: expected {what}, found {} numbers", numbers.len()));
        }
        if expected == 1 && f64::from(numbers[0] as u32) != numbers[0] {
            return Err(format!("scan {scan}: expected a count of columns or rows, found {}", numbers[0]));
        }
        self.header.extend(numbers);
        if self.has_header() {
            // The file's rows multiply a point from the right, so they are the columns of the usual matrix.
            let matrix = DMat4::from_cols_slice(&self.header[MATRIX_START..]);
            self.pose = DAffine3::from_mat4(matrix);
            self.rays = self.header[0] as u64 * self.header[1] as u64;
            if !matrix.is_finite() || matrix.row(3).truncate().length() > 1e-6 || matrix.determinant() == 0.0 {
                return Err(format!("scan {scan}: expected the matrix to be a rotation above a row of translation"));
            }
        }
        Ok(())
    }

    fn missing_rays(&self) -> String {
        format!("scan {}: expected {} points, found {}", self.number, self.rays, self.rays_read)
    }
}

/// The points of one block.
#[derive(Default)]
struct Points {
    vertices: Vertices,
    colours: Vec<[f32; 4]>,
    without_return: u64,
}

const UNCOLOURED: [f32; 4] = [f32::NAN; 4];

/// A ray is a position, an intensity, a colour and a normal, as far as its line goes.
fn colour_of(ray: &[f64]) -> Option<[f32; 4]> {
    let &[r, g, b] = ray.get(4..)?.first_chunk()?;
    Some([r as f32, g as f32, b as f32, f32::NAN])
}

impl Ptx {
    fn add_line(&self, numbers: &[f64], scan: &mut Scan, points: &mut Points) -> Result<(), String> {
        if scan.has_header() && scan.rays_read == scan.rays {
            if numbers.len() > 1 {
                return Err(format!(
                    "scan {} has more than the {} points that its header counts",
                    scan.number, scan.rays
                ));
            }
            *scan = Scan { number: scan.number.saturating_add(1), ..Scan::default() };
        }
        if !scan.has_header() {
            return scan.add_header_line(numbers);
        }
        match numbers.len() {
            3 | 4 | 7 | 10 => self.add_ray(numbers, scan, points),
            1 => return Err(scan.missing_rays()),
            found => return Err(format!("expected x, y, z, intensity and perhaps a colour, found {found} numbers")),
        }
        scan.rays_read += 1;
        Ok(())
    }

    fn add_ray(&self, ray: &[f64], scan: &Scan, points: &mut Points) {
        let local = DVec3::from_slice(ray);
        if local == DVec3::ZERO {
            points.without_return += 1;
            return;
        }
        let vertices = &mut points.vertices;
        let index = vertices.len();
        vertices.positions.push(scan.pose.transform_point3(local).to_array());
        if let Some(colour) = colour_of(ray) {
            push_at(&mut points.colours, index, colour, UNCOLOURED);
        }
        if let Some(normal) = ray.get(7..10) {
            let turned = scan.pose.transform_vector3(DVec3::from_slice(normal));
            push_at(&mut vertices.normals, index, turned.as_vec3().to_array(), [0.0; 3]);
        }
        let intensity = ray.get(3).map_or(0.0, |&value| value as f32);
        let values = [f64::from(intensity), f64::from(scan.number)];
        for (column, &scalar) in vertices.scalars.iter_mut().zip(&self.scalars) {
            column.push(values[scalar]);
        }
    }
}

impl Points {
    fn give(mut self, range: &mut ColourRange, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let len = self.vertices.len();
        pad(&mut self.vertices.normals, len, [0.0; 3]);
        pad(&mut self.colours, len, UNCOLOURED);
        self.vertices.colours = range.convert(&self.colours);
        for (colour, read) in self.vertices.colours.iter_mut().zip(&self.colours) {
            if read[0].is_nan() {
                *colour = NO_COLOUR;
            }
        }
        outlet.count("scanner rays with no return skipped", self.without_return);
        outlet.vertices(&mut self.vertices)
    }
}

fn survey_colours(source: &Source, options: &ReadOptions, range: &mut ColourRange) -> Result<(), Error> {
    for block in blocks(source, options) {
        let lines = block?.content;
        let returns = lines.iter().map(|(_, ray)| ray).filter(|ray| !ray.starts_with(&[0.0; 3]));
        range.observe(&returns.filter_map(colour_of).collect::<Vec<_>>());
    }
    Ok(())
}

impl Body for Ptx {
    fn read(self: Box<Self>, source: &Source, options: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let mut scan = Scan::default();
        let mut range = ColourRange::between(1.0, 255.0);
        for block in blocks(source, options) {
            let block = block?;
            let mut points = Points::default();
            points.vertices.scalars.resize(self.scalars.len(), Vec::new());
            for (at, numbers) in block.content.iter() {
                let added = self.add_line(numbers, &mut scan, &mut points);
                added.map_err(|cause| source.malformed_at_line(block.offset + at, cause))?;
            }
            range.settle(&points.colours, |range| survey_colours(source, options, range))?;
            points.give(&mut range, outlet)?;
            outlet.count(DECIMAL_COMMAS, block.content.decimal_commas);
            outlet.progress(block.end)?;
        }
        if !scan.has_header() || scan.rays_read < scan.rays {
            let what = if scan.has_header() { scan.missing_rays() } else { "expected a header of ten lines".into() };
            return Err(source.malformed_at_line(source.len() - 1, format!("the file is cut off: {what}")));
        }
        range.report(outlet);
        outlet.leave_out("scanner positions, and the rows and columns of scans");
        Ok(())
    }
}
