//! What the JSON alone tells of a scene: its kind, its size, and the memory that reading it takes.

use patchtree_gltf::json::{list, members};
use patchtree_gltf::meshopt;

use super::accessor::{self, stated_count};
use super::document::{Document, Item};
use super::primitive::{Mode, has_positions};
use super::scene::{Scene, instance_count};
use super::{buffers, draco, look, pose};
use crate::{Error, Scalar, ScalarType};

/// The most attributes of an application's own.
const MOST_ATTRIBUTES: usize = 4096;

#[derive(Default)]
pub(super) struct Survey {
    pub has_faces: bool,
    pub has_points: bool,
    pub has_lines: bool,
    /// Whether any face shows an image.
    pub has_images: bool,
    /// Whether an application has attributes of several numbers, which no scalar can hold.
    pub has_custom_vectors: bool,
    /// Of every copy of every mesh.
    pub triangles: u64,
    /// The attributes that could be kept as scalars.
    pub offered: Vec<Scalar>,
    pub least_memory: u64,
}

impl Survey {
    pub fn new(document: &Document, scene: &Scene) -> Result<Self, Error> {
        let mut survey = Self::default();
        let data_bytes = data_bytes(document)?;
        let mut most_instances = 0;
        let mut most_decoding = meshopt_bytes(document)?;
        for group in scene.groups() {
            let instances = instance_count(group);
            most_instances = instances.max(most_instances);
            for primitive in document.primitives(&document.item("meshes", group[0].mesh)?)? {
                let primitive = primitive?;
                if !has_positions(&primitive) {
                    continue;
                }
                let mode = Mode::of(&primitive)?;
                survey.has_faces |= mode.has_faces();
                survey.has_points |= mode == Mode::Points;
                survey.has_lines |= mode == Mode::Lines;
                survey.has_images = survey.has_images || mode.has_faces() && shows_image(document, &primitive)?;
                survey.offer_scalars(document, &primitive)?;

                let decoding = draco::decoding_bytes(document, &primitive)?;
                most_decoding = decoding.max(most_decoding);
                // A count that the data cannot hold will be an error, and must not be taken for a need of room first.
                let corners = corner_count(document, &primitive)?;
                if decoding > 0 || corners <= data_bytes {
                    let triangles = mode.triangles(corners as usize) as u64;
                    survey.triangles = survey.triangles.saturating_add(triangles * instances);
                }
            }
        }
        let tables = document.index_bytes()
            + scene.bytes()
            + scene.parent_count() * pose::BYTES_PER_PARENT
            + most_instances * pose::BYTES_PER_INSTANCE
            + document.count("materials") * look::BYTES_PER_MATERIAL
            + decoded_count(document)? * buffers::BYTES_PER_DECODED;
        survey.least_memory = tables.saturating_add(most_decoding);
        Ok(survey)
    }

    /// An application's own attributes start with an underscore.
    fn offer_scalars(&mut self, document: &Document, primitive: &Item<'_>) -> Result<(), Error> {
        let attributes = primitive.with(&primitive.json["attributes"]);
        for (key, _) in members(&attributes.json) {
            let Some(name) = key.strip_prefix('_').map(str::to_ascii_lowercase) else { continue };
            let accessor = document.item("accessors", attributes.required(key)?)?;
            if accessor.json["type"] != "SCALAR" {
                self.has_custom_vectors = true;
                continue;
            }
            let kind = if accessor.json["normalized"] == true {
                ScalarType::F64
            } else {
                accessor::scalar_type(accessor::component_type(&accessor)?)
            };
            let is_full = self.offered.len() == MOST_ATTRIBUTES;
            match self.offered.iter_mut().find(|scalar| scalar.name == name) {
                Some(scalar) if scalar.kind != kind => scalar.kind = ScalarType::F64,
                Some(_) => {}
                None if is_full => {
                    return Err(primitive.malformed(format!("expected at most {MOST_ATTRIBUTES} attributes")));
                }
                None => self.offered.push(Scalar { name, kind }),
            }
        }
        Ok(())
    }
}

fn shows_image(document: &Document, primitive: &Item<'_>) -> Result<bool, Error> {
    let has_uvs = members(&primitive.json["attributes"]).any(|(name, _)| name.starts_with("TEXCOORD_"));
    match primitive.optional("material")? {
        Some(material) if has_uvs => look::has_image(&document.item("materials", material)?),
        _ => Ok(false),
    }
}

/// How many indices a primitive states or, if it has none, how many vertices.
pub(super) fn corner_count(document: &Document, primitive: &Item<'_>) -> Result<u64, Error> {
    let positions = primitive.with(&primitive.json["attributes"]).optional("POSITION")?;
    let Some(accessor) = primitive.optional("indices")?.or(positions) else { return Ok(0) };
    Ok(stated_count(&document.item("accessors", accessor)?))
}

/// The bytes of the file and of the buffers that it states.
fn data_bytes(document: &Document) -> Result<u64, Error> {
    let mut bytes = document.source.len();
    for number in 0..document.count("buffers") {
        bytes = bytes.saturating_add(document.item("buffers", number)?.optional("byteLength")?.unwrap_or(0));
    }
    Ok(bytes)
}

fn uses_meshopt(document: &Document) -> Result<bool, Error> {
    let lists = [document.member("extensionsUsed")?, document.member("extensionsRequired")?];
    Ok(lists.iter().flat_map(list).any(|name| meshopt::EXTENSIONS.iter().any(|known| name == known)))
}

/// How many buffers and views may have to be decoded.
fn decoded_count(document: &Document) -> Result<u64, Error> {
    Ok(document.count("buffers") + if uses_meshopt(document)? { document.count("bufferViews") } else { 0 })
}

/// The memory that decoding the largest compressed view takes.
pub(super) fn meshopt_bytes(document: &Document) -> Result<u64, Error> {
    let mut most = 0;
    if uses_meshopt(document)? {
        for number in 0..document.count("bufferViews") {
            let view = document.item("bufferViews", number)?;
            let Some(extension) = meshopt::extension_of(&view.json) else { continue };
            let encoded = view.with(extension).required("byteLength")?;
            most = most.max(encoded.saturating_add(meshopt::decoded_len(extension, encoded).unwrap_or(0)));
        }
    }
    Ok(most)
}
