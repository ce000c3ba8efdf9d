//! The models in a folder, and where each is baked to.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use patchtree_mesh_io::Format;

use crate::error::Within;
use crate::{Error, Result};

/// Each model under `input` and its output, which has the same place under `output`.
pub(super) fn jobs(input: &Path, output: &Path) -> Result<Vec<(PathBuf, PathBuf)>> {
    let mut models = Vec::new();
    find(input, Path::new(""), output.canonicalize().ok().as_deref(), &mut models)?;
    // A model that has the name already keeps it; `scan.obj` beside `scan.glb` becomes `scan.obj.glb`.
    let keeps_name =
        |model: &Path| model.extension().is_some_and(|end| end == "glb" || end.eq_ignore_ascii_case("vrm"));
    let mut taken: HashSet<PathBuf> = models.iter().filter(|model| keeps_name(model)).cloned().collect();
    let sources: HashSet<PathBuf> = models.iter().filter_map(|model| input.join(model).canonicalize().ok()).collect();
    let job = |model: PathBuf| {
        let mut name = if keeps_name(&model) { model.clone() } else { model.with_extension("glb") };
        let mut longer = model.clone();
        while name != model && !taken.insert(name.clone()) {
            longer.add_extension("glb");
            name.clone_from(&longer);
        }
        let baked = output.join(name);
        if baked.canonicalize().is_ok_and(|baked| sources.contains(&baked)) {
            return Err(Error::Options(format!("{}: the output would replace an input", baked.display())));
        }
        Ok((input.join(model), baked))
    };
    models.into_iter().map(job).collect()
}

/// Passes over hidden names, links to folders, and the output.
fn find(root: &Path, within: &Path, output: Option<&Path>, models: &mut Vec<PathBuf>) -> Result<()> {
    let folder = root.join(within);
    let entries = fs::read_dir(&folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.within(|| format!("{}: cannot list the folder", folder.display()))?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let path = within.join(entry.file_name());
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            if output.is_none() || entry.path().canonicalize().ok().as_deref() != output {
                find(root, &path, output, models)?;
            }
        } else if let Some(Format::Gltf | Format::Ply | Format::Obj | Format::Stl | Format::ThreeP | Format::Nexus) =
            Format::from_extension(&path)
        {
            models.push(path);
        }
    }
    Ok(())
}
