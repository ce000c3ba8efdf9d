//! ASTM E57: every scan, moved by its pose.

use std::io::BufReader;

use e57::{E57Reader, PointCloud, RecordDataType, RecordName, RecordValue};
use glam::{DQuat, DVec3, DVec4};

use crate::colour::{ColourRange, unit_to_byte};
use crate::field::array_at;
use crate::outlet::Outlet;
use crate::reader::Body;
use crate::source::{Source, Stream};
use crate::{Error, Header, ReadOptions, Scalar, ScalarType, Vertices, scalars};

const RUN: usize = 1 << 14;

/// The fields that become scalars, and what is added to each: E57 counts returns from 0, and LAS from 1.
const SCALARS: [(&str, RecordName, f64); 6] = [
    ("intensity", RecordName::Intensity, 0.0),
    ("return_number", RecordName::ReturnIndex, 1.0),
    ("number_of_returns", RecordName::ReturnCount, 0.0),
    ("time", RecordName::TimeStamp, 0.0),
    ("row", RecordName::RowIndex, 0.0),
    ("column", RecordName::ColumnIndex, 0.0),
];
/// The scalar that holds the number of each point's scan.
const SCAN: &str = "scan";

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
    let offer =
        |(name, record, _): &(&str, _, _)| Some(Scalar { name: (*name).into(), kind: scalar_type(&scans, record)? });
    let mut offered: Vec<Scalar> = SCALARS.iter().filter_map(offer).collect();
    offered.push(Scalar { name: SCAN.into(), kind: ScalarType::U32 });
    let chosen = scalars::choose(source, options, &offered, scalars::is_laser_basic)?;
    header.scalars = chosen.into_iter().map(|choice| offered[choice].clone()).collect();
    header.crs = reader.coordinate_metadata().map(|crs| crs.trim().to_owned()).filter(|crs| !crs.is_empty());
    Ok(Box::new(E57 { reader, scalars: header.scalars.clone() }))
}

/// The narrowest type that holds the field in every scan. None if no scan has it.
fn scalar_type(scans: &[PointCloud], name: &RecordName) -> Option<ScalarType> {
    let records = scans.iter().flat_map(|scan| &scan.prototype).filter(|record| record.name == *name);
    let ranks = records.map(|record| match record.data_type {
        RecordDataType::Integer { min: 0.., max: ..255 } => 0,
        RecordDataType::Integer { min: 0.., max: ..65536 } => 1,
        RecordDataType::Integer { min: -0xFF_FFFF.., max: ..0xFF_FFFF } | RecordDataType::Single { .. } => 2,
        _ => 3,
    });
    Some([ScalarType::U8, ScalarType::U16, ScalarType::F32, ScalarType::F64][ranks.max()?])
}

/// The error with its causes, on one line.
fn describe(error: &e57::Error) -> String {
    let causes = std::iter::successors(Some(error as &dyn std::error::Error), |error| error.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ").replace(char::is_control, " ")
}

/// Where a scan's fields lie in its records.
struct Scan<'a> {
    scan: &'a PointCloud,
    position: [usize; 3],
    is_spherical: bool,
    invalid_state: Option<usize>,
    normal: Option<[usize; 3]>,
    colour: Option<[usize; 3]>,
    white: Option<f64>,
    /// Each scalar's field, if the scan has it, and what to add.
    scalars: Vec<(Option<usize>, f64)>,
    rotation: DQuat,
    translation: DVec3,
}

impl<'a> Scan<'a> {
    /// None if the scan has no positions.
    fn of(scan: &'a PointCloud, number: usize, scalars: &[Scalar]) -> Option<Self> {
        use RecordName::*;
        let find = |name: &RecordName| scan.prototype.iter().position(|record| record.name == *name);
        let find_all = |[a, b, c]: [RecordName; 3]| Some([find(&a)?, find(&b)?, find(&c)?]);
        let extension = |wanted: &str| {
            scan.prototype.iter().position(|record| matches!(&record.name, Unknown { name, .. } if name == wanted))
        };
        let cartesian = find_all([CartesianX, CartesianY, CartesianZ]);
        let colour = find_all([ColorRed, ColorGreen, ColorBlue]);
        let white = colour.and_then(|[red, ..]| {
            let kind = &scan.prototype[red].data_type;
            let stated = scan.color_limits.as_ref().and_then(|limits| limits.red_max.as_ref()?.to_f64(kind).ok());
            stated.or(if let RecordDataType::Integer { max, .. } = *kind { Some(max as f64) } else { None })
        });
        let field = |scalar: &Scalar| match SCALARS.iter().find(|(name, ..)| *name == scalar.name) {
            Some((_, record, added)) => (find(record), *added),
            None => (None, number as f64),
        };
        let pose = scan.transform.clone().unwrap_or_default();
        let (turn, shift) = (pose.rotation, pose.translation);
        Some(Self {
            scan,
            position: cartesian.or_else(|| find_all([SphericalRange, SphericalAzimuth, SphericalElevation]))?,
            is_spherical: cartesian.is_none(),
            invalid_state: find(if cartesian.is_some() { &CartesianInvalidState } else { &SphericalInvalidState }),
            normal: (|| Some([extension("normalX")?, extension("normalY")?, extension("normalZ")?]))(),
            colour,
            white: white.filter(|white| (1.0..=65535.0).contains(white)),
            scalars: scalars.iter().map(field).collect(),
            rotation: DVec4::new(turn.x, turn.y, turn.z, turn.w)
                .try_normalize()
                .map_or(DQuat::IDENTITY, DQuat::from_vec4),
            translation: DVec3::new(shift.x, shift.y, shift.z),
        })
    }

    /// The one record of a scan whose fields are all constants, and so take no bits.
    fn constant_record(&self) -> Option<Vec<RecordValue>> {
        let constant = |record: &e57::Record| match record.data_type {
            RecordDataType::Integer { min, max } if min == max => Some(RecordValue::Integer(min)),
            RecordDataType::ScaledInteger { min, max, .. } if min == max => Some(RecordValue::ScaledInteger(min)),
            _ => None,
        };
        self.scan.prototype.iter().map(constant).collect()
    }

    /// False for a ray that did not return.
    fn add(&self, record: &[RecordValue], run: &mut Vertices, colours: &mut Vec<[f32; 4]>) -> bool {
        let value = |field: usize| record[field].to_f64(&self.scan.prototype[field].data_type).unwrap_or(f64::NAN);
        let vector = |[x, y, z]: [usize; 3]| DVec3::new(value(x), value(y), value(z));
        if self.invalid_state.is_some_and(|field| value(field) != 0.0) {
            return false;
        }
        let mut local = vector(self.position);
        if self.is_spherical {
            let (range, (y, x), (z, level)) = (local.x, local.y.sin_cos(), local.z.sin_cos());
            local = range * DVec3::new(level * x, level * y, z);
        }
        run.positions.push((self.rotation * local + self.translation).to_array());
        run.normals.extend(self.normal.map(|normal| (self.rotation * vector(normal)).as_vec3().to_array()));
        colours.extend(
            self.colour
                .map(|colour| (vector(colour) / self.white.unwrap_or(1.0)).as_vec3().extend(f32::NAN).to_array()),
        );
        run.scalars.resize(self.scalars.len(), Vec::new());
        for (column, &(field, added)) in run.scalars.iter_mut().zip(&self.scalars) {
            column.push(field.map_or(0.0, value) + added);
        }
        true
    }
}

impl Body for E57 {
    fn read(mut self: Box<Self>, source: &Source, _: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let clouds = self.reader.pointclouds();
        let total = clouds.iter().fold(0u64, |total, cloud| total.saturating_add(cloud.records));
        let (mut done, mut invalid) = (0, 0);
        for (number, cloud) in clouds.iter().enumerate().filter(|(_, cloud)| cloud.records > 0) {
            let failed = |found: u64, cause: &str| {
                source.malformed(format!("scan {number}: expected {} points, found {found}: {cause}", cloud.records))
            };
            let scan = Scan::of(cloud, number, &self.scalars).ok_or_else(|| failed(0, "the scan has no positions"))?;
            if cloud.records / 8 > source.len() {
                return Err(failed(0, "the file is too short for them"));
            }
            let records: Box<dyn Iterator<Item = _>> = match scan.constant_record() {
                Some(record) => Box::new((0..cloud.records).map(move |_| Ok(record.clone()))),
                None => Box::new(self.reader.pointcloud_raw(cloud).map_err(|error| failed(0, &describe(&error)))?),
            };
            let (mut run, mut colours, mut range) = (Vertices::default(), Vec::new(), ColourRange::at_least(1.0));
            for (found, record) in (0..).zip(records) {
                let record = record.map_err(|error| failed(found, &describe(&error)))?;
                invalid += u64::from(!scan.add(&record, &mut run, &mut colours));
                done += 1;
                if run.len() == RUN || found + 1 == cloud.records {
                    run.colours = match scan.white {
                        Some(_) => colours.iter().map(|&[r, g, b, _]| [r, g, b, 1.0].map(unit_to_byte)).collect(),
                        None => range.convert(&colours),
                    };
                    colours.clear();
                    outlet.vertices(&mut std::mem::take(&mut run))?;
                    outlet.progress_of(done, total)?;
                }
            }
            range.report(outlet);
        }
        outlet.count("scanner rays with no return skipped", invalid);
        Ok(())
    }
}
