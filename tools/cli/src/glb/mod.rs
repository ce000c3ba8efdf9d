//! `patchtree glb`.

use anyhow::{Result, bail};

/// Bake levels of detail into a glTF scene
#[derive(clap::Args)]
#[command(hide = true)]
pub(crate) struct GlbArgs {}

pub(crate) fn run(_args: GlbArgs) -> Result<()> {
    bail!("`patchtree glb` is not in this build")
}
