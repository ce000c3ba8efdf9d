//! How far a cloud's source points lie from each cut, beside the spacing that the file states.

use std::path::PathBuf;

use glam::DVec3;
use kiddo::{ImmutableKdTree, SquaredEuclidean};
use patchtree::{Model, PatchId, Selection};
use patchtree_mesh_io::{Chunk, ReadOptions, Reader};
use rayon::prelude::*;

use super::shape::{self, LostPart};
use crate::batches::Batches;
use crate::degrees::Degrees;
use crate::memory::Shares;
use crate::units::{format_count, format_length};
use crate::{Context, Error, Result, Stage};

/// A point of the source with its distance, and one of a cut with its place in the tree.
const BYTES_PER_POINT: u64 = 128;

/// How far a cloud's source lies from its cuts, in the model's units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CloudComparison {
    /// The finite points of the source.
    pub source_points: u64,
    /// One for each budget.
    pub cuts: Vec<CloudCut>,
    /// A part of the source that rounding has spoiled.
    pub lost_part: Option<LostPart>,
}

/// Distances from the source's points to the nearest of a cut's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CloudCut {
    /// Its size.
    pub points: u64,
    /// The spacing that the file states.
    pub stored_error: f64,
    /// The root mean square.
    pub rms: f64,
    /// The distance within which 99% of the points lie.
    pub p99: f64,
    /// The greatest.
    pub max: f64,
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
    context: &Context,
) -> Result<CloudComparison> {
    let mut source = read_source(sources, reading, model.header().offset.into(), context)?;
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
        Batches { model, patches: &patches, cut: None, batch_size: shares.batch_size, stage: Stage::Compare, context }
            .run(
                |_, patch| Ok(patch.positions),
                |batch| {
                    points.extend(batch.into_iter().flatten());
                    Ok(())
                },
            )?;
        // A search through many equal points would visit them all.
        points.par_sort_unstable();
        points.dedup();
        if points.is_empty() {
            return Err(Error::Input(format!("{}: its root has no points", model.name())));
        }
        let points: Vec<[f64; 3]> = points.into_iter().map(model.header().source_positions()).collect();
        let tree = ImmutableKdTree::<f64, 3>::new_from_slice(&points)
            .map_err(|error| Error::other(format!("{}: {error:?}", model.name())))?;
        let nearest = |point: &[f64; 3]| tree.query(point).nearest_one::<SquaredEuclidean<f64>>().execute().distance;
        let mut squares: Vec<f64> = source.par_iter().map(nearest).collect();
        let sum = squares.iter().sum::<f64>();
        let max = squares.iter().copied().fold(0.0, f64::max);
        let p99 = *squares.select_nth_unstable_by(source.len() * 99 / 100, f64::total_cmp).1;
        let [rms, p99, max] = [sum / source.len() as f64, p99, max].map(f64::sqrt);
        cuts.push(CloudCut { points: cut.primitives(), stored_error: cut.error().into(), rms, p99, max });
    }
    Ok(CloudComparison { source_points: source.len() as u64, cuts, lost_part })
}

/// The finite points of all the files.
fn read_source(paths: &[PathBuf], reading: &ReadOptions, offset: DVec3, context: &Context) -> Result<Vec<[f64; 3]>> {
    let mut options = reading.clone();
    options.drop_scalars = true;
    options.normals = false;
    options.vertices_only = true;
    options.memory = 32 << 20;
    let mut points = Vec::new();
    for path in paths {
        let before = points.len();
        Reader::open(path, &options)?.read(|chunk| {
            context.control.check()?;
            if let Chunk::Vertices(run) = chunk {
                let shifted = run.positions.iter().map(|&point| DVec3::from(point) + offset);
                points.extend(shifted.filter(|point| point.is_finite()).map(|point| point.to_array()));
            }
            Ok::<_, Error>(())
        })?;
        if points.len() == before {
            return Err(Error::Input(format!("{}: it has no points to measure against", path.display())));
        }
    }
    Ok(points)
}

impl CloudComparison {
    /// Fails if points are missing, lie farther from a cut than the file says, or have lost their shape.
    pub(super) fn judge(&self, model: &Model) -> Result<()> {
        let name = model.name();
        let held = model.summary().primitives;
        let [in_file, in_source] = [held, self.source_points].map(format_count);
        if held != self.source_points {
            return Err(Error::Input(format!("{name}: it has {in_file} points, but the source has {in_source}")));
        }
        let rounding = 0.501 * DVec3::from(model.header().grid.step).length();
        for cut in &self.cuts {
            let is_within = cut.max <= 3f64.sqrt() * cut.stored_error + rounding;
            if !is_within {
                return Err(Error::Input(format!(
                    "{name}: the cut of {} points has a stored spacing of {}, but a source point lies {} from it; is that \
                 the cloud that was baked?",
                    format_count(cut.points),
                    format_length(cut.stored_error),
                    format_length(cut.max)
                )));
            }
        }
        shape::judge(self.lost_part, model)
    }
}
