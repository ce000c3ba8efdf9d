//! The records of textured triangles in a little-endian file, which all have one size and so can be read on any thread.

use super::binary::take_triangles;
use super::header::Element;
use super::values::PlainFace;
use crate::chunk::push_at;
use crate::field::array_at;
use crate::{NO_MATERIAL, ScalarType, Triangles};

/// A triangle's corners each have a U and a V.
const UV_VALUES: usize = 6;

/// Where a triangle's record has what.
pub(super) struct TexturedFace {
    /// Everything but the vertex numbers counts among its other bytes.
    plain: PlainFace,
    pub stride: usize,
    /// The place and type of the length of its UVs, which they follow.
    uv_length: (usize, ScalarType),
    texture_number: Option<(usize, ScalarType)>,
    /// The material of each of the header's images.
    materials: Vec<u32>,
}

impl TexturedFace {
    /// Takes the numbers of the properties. Gives none if there are other lists, or the types are unusual.
    pub fn of(
        element: &Element,
        [indices, texcoords]: [usize; 2],
        texture_number: Option<usize>,
        materials: &[u32],
    ) -> Option<Self> {
        let properties = &element.properties;
        let mut starts = Vec::new();
        let mut stride = 0;
        for (number, property) in properties.iter().enumerate() {
            let values = match property.list {
                _ if property.wide.is_some() => return None,
                None => 1,
                Some(_) if number == indices => 3,
                Some(_) if number == texcoords && property.kind == ScalarType::F32 => UV_VALUES,
                Some(_) => return None,
            };
            starts.push(stride);
            stride += property.list.map_or(0, ScalarType::size) + values * property.kind.size();
        }
        let after_indices = starts.get(indices + 1).map_or(0, |start| stride - start);
        let plain = PlainFace {
            length: properties[indices].list?,
            index: properties[indices].kind,
            other_values: [0; 2],
            other_bytes: [starts[indices], after_indices],
        };
        (indices != texcoords && plain.stored_size() == Some(stride)).then_some(Self {
            plain,
            stride,
            uv_length: (starts[texcoords], properties[texcoords].list?),
            texture_number: texture_number.map(|number| (starts[number], properties[number].kind)),
            materials: materials.to_vec(),
        })
    }

    /// The records at the start of `bytes`, for as long as they are triangles with UVs and with indices below `limit`.
    pub fn take(&self, bytes: &[u8], limit: u32) -> Triangles {
        let value = |record: &[u8], (start, kind): (usize, ScalarType)| kind.read(&record[start..][..kind.size()]);
        let records = || bytes.chunks_exact(self.stride);
        let with_uvs = records().take_while(|record| value(record, self.uv_length) == UV_VALUES as f64).count();
        let mut run = Triangles::default();
        take_triangles(&bytes[..with_uvs * self.stride], self.plain, false, limit, &mut run.indices);

        let uvs_start = self.uv_length.0 + self.uv_length.1.size();
        for (triangle, record) in records().take(run.len()).enumerate() {
            let image = self.texture_number.map_or(0.0, |number| value(record, number));
            let Some(&material) = self.materials.get(image as usize).filter(|_| image >= 0.0) else { continue };
            let float = |place: usize| f32::from_le_bytes(array_at(record, uvs_start + size_of::<f32>() * place));
            let uvs = [[float(0), 1.0 - float(1)], [float(2), 1.0 - float(3)], [float(4), 1.0 - float(5)]];
            push_at(&mut run.uvs, triangle, uvs, [[0.0; 2]; 3]);
            push_at(&mut run.materials, triangle, material, NO_MATERIAL);
        }
        run
    }
}
