//! Primitives compressed by Draco, decoded to plain accessors.

use draco_core::{DataType, DecoderBuffer, Mesh, MeshDecoder, PointIndex};
use patchtree_gltf::Component;
use patchtree_gltf::json::members;

use super::accessor::{Accessor, stated_components, stated_count};
use super::buffers::Buffers;
use super::data::Data;
use super::document::{Document, Item};
use crate::Error;

pub(super) const EXTENSION: &str = "KHR_draco_mesh_compression";

/// What the decoder was measured to hold, with a margin: for each face, for each face and attribute, as any may have
/// seams of its own, and for each number of each vertex.
const BYTES_PER_FACE: u64 = 34;
const BYTES_PER_FACE_AND_ATTRIBUTE: u64 = 26;
const BYTES_PER_NUMBER: u64 = 12;

/// The memory that decoding a primitive takes, by the counts that its accessors state. Zero if it is not compressed.
pub(super) fn decoding_bytes(document: &Document, primitive: &Item<'_>) -> Result<u64, Error> {
    let Some(extension) = primitive.json["extensions"].get(EXTENSION) else { return Ok(0) };
    let view = document.item("bufferViews", primitive.with(extension).required("bufferView")?)?;
    let attributes = primitive.with(&primitive.json["attributes"]);
    let mut bytes = view.required("byteLength")?;
    let mut face_bytes = BYTES_PER_FACE;
    let mut vertices = 0;
    for (name, _) in members(&extension["attributes"]) {
        let Some(number) = attributes.optional(name)? else { continue };
        let accessor = document.item("accessors", number)?;
        vertices = stated_count(&accessor).max(vertices);
        bytes = bytes.saturating_add(vertices * stated_components(&accessor) * BYTES_PER_NUMBER);
        face_bytes += BYTES_PER_FACE_AND_ATTRIBUTE;
    }
    let faces = match primitive.optional("indices")? {
        Some(indices) => stated_count(&document.item("accessors", indices)?) / 3,
        None if primitive.json["mode"] == 0 => 0,
        None => 2 * vertices,
    };
    Ok(bytes.saturating_add(faces.saturating_mul(face_bytes)))
}

pub(super) struct Draco<'a> {
    /// The primitive's extension object.
    extension: Item<'a>,
    mesh: Mesh,
}

impl<'a> Draco<'a> {
    pub fn decode(buffers: &mut Buffers<'_>, extension: Item<'a>) -> Result<Self, Error> {
        let view = buffers.view_of(&extension)?;
        let bytes = view.read(0, view.len)?;
        let mut mesh = Mesh::new();
        MeshDecoder::new()
            .decode(&mut DecoderBuffer::new(&bytes), &mut mesh)
            .map_err(|error| extension.malformed(format!("the Draco data is damaged: {error}")))?;
        Ok(Self { extension, mesh })
    }

    pub fn indices(&self) -> Accessor {
        let bytes = self.mesh.faces().iter().flatten().flat_map(|index| index.0.to_le_bytes()).collect();
        Accessor::packed(Data::of_bytes(bytes), Component::U32, 1, false)
    }

    /// None if the attribute is stored beside the compressed data.
    pub fn attribute(&self, name: &str, is_normalised: bool) -> Result<Option<Accessor>, Error> {
        let Some(id) = self.extension.with(&self.extension.json["attributes"]).optional(name)? else { return Ok(None) };
        let damaged = || self.extension.malformed(format!("the Draco data has no usable {}", name.escape_debug()));
        let attribute = self.mesh.attribute_by_unique_id(id as u32).ok_or_else(damaged)?;
        let kind = match attribute.data_type() {
            DataType::Int8 => Component::I8,
            DataType::Uint8 => Component::U8,
            DataType::Int16 => Component::I16,
            DataType::Uint16 => Component::U16,
            DataType::Int32 => Component::I32,
            DataType::Uint32 => Component::U32,
            DataType::Float32 => Component::F32,
            DataType::Float64 => Component::F64,
            _ => return Err(damaged()),
        };
        let components =
            Some(usize::from(attribute.num_components())).filter(|&count| count > 0).ok_or_else(damaged)?;
        let (size, mut bytes) = (kind.size() * components, Vec::new());
        for point in 0..self.mesh.num_points() as u32 {
            let start = attribute.mapped_index(PointIndex(point)).0 as usize * attribute.byte_stride() as usize;
            bytes.extend_from_slice(attribute.buffer().data().get(start..start + size).ok_or_else(damaged)?);
        }
        Ok(Some(Accessor::packed(Data::of_bytes(bytes), kind, components, is_normalised)))
    }
}
