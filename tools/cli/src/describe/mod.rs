//! `patchtree describe`.

use anyhow::{Result, bail};

/// Change a model's title, credit or licence
#[derive(clap::Args)]
#[command(hide = true)]
pub(crate) struct DescribeArgs {}

pub(crate) fn run(_args: DescribeArgs) -> Result<()> {
    bail!("`patchtree describe` is not in this build")
}
