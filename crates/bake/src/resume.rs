//! Decides whether the work in the temporary folder belongs to this bake.

use patchtree::format::checksum;

use crate::intake::{Inputs, Intake};
use crate::progress::Tracker;
use crate::work::parts::{read_whole, write_whole};
use crate::work::store::Store;
use crate::{Error, Options};

/// The file that says what the folder's work was made from. Without it, nothing there is trusted.
pub(crate) const IDENTITY: &str = "identity";

/// Reads the inputs, keeping earlier work only if the same build made it from the same options and content.
///
/// Names and dates cannot vouch for content, least of all for side files or a mesh in memory. So a resumed bake reads
/// its inputs again, without writing them, and compares a hash.
pub(crate) fn read_inputs(
    inputs: &Inputs<'_>,
    options: &Options,
    store: &Store,
    tracker: &Tracker<'_>,
) -> Result<Intake, Error> {
    let sizes: Vec<_> = inputs.probes.iter().map(|probe| (probe.bytes, probe.lattice)).collect();
    let setting = format!("{} {} {sizes:?} {:?}", build(), options.fingerprint(), inputs.scalars);
    let setting = checksum(setting.as_bytes()).to_le_bytes();
    let identity = |intake: &Intake| [setting, intake.digest.to_le_bytes()].concat();
    if let Ok(earlier) = read_whole(store, IDENTITY)
        && earlier.starts_with(&setting)
    {
        let intake = inputs.read(None, tracker)?;
        if earlier == identity(&intake) {
            return Ok(intake);
        }
    }
    store.clear(IDENTITY)?;
    let intake = inputs.read(Some(store), tracker)?;
    write_whole(store, IDENTITY, &identity(&intake))?;
    Ok(intake)
}

/// Tells this program from another build of the same version, whose temporary files may differ.
fn build() -> String {
    let program = std::env::current_exe().and_then(|path| path.metadata()).ok();
    format!("{} {:?}", env!("CARGO_PKG_VERSION"), program.map(|file| (file.len(), file.modified().ok())))
}
