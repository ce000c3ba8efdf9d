//! `patchtree verify`: whether a file is whole and keeps its promises.

mod against;
mod cloud;
mod host;
mod seams;
mod shape;
mod splits;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use patchtree::{Kind, Model, PatchId};
use patchtree_codec::MeshPatch;
use rayon::prelude::*;
use serde_json::json;

use crate::atlas::Atlas;
use crate::console;
use crate::memory::{Resources, Shares};
use crate::source::{Batches, Source, primitive_name};
use crate::units::{format_count, format_patches, parse_count};
use host::HostReport;
use seams::Seams;

/// Check every checksum, decode every patch, and check that no cut can crack; for a URL, check its host too
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  patchtree verify scan.ptree\n  \
    patchtree verify https://example.org/site/models/scan.ptree\n  \
    patchtree verify scan.ptree --against scan.ply\n  \
    patchtree verify scan.ptree --against scan.ply --triangles 10k,100k --json")]
pub(crate) struct VerifyArgs {
    #[command(flatten)]
    source: Source,
    /// Also measure how far several cuts lie from the mesh or cloud that was baked; repeat it for a model of several files
    #[arg(long, value_name = "INPUT")]
    against: Vec<PathBuf>,
    #[command(flatten)]
    root: crate::input::Root,
    /// The cuts to measure [default: full detail, then a quarter as many triangles or points each time]
    #[arg(long, visible_alias = "points", value_name = "N,...", value_parser = parse_count, value_delimiter = ',', requires = "against")]
    triangles: Vec<u64>,
    #[command(flatten)]
    columns: crate::columns::Columns,
    /// The site whose pages are to read a URL, for the check of CORS
    #[arg(long, value_name = "URL", default_value = "https://example.org", value_parser = host::parse_origin)]
    origin: String,
    #[command(flatten)]
    resources: Resources,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// What `--against` found.
trait Measures: Send {
    fn to_json(&self) -> serde_json::Value;
    fn print(&self) -> Result<()>;
    /// Fails if the source lies farther from a cut than the file says, or a part of it has lost its shape.
    fn judge(&self, model: &Model) -> Result<()>;
}

pub(crate) fn run(args: VerifyArgs) -> Result<()> {
    let (model, host) = HostReport::open(&args.source, &args.origin)?;
    let is_mesh = model.header().kind == Kind::Mesh;
    let budgets = if args.triangles.is_empty() { &against::default_budgets(&model) } else { &args.triangles };
    let mut reading = args.root.read_options(&args.against)?;
    reading.columns.clone_from(&args.columns.columns);
    let held_bytes = match &args.against[..] {
        [] => 0,
        _ if is_mesh => against::held_bytes(&model, budgets),
        _ => cloud::held_bytes(&model),
    };
    let shares = args.resources.share_beside(&model, held_bytes)?;
    let (seam_edges, splits, report) = shares.threads.install(|| {
        let seam_edges = check(&model, &shares)?;
        let splits = model.header().progressive.then(|| splits::check_bases(&model)).transpose()?;
        let report: Option<Box<dyn Measures>> = match &args.against[..] {
            [] => None,
            sources if is_mesh => Some(Box::new(against::measure(&model, sources, &reading, budgets, &shares)?)),
            sources => Some(Box::new(cloud::measure(&model, sources, &reading, budgets, &shares)?)),
        };
        Ok((seam_edges, splits, report))
    })?;

    let verdict = report.as_ref().map_or(Ok(()), |report| report.judge(&model));
    let summary = model.summary();
    if args.json {
        let mut object = json!({ "patches": summary.patches, "seam_edges": seam_edges });
        if let Some(splits) = splits {
            object["splits"] = splits.into();
        }
        if let Some(host) = &host {
            object["host_faults"] = host.to_json();
        }
        if let Some(report) = &report {
            object["against"] = report.to_json();
        }
        console::print(format_args!("{object:#}"))?;
    } else {
        let primitives = summary.levels.iter().map(|level| level.primitives).sum();
        let ([primitives, edges], patches) =
            ([primitives, seam_edges].map(format_count), format_patches(summary.patches.into()));
        let state = if verdict.is_ok() { "is sound" } else { "is undamaged, but fails against its source" };
        let mut rows = vec![
            ("file", format!("{} {state}", model.name())),
            ("decoded", format!("{primitives} {} in {patches}, checksums matching", primitive_name(&model))),
            ("seams", format!("{edges} edges between patches, each kept by the next level")),
        ];
        rows.truncate(if is_mesh { 3 } else { 2 });
        let bases = "from bases that are what their parents draw";
        rows.extend(splits.map(|splits| ("splits", format!("{}, {bases}", format_count(splits)))));
        rows.extend(host.map(|host| ("host", host.verdict())));
        console::print_rows(&rows)?;
        report.iter().try_for_each(|report| report.print())?;
    }
    verdict
}

/// Runs every check that needs no source, on the current thread pool. Returns how many edges lie between patches.
pub(crate) fn check(model: &Model, shares: &Shares) -> Result<u64> {
    check_sums(model)?;
    let patches: Vec<PatchId> = (0..model.summary().patches).collect();
    let mut seams = Seams::new(model, shares);
    Batches { model, patches: &patches, cut: None, batch_size: shares.batch_size, stage: "verifying" }.run(
        |id, patch| {
            check_boxes(model, id, &patch)?;
            check_atlas(model, id, &patch)?;
            seams::open_edges(model, id, &patch)
        },
        |batch| batch.into_iter().flatten().try_for_each(|edge| seams.add(edge)),
    )?;
    seams.finish()
}

/// Checks every byte of the file. Names the first damaged patch, and counts the others.
pub(crate) fn check_sums(model: &Model) -> Result<()> {
    model.check_index()?;
    let bar = console::progress("checksums", model.summary().patches.into());
    let checks = (0..model.summary().patches).into_par_iter().map(|id| model.check_patch(id)).inspect(|_| bar.inc(1));
    let damaged = checks.filter_map(|check| match check {
        Err(error) if error.patch().is_none() => Some(Err(error)),
        check => check.err().map(Ok),
    });
    match damaged.collect::<Result<Vec<_>, _>>()?.as_slice() {
        [] => Ok(()),
        [only] => Err(only.clone().into()),
        all @ [first, ..] => anyhow::bail!("{first} ({} patches are damaged in all)", all.len()),
    }
}

/// A camera judges a patch by its box, so the box must hold the patch and all that it replaces.
fn check_boxes(model: &Model, id: PatchId, patch: &MeshPatch) -> Result<()> {
    let (record, name) = (model.patch(id)?, model.name());
    ensure!(
        patch.positions.iter().all(|&point| record.bounds.contains(point)),
        "{name}: patch {id} reaches outside its box"
    );
    for (child, triangles) in groups(record, patch) {
        let bounds = model.patch(child)?.bounds;
        ensure!(
            triangles.as_flattened().iter().all(|&vertex| bounds.contains(patch.positions[usize::from(vertex)])),
            "{name}: patch {id}: the group that patch {child} replaces reaches outside that patch's box"
        );
    }
    Ok(())
}

/// A patch with UVs must have an image that decodes, and they must stay within it.
fn check_atlas(model: &Model, id: PatchId, patch: &MeshPatch) -> Result<()> {
    let Some(Atlas { texture, .. }) = Atlas::read(model, id)? else {
        ensure!(patch.uvs.is_empty(), "{}: patch {id} has texture coordinates but no image", model.name());
        return Ok(());
    };
    let ends = [texture.width, texture.height].map(|side| u64::from(side) * u64::from(texture.steps_per_texel));
    ensure!(
        patch.uvs.iter().all(|&[u, v]| u64::from(u) <= ends[0] && u64::from(v) <= ends[1]),
        "{}: patch {id} has texture coordinates outside its image",
        model.name()
    );
    Ok(())
}

/// Each child of a decoded patch, with the triangles that it replaces.
fn groups<'a>(record: &'a patchtree::Patch, patch: &'a MeshPatch) -> impl Iterator<Item = (PatchId, &'a [[u16; 3]])> {
    let mut rest = patch.triangles.as_slice();
    record.groups.iter().map(move |group| (group.child, rest.split_off(..group.triangles as usize).unwrap_or_default()))
}
