//! Files that a model names or stands beside, found despite the habits of other systems.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::text::encoding;
use crate::{Error, ErrorKind, Image};

/// Longer names are not looked for.
const LONGEST_NAME: usize = 4096;
const MOST_TAILS: usize = 16;
const MOST_TEXT_BYTES: u64 = 64 << 20;

/// Finds `name`, relative to the file `owner` that names it. Fails with the paths tried.
///
/// Quotes, backslashes and letter case are forgiven. A path from another computer is tried by ever shorter tails,
/// and so is a URL: nothing is fetched.
pub(crate) fn find(owner: &Path, name: &str) -> Result<PathBuf, Vec<PathBuf>> {
    let folder = owner.parent().unwrap_or(Path::new(""));
    let name = name.trim().trim_matches(['"', '\'']);
    if name.len() > LONGEST_NAME {
        return Err(vec![folder.join(format!("{}...", &name[..name.floor_char_boundary(64)]))]);
    }
    let portable = name.replace("\\ ", " ").replace('\\', "/");
    let parts: Vec<&str> = portable.split('/').filter(|part| !part.is_empty() && *part != ".").collect();
    // On Windows these name a share, and merely looking for one calls its host.
    let is_share = portable.starts_with("//") || portable.starts_with("/??/");
    let mut tried = vec![folder.join(if is_share { parts.join("/") } else { portable.clone() })];
    let tails = parts.len().saturating_sub(MOST_TAILS)..parts.len();
    tried.extend(tails.map(|first| folder.join(parts[first..].join("/"))));
    tried.extend(parts.last().map(|last| folder.join("textures").join(last)));
    tried.dedup();
    let exact = tried.iter().cloned().chain((!is_share).then(|| folder.join(name))).find(|path| path.is_file());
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
    // An unpacked archive may leave names in their old code page.
    let is_wanted = |name: &[u8]| match str::from_utf8(name) {
        Ok(name) => name.to_lowercase() == wanted,
        Err(_) => encoding::readings(name).iter().any(|name| name.to_lowercase() == wanted),
    };
    entries.filter(|entry| is_wanted(entry.file_name().as_encoded_bytes())).map(|entry| entry.path()).min()
}

/// A file's name as text, in the code page under which the file is found.
pub(crate) fn spelling(owner: &Path, name: &[u8]) -> String {
    let mut readings = encoding::readings(name);
    let found = readings.iter().position(|name| readings.len() == 1 || find(owner, name).is_ok());
    readings.swap_remove(found.unwrap_or(0))
}

pub(crate) fn find_image(owner: &Path, name: &str) -> Image {
    find(owner, name).map_or_else(|tried| Image::Missing { name: name.into(), tried }, Image::File)
}

/// A small text file in any encoding.
pub(crate) fn read_text(path: &Path) -> Result<String, Error> {
    read_undecoded_text(path).map(|bytes| encoding::decode(&bytes))
}

/// A small text file, as UTF-8 if it has a byte order mark and otherwise as it is.
pub(crate) fn read_undecoded_text(path: &Path) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = fs::File::open(path).and_then(|file| encoding::transcode(file.take(MOST_TEXT_BYTES + 1), &mut bytes));
    match read.map_err(|error| Error::io(path, &error))? {
        ..=MOST_TEXT_BYTES => Ok(bytes.split_off(encoding::mark_len(&bytes))),
        _ => Err(Error::new(path, ErrorKind::Unsupported, "expected at most 64 MiB of text")),
    }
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
