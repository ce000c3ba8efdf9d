//! `patchtree render`: a shaded picture, by a small software rasteriser.

mod frame;
mod light;
mod project;
mod splats;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result};
use glam::{DVec3, Vec2, Vec3};
use image::RgbImage;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use patchtree::{Cut, Kind, Model, PatchId, Selection};
use patchtree_mesh_io::OutputFile;
use patchtree_patch::{MeshPatch, unpack_normal};
use patchtree_synth::random::mix;

use crate::atlas::Atlas;
use crate::console::{self, UsageError};
use crate::interrupt;
use crate::limits::Limits;
use crate::region::retain_drawn;
use crate::source::{Batches, Source, primitive_name};
use crate::threads::Threads;
use crate::units::{format_count, format_duration, format_patches, format_point};
use crate::viewpoint::{CameraArgs, Viewpoint};
use frame::Frame;
pub(crate) use light::{from_srgb, to_srgb};
use project::{Lens, Piece, Projected};

const DEFAULT_PIXEL_ERROR: f64 = 0.25;

/// A cloud's error is its spacing, and more than a point or two in a pixel would show nothing.
const DEFAULT_PIXEL_SPACING: f64 = 0.8;

/// Pictures are supersampled as far as this many samples allow.
const SAMPLE_BUDGET: u64 = 36_000_000;

/// Vertices and triangles that are projected before they are drawn.
const BATCH_SIZE: u64 = 400_000;

/// The colour of a model that has none.
const CLAY: [u8; 4] = [196, 183, 165, 255];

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
    source: Source,
    /// The picture to write
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    #[command(flatten)]
    style: Style,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    camera: CameraArgs,
}

/// How a model is drawn.
#[derive(clap::Args, Clone, Copy, Default)]
pub(crate) struct Style {
    /// What the colours show
    #[arg(long, value_enum, value_name = "WHAT", default_value_t)]
    pub show: Show,
    /// Draw the edges of the triangles
    #[arg(long)]
    pub wireframe: bool,
    /// A plain background, such as ffffff [default: a dark vignette]
    #[arg(long, value_name = "RRGGBB", value_parser = parse_colour)]
    pub background: Option<[u8; 3]>,
}

#[derive(clap::ValueEnum, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Show {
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

pub(crate) fn run(args: RenderArgs) -> Result<()> {
    let RenderArgs { source, output, style, threads, limits, camera } = args;
    if output.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("png")) {
        return Err(UsageError(format!("{}: render writes PNG, so end the name in .png", output.display())).into());
    }
    let start = Instant::now();
    source.check_output(&output)?;
    let model = limits.open(&source)?.with_scalars(&[]);
    interrupt::watch()?;
    let file = OutputFile::create(&output)?;
    let view = camera.resolve(&model)?;
    let cut = threads.install(|| render(&model, &view, &limits, style, file))?;
    let precision = view.eye.distance(view.target) * 1e-4;
    console::print_after_writing(
        &output,
        format_args!(
            "{} {} from {} in {}, with --eye {} --target {}",
            format_count(cut.primitives()),
            primitive_name(&model),
            format_patches(cut.drawn().len() as u64),
            format_duration(start.elapsed()),
            format_point(view.eye.into(), precision),
            format_point(view.target.into(), precision),
        ),
    )
}

/// Chooses a cut, draws it and completes `file`.
pub(crate) fn render(
    model: &Model,
    view: &Viewpoint,
    limits: &Limits,
    style: Style,
    mut file: OutputFile,
) -> Result<Cut> {
    let by_camera = limits.pixel_error.is_some() || !limits.has_fixed_limit();
    let pixels = if model.header().kind == Kind::Mesh { DEFAULT_PIXEL_ERROR } else { DEFAULT_PIXEL_SPACING };
    let selection = if by_camera { limits.seen_by(view.camera(), pixels) } else { Selection::finest() };
    let cut = limits.select(model, selection)?;
    let picture = draw(model, &cut, view, limits, style)?;
    let encoder = PngEncoder::new_with_quality(&mut file, CompressionType::Level(3), FilterType::Paeth);
    picture.write_with_encoder(encoder).with_context(|| file.path().display().to_string())?;
    file.commit()?;
    Ok(cut)
}

fn draw(model: &Model, cut: &Cut, view: &Viewpoint, limits: &Limits, style: Style) -> Result<RgbImage> {
    let pixels = u64::from(view.size[0]) * u64::from(view.size[1]);
    let supersampling =
        if 9 * pixels <= SAMPLE_BUDGET / 8 { 3 } else { (SAMPLE_BUDGET / pixels).isqrt().clamp(1, 2) as usize };
    let size = view.size.map(|side| side as usize * supersampling);
    let focal_length = (size[1] as f64 / 2.0 / view.half_height) as f32;
    let lens = Lens { rotation: view.rotation.as_mat3(), focal_length, size };
    let mut frame = Frame::new(lens, if style.wireframe { 0.4 * supersampling as f64 } else { 0.0 });

    match model.header().kind {
        Kind::Mesh => draw_triangles(model, cut, view, limits, style, &mut frame)?,
        Kind::Points => {
            splats::Scene { model, cut, view, region: limits.region.as_ref(), show: style.show }
                .draw(&mut frame, supersampling)?;
        }
    }
    if frame.samples.iter().all(|sample| sample.nearness == 0.0) {
        console::warn(format_args!("{}: nothing is in view", model.name()));
    }
    Ok(light::develop(&frame, supersampling, style.background))
}

fn draw_triangles(
    model: &Model,
    cut: &Cut,
    view: &Viewpoint,
    limits: &Limits,
    style: Style,
    frame: &mut Frame,
) -> Result<()> {
    let lens = frame.lens;
    let patches: Vec<PatchId> = cut.drawn().map(|(id, _)| id).collect();
    Batches { model, patches: &patches, cut: Some(cut), batch_size: BATCH_SIZE, stage: "rendering" }.run(
        |id, mut patch| {
            retain_drawn(&mut patch, cut.runs(id), limits.region.as_ref(), &model.header().grid);
            Ok(Projected::new(piece(model, id, patch, view, style.show)?, &lens))
        },
        |pieces| {
            frame.draw(&pieces);
            Ok(())
        },
    )
}

fn piece(model: &Model, id: PatchId, patch: MeshPatch, view: &Viewpoint, show: Show) -> Result<Piece> {
    let header = model.header();
    // Subtracting the eye in f64 keeps a model that is far from the origin sharp.
    let scale = view.eye.distance(view.target).recip();
    let position = |&point| ((DVec3::from(header.grid.position(point)) - view.eye) * scale).as_vec3().to_array();
    let normals = match header.schema.normal_bits {
        Some(bits) if show != Show::Shape => patch.normals.iter().map(|&normal| unpack_normal(normal, bits)).collect(),
        _ => Vec::new(),
    };
    let atlas = if show == Show::Surface && !patch.triangles.is_empty() { Atlas::read(model, id)? } else { None };
    let steps = atlas.as_ref().map_or(1.0, |atlas| atlas.texture.steps_per_texel as f32);
    let tint = match show {
        Show::Surface => patch.colours.is_empty().then_some(if atlas.is_some() { [255; 4] } else { CLAY }),
        Show::Shape => Some(CLAY),
        Show::Patches => Some(pastel(id as f32 * 0.618_034, 0.45 + (mix(id.into()) % 4) as f32 * 0.1)),
        Show::Levels => Some(pastel(f32::from(model.patch(id)?.level) / 11.0, 0.7)),
    };
    Ok(Piece {
        positions: patch.positions.iter().map(position).collect(),
        normals,
        uvs: patch.uvs.iter().map(|uv| Vec2::from(uv.map(f32::from)) / steps).collect(),
        atlas: atlas.map(Atlas::with_mips),
        colours: tint.map_or(patch.colours, |tint| vec![tint; patch.positions.len()]),
        triangles: patch.triangles.iter().map(|triangle| triangle.map(u32::from)).collect(),
    })
}

/// A light colour whose `hue` is in whole turns from red.
fn pastel(hue: f32, saturation: f32) -> [u8; 4] {
    let distance = ((Vec3::new(1.0, 2.0 / 3.0, 1.0 / 3.0) + hue).fract() * 6.0 - 3.0).abs();
    let colour = Vec3::ONE.lerp((distance - 1.0).clamp(Vec3::ZERO, Vec3::ONE), saturation) * 235.0;
    colour.extend(255.0).to_array().map(|channel| channel as u8)
}

fn parse_colour(text: &str) -> Result<[u8; 3], String> {
    let digits = Some(text.trim_start_matches('#')).filter(|digits| digits.len() == 6);
    let value = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
    let [_, red, green, blue] = value.ok_or("expected six hexadecimal digits, such as ffffff")?.to_be_bytes();
    Ok([red, green, blue])
}
