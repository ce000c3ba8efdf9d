//! Rules for the names of outputs.

use std::path::Path;

use patchtree_mesh_io::Ledger;

use crate::{Error, Result};

/// The list of the files in `folder` that were written under names that the user did not give, and so may be replaced.
pub fn folder_ledger(folder: &Path) -> Result<Ledger> {
    Ok(Ledger::open(folder.join(".patchtree-files.json"))?)
}

/// Whether a name ends in one of `extensions`, in any letter case.
pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|extension| extensions.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

pub(crate) fn check_distinct(input: &Path, output: &Path) -> Result<()> {
    if input.canonicalize().is_ok_and(|input| output.canonicalize().is_ok_and(|output| input == output)) {
        return Err(Error::Options(format!("{}: the output would replace the input", output.display())));
    }
    Ok(())
}
