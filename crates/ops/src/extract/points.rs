//! Extracts a point cloud, which needs no welding.

use std::path::Path;

use glam::DVec3;
use patchtree::{Bounds, PatchId};
use patchtree_mesh_io::{Format, Lattice, MeshWriter, Scalar, ScalarType, Vertices};

use super::attributes::gather;
use super::{Counts, Job, Options, las_records};
use crate::batches::Batches;
use crate::degrees::Degrees;
use crate::region::points_within;
use crate::{Result, Stage, Warning};

pub(super) fn write(job: &Job, output: &Path) -> Result<Counts> {
    let model = job.model;
    let header = model.header();
    let mut options = job.write_options(output);
    options.is_cloud = true;
    let offset = header.lattice_offset.unwrap_or(header.grid.origin);
    options.lattice = Some(Lattice { scale: header.grid.step, offset });
    if header.lattice_offset.is_some() {
        // So fine a step asks for doubles, which give the source's own coordinates back exactly.
        options.step = f64::MIN_POSITIVE;
    }
    let withheld = withheld_patches(job)?;
    for &id in &withheld {
        let Bounds { min, max } = header.grid.bounds(&model.patch(id)?.bounds);
        let [least, greatest] = options.bounds.map(DVec3::from);
        options.bounds = [least.min(min.into()).into(), greatest.max(max.into()).into()];
    }
    let degrees = Degrees::of(header).filter(|_| Format::from_extension(output) == Some(Format::Las));
    if let Some(degrees) = &degrees {
        degrees.describe(&mut options);
    }
    las_records::restore(job, output, &mut options)?;
    options.scalars.retain(|scalar| is_wanted(job.options, scalar));
    let mut writer = MeshWriter::create(output, &options)?;
    let counts = stream(job, &withheld, degrees.as_ref(), |points| Ok(writer.write_vertices(points)?))?;
    job.context.warn_of_losses(output, &writer.finish()?);
    Ok(counts)
}

/// Gives `sink` the points of the cut, and then those of the `withheld` patches. With `degrees` they are converted back.
pub(super) fn stream(
    job: &Job,
    withheld: &[PatchId],
    degrees: Option<&Degrees>,
    mut sink: impl FnMut(&Vertices) -> Result<()>,
) -> Result<Counts> {
    let model = job.model;
    let header = model.header();
    let attributes = job.attributes();
    let kept: Vec<bool> =
        attributes.write_options(header).scalars.iter().map(|scalar| is_wanted(job.options, scalar)).collect();
    let patches: Vec<PatchId> = job.cut.drawn().map(|(id, _)| id).chain(withheld.iter().copied()).collect();
    let mut counts = Counts::default();
    // A scalar takes eight bytes as it is written, and four as it is decoded.
    let batch_size = job.shares.batch_size * 5 / (5 + header.scalars.len() as u64);
    Batches { model, patches: &patches, cut: None, batch_size, stage: Stage::Extract, context: job.context }.run(
        |_, mut patch| {
            attributes.strip(&mut patch);
            let mut points = Vertices::default();
            gather(header, &patch, &points_within(&patch, job.options.limits.region.as_ref(), header), &mut points);
            if let Some(degrees) = degrees {
                degrees.restore(&mut points.positions);
            }
            let mut is_kept = kept.iter();
            points.scalars.retain(|_| is_kept.next() == Some(&true));
            Ok(points)
        },
        |batch| {
            for points in &batch {
                counts.vertices += points.len() as u64;
                sink(points)?;
            }
            Ok(())
        },
    )?;
    job.require_something(counts)
}

/// Withheld points are in no cut. They come with full detail, where the limits leave room for them.
pub(super) fn withheld_patches(Job { model, cut, options, context, .. }: &Job) -> Result<Vec<PatchId>> {
    let limits = &options.limits;
    let mut patches = Vec::new();
    let mut points = cut.primitives();
    for id in model.index().withheld_patches().filter(|_| cut.error() == 0.0) {
        if limits.avoid_damage && model.check_patch(id).is_err() {
            context.warn(Warning::Damage(format!(
                "{}: the withheld points of damaged patch {id} were left out",
                model.name()
            )));
            continue;
        }
        let patch = model.patch(id)?;
        if limits.region.is_none_or(|region| model.header().grid.bounds(&patch.bounds).meets(&region)) {
            patches.push(id);
            points += u64::from(patch.vertices);
        }
    }
    Ok(if limits.points.is_none_or(|budget| points <= budget) { patches } else { Vec::new() })
}

pub(super) fn is_wanted(options: &Options, scalar: &Scalar) -> bool {
    match scalar.name.as_str() {
        // Without their flag, withheld points would pass for sound ones.
        "withheld" => true,
        "red" | "green" | "blue" if scalar.kind == ScalarType::U16 && !options.colours => false,
        "NormalX" | "NormalY" | "NormalZ" | "nx" | "ny" | "nz" if !options.normals => false,
        _ => options.scalars,
    }
}
