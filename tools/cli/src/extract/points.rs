//! `patchtree extract` of a point cloud, which needs no welding.

use anyhow::{Result, ensure};
use glam::DVec3;
use patchtree::{Bounds, Cut, Model, PatchId};
use patchtree_mesh_io::{Format, Lattice, MeshWriter, Scalar, ScalarType, Vertices};

use super::attributes::{Attributes, gather};
use super::{ExtractArgs, las_records};
use crate::console;
use crate::degrees::Degrees;
use crate::memory::Shares;
use crate::region::{error_within, points_within};
use crate::source::Batches;
use crate::units::{format_count, format_length};

pub(super) fn run(args: &ExtractArgs, model: &Model, cut: &Cut, shares: &Shares) -> Result<()> {
    let (header, output) = (model.header(), &args.output);
    let attributes = Attributes { normals: !args.no_normals, colours: !args.no_colours, scalars: true };
    let mut options = attributes.write_options(header);
    super::gltf::describe(&mut options, header, output);
    options.is_cloud = true;
    let offset = header.lattice_offset.unwrap_or(header.grid.origin);
    options.lattice = Some(Lattice { scale: header.grid.step, offset });
    if header.lattice_offset.is_some() {
        // So fine a step asks for doubles, which give the source's own coordinates back exactly.
        options.step = f64::MIN_POSITIVE;
    }
    let withheld = withheld_patches(args, model, cut)?;
    for &id in &withheld {
        let Bounds { min, max } = header.grid.bounds(&model.patch(id)?.bounds);
        let [least, greatest] = options.bounds.map(DVec3::from);
        options.bounds = [least.min(min.into()).into(), greatest.max(max.into()).into()];
    }
    let degrees = Degrees::of(header).filter(|_| Format::from_extension(output) == Some(Format::Las));
    if let Some(degrees) = &degrees {
        degrees.describe(&mut options);
    }
    las_records::restore(args, model, &mut options)?;
    let kept: Vec<bool> = options.scalars.iter().map(|scalar| is_wanted(args, scalar)).collect();
    options.scalars.retain(|scalar| is_wanted(args, scalar));
    let (mut writer, mut count) = (MeshWriter::create(output, &options)?, 0);

    let patches: Vec<PatchId> = cut.drawn().map(|(id, _)| id).chain(withheld).collect();
    // A scalar takes eight bytes as it is written, and four as it is decoded.
    let batch_size = shares.batch_size * 5 / (5 + header.scalars.len() as u64);
    Batches { model, patches: &patches, cut: None, batch_size, stage: "extracting" }.run(
        |_, mut patch| {
            attributes.strip(&mut patch);
            let mut points = Vertices::default();
            gather(header, &patch, &points_within(&patch, args.limits.region.as_ref(), header), &mut points);
            if let Some(degrees) = &degrees {
                degrees.restore(&mut points.positions);
            }
            let mut is_kept = kept.iter();
            points.scalars.retain(|_| is_kept.next() == Some(&true));
            Ok(points)
        },
        |batch| {
            count += batch.iter().map(|points| points.len() as u64).sum::<u64>();
            Ok(batch.iter().try_for_each(|points| writer.write_vertices(points))?)
        },
    )?;
    ensure!(count > 0, "{}: nothing lies in the box; `patchtree info` gives the model's own", model.name());
    for warning in writer.finish()? {
        console::warn(format_args!("{}: {warning}", output.display()));
    }
    let detail = match error_within(model, cut, args.limits.region.as_ref()) {
        0.0 => "at full detail".into(),
        spacing => format!("at most about {} apart", format_length(spacing.into())),
    };
    console::print_after_writing(output, format_args!("{} points, {detail}", format_count(count)))
}

/// Withheld points are in no cut. They come with full detail, where the limits leave room for them.
fn withheld_patches(args: &ExtractArgs, model: &Model, cut: &Cut) -> Result<Vec<PatchId>> {
    let limits = &args.limits;
    let mut patches = Vec::new();
    let mut points = cut.primitives();
    for id in model.index().withheld_patches().filter(|_| cut.error() == 0.0) {
        if limits.avoid_damage && model.check_patch(id).is_err() {
            console::warn(format_args!("{}: the withheld points of damaged patch {id} were left out", model.name()));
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

fn is_wanted(args: &ExtractArgs, scalar: &Scalar) -> bool {
    match scalar.name.as_str() {
        // Without their flag, withheld points would pass for sound ones.
        "withheld" => true,
        "red" | "green" | "blue" if scalar.kind == ScalarType::U16 && args.no_colours => false,
        "NormalX" | "NormalY" | "NormalZ" | "nx" | "ny" | "nz" if args.no_normals => false,
        _ => !args.no_scalars,
    }
}
