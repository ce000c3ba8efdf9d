//! `patchtree extract`.

use std::path::PathBuf;

use anyhow::Result;
use patchtree::Kind;
use patchtree_ops::extract::{self, Options};
use patchtree_ops::units::{format_count, format_length};

use crate::options::{CameraArgs, LimitArgs, ResourceArgs, SourceArgs};
use crate::progress::context;
use crate::{console, interrupt, outputs};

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
    source: SourceArgs,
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
    resources: ResourceArgs,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    camera: CameraArgs,
}

pub(crate) fn run(args: ExtractArgs) -> Result<()> {
    let mut options = Options::default();
    options.limits = args.limits.to_limits();
    options.camera = args.camera.to_options();
    options.normals = !args.no_normals;
    options.colours = !args.no_colours;
    options.scalars = !args.no_scalars;
    options.textures = !args.no_textures;
    options.resources = args.resources.to_resources();

    let source = args.source.into_source();
    extract::check_format(&args.output)?;
    source.check_output(&args.output)?;
    let model = args.limits.open(&source)?;
    interrupt::watch()?;
    let report = extract::to_file(&model, &args.output, &options, &context())?;

    let vertices = format_count(report.vertices);
    let error = format_length(report.error.into());
    let (counts, coarseness) = match model.header().kind {
        Kind::Mesh => (
            format!("{} triangles, {vertices} vertices", format_count(report.triangles)),
            format!("with an error of {error}"),
        ),
        Kind::Points => (format!("{vertices} points"), format!("at most about {error} apart")),
    };
    let detail = if report.error == 0.0 { "at full detail" } else { &coarseness };
    console::print_after_writing(&args.output, format_args!("{counts}, {detail}"))?;
    outputs::print_side_files(&args.output)
}
