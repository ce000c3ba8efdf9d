//! Files that a model names or stands beside, found despite the habits of other systems.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::source::Source;
use crate::text::encoding;
use crate::{Error, ErrorKind, Image, Reach, ReadOptions};

/// Longer names are not looked for.
const LONGEST_NAME: usize = 4096;
const MOST_TAILS: usize = 16;
const MOST_TEXT_BYTES: u64 = 64 << 20;

/// A file that was found, or the paths that were tried.
pub(crate) type Search = Result<PathBuf, Vec<PathBuf>>;

/// The one way from a model to any other file. It keeps to the model's [`Reach`], and away from the caller's outputs.
pub(crate) struct Companions {
    model: PathBuf,
    reach: Reach,
    /// Those that exist already, with links resolved.
    outputs: Vec<PathBuf>,
}

impl Companions {
    pub fn new(model: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let outputs = options.outputs.iter().filter(|output| output.is_file() || output.is_dir());
        Ok(Self {
            model: model.into(),
            reach: Reach::new(model, options.root.as_deref())?,
            outputs: outputs.filter_map(|output| output.canonicalize().ok()).collect(),
        })
    }

    /// Finds `name`, relative to the file `owner` that names it: the model, or one of its material libraries.
    ///
    /// Quotes, backslashes and letter case are forgiven. A path from another computer is tried by ever shorter tails,
    /// and so is a URL: nothing is fetched. It is an error if the only file that is found lies out of reach.
    pub fn find(&self, owner: &Path, name: &str) -> Result<Search, Error> {
        let folder = if owner == self.model { self.reach.start() } else { owner.parent().unwrap_or(Path::new("")) };
        let name = name.trim().trim_matches(['"', '\'']);
        if name.len() > LONGEST_NAME {
            return Ok(Err(vec![folder.join(format!("{}...", &name[..name.floor_char_boundary(64)]))]));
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

        let exact = tried.iter().cloned().chain((!is_share).then(|| folder.join(name)));
        let in_other_case = tried.iter().filter_map(|path| in_any_case(path));
        let mut refusal = None;
        for path in exact.chain(in_other_case).filter(|path| path.is_file()) {
            match self.reach.check(&path) {
                Ok(()) => return self.check_not_output(&path).map(|()| Ok(path)),
                Err(error) => refusal = refusal.or(Some(error)),
            }
        }
        refusal.map_or(Ok(Err(tried)), Err)
    }

    /// Whether `name` leads to a file, even one that [`find`](Self::find) refuses.
    pub fn exists(&self, owner: &Path, name: &str) -> bool {
        !matches!(self.find(owner, name), Ok(Err(_)))
    }

    /// A file's name as text, in the code page under which the file is found.
    pub fn spelling(&self, owner: &Path, name: &[u8]) -> String {
        let mut readings = encoding::readings(name);
        let found = readings.iter().position(|name| readings.len() == 1 || self.exists(owner, name));
        readings.swap_remove(found.unwrap_or(0))
    }

    pub fn find_image(&self, owner: &Path, name: &str) -> Result<Image, Error> {
        Ok(self.find(owner, name)?.map_or_else(|tried| Image::Missing { name: name.into(), tried }, Image::File))
    }

    /// Whether there is a file at `path`, a name that was made from the model's own. It is an error if that file must
    /// not be read, as when it is a link that leads out of reach.
    pub fn admit(&self, path: &Path) -> Result<bool, Error> {
        if !path.is_file() {
            return Ok(false);
        }
        self.reach.check(path)?;
        self.check_not_output(path)?;
        Ok(true)
    }

    pub fn check_not_output(&self, path: &Path) -> Result<(), Error> {
        let is_replaced = |output: &PathBuf| path.canonicalize().is_ok_and(|target| target.starts_with(output));
        if self.outputs.iter().any(is_replaced) {
            return Err(Error::new(path, ErrorKind::Request, "the output would replace this input; name another"));
        }
        Ok(())
    }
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
pub(crate) fn reference_system(model: &Source) -> Result<Option<String>, Error> {
    for path in prj_names(model.path()) {
        if model.companions().admit(&path)? {
            return Ok(Some(read_text(&path)?.trim().to_owned()).filter(|text| !text.is_empty()));
        }
    }
    Ok(None)
}

/// The names that the `.prj` file of `model` may have. The first that exists is the one that counts.
pub(crate) fn prj_names(model: &Path) -> impl Iterator<Item = PathBuf> {
    ["prj", "PRJ", "Prj"]
        .into_iter()
        .flat_map(|extension| [model.with_extension(extension), with_suffix(model, extension)])
}

fn with_suffix(path: &Path, extension: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{extension}"));
    name.into()
}
