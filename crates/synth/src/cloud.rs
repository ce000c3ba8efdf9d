//! The vertices of a closed scan, as a point cloud.

use std::ops::Range;
use std::path::Path;

use patchtree_control::{Control, Kind, Stage};
use patchtree_mesh_io::{Format, Lattice, MeshWriter, Vertices, WriteOptions};
use rayon::prelude::*;

use crate::progress::Tracker;
use crate::{CloudOptions, Error, POINT_RANGE, Quantity, Scan, ScanOptions, TRIANGLE_RANGE};

/// Points that are made while the last as many are written.
const BLOCK_POINTS: u64 = 1 << 18;

/// The step of LAS coordinates: a hundredth of a millimetre.
const LAS_SCALE: f64 = 1e-5;

/// What [`write_cloud`] wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CloudReport {
    /// How many points.
    pub points: u64,
}

/// Writes a cloud to a PLY, LAS or LAZ file, whole or not at all. The name's extension chooses the format.
pub fn write_cloud(output: &Path, options: &CloudOptions, control: Control) -> Result<CloudReport, Error> {
    let &CloudOptions { points, seed, shuffle } = options;
    Quantity::Points.check(points, POINT_RANGE)?;
    let Some(format @ (Format::Ply | Format::Las)) = Format::from_extension(output) else {
        return Err(Error::Format { path: output.into(), extensions: &["ply", "las", "laz"] });
    };
    // A closed surface has two vertices more than half its triangles.
    let triangles = (2 * points.saturating_sub(2)).max(*TRIANGLE_RANGE.start());
    let scan = Scan::new(&ScanOptions { seed, watertight: true, shuffle, ..ScanOptions::new(triangles) })?;

    let mut writer = MeshWriter::create(output, &write_options())?;
    let mut tracker = Tracker::begin(output, Kind::Points, Stage::Generate, points, control)?;
    let mut ready = Vertices::default();
    for block_start in (0..points).step_by(BLOCK_POINTS as usize) {
        let block = block_start as usize..points.min(block_start + BLOCK_POINTS) as usize;
        let (written, next) = rayon::join(|| writer.write_vertices(&ready), || make_points(&scan, block, format));
        written?;
        ready = next;
        tracker.advance(ready.len() as u64)?;
    }
    writer.write_vertices(&ready)?;
    writer.finish()?;
    Ok(CloudReport { points })
}

fn write_options() -> WriteOptions {
    let mut options = WriteOptions::default();
    options.is_cloud = true;
    options.colours = true;
    options.bounds = [[-2.0; 3], [2.0; 3]];
    options.lattice = Some(Lattice { scale: [LAS_SCALE; 3], offset: [0.0; 3] });
    options.comments = vec!["made by patchtree generate".into()];
    options
}

fn make_points(scan: &Scan, indices: Range<usize>, format: Format) -> Vertices {
    let point = |index: usize| {
        let vertex = scan.vertex(index as u64);
        let [x, y, z] = vertex.position.map(f64::from);
        let [red, green, blue] = vertex.colour;
        // The urn stands on Y, and in LAS up is Z.
        let position = if format == Format::Las { [x, -z, y] } else { [x, y, z] };
        (position, [red, green, blue, u8::MAX])
    };
    let (positions, colours) = indices.into_par_iter().map(point).unzip();
    Vertices { positions, colours, ..Vertices::default() }
}
