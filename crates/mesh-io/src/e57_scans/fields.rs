//! What the fields of a scan's records mean, and which become scalars.

use e57::{PointCloud, RecordDataType, RecordName, RecordValue};

use crate::scalars::MOST_COLUMNS;
use crate::{Scalar, ScalarType};

/// The extension fields that hold a normal.
pub(super) const NORMAL: [&str; 3] = ["normalX", "normalY", "normalZ"];

/// The standard fields that are kept as they are, and what is added to each: E57 counts returns from 0, and LAS from 1.
const PLAIN_FIELDS: [(&str, RecordName, f64); 8] = [
    ("return_number", RecordName::ReturnIndex, 1.0),
    ("number_of_returns", RecordName::ReturnCount, 0.0),
    ("time", RecordName::TimeStamp, 0.0),
    ("row", RecordName::RowIndex, 0.0),
    ("column", RecordName::ColumnIndex, 0.0),
    ("intensity_invalid", RecordName::IsIntensityInvalid, 0.0),
    ("colour_invalid", RecordName::IsColorInvalid, 0.0),
    ("time_invalid", RecordName::IsTimeStampInvalid, 0.0),
];

/// Where a scalar's values come from.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Origin {
    /// The intensity, with its scan's limits spread over 16 bits.
    Intensity,
    Field {
        name: RecordName,
        added: f64,
    },
    /// The number of the point's scan.
    ScanNumber,
}

/// Every scalar that any of the scans has.
pub(super) fn offered(scans: &[PointCloud]) -> Vec<(Scalar, Origin)> {
    let mut offered = Vec::new();
    if scans.iter().any(|scan| find(scan, &RecordName::Intensity).is_some()) {
        offered.push((scalar("intensity", ScalarType::U16), Origin::Intensity));
    }
    for (name, field, added) in PLAIN_FIELDS {
        let kind = scalar_type(scans, &field, added);
        offered.extend(kind.map(|kind| (scalar(name, kind), Origin::Field { name: field, added })));
    }
    offered.push((scalar("scan", ScalarType::U32), Origin::ScanNumber));
    for field in scans.iter().flat_map(|scan| &scan.prototype).map(|record| &record.name) {
        let RecordName::Unknown { namespace, name } = field else { continue };
        let origin = Origin::Field { name: field.clone(), added: 0.0 };
        if NORMAL.contains(&name.as_str()) || offered.len() == MOST_COLUMNS || offered.iter().any(|it| it.1 == origin) {
            continue;
        }
        let is_taken = offered.iter().any(|(scalar, _)| scalar.name.eq_ignore_ascii_case(name));
        let name = if is_taken { format!("{namespace}_{name}") } else { name.clone() };
        offered.extend(scalar_type(scans, field, 0.0).map(|kind| (scalar(name, kind), origin)));
    }
    offered
}

fn scalar(name: impl Into<String>, kind: ScalarType) -> Scalar {
    Scalar { name: name.into(), kind }
}

/// The place of a field in a scan's records.
pub(super) fn find(scan: &PointCloud, name: &RecordName) -> Option<usize> {
    scan.prototype.iter().position(|record| record.name == *name)
}

fn data_type<'a>(scan: &'a PointCloud, name: &RecordName) -> Option<&'a RecordDataType> {
    Some(&scan.prototype[find(scan, name)?].data_type)
}

/// The narrowest type that holds the field in every scan. None if no scan has it.
fn scalar_type(scans: &[PointCloud], name: &RecordName, added: f64) -> Option<ScalarType> {
    let kinds: Vec<_> = scans.iter().filter_map(|scan| data_type(scan, name)).collect();
    let are_within = |least: f64, greatest: f64| {
        let fits = |min: i64, max: i64| min as f64 + added >= least && max as f64 + added <= greatest;
        kinds.iter().all(|kind| matches!(**kind, RecordDataType::Integer { min, max } if fits(min, max)))
    };
    Some(match () {
        () if kinds.is_empty() => return None,
        () if are_within(0.0, u8::MAX.into()) => ScalarType::U8,
        () if are_within(0.0, u16::MAX.into()) => ScalarType::U16,
        () if are_within(0.0, u32::MAX.into()) => ScalarType::U32,
        () if are_within(i32::MIN.into(), i32::MAX.into()) => ScalarType::I32,
        () if kinds.iter().all(|kind| matches!(kind, RecordDataType::Single { .. })) => ScalarType::F32,
        () => ScalarType::F64,
    })
}

/// Whether the scan has this field, and it can take more values than so many bits hold.
pub(super) fn has_more_bits(scan: &PointCloud, name: &RecordName, bits: u32) -> bool {
    data_type(scan, name).is_some_and(|kind| match *kind {
        RecordDataType::Integer { min, max } | RecordDataType::ScaledInteger { min, max, .. } => {
            max.abs_diff(min) >> bits > 0
        }
        _ => true,
    })
}

/// The values that stand for none and for all, in a field that has no unit.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub least: f64,
    pub greatest: f64,
}

impl Limits {
    pub fn of_intensity(scan: &PointCloud) -> Option<Self> {
        let stated = scan.intensity_limits.as_ref().map(|limits| [&limits.intensity_min, &limits.intensity_max]);
        Self::of(data_type(scan, &RecordName::Intensity)?, stated)
    }

    /// Of red, green and blue.
    pub fn of_colour(scan: &PointCloud) -> Option<[Self; 3]> {
        let stated = scan.color_limits.as_ref();
        let channel = |name: RecordName, stated| Self::of(data_type(scan, &name)?, stated);
        Some([
            channel(RecordName::ColorRed, stated.map(|limits| [&limits.red_min, &limits.red_max]))?,
            channel(RecordName::ColorGreen, stated.map(|limits| [&limits.green_min, &limits.green_max]))?,
            channel(RecordName::ColorBlue, stated.map(|limits| [&limits.blue_min, &limits.blue_max]))?,
        ])
    }

    /// The scan's own limits, or else those of the field's type.
    fn of(kind: &RecordDataType, stated: Option<[&Option<RecordValue>; 2]>) -> Option<Self> {
        let number = |value: &Option<RecordValue>| value.as_ref()?.to_f64(kind).ok();
        let of_type = match *kind {
            RecordDataType::Integer { min, max } => [min, max].map(|limit| Some(limit as f64)),
            RecordDataType::ScaledInteger { min, max, .. } => {
                [min, max].map(|limit| RecordValue::ScaledInteger(limit).to_f64(kind).ok())
            }
            RecordDataType::Single { min, max } => [min, max].map(|limit| limit.map(f64::from)),
            RecordDataType::Double { min, max } => [min, max],
        };
        stated.and_then(|stated| Self::between(stated.map(number))).or_else(|| Self::between(of_type))
    }

    /// None for the whole range of a wide type, which is what writers give when they know nothing.
    fn between([least, greatest]: [Option<f64>; 2]) -> Option<Self> {
        let limits = Self { least: least?, greatest: greatest? };
        let span = limits.greatest - limits.least;
        (span > 0.0 && span < f64::from(i32::MAX)).then_some(limits)
    }

    /// From 0 to 1.
    pub fn share(self, value: f64) -> f64 {
        ((value - self.least) / (self.greatest - self.least)).clamp(0.0, 1.0)
    }
}
