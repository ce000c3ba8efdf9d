//! Files that a model names or stands beside, found despite the habits of other systems.

use std::fs;
use std::path::{Path, PathBuf};

use crate::text::encoding;
use crate::{Error, Image};

/// Finds `name`, relative to the file `owner` that names it. Fails with the paths tried.
///
/// Quotes, backslashes and letter case are forgiven. A path from another computer is tried by ever shorter tails.
pub(crate) fn find(owner: &Path, name: &str) -> Result<PathBuf, Vec<PathBuf>> {
    let folder = owner.parent().unwrap_or(Path::new(""));
    let name = name.trim().trim_matches(['"', '\'']);
    let portable = name.replace("\\ ", " ").replace('\\', "/");
    let parts: Vec<&str> = portable.split('/').filter(|part| !part.is_empty() && *part != ".").collect();
    let mut tried = vec![folder.join(&portable)];
    tried.extend((0..parts.len()).map(|first| folder.join(parts[first..].join("/"))));
    tried.extend(parts.last().map(|last| folder.join("textures").join(last)));
    tried.dedup();
    let exact = tried.iter().cloned().chain([folder.join(name)]).find(|path| path.is_file());
    exact.or_else(|| tried.iter().filter_map(|path| in_any_case(path)).find(|path| path.is_file())).ok_or(tried)
}

fn in_any_case(path: &Path) -> Option<PathBuf> {
    if path.as_os_str().is_empty() {
        return Some(".".into());
    }
    if path.exists() {
        return Some(path.into());
    }
    let wanted = path.file_name()?.to_string_lossy().to_lowercase();
    let entries = fs::read_dir(in_any_case(path.parent()?)?).ok()?.flatten();
    entries.filter(|entry| entry.file_name().to_string_lossy().to_lowercase() == wanted).map(|entry| entry.path()).min()
}

pub(crate) fn find_image(owner: &Path, name: &str) -> Image {
    find(owner, name).map_or_else(|tried| Image::Missing { name: name.into(), tried }, Image::File)
}

/// A small text file in any encoding.
pub(crate) fn read_text(path: &Path) -> Result<String, Error> {
    fs::read(path).map(|bytes| encoding::decode_file(&bytes)).map_err(|error| Error::io(path, &error))
}

/// The text of the `.prj` file beside `model`, if there is one.
pub(crate) fn reference_system(model: &Path) -> Result<Option<String>, Error> {
    let names = ["prj", "PRJ", "Prj"].map(|extension| [model.with_extension(extension), with_suffix(model, extension)]);
    let Some(path) = names.as_flattened().iter().find(|path| path.is_file()) else { return Ok(None) };
    Ok(Some(read_text(path)?.trim().to_owned()).filter(|text| !text.is_empty()))
}

fn with_suffix(path: &Path, extension: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{extension}"));
    name.into()
}
