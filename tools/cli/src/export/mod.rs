//! `patchtree export`.

use anyhow::{Result, bail};

/// Write a model as a Nexus file
#[derive(clap::Args)]
#[command(hide = true)]
pub(crate) struct ExportArgs {}

pub(crate) fn run(_args: ExportArgs) -> Result<()> {
    bail!("`patchtree export` is not in this build")
}
