//! How large an [`Asset`](super::Asset) would be, found without loading it.

use std::path::Path;

use patchtree_gltf::json::{list, members};

use super::accessor::{stated_bytes, stated_components, stated_count};
use super::asset::{self, BULKY_LISTS};
use super::buffers::Buffers;
use super::document::{Document, Item};
use super::draco;
use super::primitive::Mode;
use super::survey::{corner_count, meshopt_bytes};
use crate::{Error, Image, ReadOptions};

/// The sizes that a glTF file states. They are checked only when it is read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sizes {
    /// The memory that its JSON takes once parsed.
    pub json_bytes: u64,
    /// The bytes of its accessors, and of the buffer views that extensions may need.
    pub data_bytes: u64,
    /// The memory that a thread takes to decompress the largest part.
    pub decoding_bytes: u64,
    /// Every primitive, mesh by mesh.
    pub primitives: Vec<PrimitiveSize>,
    /// Where each image is.
    pub images: Vec<Image>,
}

/// The size of one primitive.
#[derive(Clone, Copy, Debug, Default)]
pub struct PrimitiveSize {
    /// The number of its mesh.
    pub mesh: u64,
    /// Its triangles.
    pub triangles: u64,
    /// The most vertices that it can use.
    pub vertices: u64,
    /// The bytes of one vertex with its morph targets, as floats.
    pub vertex_bytes: u64,
    /// How many accessors those take.
    pub attributes: u64,
}

impl Sizes {
    /// Reads the sizes of a glTF, GLB or VRM file. Gives `None` for a model in another format.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Option<Self>, Error> {
        let Some(document) = asset::open(path, options)? else { return Ok(None) };
        let mut sizes = Self {
            json_bytes: json_bytes(&document)?,
            data_bytes: data_bytes(&document)?,
            decoding_bytes: meshopt_bytes(&document)?,
            ..Self::default()
        };
        for mesh in 0..document.count("meshes") {
            for primitive in document.primitives(&document.item("meshes", mesh)?)? {
                let primitive = primitive?;
                sizes.decoding_bytes = draco::decoding_bytes(&document, &primitive)?.max(sizes.decoding_bytes);
                sizes.primitives.push(PrimitiveSize { mesh, ..primitive_size(&document, &primitive)? });
            }
        }
        let mut buffers = Buffers::new(&document, options);
        sizes.images = (0..document.count("images")).map(|number| buffers.image(number)).collect::<Result<_, _>>()?;
        Ok(Some(sizes))
    }
}

fn json_bytes(document: &Document) -> Result<u64, Error> {
    /// An item of a bulky list, without its data.
    const ITEM_BYTES: u64 = 1024;
    let mut bytes = document.index_bytes();
    for (key, span) in &document.members {
        if BULKY_LISTS.contains(&key.as_str()) {
            bytes += document.count(key) * ITEM_BYTES;
        } else {
            bytes += document.text.parsed_bytes(span.clone())?;
        }
    }
    Ok(bytes)
}

/// Counts every view that is not known to serve an accessor or an image.
fn data_bytes(document: &Document) -> Result<u64, Error> {
    let mut bytes = 0u64;
    let mut is_counted = vec![false; document.count("bufferViews") as usize];
    for key in ["accessors", "images"] {
        for number in 0..document.count(key) {
            let item = document.item(key, number)?;
            bytes = bytes.saturating_add(stated_bytes(&item));
            if let Some(view) = item.optional("bufferView")?.and_then(|view| is_counted.get_mut(view as usize)) {
                *view = true;
            }
        }
    }
    for (number, _) in (0..).zip(is_counted).filter(|(_, is_counted)| !is_counted) {
        bytes = bytes.saturating_add(document.item("bufferViews", number)?.optional("byteLength")?.unwrap_or(0));
    }
    Ok(bytes)
}

fn primitive_size(document: &Document, primitive: &Item<'_>) -> Result<PrimitiveSize, Error> {
    let corners = corner_count(document, primitive)?;
    let mut size =
        PrimitiveSize { triangles: Mode::of(primitive)?.triangles(corners as usize) as u64, ..Default::default() };
    for set in [&primitive.json["attributes"]].into_iter().chain(list(&primitive.json["targets"])) {
        for (name, _) in members(set) {
            let accessor = document.item("accessors", primitive.with(set).required(name)?)?;
            size.vertices = stated_count(&accessor).min(corners).max(size.vertices);
            size.vertex_bytes += stated_components(&accessor) * size_of::<f32>() as u64;
            size.attributes += 1;
        }
    }
    Ok(size)
}
