//! `patchtree bench`.

use anyhow::Result;
use patchtree_ops::bench::{self, Options, Report};
use patchtree_ops::units::{format_bytes, format_count, format_patches, parse_distance};
use serde_json::json;

use crate::console;
use crate::options::{SourceArgs, Threads};
use crate::progress::context;

/// Time the decoding of every patch to f32 positions and indices, with checksums and all other checks on
#[derive(clap::Args)]
#[command(after_help = "Example:\n  patchtree bench scan.ptree --threads 1")]
pub(crate) struct BenchArgs {
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    threads: Threads,
    /// Also decode the other attributes, and write out f32 normals and colours
    #[arg(long)]
    attributes: bool,
    /// Repeat for at least this long
    #[arg(long, value_name = "S", default_value_t = 1.0, value_parser = parse_distance)]
    seconds: f64,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: BenchArgs) -> Result<()> {
    let mut options = Options::default();
    options.attributes = args.attributes;
    options.least_seconds = args.seconds;
    options.threads = args.threads.threads;
    let model = args.source.into_source().open_in_memory(&context())?;
    let Report { decoding: timing, splits, .. } = bench::measure(&model, &options, &context())?;

    let name = model.header().kind.primitives();
    let summary = model.summary();
    if args.json {
        let mut report = json!({
            "threads": timing.threads,
            format!("{name}_per_second"): timing.per_second(timing.primitives),
            "bytes_per_second": timing.per_second(summary.file_bytes),
            name: timing.primitives,
            "patches": summary.patches,
            "passes": timing.passes,
            "seconds_per_pass": timing.median.as_secs_f64(),
        });
        if let Some(splits) = &splits {
            report["splits"] = splits.primitives.into();
            report["splits_per_second"] = splits.per_second(splits.primitives).into();
            report["decoded_splits_per_second"] = timing.per_second(splits.primitives).into();
        }
        return console::print(format_args!("{report:#}"));
    }
    let primitives = format_count(timing.primitives);
    let patches = format_patches(summary.patches.into());
    let mut rows = vec![
        ("decoded", format!("{primitives} {name} in {patches}, over all levels")),
        ("threads", timing.threads.to_string()),
        ("one pass", format!("{:.2} ms, the median of {}", timing.median.as_secs_f64() * 1e3, timing.passes)),
        ("speed", format!("{:.1} million {name} a second", timing.per_second(timing.primitives) / 1e6)),
        ("input", format!("{} a second", format_bytes(timing.per_second(summary.file_bytes) as u64))),
    ];
    if let Some(splits) = splits {
        let [decoded, applied] = [&timing, &splits].map(|timing| timing.per_second(splits.primitives) / 1e6);
        let text = format!(
            "{decoded:.1} million a second decoded, bases included; {applied:.1} million applied on one thread"
        );
        rows.push(("splits", text));
    }
    console::print_rows(&rows)
}
