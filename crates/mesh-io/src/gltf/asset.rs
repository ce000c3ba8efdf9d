//! A whole glTF file in memory, with its compression undone.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::Value;

use super::accessor::Accessor;
use super::document::{Buffers, Document, Item, list, whole};
use super::draco::{self, Draco};
use super::{Array, look, meshopt, push};
use crate::source::Source;
use crate::{Error, ErrorKind, Format, Image, ReadOptions, sniff};

/// No GLB could hold more.
const MOST_BYTES: u64 = u32::MAX as u64;

/// A glTF file's JSON and all the data that it points to.
///
/// The JSON's top-level lists hold objects, and the accessors that primitives name and the images that textures name
/// exist. It no longer mentions buffers, Draco or meshopt; what it says of where data lies is out of date.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Asset {
    /// The file, for messages.
    pub path: PathBuf,
    /// An object.
    pub json: Value,
    /// One for each accessor.
    pub arrays: Vec<Array>,
    /// The encoded bytes of each image.
    pub images: Vec<Vec<u8>>,
    /// The buffer views that an extension may need, by number: all but those that only accessors and images use.
    pub other_views: BTreeMap<usize, Vec<u8>>,
}

/// The numbers of the images that a texture offers, in the commonest format first.
pub fn texture_sources(texture: &Value) -> Vec<usize> {
    look::source_holders(texture).filter_map(|holder| whole(&holder["source"])).map(|image| image as usize).collect()
}

impl Asset {
    /// An asset with nothing in it, to be filled from the file at `path`.
    pub fn empty(path: &Path) -> Self {
        let json = serde_json::json!({ "asset": { "version": "2.0", "generator": "patchtree" } });
        Self { path: path.into(), json, arrays: Vec::new(), images: Vec::new(), other_views: BTreeMap::new() }
    }

    /// Reads a glTF, GLB or VRM file and those that it names. Gives `None` for a model in another format.
    pub fn read(path: &Path) -> Result<Option<Self>, Error> {
        Self::read_with(path, ReadOptions::default())
    }

    /// As [`read`](Self::read), with the `root`, `outputs` and `pipes` of `options`.
    pub fn read_with(path: &Path, options: ReadOptions) -> Result<Option<Self>, Error> {
        let source = Source::open(path, &options)?;
        if sniff::format_of(&source)? != Format::Gltf {
            return Ok(None);
        }
        let document = Document::read(&source)?;
        check_shape(&document)?;
        let mut buffers = Buffers::new(&document, &options);
        let mut asset = Self { json: document.json.clone(), ..Self::empty(path) };
        let mut total = 0;
        for number in 0..list(&document.json["accessors"]).len() as u64 {
            let accessor = Accessor::open_any(&mut buffers, number)?;
            total += (accessor.count * accessor.components * accessor.kind.size()) as u64;
            asset.check_size(total)?;
            asset.arrays.push(accessor.to_array()?);
        }
        for number in 0..list(&document.json["images"]).len() as u64 {
            let image = asset.load_image(&look::locate(&mut buffers, document.item("images", number)?)?)?;
            total += image.len() as u64;
            asset.check_size(total)?;
            asset.images.push(image);
        }
        let mut used = asset.undo_draco(&document, &options)?;
        ["accessors", "images"].iter().for_each(|key| views_named(&asset.json[key], true, &mut used));
        let mut wanted = BTreeSet::new();
        views_named(&asset.json, false, &mut wanted);
        for number in 0..list(&document.json["bufferViews"]).len() as u64 {
            if wanted.contains(&number) || !used.contains(&number) {
                let view = buffers.view(number)?;
                total += view.len;
                asset.check_size(total)?;
                asset.other_views.insert(number as usize, view.read(0, view.len)?.into_owned());
            }
            for name in meshopt::EXTENSIONS {
                Self::remove_extension(&mut asset.json["bufferViews"][number as usize], name);
            }
        }
        for name in meshopt::EXTENSIONS.into_iter().chain([draco::EXTENSION]) {
            ["extensionsUsed", "extensionsRequired"].into_iter().for_each(|key| asset.unlist(key, name));
        }
        asset.json.as_object_mut().map(|json| json.remove("buffers"));
        Ok(Some(asset))
    }

    /// An error that names the file.
    pub fn error(&self, kind: ErrorKind, cause: impl Into<String>) -> Error {
        Error::new(&self.path, kind, cause)
    }

    /// The bytes of one of the model's images.
    pub fn load_image(&self, image: &Image) -> Result<Vec<u8>, Error> {
        match image {
            Image::File(path) => std::fs::read(path).map_err(|error| Error::io(path, &error)),
            Image::Range { path, offset, length } => {
                Source::open_bytes(path, &ReadOptions::default())?.bytes(*offset, *length)
            }
            Image::Bytes(bytes) => Ok(bytes.to_vec()),
            Image::Missing { name, tried } => {
                let tried: Vec<_> = tried.iter().map(|path| path.display().to_string()).collect();
                let cause = format!("the image {name} was not found: tried {}", tried.join(", "));
                Err(self.error(ErrorKind::Malformed, cause))
            }
        }
    }

    /// Adds an accessor, and returns its number.
    pub fn add_array(&mut self, array: Array) -> usize {
        let number = push(&mut self.json, "accessors", array.describe());
        self.arrays.push(array);
        number
    }

    /// Takes an extension from an object, and `extensions` too if that was the last.
    pub fn remove_extension(owner: &mut Value, name: &str) {
        let Some(extensions) = owner.get_mut("extensions").and_then(Value::as_object_mut) else { return };
        if extensions.remove(name).is_some() && extensions.is_empty() {
            owner.as_object_mut().map(|owner| owner.remove("extensions"));
        }
    }

    /// Takes a name from a top-level list, and the list too if that was the last.
    pub fn unlist(&mut self, key: &str, name: &str) {
        let Some(names) = self.json.get_mut(key).and_then(Value::as_array_mut) else { return };
        names.retain(|listed| listed != name);
        if names.is_empty() {
            self.json.as_object_mut().map(|json| json.remove(key));
        }
    }

    fn check_size(&self, bytes: u64) -> Result<(), Error> {
        if bytes > MOST_BYTES {
            return Err(self.error(ErrorKind::Unsupported, "its data comes to more than the 4 GiB that a GLB holds"));
        }
        Ok(())
    }

    /// Gives each compressed primitive plain accessors. Returns the buffer views that held them.
    fn undo_draco(&mut self, document: &Document, options: &ReadOptions) -> Result<BTreeSet<u64>, Error> {
        let mut compressed = primitives(document)?;
        compressed.retain(|(_, primitive)| primitive.json["extensions"].get(draco::EXTENSION).is_some());
        let decode = |(_, primitive): &(usize, Item<'_>)| decompress(&mut Buffers::new(document, options), *primitive);
        let decoded: Vec<_> = compressed.par_iter().map(decode).collect();
        let (mut views, mut filled) = (BTreeSet::new(), BTreeSet::new());
        for ((number, primitive), arrays) in compressed.iter().zip(decoded) {
            views_named(&primitive.json["extensions"][draco::EXTENSION], true, &mut views);
            let mut json = primitive.json.clone();
            for (name, array) in arrays? {
                let slot = match &name {
                    Some(name) => &mut json["attributes"][name],
                    None => &mut json["indices"],
                };
                // Accessors without data of their own may stand for different data in each primitive.
                match whole(slot).map(|accessor| accessor as usize) {
                    Some(accessor) if filled.insert(accessor) || self.arrays[accessor] == array => {
                        self.arrays[accessor] = array;
                    }
                    _ => *slot = self.add_array(array).into(),
                }
            }
            if json["mode"] == 5 {
                json["mode"] = 4.into();
            }
            Self::remove_extension(&mut json, draco::EXTENSION);
            self.json["meshes"][primitive.number]["primitives"][number] = json;
        }
        Ok(views)
    }
}

/// A primitive's compressed attributes by name, and its indices under no name.
fn decompress(buffers: &mut Buffers<'_>, primitive: Item<'_>) -> Result<Vec<(Option<String>, Array)>, Error> {
    let draco = Draco::decode(buffers, primitive.with(&primitive.json["extensions"][draco::EXTENSION]))?;
    let (attributes, mut arrays) = (primitive.with(&primitive.json["attributes"]), Vec::new());
    for name in attributes.json.as_object().into_iter().flat_map(|attributes| attributes.keys()) {
        let is_normalised = buffers.document.item("accessors", attributes.required(name)?)?.json["normalized"] == true;
        if let Some(accessor) = draco.attribute(name, is_normalised)? {
            arrays.push((Some(name.clone()), accessor.to_array()?));
        }
    }
    if super::Mode::of(&primitive)?.has_faces() {
        arrays.push((None, draco.indices().to_array()?));
    }
    Ok(arrays)
}

/// Every primitive, with its number in its mesh.
fn primitives(document: &Document) -> Result<Vec<(usize, Item<'_>)>, Error> {
    let mut found = Vec::new();
    for number in 0..list(&document.json["meshes"]).len() as u64 {
        let mesh = document.item("meshes", number)?;
        found.extend(list(&mesh.json["primitives"]).iter().map(|primitive| mesh.with(primitive)).enumerate());
    }
    Ok(found)
}

/// Checks all that [`Asset`] promises of the JSON.
fn check_shape(document: &Document) -> Result<(), Error> {
    let json = &document.json;
    let is_objects = |value: &Value| value.is_null() || value.is_array() && list(value).iter().all(Value::is_object);
    for key in ["accessors", "bufferViews", "images", "meshes", "textures"] {
        if !is_objects(&json[key]) {
            return Err(document.source.malformed(format!("expected {key} to be a list of objects")));
        }
    }
    if !json["extensions"].is_null() && !json["extensions"].is_object() {
        return Err(document.source.malformed("expected extensions to be an object"));
    }
    for (_, primitive) in primitives(document)? {
        if !primitive.json["attributes"].is_object() || !is_objects(&primitive.json["targets"]) {
            return Err(primitive.malformed("expected each primitive's attributes and targets to be objects"));
        }
        super::Mode::of(&primitive)?;
        primitive.optional("indices")?.map(|number| document.item("accessors", number)).transpose()?;
        for set in [&primitive.json["attributes"]].into_iter().chain(list(&primitive.json["targets"])) {
            for name in set.as_object().into_iter().flat_map(|set| set.keys()) {
                document.item("accessors", primitive.with(set).required(name)?)?;
            }
        }
    }
    for number in 0..list(&json["textures"]).len() as u64 {
        let texture = document.item("textures", number)?;
        for holder in look::source_holders(texture.json) {
            document.item("images", texture.with(holder).required("source")?)?;
        }
    }
    Ok(())
}

/// Collects the value of every `bufferView`, or unless `everywhere` of those in extensions and extras.
fn views_named(json: &Value, everywhere: bool, views: &mut BTreeSet<u64>) {
    list(json).iter().for_each(|item| views_named(item, everywhere, views));
    for (key, value) in json.as_object().into_iter().flatten() {
        if everywhere && key == "bufferView" {
            views.extend(whole(value));
        }
        views_named(value, everywhere || key == "extensions" || key == "extras", views);
    }
}
