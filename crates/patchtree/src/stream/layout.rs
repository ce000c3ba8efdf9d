//! How a renderer wants its vertices and indices.

use std::array::from_fn;
use std::ops::Range;
use std::sync::LazyLock;

use bytemuck::{cast_slice, cast_slice_mut};

use crate::fields::Columns;
use crate::{DecodedPatch, Header, Index, Patch, PatchDecoder, PatchId, Refinement, Result};

/// One attribute of a vertex. If a model lacks it, it is filled in, so that one pipeline serves every model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Attribute {
    /// Three f32, relative to the [upload's origin](super::Upload::origin).
    Position,
    /// Three f32, or zeros.
    Normal,
    /// Three i8 from -127 to 127 and a zero, or zeros.
    NormalSnorm8,
    /// Four u8 of sRGB and alpha, or opaque white.
    Colour,
    /// Two f32 from 0 to 1, right and down in the patch's texture, or zeros.
    Uv,
    /// The 32 bits of one of the [scalar columns](Header::scalar_columns), or zero. A [field](Header::fields) is
    /// fetched only if a layout names it.
    Scalar(u8),
    /// Four u16 of linear light and alpha, or opaque white: for materials that do not convert from sRGB.
    LinearColour,
}

impl Attribute {
    /// Its size, always a multiple of four.
    pub fn bytes(self) -> usize {
        4 * self.words()
    }

    fn words(self) -> usize {
        match self {
            Self::Position | Self::Normal => 3,
            Self::Uv | Self::LinearColour => 2,
            Self::NormalSnorm8 | Self::Colour | Self::Scalar(_) => 1,
        }
    }
}

/// The size of an index. No patch has more than 65,535 vertices, so 16 bits always do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IndexWidth {
    /// 16 bits.
    U16,
    /// 32 bits.
    U32,
}

/// The layout of the buffers in an [`Upload`](super::Upload). Values are in this processor's byte order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VertexLayout {
    attributes: Vec<Attribute>,
    interleaved: bool,
    index_width: IndexWidth,
}

impl VertexLayout {
    /// Each vertex's attributes together, in this order, with no padding.
    pub fn interleaved(attributes: &[Attribute], index_width: IndexWidth) -> Self {
        Self { attributes: attributes.to_vec(), interleaved: true, index_width }
    }

    /// The first attribute of every vertex, then the second, and so on.
    pub fn planar(attributes: &[Attribute], index_width: IndexWidth) -> Self {
        Self { interleaved: false, ..Self::interleaved(attributes, index_width) }
    }

    /// The size of one vertex's attributes: the stride, if they are interleaved.
    pub fn vertex_bytes(&self) -> usize {
        self.attributes.iter().map(|attribute| attribute.bytes()).sum()
    }

    /// What a patch takes in a renderer: its buffers, and its texture as RGBA with mipmaps.
    pub fn resident_bytes(&self, patch: &Patch) -> u64 {
        let buffers = patch.vertices as usize * self.vertex_bytes() + 4 * self.index_words(patch.triangles as usize);
        buffers as u64 + patch.texture.map_or(0, |texture| texture.decoded_bytes())
    }

    /// Checks a patch's geometry, and decodes as much of it as the layout needs.
    pub(super) fn decode<'a>(
        &self,
        index: &Index,
        id: PatchId,
        geometry: &[u8],
        decoder: &'a mut PatchDecoder,
    ) -> Result<DecodedPatch<'a>> {
        if self.attributes == [Attribute::Position] {
            decoder.patch_shape_from(index, id, geometry)
        } else {
            decoder.patch_from(index, id, geometry)
        }
    }

    pub(super) fn scalar_columns(&self) -> Columns {
        Columns::of(self.attributes.iter().filter_map(|attribute| match attribute {
            Attribute::Scalar(column) => Some(usize::from(*column)),
            _ => None,
        }))
    }

    fn index_words(&self, triangles: usize) -> usize {
        match self.index_width {
            IndexWidth::U16 => (3 * triangles).div_ceil(2),
            IndexWidth::U32 => 3 * triangles,
        }
    }

    pub(super) fn indices(&self, mesh: &DecodedPatch) -> Vec<u32> {
        let mut words = vec![0; self.index_words(mesh.triangle_count())];
        match self.index_width {
            IndexWidth::U16 => mesh.write_indices_u16(&mut cast_slice_mut(&mut words)[..3 * mesh.triangle_count()]),
            IndexWidth::U32 => mesh.write_indices_u32(&mut words, 0),
        }
        words
    }

    /// Takes a patch to its base, and gives the index buffer that later changes are counted from.
    pub(super) fn base_indices(&self, refinement: &mut Refinement) -> Vec<u32> {
        refinement.seek(0);
        refinement.take_changes(u32::MAX, drop);
        let mut words = Vec::new();
        self.append_indices(refinement.triangles(), 0..refinement.triangles().len() as u32, &mut words);
        words
    }

    /// Appends the whole words of an index buffer that hold a range of its triangles, and says which is the first.
    pub(super) fn append_indices(&self, triangles: &[[u16; 3]], range: Range<u32>, words: &mut Vec<u32>) -> usize {
        let (indices, start, end) = (triangles.as_flattened(), 3 * range.start as usize, 3 * range.end as usize);
        if self.index_width == IndexWidth::U32 {
            words.extend(indices[start..end].iter().map(|&index| u32::from(index)));
            return start;
        }
        let (first, indices) = (words.len(), &indices[start & !1..end.next_multiple_of(2).min(indices.len())]);
        words.resize(first + indices.len().div_ceil(2), 0);
        cast_slice_mut(&mut words[first..])[..indices.len()].copy_from_slice(indices);
        start / 2
    }

    pub(super) fn vertices(&self, mesh: &DecodedPatch, header: &Header, patch: &Patch) -> Vec<u32> {
        let (count, stride) = (mesh.vertex_count(), self.vertex_bytes() / 4);
        let (mut words, mut scratch, mut first) = (vec![0; count * stride], Vec::new(), 0);
        for &attribute in &self.attributes {
            if !self.interleaved && attribute.words() == 3 {
                write_attribute(attribute, mesh, header, patch, &mut words[first * count..][..3 * count]);
            } else {
                scratch.resize(3 * count, 0);
                let values = write_attribute(attribute, mesh, header, patch, &mut scratch);
                match attribute.words() {
                    _ if !self.interleaved => words[first * count..][..values.len()].copy_from_slice(values),
                    1 => scatter::<1>(values, &mut words, stride, first),
                    2 => scatter::<2>(values, &mut words, stride, first),
                    _ => scatter::<3>(values, &mut words, stride, first),
                }
            }
            first += attribute.words();
        }
        words
    }
}

static LINEAR_FROM_SRGB: LazyLock<[u16; 256]> = LazyLock::new(|| {
    from_fn(|channel| {
        let value = channel as f32 / 255.0;
        let linear = if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) };
        (linear * 65535.0 + 0.5) as u16
    })
});

fn scatter<const N: usize>(values: &[u32], vertices: &mut [u32], stride: usize, first: usize) {
    for (vertex, value) in vertices.chunks_exact_mut(stride).zip(values.as_chunks::<N>().0) {
        vertex[first..first + N].copy_from_slice(value);
    }
}

/// Gives one attribute of every vertex, in scratch space of three words a vertex.
fn write_attribute<'a>(
    attribute: Attribute,
    mesh: &DecodedPatch,
    header: &Header,
    patch: &Patch,
    scratch: &'a mut [u32],
) -> &'a [u32] {
    let (count, schema) = (mesh.vertex_count(), header.schema);
    let length = count * attribute.words();
    match (attribute, patch.texture) {
        (Attribute::Position, _) => {
            mesh.write_positions(cast_slice_mut(scratch), &header.grid.placement(local_origin(header, patch)));
        }
        (Attribute::Normal, _) if schema.normal_bits.is_some() => mesh.write_normals(cast_slice_mut(scratch)),
        (Attribute::NormalSnorm8, _) if schema.normal_bits.is_some() => {
            mesh.write_normals(cast_slice_mut(scratch));
            for vertex in 0..count {
                // Adding this leaves the nearest integer in a float's low bits, far sooner than a checked conversion.
                const ROUNDER: f32 = (3 << 22) as f32;
                let round = |axis| (f32::from_bits(scratch[3 * vertex + axis]) * 127.0 + ROUNDER).to_bits() as u8;
                scratch[vertex] = u32::from_ne_bytes([round(0), round(1), round(2), 0]);
            }
        }
        (Attribute::Colour, _) if schema.colour.is_some() => mesh.write_colours(cast_slice_mut(&mut scratch[..count])),
        (Attribute::LinearColour, _) if schema.colour.is_some() => {
            let (colours, stored) = scratch.split_at_mut(length);
            mesh.write_colours(cast_slice_mut(stored));
            let linear = |channel: u8| LINEAR_FROM_SRGB[usize::from(channel)];
            for (colour, &[red, green, blue, alpha]) in
                cast_slice_mut(colours).iter_mut().zip(cast_slice::<_, [u8; 4]>(stored))
            {
                *colour = [linear(red), linear(green), linear(blue), 257 * u16::from(alpha)];
            }
        }
        (Attribute::Colour | Attribute::LinearColour, _) => scratch[..length].fill(u32::MAX),
        (Attribute::Uv, Some(texture)) if schema.uvs => {
            let (uvs, stored) = scratch.split_at_mut(length);
            mesh.write_uvs(cast_slice_mut(stored));
            let scale = texture.uv_scale();
            for (uv, stored) in cast_slice_mut::<_, [f32; 2]>(uvs).iter_mut().zip(cast_slice::<_, [u16; 2]>(stored)) {
                *uv = from_fn(|axis| f32::from(stored[axis]) * scale[axis]);
            }
        }
        (Attribute::Scalar(column), _) if column < mesh.schema().scalar_columns => {
            mesh.write_scalars(column.into(), &mut scratch[..count]);
        }
        _ => scratch[..length].fill(0),
    }
    &scratch[..length]
}

/// The point that a patch's positions are relative to.
///
/// Patches that share an origin give shared vertices the same bits, so there is just one, the model's centre, for any
/// model that f32 can hold to an eighth of a step. A larger model is divided into cells of that size.
pub(super) fn local_origin(header: &Header, patch: &Patch) -> [f64; 3] {
    const CELL_STEPS: f64 = (1 << 22) as f64;
    from_fn(|axis| {
        let [model, patch] =
            [header.grid_bounds, patch.bounds].map(|b| 0.5 * (f64::from(b.min[axis]) + f64::from(b.max[axis])));
        let steps = model + ((patch - model) / CELL_STEPS).round() * CELL_STEPS;
        header.grid.origin[axis] + steps * header.grid.step[axis]
    })
}
