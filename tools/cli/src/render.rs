//! `patchtree render`.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use patchtree_ops::render::{self, Options};
use patchtree_ops::units::{format_count, format_duration, format_patches, format_point};

use crate::options::{CameraArgs, LimitArgs, SourceArgs, Threads};
use crate::progress::context;
use crate::{console, interrupt};

/// Draw a model to a PNG file, reading only the patches that the picture needs
#[derive(clap::Args)]
#[command(
    after_help = "With --triangles or --error, and no --pixel-error, the picture shows the cut that extract would \
    write.\n\nExamples:\n  patchtree render scan.ptree -o scan.png\n  \
    patchtree render scan.ptree -o coarse.png --triangles 20k --show patches --wireframe\n  \
    patchtree render scan.ptree -o close.png --eye 0.1,0.6,0.7 --target 0,0.55,0.4"
)]
pub(crate) struct RenderArgs {
    #[command(flatten)]
    source: SourceArgs,
    /// The picture to write
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    #[command(flatten)]
    style: Style,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    camera: CameraArgs,
}

/// How a model is drawn.
#[derive(clap::Args, Clone, Copy, Default)]
struct Style {
    /// What the colours show
    #[arg(long, value_enum, value_name = "WHAT", default_value_t)]
    show: Show,
    /// Draw the edges of the triangles
    #[arg(long)]
    wireframe: bool,
    /// A plain background, such as ffffff [default: a dark vignette]
    #[arg(long, value_name = "RRGGBB", value_parser = parse_colour)]
    background: Option<[u8; 3]>,
}

#[derive(clap::ValueEnum, Clone, Copy, Default, PartialEq, Eq)]
enum Show {
    /// The model's own colours and normals; a cloud without colours is coloured by height
    #[default]
    Surface,
    /// The triangles alone: no colour, flat shading
    Shape,
    /// A colour for each patch
    Patches,
    /// A colour for each level: red at full detail, then orange, yellow, green and on round the hues
    Levels,
}

fn parse_colour(text: &str) -> Result<[u8; 3], String> {
    let digits = Some(text.trim_start_matches('#')).filter(|digits| digits.len() == 6);
    let value = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
    let [_, red, green, blue] = value.ok_or("expected six hexadecimal digits, such as ffffff")?.to_be_bytes();
    Ok([red, green, blue])
}

pub(crate) fn run(args: RenderArgs) -> Result<()> {
    let mut options = Options::default();
    options.limits = args.limits.to_limits();
    options.camera = args.camera.to_options();
    options.show = match args.style.show {
        Show::Surface => render::Show::Surface,
        Show::Shape => render::Show::Shape,
        Show::Patches => render::Show::Patches,
        Show::Levels => render::Show::Levels,
    };
    options.wireframe = args.style.wireframe;
    options.background = args.style.background;
    options.threads = args.threads.threads;

    let start = Instant::now();
    let source = args.source.into_source();
    render::check_format(&args.output)?;
    source.check_output(&args.output)?;
    let model = args.limits.open(&source)?;
    interrupt::watch()?;
    let report = render::to_file(&model, &args.output, &options, &context())?;

    let distance = (0..3).map(|axis| (report.eye[axis] - report.target[axis]).powi(2)).sum::<f64>().sqrt();
    let [eye, target] = [report.eye, report.target].map(|point| format_point(point, distance * 1e-4));
    let drawn = format!("{} {}", format_count(report.primitives), model.header().kind.primitives());
    let patches = format_patches(report.patches);
    let time = format_duration(start.elapsed());
    console::print_after_writing(
        &args.output,
        format_args!("{drawn} from {patches} in {time}, with --eye {eye} --target {target}"),
    )
}
