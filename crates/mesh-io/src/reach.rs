//! Which files a model may name.
//!
//! What a model names ends up in the output, and the output often ends up on a web site. So a model from a stranger
//! must not be able to name the user's other files. Every path is judged by where it really leads, links resolved.

use std::path::{Path, PathBuf};

use crate::{Error, ErrorKind};

/// A folder beside the model's is followed if its name has one of these words in it, as `scan_textures` does.
const TEXTURE_WORDS: [&str; 5] = ["texture", "textures", "tex", "mtl", "sourceimages"];

/// So is one with one of these and no space, as exporters name them. `Course Materials` is no part of a model.
const MATERIAL_WORDS: [&str; 2] = ["material", "materials"];

/// Such a folder gives only images, materials and glTF buffers.
const TEXTURE_FOLDER_EXTENSIONS: [&str; 14] =
    ["avif", "bin", "bmp", "dds", "exr", "jpeg", "jpg", "ktx2", "mtl", "png", "tga", "tif", "tiff", "webp"];

/// These count only as the whole name, since `holiday images` is no part of a model.
const IMAGE_NAMES: [&str; 5] = ["image", "images", "img", "imgs", "maps"];

/// The places where a model's other files may lie: under its own folder, in a folder beside that one that is named for
/// images or materials, or under a root that the caller allows.
#[derive(Clone, Debug)]
pub struct Reach {
    model: PathBuf,
    /// Where the model's relative names start.
    start: PathBuf,
    /// The model's folder, and its target's if it is a link. An unnamed pipe has neither.
    own_folders: Vec<PathBuf>,
    root: Option<PathBuf>,
}

impl Reach {
    /// The reach of the model at `model`. Fails if `root` is given and cannot be found.
    pub fn new(model: &Path, root: Option<&Path>) -> Result<Self, Error> {
        let resolve_root = |root: &Path| root.canonicalize().map_err(|error| Error::io(root, &error));
        let root = root.map(resolve_root).transpose()?;
        let target = model.canonicalize().ok().filter(|target| target.is_file());
        let target_folder = target.as_deref().and_then(Path::parent).map(Path::to_owned);
        let mut own_folders = Vec::from_iter(target_folder.clone());
        let start = if is_descriptor(model) {
            target_folder.or_else(|| root.clone()).unwrap_or_default()
        } else {
            let folder = model.parent().unwrap_or(Path::new(""));
            own_folders.extend(folder.join(".").canonicalize());
            folder.to_owned()
        };
        Ok(Self { model: model.into(), start, own_folders, root })
    }

    /// The folder that the model's relative names start from.
    pub fn start(&self) -> &Path {
        &self.start
    }

    /// Fails with [`ErrorKind::OutsideRoot`] unless `path`, which must exist, lies within reach.
    pub fn check(&self, path: &Path) -> Result<(), Error> {
        let target = path.canonicalize().map_err(|error| Error::io(path, &error))?;
        let is_under_root = self.root.as_ref().is_some_and(|root| target.starts_with(root));
        let is_near = |folder: &PathBuf| target.starts_with(folder) || is_in_texture_folder_beside(&target, folder);
        if is_under_root || self.own_folders.iter().any(is_near) {
            return Ok(());
        }
        let named = path.strip_prefix(&self.start).unwrap_or(path);
        let mut cause = format!("it names {named:?}, which lies outside its folder");
        if named != target {
            cause += &format!(", at {target:?}");
        }
        Err(Error::new(&self.model, ErrorKind::OutsideRoot, cause))
    }
}

/// Whether `path` names one of the process's open files, as `/dev/stdin` and a shell's `<(...)` do.
pub(crate) fn is_descriptor(path: &Path) -> bool {
    let is_standard = ["/dev/stdin", "/dev/stdout", "/dev/stderr"].iter().any(|name| path == Path::new(name));
    is_standard || path.starts_with("/dev/fd") || path.starts_with("/proc/self/fd")
}

fn is_in_texture_folder_beside(target: &Path, folder: &Path) -> bool {
    let Some(below) = folder.parent().and_then(|parent| target.strip_prefix(parent).ok()) else { return false };
    let Some(sibling) = below.parent().and_then(|folders| folders.iter().next()) else { return false };
    let name = sibling.to_string_lossy().to_lowercase();
    let mut words = name.split(|letter: char| !letter.is_alphabetic());
    let is_telling = |word| TEXTURE_WORDS.contains(&word) || (MATERIAL_WORDS.contains(&word) && !name.contains(' '));
    let extension = target.extension().unwrap_or_default();
    let is_model_file = TEXTURE_FOLDER_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known));
    is_model_file && (IMAGE_NAMES.contains(&name.as_str()) || words.any(is_telling))
}
