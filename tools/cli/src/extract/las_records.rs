//! Gives a LAS file the header and records of the one that its points came from.

use std::path::Path;

use anyhow::{Context, Result};
use patchtree::format::SourceRecords;
use patchtree::{Description, Model};
use patchtree_mesh_io::{Format, LasRecords, WriteOptions};

use super::ExtractArgs;
use crate::console;
use crate::interrupt::Stoppable;

/// Does nothing unless both the source and the output are LAS.
pub(super) fn restore(args: &ExtractArgs, model: &Model, options: &mut WriteOptions) -> Result<()> {
    let output = &args.output;
    let has_records = model.source_records().is_some_and(|records| records.format == SourceRecords::LAS);
    if !has_records || Format::from_extension(output) != Some(Format::Las) {
        return Ok(());
    }
    // Waveforms can be larger than memory, and the system's folder may be in memory.
    let folder = output.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let mut copy =
        tempfile::tempfile_in(folder).with_context(|| format!("{}: cannot create the file", output.display()))?;
    match model.copy_source_records(Stoppable(&mut copy)) {
        Ok(()) => {}
        Err(error) if args.limits.avoid_damage => {
            console::warn(format_args!("{error}; the source's header and records were left out"));
            return Ok(());
        }
        Err(error) => return Err(error.into()),
    }
    let name = format!("{}: the source's records", model.name());
    options.las_records = Some(LasRecords::read(copy, Path::new(&name))?);
    // The source's header settles these, and a record for them would be one that it never had.
    let settled = [Description::UNITS, Description::UP].map(|key| format!("{key}: "));
    options.comments.retain(|comment| !settled.iter().any(|key| comment.starts_with(key)));
    Ok(())
}
