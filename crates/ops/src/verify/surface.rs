//! The real distances between a mesh's cuts and its source, beside the errors that the file states.

use std::path::PathBuf;

use glam::DVec3;
use patchtree::{Model, Selection};
use patchtree_mesh_io::{Chunk, ReadOptions, Reader};

use super::shape::{self, LostPart};
use crate::degrees::Degrees;
use crate::distance::{BothWays, Mesh, Surface};
use crate::error::Within;
use crate::extract::{Attributes, Welder};
use crate::memory::Shares;
use crate::units::{format_count, format_length};
use crate::{Context, Error, Result, Stage, Warning};

/// A surface ready for measuring, with as many vertices as triangles.
const BYTES_PER_TRIANGLE: u64 = 130;

/// Each further vertex, as a mesh has whose triangles share none: its position, a copy, its distance, and room to grow.
const BYTES_PER_VERTEX: u64 = (2 * size_of::<DVec3>() + 2 * size_of::<f64>()) as u64;

/// The reader, and the samples of two surfaces.
const FIXED_BYTES: u64 = 64 << 20;

/// No source vertex may lie farther from a cut than this many times its stored error, nor any point of the cut
/// from the source.
const TOLERANCE: f64 = 1.5;

/// How far a mesh's cuts lie from its source, in the model's units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SurfaceComparison {
    /// The diagonal of the source's box.
    pub diagonal: f64,
    /// One for each budget.
    pub cuts: Vec<SurfaceCut>,
    /// A part of the source that rounding has spoiled.
    pub lost_part: Option<LostPart>,
}

/// One cut of a mesh, measured.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SurfaceCut {
    /// Its size.
    pub triangles: u64,
    /// The error that the file states.
    pub stored_error: f64,
    /// From the source to the cut, and back.
    pub distances: BothWays,
}

/// The source and the largest cut are both held in memory.
pub(super) fn held_bytes(model: &Model, budgets: &[u64]) -> u64 {
    let largest_cut = budgets.iter().copied().max().unwrap_or(u64::MAX).min(model.summary().primitives);
    let header = model.header();
    let triangles = header.source_triangles.saturating_add(largest_cut);
    let further_in_source = header.source_points.saturating_sub(header.source_triangles);
    let further_in_cut = further_in_source.min(largest_cut.saturating_mul(2));
    let vertex_bytes = further_in_source.saturating_add(further_in_cut).saturating_mul(BYTES_PER_VERTEX);
    triangles.saturating_mul(BYTES_PER_TRIANGLE).saturating_add(vertex_bytes).saturating_add(FIXED_BYTES)
}

pub(super) fn measure(
    model: &Model,
    sources: &[PathBuf],
    reading: &ReadOptions,
    budgets: &[u64],
    shares: &Shares,
    context: &Context,
) -> Result<SurfaceComparison> {
    let mut source = read_source(sources, reading, model.header().offset.into(), context)?;
    if let Some(degrees) = Degrees::of(model.header()) {
        degrees.convert(&mut source.positions);
    }
    let [min, max] = source.bounds();
    let lost_part = shape::lost_part_of_mesh(&source, &model.header().grid)?;
    let source = Surface::new(source);
    let mut cuts = Vec::new();
    for &budget in budgets {
        let cut = model.select(&Selection::budget(budget).exact())?;
        let mut mesh = Mesh::default();
        Welder { model, attributes: Attributes::default(), region: None, shares, stage: Stage::Compare, context }.run(
            &cut,
            |vertices, triangles| {
                mesh.positions.extend(&vertices.positions);
                mesh.triangles.extend(triangles);
                Ok(())
            },
        )?;
        let distances = source.compare(&Surface::new(mesh));
        cuts.push(SurfaceCut { triangles: cut.primitives(), stored_error: cut.error().into(), distances });
    }
    Ok(SurfaceComparison { diagonal: min.distance(max), cuts, lost_part })
}

/// Joins the files, without the faces that the baker leaves out: those with a corner twice, or one that is not finite.
fn read_source(paths: &[PathBuf], reading: &ReadOptions, offset: DVec3, context: &Context) -> Result<Mesh> {
    let mut options = reading.clone();
    options.drop_scalars = true;
    options.normals = false;
    options.memory = 32 << 20;
    let mut mesh = Mesh::default();
    for path in paths {
        let first = u32::try_from(mesh.positions.len())
            .map_err(Error::other)
            .within(|| format!("{}: too many vertices", path.display()))?;
        let summary = Reader::open(path, &options)?.read(|chunk| {
            context.control.check()?;
            match chunk {
                Chunk::Vertices(run) => {
                    mesh.positions.extend(run.positions.iter().map(|&at| (DVec3::from(at) + offset).to_array()))
                }
                Chunk::Triangles(run) => {
                    mesh.triangles.extend(run.indices.iter().map(|face| face.map(|at| at.saturating_add(first))))
                }
                Chunk::Progress(_) => {}
            }
            Ok::<_, Error>(())
        })?;
        if summary.triangles == 0 {
            return Err(Error::Input(format!("{}: it has no faces to measure against", path.display())));
        }
    }
    let mut triangles = std::mem::take(&mut mesh.triangles);
    triangles.retain(|&triangle| {
        let [a, b, c] = mesh.corners_of(triangle);
        (a + b + c).is_finite() && a != b && b != c && c != a
    });
    Ok(Mesh { triangles, ..mesh })
}

impl SurfaceComparison {
    /// Fails if the source lies farther from a cut than the file says, or a part of it has lost its shape.
    pub(super) fn judge(&self, model: &Model, context: &Context) -> Result<()> {
        // Full detail stores no error, but is quantised.
        let cell = DVec3::from(model.header().grid.step).length();
        for cut in &self.cuts {
            let stated = cut.stored_error.max(cell);
            let found = cut.distances.forward;
            let triangles = format_count(cut.triangles);
            let stored = format_length(cut.stored_error);
            let place = format!("{}: the cut of {triangles} triangles has a stored error of {stored}", model.name());
            let is_within = found.vertex_p999 <= stated;
            if !is_within {
                return Err(Error::Input(format!(
                    "{place}, but 0.1% of the source's vertices lie {} or more from it; is that the mesh that was baked?",
                    format_length(found.vertex_p999)
                )));
            }
            let overhang = cut.distances.backward.max;
            let is_within = overhang <= TOLERANCE * stated;
            if !is_within {
                return Err(Error::Input(format!(
                    "{place}, but a point of it lies {} from the source; is that the mesh that was baked?",
                    format_length(overhang)
                )));
            }
            // A stray part that is smaller than one step leaves no trace at any level, so this alone is no failure.
            if found.vertex_max > TOLERANCE * stated {
                context.warn(Warning::Distance(format!(
                    "{place}, but a source vertex lies {} from it",
                    format_length(found.vertex_max)
                )));
            }
        }
        shape::judge(self.lost_part, model)
    }
}
