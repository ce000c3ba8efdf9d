//! ASTM E57: every scan, moved by its pose.

mod fields;
mod scan;

use std::io::BufReader;

use e57::{E57Reader, PointCloud, Projection, RecordDataType, RecordName, RecordValue};

use self::fields::{Limits, Origin};
use self::scan::Scan;
use crate::field::array_at;
use crate::outlet::Outlet;
use crate::reader::Body;
use crate::source::{Source, Stream};
use crate::{Error, Header, ReadOptions, scalars};

const RUN: usize = 1 << 14;

struct E57 {
    reader: E57Reader<BufReader<Stream>>,
    /// Of each scalar that is kept.
    origins: Vec<Origin>,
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
    let (offered, origins): (Vec<_>, Vec<_>) = fields::offered(&reader.pointclouds()).into_iter().unzip();
    let chosen = scalars::choose(source, options, &offered, scalars::is_laser_basic)?;
    header.scalars = chosen.iter().map(|&choice| offered[choice].clone()).collect();
    header.crs = reader.coordinate_metadata().map(|crs| crs.trim().to_owned()).filter(|crs| !crs.is_empty());
    Ok(Box::new(E57 { reader, origins: chosen.iter().map(|&choice| origins[choice].clone()).collect() }))
}

/// The error with its causes, on one line.
fn describe(error: &e57::Error) -> String {
    let causes = std::iter::successors(Some(error as &dyn std::error::Error), |error| error.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ").replace(char::is_control, " ")
}

fn failure(source: &Source, number: usize, cloud: &PointCloud, found: u64, cause: &str) -> Error {
    source.malformed(format!("scan {number}: expected {} points, found {found}: {cause}", cloud.records))
}

/// The one record of a scan whose fields are all constants, and so take no bits.
fn constant_record(cloud: &PointCloud) -> Option<Vec<RecordValue>> {
    let constant = |record: &e57::Record| match record.data_type {
        RecordDataType::Integer { min, max } if min == max => Some(RecordValue::Integer(min)),
        RecordDataType::ScaledInteger { min, max, .. } if min == max => Some(RecordValue::ScaledInteger(min)),
        _ => None,
    };
    cloud.prototype.iter().map(constant).collect()
}

impl E57 {
    /// Gives each of a scan's records to `visit`, with whether it is the last.
    fn for_each_record(
        &mut self,
        source: &Source,
        number: usize,
        cloud: &PointCloud,
        mut visit: impl FnMut(&[RecordValue], bool) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let failed = |found: u64, cause: &str| failure(source, number, cloud, found, cause);
        if cloud.records / 8 > source.len() {
            return Err(failed(0, "the file is too short for them"));
        }
        let records: Box<dyn Iterator<Item = _>> = match constant_record(cloud) {
            Some(record) => Box::new((0..cloud.records).map(move |_| Ok(record.clone()))),
            None => Box::new(self.reader.pointcloud_raw(cloud).map_err(|error| failed(0, &describe(&error)))?),
        };
        for (found, record) in (0..).zip(records) {
            visit(&record.map_err(|error| failed(found, &describe(&error)))?, found + 1 == cloud.records)?;
        }
        Ok(())
    }

    /// A scan that states no limits takes a pass of its own to find them.
    fn intensity_limits(&mut self, source: &Source, number: usize, scan: &Scan<'_>) -> Result<Limits, Error> {
        let mut limits = Limits { least: 0.0, greatest: 1.0 };
        let has_intensity = fields::find(scan.cloud, &RecordName::Intensity).is_some();
        match Limits::of_intensity(scan.cloud) {
            Some(stated) => limits = stated,
            None if has_intensity && self.origins.contains(&Origin::Intensity) => {
                self.for_each_record(source, number, scan.cloud, |record, _| {
                    if let Some(intensity) = scan.stored_intensity(record) {
                        limits.least = limits.least.min(intensity);
                        limits.greatest = limits.greatest.max(intensity);
                    }
                    Ok(())
                })?;
            }
            None => {}
        }
        Ok(limits)
    }

    fn list_what_is_left_out(&self, clouds: &[PointCloud], outlet: &mut Outlet<'_>) {
        for image in self.reader.images() {
            let is_panorama = matches!(image.projection, Some(Projection::Spherical(_) | Projection::Cylindrical(_)));
            outlet.leave_out(if is_panorama { "panoramas" } else { "photographs" });
        }
        let has_text = |texts: &[&Option<String>]| texts.iter().copied().flatten().any(|text| !text.trim().is_empty());
        for cloud in clouds {
            let weather = [cloud.temperature, cloud.humidity, cloud.atmospheric_pressure];
            let contents = [
                (has_text(&[&cloud.name, &cloud.description]), "scan names and descriptions"),
                (cloud.transform.is_some(), "scanner positions"),
                (has_text(&[&cloud.sensor_vendor, &cloud.sensor_model, &cloud.sensor_serial]), "scanner details"),
                (cloud.acquisition_start.is_some() || cloud.acquisition_end.is_some(), "scan dates"),
                (weather.iter().any(Option::is_some), "weather readings"),
                (fields::has_more_bits(cloud, &RecordName::ColorRed, 8), "colour beyond 8 bits"),
                (fields::has_more_bits(cloud, &RecordName::Intensity, 16), "intensity beyond 16 bits"),
            ];
            for (_, what) in contents.into_iter().filter(|(is_there, _)| *is_there) {
                outlet.leave_out(what);
            }
        }
    }
}

impl Body for E57 {
    fn read(mut self: Box<Self>, source: &Source, _: &ReadOptions, outlet: &mut Outlet<'_>) -> Result<(), Error> {
        let clouds = self.reader.pointclouds();
        self.list_what_is_left_out(&clouds, outlet);
        let total = clouds.iter().fold(0u64, |total, cloud| total.saturating_add(cloud.records));
        let mut done = 0;
        let mut without_return = 0;
        for (number, cloud) in clouds.iter().enumerate().filter(|(_, cloud)| cloud.records > 0) {
            let scan = Scan::of(cloud, number, &self.origins);
            let mut scan = scan.ok_or_else(|| failure(source, number, cloud, 0, "the scan has no positions"))?;
            scan.intensity_limits = self.intensity_limits(source, number, &scan)?;
            self.for_each_record(source, number, cloud, |record, is_last| {
                without_return += u64::from(!scan.add(record));
                done += 1;
                if scan.held() == RUN || is_last {
                    outlet.vertices(&mut scan.take_run())?;
                    outlet.progress_of(done, total)?;
                }
                Ok(())
            })?;
            scan.report(outlet);
        }
        outlet.count("scanner rays with no return skipped", without_return);
        Ok(())
    }
}
