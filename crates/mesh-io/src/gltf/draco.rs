//! Primitives compressed by Draco, decoded to plain accessors.

use draco_core::{DataType, DecoderBuffer, Mesh, MeshDecoder, PointIndex};

use super::accessor::Accessor;
use super::document::{Buffers, Data, Item};
use crate::{Error, ScalarType};

pub(super) const EXTENSION: &str = "KHR_draco_mesh_compression";

pub(super) struct Draco<'a> {
    /// The primitive's extension object.
    extension: Item<'a>,
    mesh: Mesh,
}

impl<'a> Draco<'a> {
    pub fn decode(buffers: &mut Buffers<'_>, extension: Item<'a>) -> Result<Self, Error> {
        let view = buffers.view(extension.required("bufferView")?)?;
        let bytes = view.read(0, view.len)?;
        let mut mesh = Mesh::new();
        MeshDecoder::new()
            .decode(&mut DecoderBuffer::new(&bytes), &mut mesh)
            .map_err(|error| extension.malformed(format!("the Draco data is damaged: {error}")))?;
        Ok(Self { extension, mesh })
    }

    pub fn indices(&self) -> Accessor {
        let bytes = self.mesh.faces().iter().flatten().flat_map(|index| index.0.to_le_bytes()).collect();
        Accessor::packed(Data::of_bytes(bytes), ScalarType::U32, 1, false)
    }

    /// None if the attribute is stored beside the compressed data.
    pub fn attribute(&self, name: &str, is_normalised: bool) -> Result<Option<Accessor>, Error> {
        let Some(id) = self.extension.with(&self.extension.json["attributes"]).optional(name)? else { return Ok(None) };
        let damaged = || self.extension.malformed(format!("the Draco data has no usable {}", name.escape_debug()));
        let attribute = self.mesh.attribute_by_unique_id(id as u32).ok_or_else(damaged)?;
        let kind = match attribute.data_type() {
            DataType::Int8 => ScalarType::I8,
            DataType::Uint8 => ScalarType::U8,
            DataType::Int16 => ScalarType::I16,
            DataType::Uint16 => ScalarType::U16,
            DataType::Int32 => ScalarType::I32,
            DataType::Uint32 => ScalarType::U32,
            DataType::Float32 => ScalarType::F32,
            DataType::Float64 => ScalarType::F64,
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
