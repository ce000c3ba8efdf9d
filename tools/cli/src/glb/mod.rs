//! `patchtree glb`: levels of detail baked into glTF scenes.

mod folder;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use patchtree_glb::{Options, Storage};
use patchtree_mesh_io::Unit;
use patchtree_mesh_io::gltf::Axis;

use crate::console::{self, UsageError};
use crate::input::Root;
use crate::outputs;
use crate::threads::Threads;
use crate::units::{format_bytes, format_count, parse_bytes};

/// Bake levels of detail into a glTF scene, keeping its materials, skins and animations
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  patchtree glb hall.gltf -o hall.glb\n  \
    patchtree glb avatar.vrm -o site/avatar.vrm --storage sibling-file --meshopt\n  patchtree glb models -o baked")]
pub(crate) struct GlbArgs {
    /// A glTF, GLB or VRM file, a mesh (PLY, OBJ, STL, 3P, Nexus), or a folder of them
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write, .glb or .vrm; for a folder, the folder to fill
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Where the levels finer than the base go
    #[arg(long, value_enum, default_value_t = StorageName::SingleGlbRange)]
    storage: StorageName,
    /// Compress sibling meshes with EXT_meshopt_compression
    #[arg(long)]
    meshopt: bool,
    /// The share of the triangles in each level, besides the source
    #[arg(long, value_name = "R,...", value_delimiter = ',', value_parser = parse_ratio, default_values_t = Options::default().ratios)]
    ratios: Vec<f64>,
    /// The unit of a mesh that is not glTF, such as mm, to convert it to metres [default: its reference system's, or m]
    #[arg(long, value_name = "UNIT")]
    units: Option<Unit>,
    /// Its axis that points up, which is turned to y: x, y, z, -x, -y or -z [default: z on a map, otherwise y]
    #[arg(long, value_name = "AXIS", allow_hyphen_values = true)]
    up: Option<Axis>,
    /// The most memory to use, such as 2G [default: as much as the scene takes]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<u64>,
    #[command(flatten)]
    root: Root,
    #[command(flatten)]
    threads: Threads,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum StorageName {
    /// After the base in the same file, for a server that answers ranges
    SingleGlbRange,
    /// In files under lods/, beside the output
    SiblingFile,
}

fn parse_ratio(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|&ratio| ratio > 0.0 && ratio <= 1.0).ok_or("expected above 0 and at most 1".into())
}

pub(crate) fn run(args: GlbArgs) -> Result<()> {
    let GlbArgs { input, output, .. } = &args;
    let mut options = Options::default();
    options.ratios.clone_from(&args.ratios);
    options.root.clone_from(&args.root.root);
    options.unit = args.units;
    options.up = args.up;
    options.memory = args.memory;
    options.storage = match (args.storage, args.meshopt) {
        (StorageName::SingleGlbRange, false) => Storage::Ranges,
        (StorageName::SingleGlbRange, true) => bail!(UsageError("--meshopt needs --storage sibling-file".into())),
        (StorageName::SiblingFile, false) => Storage::Siblings,
        (StorageName::SiblingFile, true) => Storage::CompressedSiblings,
    };
    if input.canonicalize().is_ok_and(|input| output.canonicalize().is_ok_and(|output| input == output)) {
        bail!(UsageError(format!("{}: the output would replace the input", output.display())));
    }
    if input.is_dir() {
        return args.threads.install(|| bake_folder(input, output, &options));
    }
    if !output.extension().is_some_and(|end| end.eq_ignore_ascii_case("glb") || end.eq_ignore_ascii_case("vrm")) {
        bail!(UsageError(format!("{}: end the name in .glb or .vrm", output.display())));
    }
    args.threads.install(|| bake_file(input, output, &options, || Ok(())))
}

/// `written` is called once the output is in place, before anything is printed, which can fail.
fn bake_file(input: &Path, output: &Path, options: &Options, written: impl FnOnce() -> Result<()>) -> Result<()> {
    let report = patchtree_glb::bake(input, output, options)?;
    written()?;
    report.warnings.iter().for_each(|warning| console::warn(format_args!("{}: {warning}", input.display())));
    let [triangles, base_triangles] = [report.triangles, report.base_triangles].map(format_count);
    let [bytes, base_bytes] = [report.bytes, report.base_bytes].map(format_bytes);
    let files =
        if report.siblings > 0 { format!(" in {} files", format_count(report.siblings + 1)) } else { String::new() };
    let text =
        format!("{triangles} triangles, {bytes}{files}; the base has {base_triangles} in the first {base_bytes}");
    console::print_after_writing(output, text)?;
    if options.storage == Storage::Ranges { Ok(()) } else { outputs::print_side_files(output) }
}

/// One bad model does not stop the others.
fn bake_folder(input: &Path, output: &Path, options: &Options) -> Result<()> {
    let jobs = folder::jobs(input, output)?;
    if jobs.is_empty() {
        bail!("{}: the folder holds no glTF, GLB, VRM, PLY, OBJ, STL, 3P or Nexus file", input.display());
    }
    let mut ledger = outputs::folder_ledger(output)?;
    let mut failures = 0;
    for (model, baked) in &jobs {
        let parent = baked.parent().unwrap_or(output);
        std::fs::create_dir_all(parent).with_context(|| format!("{}: cannot create the folder", parent.display()))?;
        let name = baked.strip_prefix(output)?.to_string_lossy();
        let is_free = ledger.check_replaceable(&name).map_err(Into::into);
        let record = || Ok(ledger.add(&name).and_then(|()| ledger.save())?);
        match is_free.and_then(|()| bake_file(model, baked, options, record)) {
            Err(error) if error.is::<patchtree_glb::Error>() => {
                console::report(&error);
                failures += 1;
            }
            other => other?,
        }
    }
    outputs::print_ledger(&ledger)?;
    if failures > 0 {
        bail!("{}: {failures} of {} models could not be baked", input.display(), jobs.len());
    }
    Ok(())
}
