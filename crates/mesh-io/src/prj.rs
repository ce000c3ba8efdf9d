//! The `.prj` file beside an output. Readers believe it, so it must be true of the new file, or gone.

use std::io;
use std::path::Path;

use crate::companion::{prj_names, read_text};
use crate::{Crs, Error, ErrorKind, Owner, SideFiles};

/// The formats whose reference system is written in a `.prj` file.
const EXTENSIONS: [&str; 4] = ["ply", "obj", "stl", "glb"];

/// Plans the `.prj` file of `output` among its side files. `text` is what it must say; with none there must be no file.
///
/// One that is true already is kept, whoever wrote it. One that is false is replaced or removed if it was written for
/// this output alone. Otherwise it is an error, unless there is no `text` and `tolerates_others` is set.
pub(crate) fn plan(
    files: &mut SideFiles,
    output: &Path,
    text: Option<&str>,
    tolerates_others: bool,
) -> Result<(), Error> {
    let usual_path = output.with_extension("prj");
    let usual_name = name_of(&usual_path);
    let is_shared = has_namesake(output);
    if is_shared && !says(&usual_path, text) {
        files.give_up(&usual_name);
    }

    let is_ours = files.ledger().owner(&usual_name) == Owner::Patchtree;
    // With ours gone or rewritten, this is the file that a reader would find.
    let is_other = |path: &std::path::PathBuf| !(is_ours && is_same_file(path, &usual_path));
    let believed = prj_names(output).filter(is_other).find(|path| path.is_file());
    match (believed, text) {
        (_, Some(text)) if is_ours => files.add(&usual_name, text.as_bytes()),
        (None, Some(text)) => files.add(&usual_name, text.as_bytes()),
        (None, None) => Ok(()),
        (Some(_), None) if tolerates_others => Ok(()),
        (Some(path), _) if says(&path, text) => Ok(()),
        (Some(path), _) => {
            let truth = if text.is_some() { "another" } else { "none" };
            let cause = format!(
                "readers would take this for the reference system of {}, which has {truth}; \
                 move it, or name another output",
                output.display()
            );
            Err(Error::new(&path, ErrorKind::Io(io::ErrorKind::AlreadyExists), cause))
        }
    }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Whether another model would read the same `.prj` file.
fn has_namesake(output: &Path) -> bool {
    let mut namesakes = EXTENSIONS.iter().map(|extension| output.with_extension(extension));
    namesakes.any(|path| path.is_file() && !is_same_file(&path, output))
}

/// Some file systems ignore letter case.
fn is_same_file(one: &Path, other: &Path) -> bool {
    one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}

/// Whether the file at `path` states the same system as `text`, in any spelling, or is blank where there is none.
fn says(path: &Path, text: Option<&str>) -> bool {
    let Some(found) = path.is_file().then(|| read_text(path).ok()).flatten() else { return false };
    let Some(text) = text else { return found.trim().is_empty() };
    Crs::parse(&found).zip(Crs::parse(text)).is_some_and(|(found, wanted)| found.is_same_as(&wanted))
}
