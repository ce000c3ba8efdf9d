//! The `bake` command.

mod arguments;
mod meter;
mod summary;

use anyhow::Result;
use patchtree_bake::{Control, Error, Source};
use patchtree_mesh_io::{Format, OutputFile};

pub use self::arguments::BakeArgs;
use self::meter::Meter;
use crate::console::{self, UsageError};
use crate::{interrupt, outputs, remedy};

pub fn run(args: BakeArgs) -> Result<()> {
    let (output, options) = (args.output(), args.options());
    // `bake -o *.ply` would otherwise replace the first scan.
    if let Some(format) = Format::from_extension(&output) {
        let advice = "name the output with .ptree";
        return Err(UsageError(format!("{}: bake does not write {format}; {advice}", output.display())).into());
    }
    let sources: Vec<Source> = args.inputs.iter().map(Source::file).collect();
    if args.output.is_none() {
        outputs::check_default_model(&output)?;
    }
    console::keep_clear_of(&output);
    // A write to a pipe can wait for ever.
    let stop = if OutputFile::is_stream(&output) { interrupt::watch()? } else { interrupt::watch_patiently()? };
    let meter = Meter::new(args.quiet);
    let show = |progress| meter.show(progress);
    let control = Control::default().on_progress(&show).cancel_on(stop);
    let result = patchtree_bake::bake_with(&sources, &output, &options, control);
    drop(meter);
    let report = result.map_err(|error| match error {
        Error::Options(refusal) => anyhow::Error::new(UsageError(refusal)),
        other => other.into(),
    })?;
    for warning in &report.warnings {
        console::warn(remedy::warning(warning));
    }
    match (args.json, args.quiet) {
        (true, _) => console::print(format_args!("{:#}", summary::json(&output, &report))),
        (false, true) => Ok(()),
        (false, false) => console::print_rows(&summary::rows(&output, &report)),
    }
}
