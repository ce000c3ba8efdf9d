//! `verify --against` for a cloud: how far the source's points lie from each cut, beside the spacing that the file states.

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use glam::DVec3;
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use patchtree::{Model, PatchId, Selection};
use patchtree_mesh_io::{Chunk, ReadOptions, Reader};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::shape::{self, LostPart};
use crate::console;
use crate::degrees::Degrees;
use crate::memory::Shares;
use crate::source::Batches;
use crate::units::{format_count, format_length};

/// A point of the source with its distance, and one of a cut with its place in the tree.
const BYTES_PER_POINT: u64 = 128;

pub(super) struct Report {
    source_points: u64,
    cuts: Vec<MeasuredCut>,
    lost_part: Option<LostPart>,
}

/// Distances from the source's points to the nearest of a cut's.
struct MeasuredCut {
    points: u64,
    stored_error: f64,
    rms: f64,
    p99: f64,
    max: f64,
}

/// The source and one cut are both held in memory, beside the reader.
pub(super) fn held_bytes(model: &Model) -> u64 {
    model.header().source_points.saturating_mul(BYTES_PER_POINT).saturating_add(40 << 20)
}

pub(super) fn measure(
    model: &Model,
    sources: &[PathBuf],
    reading: &ReadOptions,
    budgets: &[u64],
    shares: &Shares,
) -> Result<Report> {
    let mut source = read_source(sources, reading, model.header().offset.into())?;
    if let Some(degrees) = Degrees::of(model.header()) {
        degrees.convert(&mut source);
    }
    let lost_part = shape::lost_part_of_cloud(&source, &model.header().grid)?;
    let mut cuts = Vec::new();
    for &budget in budgets {
        let cut = model.select(&Selection::budget(budget))?;
        // No cut stands in for withheld points, so they are measured against their own patches.
        let patches: Vec<PatchId> = cut.drawn().map(|(id, _)| id).chain(model.index().withheld_patches()).collect();
        let mut points: Vec<[u32; 3]> = Vec::new();
        Batches { model, patches: &patches, cut: None, batch_size: shares.batch_size, stage: "measuring" }.run(
            |_, patch| Ok(patch.positions),
            |batch| {
                points.extend(batch.into_iter().flatten());
                Ok(())
            },
        )?;
        // A search through many equal points would visit them all.
        points.par_sort_unstable();
        points.dedup();
        ensure!(!points.is_empty(), "{}: its root has no points", model.name());
        let points: Vec<[f64; 3]> = points.into_iter().map(model.header().source_positions()).collect();
        let tree = ImmutableKdTree::<f64, 3>::new_from_slice(&points)
            .map_err(|error| anyhow!("{}: {error:?}", model.name()))?;
        let nearest = |point: &[f64; 3]| tree.query(point).nearest_one::<SquaredEuclidean<f64>>().execute().distance;
        let mut squares: Vec<f64> = source.par_iter().map(nearest).collect();
        let (sum, max) = (squares.iter().sum::<f64>(), squares.iter().copied().fold(0.0, f64::max));
        let p99 = *squares.select_nth_unstable_by(source.len() * 99 / 100, f64::total_cmp).1;
        let [rms, p99, max] = [sum / source.len() as f64, p99, max].map(f64::sqrt);
        cuts.push(MeasuredCut { points: cut.primitives(), stored_error: cut.error().into(), rms, p99, max });
    }
    Ok(Report { source_points: source.len() as u64, cuts, lost_part })
}

/// The finite points of all the files.
fn read_source(paths: &[PathBuf], reading: &ReadOptions, offset: DVec3) -> Result<Vec<[f64; 3]>> {
    let mut options = reading.clone();
    options.drop_scalars = true;
    (options.normals, options.vertices_only, options.memory) = (false, true, 32 << 20);
    let mut points = Vec::new();
    for path in paths {
        let before = points.len();
        Reader::open(path, &options)?.read(|chunk| {
            if let Chunk::Vertices(run) = chunk {
                let shifted = run.positions.iter().map(|&point| DVec3::from(point) + offset);
                points.extend(shifted.filter(|point| point.is_finite()).map(|point| point.to_array()));
            }
            anyhow::Ok(())
        })?;
        ensure!(points.len() > before, "{}: it has no points to measure against", path.display());
    }
    Ok(points)
}

impl super::Measures for Report {
    fn to_json(&self) -> Value {
        let cuts = self.cuts.iter().map(|&MeasuredCut { points, stored_error, rms, p99, max }| {
            json!({ "points": points, "stored_error": stored_error, "rms": rms, "p99": p99, "max": max })
        });
        json!({ "source_points": self.source_points, "cuts": cuts.collect::<Vec<_>>(), "lost_part": shape::to_json(self.lost_part) })
    }

    fn print(&self) -> Result<()> {
        console::print("\nDistances from the source's points to the nearest of a cut's, in model units.")?;
        let rows = self.cuts.iter().map(|cut| {
            let [stored, rms, p99, max] = [cut.stored_error, cut.rms, cut.p99, cut.max].map(format_length);
            [format_count(cut.points), stored, rms, p99, max]
        });
        console::print_table(["points", "stored spacing", "RMS", "99% of points", "maximum"], rows)
    }

    fn judge(&self, model: &Model) -> Result<()> {
        let (name, held) = (model.name(), model.summary().primitives);
        let [in_file, in_source] = [held, self.source_points].map(format_count);
        ensure!(held == self.source_points, "{name}: it has {in_file} points, but the source has {in_source}");
        let rounding = 0.501 * DVec3::from(model.header().grid.step).length();
        for cut in &self.cuts {
            ensure!(
                cut.max <= 3f64.sqrt() * cut.stored_error + rounding,
                "{name}: the cut of {} points has a stored spacing of {}, but a source point lies {} from it; is that \
                 the cloud that was baked?",
                format_count(cut.points),
                format_length(cut.stored_error),
                format_length(cut.max)
            );
        }
        shape::judge(self.lost_part, model)
    }
}
