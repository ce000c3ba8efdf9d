//! `patchtree 3p`: meshes to and from progressive streams.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use patchtree_mesh_io::{OutputFile, read_attributed_with, read_stream, write_attributed};
use patchtree_progressive::{Format, Stream};

use crate::console::{self, UsageError};
use crate::input::Root;
use crate::units::{format_bytes, format_count, parse_count};

const MESH_EXTENSIONS: [&str; 4] = ["ply", "obj", "stl", "glb"];

/// Encode, decode and convert 3P progressive meshes (.3pb and .3pj)
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  patchtree 3p encode scan.ply -o scan.3pb\n  \
    patchtree 3p decode scan.3pb -o coarse.ply --triangles 5k\n  patchtree 3p convert scan.3pb -o scan.3pj")]
pub(crate) struct ThreePArgs {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Turn a mesh into a base and vertex splits, the most visible first. Nothing is lost
    #[command(after_help = "Example:\n  patchtree 3p encode scan.ply -o scan.3pb")]
    Encode {
        /// The mesh: PLY, OBJ, STL or glTF
        #[arg(value_name = "IN")]
        input: PathBuf,
        /// The file to write: .3pb or .3pj
        #[arg(short, long, value_name = "OUT")]
        output: PathBuf,
        #[command(flatten)]
        root: Root,
    },
    /// Turn a stream, or its start, into a mesh
    #[command(after_help = "Example:\n  patchtree 3p decode scan.3pb -o coarse.ply --triangles 5k")]
    Decode {
        /// The stream: .3pb or .3pj
        #[arg(value_name = "IN")]
        input: PathBuf,
        /// The file to write: .ply, which keeps every attribute, or .obj, .stl or .glb
        #[arg(short, long, value_name = "OUT")]
        output: PathBuf,
        /// Stop at this many triangles, such as 5000 or 5k
        #[arg(long, value_name = "N", value_parser = parse_count)]
        triangles: Option<u64>,
    },
    /// Write a stream in the other format, split for split
    #[command(after_help = "Example:\n  patchtree 3p convert scan.3pb -o scan.3pj")]
    Convert {
        /// The stream: .3pb or .3pj
        #[arg(value_name = "IN")]
        input: PathBuf,
        /// The file to write: .3pb or .3pj
        #[arg(short, long, value_name = "OUT")]
        output: PathBuf,
    },
}

pub(crate) fn run(args: ThreePArgs) -> Result<()> {
    match args.action {
        Action::Encode { input, output, root } => write_stream(&input, &output, |input| encode(input, &output, &root)),
        Action::Decode { input, output, triangles } => decode(&input, &output, triangles),
        Action::Convert { input, output } => write_stream(&input, &output, read),
    }
}

fn warn(path: &Path, warning: impl std::fmt::Display) {
    console::warn(format_args!("{}: {warning}", path.display()));
}

fn check_distinct(input: &Path, output: &Path) -> Result<()> {
    if input.canonicalize().is_ok_and(|input| output.canonicalize().is_ok_and(|output| input == output)) {
        return Err(UsageError(format!("{}: the output would replace the input", output.display())).into());
    }
    Ok(())
}

fn encode(input: &Path, output: &Path, root: &Root) -> Result<Stream> {
    let mut options = root.read_options(&[input.into()])?;
    options.outputs.push(output.into());
    let (mesh, warnings) = read_attributed_with(input, options)?;
    warnings.iter().for_each(|warning| warn(input, warning));
    Stream::encode(&mesh).with_context(|| input.display().to_string())
}

fn read(input: &Path) -> Result<Stream> {
    let decoded = read_stream(input)?;
    decoded.cutoff.inspect(|cutoff| warn(input, cutoff));
    Ok(decoded.stream)
}

fn write_stream(input: &Path, output: &Path, source: impl FnOnce(&Path) -> Result<Stream>) -> Result<()> {
    let wrong_name = || UsageError(format!("{}: end the name in .3pb or .3pj", output.display()));
    let format = Format::from_extension(output).ok_or_else(wrong_name)?;
    check_distinct(input, output)?;
    let stream = source(input)?;
    let bytes = stream.to_bytes(format).with_context(|| output.display().to_string())?;
    let mut file = OutputFile::create(output)?;
    file.write_all(&bytes).with_context(|| output.display().to_string())?;
    file.commit()?;
    let (triangles, splits) = (stream.triangles().len(), stream.splits().len());
    let [triangles, base, splits] = [triangles, triangles - 2 * splits, splits].map(|count| format_count(count as u64));
    let size = format_bytes(bytes.len() as u64);
    console::print_after_writing(
        output,
        format!("{triangles} triangles as a base of {base} and {splits} splits, {size}"),
    )
}

fn decode(input: &Path, output: &Path, most: Option<u64>) -> Result<()> {
    let extension = output.extension().unwrap_or_default();
    if !MESH_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)) {
        return Err(UsageError(format!("{}: end the name in .ply, .obj, .stl or .glb", output.display())).into());
    }
    check_distinct(input, output)?;
    let mut stream = read(input)?;
    let most = most.and_then(|most| most.try_into().ok()).unwrap_or(usize::MAX);
    stream.seek_triangles(most)?;
    let [vertices, triangles] =
        [stream.vertex_count(), stream.triangles().len()].map(|count| format_count(count as u64));
    if stream.triangles().len() > most {
        warn(input, format_args!("its base alone has {triangles} triangles, so that is what is written"));
    }
    write_attributed(output, &stream.to_mesh())?.iter().for_each(|warning| warn(output, warning));
    console::print_after_writing(output, format!("{triangles} triangles and {vertices} vertices"))
}
