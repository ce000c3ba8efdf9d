//! What is wrong with the server of a URL. Its faults are warnings, since the file may be sound all the same.

use patchtree::source::{HostFault, HttpSource};
use patchtree::{ByteSource, Model};

use crate::{Context, Result, Source, Warning};

/// Opens a model, and gives the faults of its host if it has one. `origin` is the site whose pages are to read it.
///
/// The host is checked first, and each fault is a warning at once, since it may be why the model cannot be read.
pub fn open_checking_host(source: &Source, origin: &str, context: &Context) -> Result<(Model, Option<Vec<HostFault>>)> {
    let Some(remote) = source.remote()? else { return Ok((source.open(context)?, None)) };
    let mut faults = Vec::new();
    let mut check_part = |part| check(&remote, origin, part, &mut faults, context);
    // Opening waits out a passing failure, and explains a lasting one.
    let checked = check_part(0);
    let model = source.open(context)?;
    checked.or_else(|_| check_part(0))?;
    // A host's rules often go by the extension, and a later part has another.
    if model.header().part_bytes.is_some_and(|part| part < model.summary().file_bytes) {
        // Verifying the file finds a part that is missing, and parts that were joined have none.
        let _ = check_part(1);
    }
    Ok((model, Some(faults)))
}

fn check(remote: &HttpSource, origin: &str, part: u64, faults: &mut Vec<HostFault>, context: &Context) -> Result<()> {
    let name = format!("{}{}", remote.name(), patchtree::format::part_suffix(part));
    for fault in remote.check_host(origin, part)? {
        if !faults.contains(&fault) {
            context.warn(Warning::Host(format!("{name}: {}. Remedy: {}", fault.problem, fault.remedy)));
            faults.push(fault);
        }
    }
    Ok(())
}
