//! `patchtree export`: a model as a Nexus file, with a node for each patch.

mod frame;
mod graph;
mod images;
pub(crate) mod info;
mod nodes;
mod paint;

use std::io::{Seek, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use patchtree::{Kind, Model, PatchId};
use patchtree_mesh_io::{Error, OutputFile};
use patchtree_nexus::{ALIGNMENT, Index, Layout};
use serde_json::json;

use self::frame::Frame;
use self::graph::Graph;
use self::nodes::Converter;
use crate::console::{self, UsageError};
use crate::interrupt;
use crate::memory::{Resources, Shares};
use crate::source::{Batches, Source, primitive_name};
use crate::units::{format_bytes, format_count, format_length, parse_numbers};

/// The web viewer keeps offsets in 32 bits.
const MOST_VIEWABLE_BYTES: u64 = 1 << 32;

/// Well inside the range of f32.
const MOST_LENGTH: f64 = 1e30;

/// Write a model with all its levels as a Nexus file, for 3DHOP and other Nexus viewers
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  patchtree export scan.ptree -o scan.nxz\n  \
    patchtree export scan.ptree -o scan.nxs\n  patchtree export site.ptree -o site.nxz --origin 500000,4649000,0")]
pub(crate) struct ExportArgs {
    #[command(flatten)]
    source: Source,
    /// The file to write: .nxs, or .nxz to compress it
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Subtract this from every position [default: a round point near the middle, if the model lies far from zero]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_origin, allow_hyphen_values = true)]
    origin: Option<[f64; 3]>,
    /// Leave out normals
    #[arg(long)]
    no_normals: bool,
    /// Leave out colours
    #[arg(long)]
    no_colours: bool,
    /// Leave out textures
    #[arg(long)]
    no_textures: bool,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    compression: Compression,
}

#[derive(clap::Args, Clone, Copy, Default, PartialEq)]
#[command(next_help_heading = "Precision of .nxz")]
struct Compression {
    /// The step of positions, in the model's units [default: the model's own]
    #[arg(long, value_name = "S", value_parser = parse_step)]
    step: Option<f64>,
    /// Bits for each of a normal's two coordinates, from 4 to 14 [default: the model's own]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(4..=14))]
    normal_bits: Option<u8>,
    /// Let the viewer compute normals from the triangles at full detail too, as Nexus does
    #[arg(long)]
    compute_normals: bool,
    /// Bits for each of red, green and blue, from 1 to 8 [default: 6, as in Nexus]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=8))]
    colour_bits: Option<u8>,
}

fn parse_origin(text: &str) -> Result<[f64; 3], String> {
    let origin = parse_numbers(text)?;
    if origin.iter().all(|part| part.abs() < MOST_LENGTH) { Ok(origin) } else { Err("too far for f32".into()) }
}

fn parse_step(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|step| (1e-36..MOST_LENGTH).contains(step)).ok_or("expected a number above 0".into())
}

impl ExportArgs {
    fn is_compressed(&self) -> Result<bool, UsageError> {
        let fault = match self.output.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("nxz") => return Ok(true),
            Some("nxs") if self.compression == Compression::default() => return Ok(false),
            Some("nxs") => "--step, --normal-bits, --compute-normals and --colour-bits apply only to .nxz",
            _ => "end the name in .nxs or .nxz; `patchtree extract` writes other formats",
        };
        Err(UsageError(format!("{}: {fault}", self.output.display())))
    }
}

pub(crate) fn run(args: ExportArgs) -> Result<()> {
    let compressed = args.is_compressed()?;
    args.source.check_output(&args.output)?;
    let model = args.source.open()?;
    let (header, shares) = (model.header(), args.resources.share(&model)?);
    let has_colours = header.schema.colour.is_some() && !args.no_colours;
    let has_images = header.schema.uvs && !args.no_textures;
    let layout = Layout {
        triangles: header.kind == Kind::Mesh,
        normals: header.schema.normal_bits.is_some() && !args.no_normals,
        colours: has_colours && !has_images,
        uvs: has_images,
        compressed,
    };
    let frame = Frame::new(header, args.origin, compressed, args.compression.step);
    let paints_colours = has_colours && has_images;
    let converter = Converter { model: &model, layout, paints_colours, frame, compression: args.compression };
    interrupt::watch()?;
    let index = shares.threads.install(|| write(&converter, &args.output, &shares))?;
    report(&args, &model, &frame, &index)
}

/// The body of the file, which is written before the tables that describe it.
struct Body {
    file: OutputFile,
    length: u64,
}

impl Body {
    /// Adds bytes and their padding, and says where they lie.
    fn append(&mut self, bytes: &[u8]) -> Result<Range<u64>> {
        let (start, padded) = (self.length, bytes.len().next_multiple_of(ALIGNMENT as usize));
        let padding = &[0; ALIGNMENT as usize][..padded - bytes.len()];
        let written = self.file.write_all(bytes).and_then(|()| self.file.write_all(padding));
        written.map_err(|error| Error::io(self.file.path(), &error))?;
        self.length += padded as u64;
        Ok(start..self.length)
    }

    fn finish(mut self, tables: &[u8]) -> Result<()> {
        let written = self.file.rewind().and_then(|()| self.file.write_all(tables));
        written.map_err(|error| Error::io(self.file.path(), &error))?;
        Ok(self.file.commit()?)
    }
}

fn write(converter: &Converter<'_>, output: &Path, shares: &Shares) -> Result<Index> {
    let model = converter.model;
    let mut body = Body { file: OutputFile::create_seekable(output)?, length: 0 };
    let mut graph = Graph::plan(model, converter.layout)?;
    body.append(&vec![0; graph.index.stored_length() as usize])?;

    let patches: Vec<PatchId> = (0..model.summary().patches).collect();
    Batches { model, patches: &patches, cut: None, batch_size: shares.batch_size, stage: "exporting" }.run(
        |id, patch| converter.convert(id, patch).with_context(|| format!("{}: patch {id}", model.name())),
        |batch| batch.into_iter().try_for_each(|converted| graph.add(converted, |payload| body.append(payload))),
    )?;
    graph.index.images = images::write(converter, &graph.textured, shares.batch_size, &mut body)?;
    let index = graph.finish(&converter.frame)?;
    body.finish(&index.to_bytes().map_err(|error| anyhow::anyhow!("{}: {}", output.display(), error.cause))?)?;
    Ok(index)
}

fn report(args: &ExportArgs, model: &Model, frame: &Frame, index: &Index) -> Result<()> {
    let (header, output) = (model.header(), &args.output);
    let bytes = index.nodes.iter().map(|node| &node.bytes).chain(&index.images).last().map_or(0, |last| last.end);
    let warn = |text: &str| console::warn(format_args!("{}: {text}", output.display()));
    if !header.scalars.is_empty() {
        let names: Vec<&str> = header.scalars.iter().map(|scalar| scalar.name.as_str()).collect();
        warn(&format!("Nexus has no place for {}", names.join(", ")));
    }
    if let Some(coarsest) = frame.forced_step {
        warn(&format!("Nexus holds positions as f32, so they are kept only to {}", format_length(coarsest)));
    }
    if bytes > MOST_VIEWABLE_BYTES {
        warn("Nexus's web viewer cannot read past 4 GiB");
    }
    let (name, count) = (primitive_name(model), index.finest_primitives());
    if args.json {
        console::keep_clear_of(output);
        let summary = json!({
            "output": output.to_string_lossy(),
            "bytes": bytes,
            "nodes": index.nodes.len(),
            "images": index.images.len(),
            name: count,
            "step": frame.step.map(f64::from),
            "origin": frame.origin,
            "crs": header.crs,
        });
        return console::print(format_args!("{summary:#}"));
    }
    let mut line = format!("{} {name}, {}", format_count(count), format_bytes(bytes));
    line.extend(frame.step.map(|step| format!(", step {}", format_length(step.into()))));
    if frame.origin != [0.0; 3] {
        let [x, y, z] = frame.origin;
        line += &format!(", shifted: add {x},{y},{z} to its positions for the source's coordinates");
    }
    console::print_after_writing(output, line)
}
