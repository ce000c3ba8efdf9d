//! `patchtree publish`.

use anyhow::{Result, bail};

/// Write a folder that shows models on any static host
#[derive(clap::Args)]
#[command(hide = true)]
pub(crate) struct PublishArgs {}

pub(crate) fn run(_args: PublishArgs) -> Result<()> {
    bail!("`patchtree publish` is not in this build")
}
