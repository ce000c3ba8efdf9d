//! `patchtree view`.

use anyhow::{Result, bail};

/// Show models in a browser
#[derive(clap::Args)]
#[command(hide = true)]
pub(crate) struct ViewArgs {}

pub(crate) fn run(_args: ViewArgs) -> Result<()> {
    bail!("`patchtree view` is not in this build")
}
