//! Files that a command writes under names that the user did not give.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Result, ensure};
use patchtree::format::MAGIC;
use patchtree_mesh_io::{Ledger, SideFiles};
use patchtree_ops::units::format_count;

use crate::console;

/// A folder with more side files than this is named in their place.
const MOST_LISTED: usize = 100;

/// Names the side files that `output` has just been given.
pub(crate) fn print_side_files(output: &Path) -> Result<()> {
    let files = SideFiles::beside(output)?;
    let ledger = files.ledger();
    let mut by_folder: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for name in ledger.names() {
        by_folder.entry(name.rsplit_once('/').map_or("", |(folder, _)| folder)).or_default().push(name);
    }
    let belongs = format!("goes with {}", output.display());
    for (folder, names) in &by_folder {
        if names.len() > MOST_LISTED && !folder.is_empty() {
            let count = format_count(names.len() as u64);
            console::print_after_writing(&ledger.path_of(folder), format_args!("{count} files; {belongs}"))?;
            continue;
        }
        for name in names {
            console::print_after_writing(&ledger.path_of(name), &belongs)?;
        }
    }
    print_ledger(ledger)
}

/// Names a ledger, if it has been written.
pub(crate) fn print_ledger(ledger: &Ledger) -> Result<()> {
    if ledger.names().next().is_none() {
        return Ok(());
    }
    console::print_after_writing(ledger.path(), "lists the files that a later run may replace")
}

/// Refuses to put a baked model, under a name that the user did not give, in the place of anything but another.
pub(crate) fn check_default_model(path: &Path) -> Result<()> {
    let mut start = [0; MAGIC.len()];
    let is_model =
        path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == MAGIC;
    ensure!(
        is_model || path.symlink_metadata().is_err(),
        "{}: this is in the way, and is no baked model; move it, or name the output with -o",
        path.display()
    );
    Ok(())
}
