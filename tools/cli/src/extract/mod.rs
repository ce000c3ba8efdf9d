//! `patchtree extract`: one cut as one welded mesh, or one cloud.

mod attributes;
mod gltf;
mod las_records;
mod points;
mod textured;
mod weld;

use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use patchtree::{Cut, Kind, Model, Selection};
use patchtree_mesh_io::{MeshWriter, Warning, WriteOptions};

use crate::console::{self, UsageError};
use crate::interrupt;
use crate::limits::Limits;
use crate::memory::{Resources, Shares, WRITER_BYTES};
use crate::region::error_within;
use crate::source::Source;
use crate::units::{format_count, format_length};
use crate::viewpoint::CameraArgs;
pub(crate) use attributes::Attributes;
pub(crate) use weld::Welder;

const DEFAULT_PIXEL_ERROR: f64 = 1.0;
const EXTENSIONS: [&str; 6] = ["ply", "obj", "stl", "glb", "las", "laz"];

/// Triangles wait in memory up to this many bytes, and come back from disk this many at a time.
const SPOOL_BYTES: usize = 1 << 20;

/// Write one level of detail as one welded mesh or one cloud, in the source's coordinates
#[derive(clap::Args)]
#[command(after_help = "With no limit this writes the finest level. A camera coarsens what is out of its view, and \
    drops nothing.\n\nExamples:\n  patchtree extract scan.ptree -o full.ply\n  \
    patchtree extract scan.ptree -o web.glb --triangles 100k\n  \
    patchtree extract scan.ptree -o print.stl --error 0.0002\n  \
    patchtree extract cloud.ptree -o thinned.las --points 2M\n  \
    patchtree extract scan.ptree -o part.obj --box -0.1,0.4,0,0.1,0.7,0.5")]
pub(crate) struct ExtractArgs {
    #[command(flatten)]
    source: Source,
    /// The file to write: .ply, .obj, .stl or .glb; for a cloud also .las or .laz
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Leave out normals, which also joins the two sides of a hard edge
    #[arg(long)]
    no_normals: bool,
    /// Leave out colours
    #[arg(long)]
    no_colours: bool,
    /// Leave out per-vertex values, such as intensity or GPS time
    #[arg(long)]
    no_scalars: bool,
    /// Leave out textures, which only OBJ and GLB can hold, and weld across their seams
    #[arg(long)]
    no_textures: bool,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    camera: CameraArgs,
}

pub(crate) fn run(args: ExtractArgs) -> Result<()> {
    extract(&args)?;
    crate::outputs::print_side_files(&args.output)
}

fn extract(args: &ExtractArgs) -> Result<()> {
    let ExtractArgs { source, output, limits, camera, .. } = args;
    let extension = output.extension().unwrap_or_default();
    if !EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)) {
        return Err(UsageError(format!(
            "{}: end the name in .ply, .obj, .stl or .glb, or for a cloud .las or .laz",
            output.display()
        ))
        .into());
    }
    source.check_output(output)?;
    let model = limits.open(source)?;
    let selection = if camera.is_placed() || limits.pixel_error.is_some() {
        let selection = limits.seen_by(camera.resolve(&model)?.camera(), DEFAULT_PIXEL_ERROR);
        selection.keep_out_of_view()
    } else {
        Selection::finest()
    };
    let cut = limits.select(&model, selection)?;
    let keeps_images = model.header().schema.uvs && !args.no_textures && textured::holds_images(output);
    let held_bytes = if keeps_images { cut.drawn().len() as u64 * textured::BYTES_PER_PATCH } else { 0 };
    let mut shares = args.resources.share_beside(&model, held_bytes)?;
    // Temporary files go beside the output, as the system's folder may be in memory.
    shares.temp_dir = output.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new(".")).into();
    interrupt::watch()?;
    if model.header().kind == Kind::Points {
        return shares.threads.install(|| points::run(args, &model, &cut, &shares));
    }
    let [vertices, triangles] = shares.threads.install(|| write(args, &model, &cut, &shares))?.map(format_count);
    let detail = match error_within(&model, &cut, limits.region.as_ref()) {
        0.0 => "at full detail".into(),
        error => format!("with an error of {}", format_length(error.into())),
    };
    console::print_after_writing(output, format_args!("{triangles} triangles, {vertices} vertices, {detail}"))
}

/// Returns how many vertices and triangles were written.
fn write(args: &ExtractArgs, model: &Model, cut: &Cut, shares: &Shares) -> Result<[u64; 2]> {
    let output = &args.output;
    let attributes = Attributes { normals: !args.no_normals, colours: !args.no_colours, scalars: !args.no_scalars };
    let folder = shares.temp_dir.as_path();
    let mut options = attributes.write_options(model.header());
    gltf::describe(&mut options, model.header(), output);
    options.temp_dir = Some(folder.into());
    options.memory = Some(WRITER_BYTES);
    let welder = Welder { model, attributes, region: args.limits.region, shares };
    let (counts, warnings) = match model.header().schema.uvs && !args.no_textures {
        true if textured::holds_images(output) => textured::write(welder, cut, output, &options)?,
        has_images => {
            if has_images {
                console::warn(format_args!("{}: the textures are left out; .obj and .glb keep them", output.display()));
            }
            write_welded(&welder, cut, output, &options, folder)?
        }
    };
    warnings.iter().for_each(|warning| console::warn(format_args!("{}: {warning}", output.display())));
    Ok(counts)
}

fn require_something(model: &Model, vertices: u64) -> Result<()> {
    ensure!(vertices > 0, "{}: nothing lies in the box; `patchtree info` gives the model's own", model.name());
    Ok(())
}

fn write_welded(
    welder: &Welder<'_>,
    cut: &Cut,
    output: &Path,
    options: &WriteOptions,
    folder: &Path,
) -> Result<([u64; 2], Vec<Warning>)> {
    let mut writer = MeshWriter::create(output, options)?;

    // Every format wants the vertices first, so the triangles wait.
    let mut waiting = BufWriter::new(tempfile::spooled_tempfile_in(SPOOL_BYTES, folder));
    let spool_failed = || format!("{}: cannot keep a temporary file beside it", output.display());
    let mut counts = [0; 2];
    welder.run(cut, |vertices, triangles| {
        counts = [counts[0] + vertices.len() as u64, counts[1] + triangles.len() as u64];
        writer.write_vertices(vertices)?;
        waiting.write_all(bytemuck::cast_slice(triangles)).with_context(spool_failed)
    })?;
    require_something(welder.model, counts[0])?;

    let mut waiting = waiting.into_inner().map_err(io::Error::from).with_context(spool_failed)?;
    waiting.rewind().with_context(spool_failed)?;
    let mut triangles = vec![[0u32; 3]; SPOOL_BYTES / 12];
    for first in (0..counts[1]).step_by(triangles.len()) {
        interrupt::check()?;
        triangles.truncate((counts[1] - first) as usize);
        waiting.read_exact(bytemuck::cast_slice_mut(&mut triangles)).with_context(spool_failed)?;
        writer.write_triangles(&triangles)?;
    }
    Ok((counts, writer.finish()?))
}
