//! The `bake` command.

mod arguments;
mod meter;
mod summary;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};
use patchtree_bake::{Control, Error, Source};
use signal_hook::consts::{SIGINT, SIGTERM};

pub use self::arguments::BakeArgs;
use self::meter::Meter;
use crate::console::{self, UsageError};

pub fn run(args: BakeArgs) -> Result<()> {
    let (output, options) = (args.output(), args.options());
    let sources: Vec<Source> = args.inputs.iter().map(Source::file).collect();
    let stop = stop_on_signals().context("cannot watch for Ctrl-C")?;
    let meter = Meter::new(args.quiet);
    let show = |progress| meter.show(progress);
    let control = Control::default().on_progress(&show).cancel_on(&stop);
    let result = patchtree_bake::bake_with(&sources, &output, &options, control);
    drop(meter);
    let report = result.map_err(|error| match error {
        Error::Options(refusal) => anyhow::Error::new(UsageError(refusal)),
        other => other.into(),
    })?;
    report.warnings.iter().for_each(console::warn);
    match (args.json, args.quiet) {
        (true, _) => console::print(format_args!("{:#}", summary::json(&output, &report))),
        (false, true) => Ok(()),
        (false, false) => console::print_rows(&summary::rows(&output, &report)),
    }
}

/// A flag that the first Ctrl-C sets. The second ends the process at once, which a bake can also resume from.
fn stop_on_signals() -> std::io::Result<Arc<AtomicBool>> {
    let stop = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_shutdown(SIGINT, 1, Arc::clone(&stop))?;
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }
    // With this one caught, passing a limit on file size is a failed write like any other.
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    Ok(stop)
}
