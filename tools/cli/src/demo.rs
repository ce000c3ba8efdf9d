//! `patchtree demo`: the whole round trip on a generated model.

use std::path::{Path, PathBuf, is_separator};
use std::time::Instant;

use anyhow::{Context, Result};
use patchtree::Model;
use patchtree_mesh_io::OutputFile;
use patchtree_synth::{ScanOptions, write_scan};

use crate::limits::Limits;
use crate::memory::Resources;
use crate::render::{self, Show, Style};
use crate::threads::Threads;
use crate::units::{format_bytes, format_count, format_duration};
use crate::viewpoint::CameraArgs;
use crate::{bench, console, generate, interrupt, outputs, verify};

const SCAN: &str = "urn.ply";
const MODEL: &str = "urn.ptree";
const PICTURE: &str = "urn.png";
const PATCH_PICTURE: &str = "urn-patches.png";

const BENCH_SECONDS: f64 = 0.3;

/// The second picture shows a cut with this share of the triangles.
const COARSE_DIVISOR: u64 = 2;

/// Generate a scan, then bake, verify, decode and render it
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  patchtree demo\n  patchtree demo --triangles 10M -o big-demo")]
pub(crate) struct DemoArgs {
    /// The size of the scan
    #[arg(long, value_name = "N", default_value = "1M", value_parser = generate::parse_triangles)]
    triangles: u64,
    /// The folder for the scan, the model and the pictures
    #[arg(short, long, value_name = "DIR", default_value = "patchtree-demo")]
    output: PathBuf,
    #[command(flatten)]
    threads: Threads,
}

pub(crate) fn run(args: DemoArgs) -> Result<()> {
    args.threads.install(|| round_trip(&args))
}

fn round_trip(&DemoArgs { triangles, ref output, threads }: &DemoArgs) -> Result<()> {
    std::fs::create_dir_all(output).with_context(|| format!("{}: cannot create the folder", output.display()))?;
    let mut ledger = outputs::folder_ledger(output)?;
    for name in [SCAN, MODEL, PICTURE, PATCH_PICTURE] {
        ledger.check_replaceable(name)?;
    }
    let mut record = |name| ledger.add(name).and_then(|()| ledger.save());
    let (scan_path, model_path) = (output.join(SCAN), output.join(MODEL));
    let cancel = interrupt::watch()?;
    let control = patchtree_bake::Control::default().cancel_on(cancel);
    let mut start = Instant::now();
    let mut done = |step: &str, text: String| {
        let time = format_duration(std::mem::replace(&mut start, Instant::now()).elapsed());
        console::print(format_args!("{step:8} {time:>7}   {text}"))
    };

    let scan = write_scan(&scan_path, &ScanOptions::new(triangles), &generate::progress_bar(), cancel)?;
    record(SCAN)?;
    done(
        "generate",
        format!("{}  {} triangles, {}", scan_path.display(), format_count(triangles), format_bytes(scan.bytes)),
    )?;

    let mut options = patchtree_bake::Options::default();
    options.threads = threads.threads;
    let report =
        patchtree_bake::bake_with(&[patchtree_bake::Source::file(&scan_path)], &model_path, &options, control)?;
    record(MODEL)?;
    let (size, levels) = (format_bytes(report.file.file_bytes), report.file.levels.len());
    let speed = triangles as f64 / report.elapsed.as_secs_f64() / 1e6;
    done(
        "bake",
        format!("{}  {size} for all {levels} levels, at {speed:.1} million triangles a second", model_path.display()),
    )?;

    let model = Model::open(&model_path)?;
    let seam_edges = format_count(verify::check(&model, &Resources { memory: None, threads }.share(&model)?)?);
    done(
        "verify",
        format!("{} patches decode, and none of their {seam_edges} shared edges can crack", report.file.patches),
    )?;

    let timing = bench::measure(&model, false, BENCH_SECONDS)?;
    let speed = timing.per_second(timing.primitives) / 1e6;
    done("decode", format!("{speed:.0} million triangles a second, with --threads {}", timing.threads))?;

    let view = CameraArgs::default().resolve(&model)?;
    let budget = (triangles / COARSE_DIVISOR).max(report.file.root_primitives.into());
    let coarse =
        (Limits { triangles: Some(budget), ..Limits::default() }, Style { show: Show::Patches, ..Style::default() });
    for (name, (limits, style)) in [(PICTURE, Default::default()), (PATCH_PICTURE, coarse)] {
        let path = output.join(name);
        let cut = render::render(&model, &view, &limits, style, OutputFile::create(&path)?)?;
        record(name)?;
        done(
            "render",
            format!(
                "{}  {} triangles from {} patches",
                path.display(),
                format_count(cut.primitives()),
                cut.drawn().len()
            ),
        )?;
    }
    outputs::print_ledger(&ledger)?;
    console::print(format_args!("\nSee it in your browser:  patchtree view {}", for_shell(&model_path)))
}

/// A path as it would be typed.
fn for_shell(path: &Path) -> String {
    let text = path.display().to_string();
    let is_plain = |letter: char| letter.is_alphanumeric() || "-_.:".contains(letter) || is_separator(letter);
    match text.chars().all(is_plain) {
        true => text,
        false if cfg!(windows) => format!("\"{text}\""),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}
