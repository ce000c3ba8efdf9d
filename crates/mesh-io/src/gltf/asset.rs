//! A whole glTF file in memory, with its compression undone.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use patchtree_gltf::json::{self, list, members, push, remove_extension, source_holders, unlist, whole};
use patchtree_gltf::{Array, meshopt};
use rayon::prelude::*;
use serde_json::{Map, Value};

use super::accessor::Accessor;
use super::buffers::Buffers;
use super::document::{Document, Item};
use super::draco::{self, Draco};
use super::primitive::Mode;
use crate::source::Source;
use crate::{Error, ErrorKind, Format, Image, ReadOptions, sniff};

/// The lists whose items may have their data written out in a `uri`.
pub(super) const BULKY_LISTS: [&str; 2] = ["buffers", "images"];

/// No GLB could hold more.
const MOST_BYTES: u64 = u32::MAX as u64;

/// A glTF file's JSON and all the data that it points to.
///
/// The JSON's top-level lists hold objects, and the accessors that primitives name and the images that textures name
/// exist. It no longer mentions buffers, URIs, Draco or meshopt; what it says of where data lies is out of date.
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

/// Gives `None` for a model in another format.
pub(super) fn open(path: &Path, options: &ReadOptions) -> Result<Option<Document>, Error> {
    let source = Source::open(path, options)?;
    (sniff::format_of(&source)? == Format::Gltf).then(|| Document::open(&source)).transpose()
}

impl Asset {
    /// An asset with nothing in it, to be filled from the file at `path`.
    pub fn empty(path: &Path) -> Self {
        Self {
            path: path.into(),
            json: json::root(),
            arrays: Vec::new(),
            images: Vec::new(),
            other_views: BTreeMap::new(),
        }
    }

    /// Reads a glTF, GLB or VRM file and those that it names. Gives `None` for a model in another format.
    pub fn read(path: &Path) -> Result<Option<Self>, Error> {
        Self::read_with(path, &ReadOptions::default())
    }

    /// As [`read`](Self::read), finding files and keeping temporary ones as `options` says.
    pub fn read_with(path: &Path, options: &ReadOptions) -> Result<Option<Self>, Error> {
        let Some(document) = open(path, options)? else { return Ok(None) };
        let mut asset = Self { json: parse(&document)?, ..Self::empty(path) };
        check_shape(&document, &asset.json)?;
        let mut buffers = Buffers::new(&document, options);
        let mut total = 0;
        for number in 0..document.count("accessors") {
            let accessor = Accessor::open_any(&mut buffers, number)?;
            total += (accessor.count * accessor.components * accessor.kind.size()) as u64;
            asset.check_size(total)?;
            asset.arrays.push(accessor.to_array()?);
        }
        for number in 0..document.count("images") {
            let image = asset.load_image(&buffers.image(number)?)?;
            total += image.len() as u64;
            asset.check_size(total)?;
            asset.images.push(image);
        }
        let mut used = asset.undo_draco(&document, options)?;
        for key in ["accessors", "images"] {
            views_named(&asset.json[key], true, &mut used);
        }
        let mut wanted = BTreeSet::new();
        views_named(&asset.json, false, &mut wanted);
        for number in 0..document.count("bufferViews") {
            if wanted.contains(&number) || !used.contains(&number) {
                let view = buffers.view(&document.item("bufferViews", number)?)?;
                total += view.len;
                asset.check_size(total)?;
                asset.other_views.insert(number as usize, view.read(0, view.len)?.into_owned());
            }
            for name in meshopt::EXTENSIONS {
                remove_extension(&mut asset.json["bufferViews"][number as usize], name);
            }
        }
        for name in meshopt::EXTENSIONS.into_iter().chain([draco::EXTENSION]) {
            unlist(&mut asset.json, "extensionsUsed", name);
            unlist(&mut asset.json, "extensionsRequired", name);
        }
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
            Image::Temporary(image) => image.read(),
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

    fn check_size(&self, bytes: u64) -> Result<(), Error> {
        if bytes > MOST_BYTES {
            return Err(self.error(ErrorKind::Unsupported, "its data comes to more than the 4 GiB that a GLB holds"));
        }
        Ok(())
    }

    /// Gives each compressed primitive plain accessors. Returns the buffer views that held them.
    fn undo_draco(&mut self, document: &Document, options: &ReadOptions) -> Result<BTreeSet<u64>, Error> {
        let mut compressed = Vec::new();
        for (place, primitive) in primitives(document, &self.json) {
            if primitive.json["extensions"].get(draco::EXTENSION).is_some() {
                compressed.push((primitive.number, place, primitive.json.into_owned()));
            }
        }
        let decode = |buffers: &mut Buffers<'_>, (mesh, _, json): &(usize, usize, Value)| {
            decompress(buffers, &document.as_item("meshes", *mesh, json))
        };
        let decoded: Vec<_> = compressed.par_iter().map_init(|| Buffers::new(document, options), decode).collect();
        let mut views = BTreeSet::new();
        let mut filled = BTreeSet::new();
        for ((mesh, place, mut json), arrays) in compressed.into_iter().zip(decoded) {
            views_named(&json["extensions"][draco::EXTENSION], true, &mut views);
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
            remove_extension(&mut json, draco::EXTENSION);
            self.json["meshes"][mesh]["primitives"][place] = json;
        }
        Ok(views)
    }
}

/// A primitive's compressed attributes by name, and its indices under no name.
fn decompress(buffers: &mut Buffers<'_>, primitive: &Item<'_>) -> Result<Vec<(Option<String>, Array)>, Error> {
    let draco = Draco::decode(buffers, primitive.with(&primitive.json["extensions"][draco::EXTENSION]))?;
    let attributes = primitive.with(&primitive.json["attributes"]);
    let mut arrays = Vec::new();
    for (name, _) in members(&attributes.json) {
        let is_normalised = buffers.document.item("accessors", attributes.required(name)?)?.json["normalized"] == true;
        if let Some(accessor) = draco.attribute(name, is_normalised)? {
            arrays.push((Some(name.to_owned()), accessor.to_array()?));
        }
    }
    if Mode::of(primitive)?.has_faces() {
        arrays.push((None, draco.indices().to_array()?));
    }
    Ok(arrays)
}

/// The whole JSON, but for buffers and the URIs of images.
fn parse(document: &Document) -> Result<Value, Error> {
    let mut root = Map::new();
    for (key, span) in &document.members {
        let value = match key.as_str() {
            "buffers" => continue,
            "images" if document.count("images") > 0 => {
                let image = |number| Ok(document.item_without("images", number, &["uri"])?.json.into_owned());
                (0..document.count("images")).map(image).collect::<Result<Value, Error>>()?
            }
            _ => document.text.parse(span.clone())?,
        };
        root.insert(key.clone(), value);
    }
    Ok(root.into())
}

/// Every primitive, with its place in its mesh.
fn primitives<'a>(document: &'a Document, json: &'a Value) -> impl Iterator<Item = (usize, Item<'a>)> {
    list(&json["meshes"]).iter().enumerate().flat_map(move |(number, mesh)| {
        list(&mesh["primitives"]).iter().map(move |primitive| document.as_item("meshes", number, primitive)).enumerate()
    })
}

/// Checks all that [`Asset`] promises of the JSON.
fn check_shape(document: &Document, json: &Value) -> Result<(), Error> {
    let is_objects = |value: &Value| value.is_null() || value.is_array() && list(value).iter().all(Value::is_object);
    for key in ["accessors", "bufferViews", "images", "meshes", "textures"] {
        if !is_objects(&json[key]) {
            return Err(document.source.malformed(format!("expected {key} to be a list of objects")));
        }
    }
    if !json["extensions"].is_null() && !json["extensions"].is_object() {
        return Err(document.source.malformed("expected extensions to be an object"));
    }
    for (_, primitive) in primitives(document, json) {
        if !primitive.json["attributes"].is_object() || !is_objects(&primitive.json["targets"]) {
            return Err(primitive.malformed("expected each primitive's attributes and targets to be objects"));
        }
        Mode::of(&primitive)?;
        primitive.optional("indices")?.map(|number| document.locate("accessors", number)).transpose()?;
        for set in [&primitive.json["attributes"]].into_iter().chain(list(&primitive.json["targets"])) {
            for (name, _) in members(set) {
                document.locate("accessors", primitive.with(set).required(name)?)?;
            }
        }
    }
    for (number, texture) in list(&json["textures"]).iter().enumerate() {
        for holder in source_holders(texture) {
            document.locate("images", document.as_item("textures", number, holder).required("source")?)?;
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
