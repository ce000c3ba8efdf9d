//! `patchtree generate --points`: the vertices of a closed scan, as a cloud.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use patchtree_mesh_io::{Format, Lattice, MeshWriter, Vertices, WriteOptions};
use rayon::prelude::*;

use super::{Scan, ScanOptions, TRIANGLE_RANGE};
use crate::console::{self, UsageError};
use crate::interrupt;
use crate::units::{format_count, format_duration, parse_count};

/// Points that are made while the last as many are written.
const BLOCK: u64 = 1 << 18;

/// The step of LAS coordinates: a hundredth of a millimetre.
const LAS_SCALE: f64 = 1e-5;

pub(super) fn parse_points(text: &str) -> Result<u64, String> {
    let (count, most) = (parse_count(text)?, TRIANGLE_RANGE.end() / 2);
    (1..=most).contains(&count).then_some(count).ok_or(format!("expected 1 to {}", format_count(most)))
}

pub(super) fn run(points: u64, seed: u64, shuffle: bool, output: &Path) -> Result<()> {
    if !matches!(Format::from_extension(output), Some(Format::Ply | Format::Las)) {
        return Err(UsageError(format!("{}: end the name in .ply, .las or .laz", output.display())).into());
    }
    interrupt::watch()?;
    let start = Instant::now();
    save_cloud(points, seed, shuffle, output)?;
    console::print_after_writing(
        output,
        format_args!("{} points in {}", format_count(points), format_duration(start.elapsed())),
    )
}

/// Writes a cloud to a PLY, LAS or LAZ file, whole or not at all.
pub fn save_cloud(points: u64, seed: u64, shuffle: bool, output: &Path) -> Result<()> {
    // A closed surface has two vertices more than half its triangles.
    let scan = Scan::new(&ScanOptions { triangles: 2 * points.saturating_sub(2), seed, watertight: true, shuffle });
    let mut options = WriteOptions::default();
    (options.is_cloud, options.colours, options.bounds) = (true, true, [[-2.0; 3], [2.0; 3]]);
    options.lattice = Some(Lattice { scale: [LAS_SCALE; 3], offset: [0.0; 3] });
    options.comments = vec!["made by patchtree generate".into()];
    let is_las = Format::from_extension(output) == Some(Format::Las);

    let (mut writer, bar) = (MeshWriter::create(output, &options)?, console::progress("generating", points));
    let mut ready = Vertices::default();
    for first in (0..points).step_by(BLOCK as usize) {
        let make = || {
            let point = |number: usize| {
                let vertex = scan.vertex(first + number as u64);
                let ([x, y, z], [red, green, blue]) = (vertex.position.map(f64::from), vertex.colour);
                // The urn stands on Y, and in LAS up is Z.
                (if is_las { [x, -z, y] } else { [x, y, z] }, [red, green, blue, u8::MAX])
            };
            let (positions, colours) = (0..BLOCK.min(points - first) as usize).into_par_iter().map(point).unzip();
            Vertices { positions, colours, ..Vertices::default() }
        };
        let (written, next) = rayon::join(|| writer.write_vertices(&ready), make);
        written?;
        interrupt::check()?;
        ready = next;
        bar.inc(ready.len() as u64);
    }
    writer.write_vertices(&ready)?;
    writer.finish()?;
    Ok(())
}
