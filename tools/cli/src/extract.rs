//! `patchtree extract`.

use std::path::PathBuf;

use anyhow::Result;
use patchtree::Kind;
use patchtree_mesh_io::Unit;
use patchtree_mesh_io::gltf::Axis;
use patchtree_ops::Context;
use patchtree_ops::extract::{self, Atlases, Options, Origin, Placed, Placement, Report, Size, Turn};
use patchtree_ops::units::{format_count, format_length, parse_direction, parse_numbers};

use crate::options::{CameraArgs, LimitArgs, ResourceArgs, SourceArgs};
use crate::progress::context;
use crate::{console, interrupt, outputs};

/// Write one level of detail as one welded mesh or one cloud, in the source's coordinates or placed anew
#[derive(clap::Args)]
#[command(after_help = "With no limit this writes the finest level. A camera coarsens what is out of its view, and \
    drops nothing.\n\nExamples:\n  patchtree extract scan.ptree -o full.ply\n  \
    patchtree extract scan.ptree -o asset.glb --triangles 100k --atlases 1 --stand\n  \
    patchtree extract scan.ptree -o print.stl --error 0.0002 --scale 1:10 --to-units mm --stand\n  \
    patchtree extract cloud.ptree -o site.copc.laz\n  \
    patchtree extract cloud.ptree -o thinned.las --points 2M\n  \
    patchtree extract scan.ptree -o part.obj --box -0.1,0.4,0,0.1,0.7,0.5")]
pub(crate) struct ExtractArgs {
    #[command(flatten)]
    pub(crate) source: SourceArgs,
    /// The file to write: .ply, .obj, .stl or .glb; for a cloud also .las, .laz or .copc.laz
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
    pub(crate) limits: LimitArgs,
    #[command(flatten)]
    atlases: AtlasArgs,
    #[command(flatten)]
    placement: PlacementArgs,
    #[command(flatten)]
    camera: CameraArgs,
}

/// How textures are written.
#[derive(clap::Args)]
#[command(next_help_heading = "Textures")]
#[group(conflicts_with = "no_textures")]
struct AtlasArgs {
    /// At most this many atlases, with a material each [default: as many as keep every texel]
    #[arg(long, value_name = "N")]
    atlases: Option<u32>,
    /// The texels along a side of an atlas: a power of two from 128 to 16384 [default: 4096]
    #[arg(long, value_name = "N")]
    atlas_size: Option<u32>,
    /// The quality of the atlases, from 1 to 100 on JPEG's scale [default: 92]
    #[arg(long, value_name = "Q")]
    texture_quality: Option<u8>,
    /// Write each patch's own atlas as it is stored, with a material and vertices of its own
    #[arg(long, conflicts_with_all = ["atlases", "atlas_size", "texture_quality"])]
    patch_atlases: bool,
}

/// Where the result is put.
#[derive(clap::Args)]
#[command(next_help_heading = "Placing")]
struct PlacementArgs {
    /// Convert lengths to this unit, such as mm
    #[arg(long, value_name = "UNIT")]
    to_units: Option<Unit>,
    /// Turn the model's up to this axis; --up says which way that is, if the file does not
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true)]
    to_up: Option<Axis>,
    /// Turn it by DEGREES round its up, or by AXIS:DEGREES such as x:90; may be repeated
    #[arg(long, value_name = "DEGREES", value_parser = parse_turn, allow_hyphen_values = true)]
    turn: Vec<Turn>,
    /// Mirror it along this axis
    #[arg(long, value_name = "AXIS", value_parser = parse_direction, allow_hyphen_values = true)]
    mirror: Option<[f64; 3]>,
    /// Scale it, as in 1:10 or 0.1
    #[arg(long, value_name = "SCALE", value_parser = parse_scale)]
    scale: Option<f64>,
    /// Scale it until the longest side of its box has this length, in the output's units
    #[arg(long, value_name = "LENGTH", value_parser = parse_length, conflicts_with = "scale")]
    fit: Option<f64>,
    /// Move the middle of its box to the origin
    #[arg(long, alias = "center")]
    centre: bool,
    /// Stand it on the origin, by the middle of its underside; an STL file then has Z up
    #[arg(long, conflicts_with = "centre")]
    stand: bool,
    /// Move this point of the source's coordinates to the origin
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_numbers::<3>, allow_hyphen_values = true, conflicts_with_all = ["centre", "stand"])]
    origin: Option<[f64; 3]>,
}

fn parse_turn(text: &str) -> Result<Turn, String> {
    let (axis, degrees) = text.split_once(':').map_or((None, text), |(axis, degrees)| (Some(axis.trim()), degrees));
    let [degrees] = parse_numbers(degrees).map_err(|_| "expected degrees, such as 90, or an axis too, as in x:90")?;
    Ok(Turn { axis: axis.map(parse_direction).transpose()?, degrees })
}

fn parse_length(text: &str) -> Result<f64, String> {
    text.trim().parse().map_err(|_| "expected a number alone; for 100 mm, give --to-units mm --fit 100".into())
}

fn parse_scale(text: &str) -> Result<f64, String> {
    let (model, world) = text.split_once([':', '/']).unwrap_or((text, "1"));
    let positive = |text: &str| text.trim().parse::<f64>().ok().filter(|&number| number > 0.0);
    let scale = positive(model).zip(positive(world)).map(|(model, world)| model / world);
    scale.ok_or("expected a scale above zero, such as 1:10 or 0.1".into())
}

impl AtlasArgs {
    fn to_atlases(&self) -> Atlases {
        let mut atlases = Atlases::default();
        atlases.count = self.atlases;
        atlases.side = self.atlas_size.unwrap_or(atlases.side);
        atlases.quality = self.texture_quality.unwrap_or(atlases.quality);
        atlases.per_patch = self.patch_atlases;
        atlases
    }
}

impl PlacementArgs {
    fn to_placement(&self) -> Placement {
        let mut placement = Placement::default();
        placement.unit = self.to_units;
        placement.up = self.to_up;
        placement.turns.clone_from(&self.turn);
        placement.mirror = self.mirror;
        placement.size = self.scale.map(Size::Scale).or(self.fit.map(Size::Fit));
        let by_its_box = self.centre.then_some(Origin::Centre).or(self.stand.then_some(Origin::Base));
        placement.origin = self.origin.map(Origin::At).or(by_its_box);
        placement
    }
}

impl ExtractArgs {
    pub(crate) fn options(&self) -> Options {
        let mut options = Options::default();
        options.limits = self.limits.to_limits();
        options.camera = self.camera.to_options();
        options.normals = !self.no_normals;
        options.colours = !self.no_colours;
        options.scalars = !self.no_scalars;
        options.textures = !self.no_textures;
        options.atlases = self.atlases.to_atlases();
        options.placement = self.placement.to_placement();
        options.resources = self.resources.to_resources();
        options
    }
}

/// Does the work, and prints nothing.
pub(crate) fn perform(args: ExtractArgs, context: &Context) -> Result<(Kind, Report)> {
    let options = args.options();
    let source = args.source.into_source();
    extract::check_format(&args.output)?;
    source.check_output(&args.output)?;
    let model = args.limits.open(&source, context)?;
    interrupt::watch()?;
    Ok((model.header().kind, extract::to_file(&model, &args.output, &options, context)?))
}

pub(crate) fn run(args: ExtractArgs) -> Result<()> {
    let output = args.output.clone();
    let (kind, report) = perform(args, &context())?;

    let vertices = format_count(report.vertices);
    let error = format_length(report.error.into());
    let (counts, coarseness) = match kind {
        Kind::Mesh => (
            format!("{} triangles, {vertices} vertices", format_count(report.triangles)),
            format!("with an error of {error}"),
        ),
        Kind::Points => (format!("{vertices} points"), format!("at most about {error} apart")),
    };
    let detail = if report.error == 0.0 { "at full detail" } else { &coarseness };
    let mut clauses = vec![format!("{counts}, {detail}")];
    clauses.extend(describe_atlases(&report.atlases));
    clauses.extend(report.placed.as_ref().map(describe_size));
    console::print_after_writing(&output, clauses.join("; "))?;
    outputs::print_side_files(&output)
}

fn describe_atlases(sizes: &[[u32; 2]]) -> Option<String> {
    let &[width, height] = sizes.iter().max_by_key(|&&[width, height]| u64::from(width) * u64::from(height))?;
    let atlases = if sizes.len() == 1 { "atlas" } else { "atlases" };
    let bound = if sizes.iter().all(|&size| size == [width, height]) { "" } else { "up to " };
    Some(format!("{} {atlases} of {bound}{width} x {height}", format_count(sizes.len() as u64)))
}

fn describe_size(Placed { bounds, unit, up, .. }: &Placed) -> String {
    let sides = [0, 1, 2].map(|axis| format_length(bounds.max[axis] - bounds.min[axis])).join(" x ");
    format!("{sides}{}, with {up} up", unit.map_or(String::new(), |unit| format!(" {unit}")))
}
