//! `verify --against`: the real distances between cuts and their source, beside the errors that the file states.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use glam::DVec3;
use patchtree::{Model, Selection};
use patchtree_mesh_io::{Chunk, ReadOptions, Reader};
use serde_json::{Value, json};

use super::shape::{self, LostPart};
use crate::console;
use crate::degrees::Degrees;
use crate::distance::{BothWays, OneWay, Surface};
use crate::extract::{Attributes, Welder};
use crate::memory::Shares;
use crate::mesh::Mesh;
use crate::units::{format_count, format_length};

/// A surface ready for measuring, with as many vertices as triangles.
const BYTES_PER_TRIANGLE: u64 = 130;

/// Each further vertex, as a mesh has whose triangles share none: its position, a copy, and its distance.
const BYTES_PER_VERTEX: u64 = 64;

/// The reader, and the samples of two surfaces.
const FIXED_BYTES: u64 = 64 << 20;

/// No source vertex may lie farther from a cut than this many times its stored error, nor any point of the cut
/// from the source.
const TOLERANCE: f64 = 1.5;

pub(super) struct Report {
    diagonal: f64,
    cuts: Vec<MeasuredCut>,
    lost_part: Option<LostPart>,
}

struct MeasuredCut {
    triangles: u64,
    stored_error: f64,
    /// From the source to the cut, and back.
    distances: BothWays,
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
) -> Result<Report> {
    let mut source = read_source(sources, reading, model.header().offset.into())?;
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
        Welder { model, attributes: Attributes::default(), region: None, shares }.run(
            &cut,
            |vertices, triangles| {
                mesh.positions.extend(&vertices.positions);
                mesh.triangles.extend(triangles);
                Ok(())
            },
        )?;
        let distances = source.compare(&Surface::new(mesh));
        cuts.push(MeasuredCut { triangles: cut.primitives(), stored_error: cut.error().into(), distances });
    }
    Ok(Report { diagonal: min.distance(max), cuts, lost_part })
}

pub(super) fn default_budgets(model: &Model) -> Vec<u64> {
    let root = u64::from(model.summary().root_primitives);
    let quarters = std::iter::successors(Some(model.summary().primitives), |&budget| Some(budget / 4));
    quarters.take_while(|&budget| budget > root).chain([root]).collect()
}

/// Joins the files, without the faces that the baker leaves out: those with a corner twice, or one that is not finite.
fn read_source(paths: &[PathBuf], reading: &ReadOptions, offset: DVec3) -> Result<Mesh> {
    let mut options = reading.clone();
    options.drop_scalars = true;
    (options.normals, options.memory) = (false, 32 << 20);
    let mut mesh = Mesh::default();
    for path in paths {
        let first =
            u32::try_from(mesh.positions.len()).with_context(|| format!("{}: too many vertices", path.display()))?;
        let summary = Reader::open(path, &options)?.read(|chunk| {
            match chunk {
                Chunk::Vertices(run) => {
                    mesh.positions.extend(run.positions.iter().map(|&at| (DVec3::from(at) + offset).to_array()))
                }
                Chunk::Triangles(run) => {
                    mesh.triangles.extend(run.indices.iter().map(|face| face.map(|at| at.saturating_add(first))))
                }
                Chunk::Progress(_) => {}
            }
            anyhow::Ok(())
        })?;
        ensure!(summary.triangles > 0, "{}: it has no faces to measure against", path.display());
    }
    let mut triangles = std::mem::take(&mut mesh.triangles);
    triangles.retain(|&triangle| {
        let [a, b, c] = mesh.corners_of(triangle);
        (a + b + c).is_finite() && a != b && b != c && c != a
    });
    Ok(Mesh { triangles, ..mesh })
}

impl super::Measures for Report {
    fn to_json(&self) -> Value {
        let one_way = |way: OneWay| json!({ "rms": way.rms, "max": way.max, "vertex_max": way.vertex_max, "vertex_p999": way.vertex_p999 });
        let cuts = self.cuts.iter().map(|cut| {
            json!({
                "triangles": cut.triangles,
                "stored_error": cut.stored_error,
                "rms": cut.distances.rms(),
                "max": cut.distances.max(),
                "source_to_cut": one_way(cut.distances.forward),
                "cut_to_source": one_way(cut.distances.backward),
            })
        });
        json!({ "diagonal": self.diagonal, "cuts": cuts.collect::<Vec<_>>(), "lost_part": shape::to_json(self.lost_part) })
    }

    fn print(&self) -> Result<()> {
        let millionth = self.diagonal / 1e6;
        console::print(format_args!(
            "\nDistances in millionths of the box's diagonal; one is {} model units. Pairs are RMS / maximum.",
            format_length(millionth)
        ))?;
        let figure = |distance: f64| format!("{:.*}", usize::from(distance < 100.0 * millionth), distance / millionth);
        let pair = |rms, max| format!("{} / {}", figure(rms), figure(max));
        let rows = self.cuts.iter().map(|cut| {
            let BothWays { forward, backward } = cut.distances;
            [
                format_count(cut.triangles),
                figure(cut.stored_error),
                figure(forward.vertex_p999),
                pair(forward.rms, forward.max),
                pair(backward.rms, backward.max),
                pair(cut.distances.rms(), cut.distances.max()),
            ]
        });
        console::print_table(
            ["triangles", "stored error", "99.9% of vertices", "source to cut", "cut to source", "both ways"],
            rows,
        )
    }

    fn judge(&self, model: &Model) -> Result<()> {
        // Full detail stores no error, but is quantised.
        let cell = DVec3::from(model.header().grid.step).length();
        for cut in &self.cuts {
            let (stated, found) = (cut.stored_error.max(cell), cut.distances.forward);
            let (triangles, stored) = (format_count(cut.triangles), format_length(cut.stored_error));
            let place = format!("{}: the cut of {triangles} triangles has a stored error of {stored}", model.name());
            ensure!(
                found.vertex_p999 <= stated,
                "{place}, but 0.1% of the source's vertices lie {} or more from it; is that the mesh that was baked?",
                format_length(found.vertex_p999)
            );
            let overhang = cut.distances.backward.max;
            ensure!(
                overhang <= TOLERANCE * stated,
                "{place}, but a point of it lies {} from the source; is that the mesh that was baked?",
                format_length(overhang)
            );
            // A stray part that is smaller than one step leaves no trace at any level, so this alone is no failure.
            if found.vertex_max > TOLERANCE * stated {
                console::warn(format_args!(
                    "{place}, but a source vertex lies {} from it",
                    format_length(found.vertex_max)
                ));
            }
        }
        shape::judge(self.lost_part, model)
    }
}
