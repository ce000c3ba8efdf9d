//! ASTM E57: every scan, moved by its pose.

use std::io::BufReader;

use e57::{CartesianCoordinate, E57Reader, PointCloud, RecordDataType, RecordName};

use crate::chunk::{pad, push_at};
use crate::colour::unit_to_byte;
use crate::field::array_at;
use crate::outlet::Outlet;
use crate::reader::Body;
use crate::source::{Source, Stream};
use crate::{Error, Header, NO_COLOUR, ReadOptions, Scalar, ScalarType, Vertices, scalars};

const RUN: usize = 1 << 14;

struct E57 {
    reader: E57Reader<BufReader<Stream>>,
    scalars: Vec<Scalar>,
}

pub(crate) fn open(source: &Source, options: &ReadOptions, header: &mut Header) -> Result<Box<dyn Body>, Error> {
    let head = source.bytes(0, 48)?;
    let [stated_len, xml_len] = [16, 32].map(|at| u64::from_le_bytes(array_at(&head, at)));
    if stated_len.max(xml_len) > source.len() {
        // The list of scans comes last, so their counts are lost with the end of the file.
        let cause = format!("the file is cut off: expected {} bytes", stated_len.max(xml_len));
        return Err(source.malformed_at_byte(source.len(), cause));
    }
    let reader = E57Reader::new(BufReader::with_capacity(1 << 16, source.stream(0)));
    let reader = reader.map_err(|error| source.malformed(describe(&error)))?;
    let scans = reader.pointclouds();
    let scalar = |name: &str, kind| Scalar { name: name.into(), kind };
    let mut offered: Vec<Scalar> = intensity_type(&scans).map(|kind| scalar("intensity", kind)).into_iter().collect();
    offered.push(scalar("scan", ScalarType::U32));
    if scans.iter().any(PointCloud::has_row_column) {
        offered.extend(["row", "column"].map(|name| scalar(name, ScalarType::I32)));
    }
    let chosen = scalars::choose(source, options, &offered, scalars::is_laser_basic)?;
    header.scalars = chosen.into_iter().map(|choice| offered[choice].clone()).collect();
    header.crs = reader.coordinate_metadata().map(|crs| crs.trim().to_owned()).filter(|crs| !crs.is_empty());
    Ok(Box::new(E57 { reader, scalars: header.scalars.clone() }))
}

fn intensity_type(scans: &[PointCloud]) -> Option<ScalarType> {
    let records = scans.iter().flat_map(|scan| &scan.prototype).filter(|record| record.name == RecordName::Intensity);
    let is_short = records.map(|record| matches!(record.data_type, RecordDataType::Integer { min: 0.., max: ..65536 }));
    is_short.reduce(|a, b| a && b).map(|is_short| if is_short { ScalarType::U16 } else { ScalarType::F32 })
}

/// The error with its causes, on one line.
fn describe(error: &e57::Error) -> String {
    let causes = std::iter::successors(Some(error as &dyn std::error::Error), |error| error.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ").replace(char::is_control, " ")
}

impl Body for E57 {
    fn read(mut self: Box<Self>, source: &Source, _: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let scans = self.reader.pointclouds();
        let total = scans.iter().fold(0u64, |total, scan| total.saturating_add(scan.records));
        let empty = Vertices { scalars: vec![Vec::new(); self.scalars.len()], ..Vertices::default() };
        let (mut run, mut done, mut invalid) = (empty.clone(), 0, 0);
        let mut flush = |run: &mut Vertices, done: u64| {
            pad(&mut run.colours, run.positions.len(), NO_COLOUR);
            outlet.vertices(&mut std::mem::replace(run, empty.clone()))?;
            outlet.progress_of(done, total)
        };
        for (number, scan) in scans.iter().enumerate() {
            let failed = |found: u64, cause: String| {
                source.malformed(format!("scan {number}: expected {} points, found {found}: {cause}", scan.records))
            };
            if scan.records / 8 > source.len() {
                return Err(failed(0, "the file is too short for them".into()));
            }
            let mut points = self.reader.pointcloud_simple(scan).map_err(|error| failed(0, describe(&error)))?;
            points.intensity_to_color(false);
            points.normalize_intensity(false);
            for (found, point) in (0..).zip(points) {
                let point = point.map_err(|error| failed(found, describe(&error)))?;
                done += 1;
                let CartesianCoordinate::Valid { x, y, z } = point.cartesian else {
                    invalid += 1;
                    continue;
                };
                if let Some(colour) = &point.color {
                    let colour = [colour.red, colour.green, colour.blue, 1.0].map(unit_to_byte);
                    push_at(&mut run.colours, run.positions.len(), colour, NO_COLOUR);
                }
                run.positions.push([x, y, z]);
                for (column, scalar) in run.scalars.iter_mut().zip(&self.scalars) {
                    column.push(match &*scalar.name {
                        "intensity" => point.intensity.unwrap_or(0.0).into(),
                        "row" => (point.row as i32).into(),
                        "column" => (point.column as i32).into(),
                        _ => number as f64,
                    });
                }
                if run.len() == RUN {
                    flush(&mut run, done)?;
                }
            }
        }
        flush(&mut run, done)?;
        outlet.count("scanner rays with no return skipped", invalid);
        Ok(())
    }
}
