//! From the decoder's scratch memory to the caller's buffers.

use patchtree_patch::{MeshPatch, Schema};

use super::Decoder;
use super::channels::uv_from_components;
use crate::Placement;
use crate::kernels::FloatFrame;
use crate::placement::Anchored;

/// A decoded and checked patch, still in its [`Decoder`]. Every index is below the vertex count.
///
/// Each `write_` method fills the start of the buffer given and leaves the rest. It panics if the buffer is too short,
/// or if the [`schema`](Self::schema) lacks the attribute.
#[derive(Clone, Copy)]
pub struct DecodedMesh<'a> {
    pub(super) decoder: &'a Decoder,
    /// What the geometry held.
    pub(super) schema: Schema,
}

impl<'a> DecodedMesh<'a> {
    /// The attributes that were decoded.
    pub fn schema(&self) -> Schema {
        self.schema.with_scalar_columns(self.schema.scalar_columns + self.decoder.fields.column_count)
    }

    /// How many vertices it has.
    pub fn vertex_count(&self) -> usize {
        self.decoder.header.vertex_count
    }

    /// How many triangles it has.
    pub fn triangle_count(&self) -> usize {
        self.decoder.header.triangle_count
    }

    /// The triangle at which each group ends.
    pub fn group_ends(&self) -> &'a [u32] {
        &self.decoder.groups.ends
    }

    /// Positions in the caller's frame. With one placement, a grid point gives the same bits in every patch.
    pub fn write_positions(&self, out: &mut [[f32; 3]], placement: &Placement) {
        let out = &mut out[..self.vertex_count()];
        let (anchored, frame) = (Anchored::new(placement), self.decoder.header.frame);
        let centre = [0, 1, 2].map(|axis| i64::from(frame.centre[axis]) - anchored.anchor[axis]);
        if frame.fine_bits == 0 && centre.iter().all(|centre| centre.abs() < 1 << 30) {
            let frame = FloatFrame { centre: centre.map(|c| c as i32), step: anchored.step, offset: anchored.offset };
            self.decoder.kernels.write_positions(&frame, self.decoder.positions.first(out.len()), out);
        } else {
            out.iter_mut().zip(self.grid_positions()).for_each(|(out, point)| *out = anchored.place(point));
        }
    }

    /// Positions on the grid.
    pub fn write_grid_positions(&self, out: &mut [[u32; 3]]) {
        out[..self.vertex_count()].iter_mut().zip(self.grid_positions()).for_each(|(out, point)| *out = point);
    }

    fn grid_positions(&self) -> impl Iterator<Item = [u32; 3]> {
        let (frame, fine_bits) = (self.decoder.header.frame, &self.decoder.fine_bits[..]);
        self.decoder.positions.first(self.vertex_count()).iter().enumerate().map(move |(vertex, &coarse)| {
            let bit = vertex * frame.fine_stride();
            let bytes = fine_bits[bit / 8..].first_chunk().expect("the fine bits are padded");
            frame.join(coarse, u64::from_le_bytes(*bytes) >> (bit % 8))
        })
    }

    /// Three indices for each triangle, group after group.
    pub fn write_indices_u16(&self, out: &mut [u16]) {
        let Decoder { kernels, groups, front, .. } = self.decoder;
        kernels.sort_triangles(&groups.runs, &front.triangles, out.as_chunks_mut().0);
    }

    /// As [`write_indices_u16`](Self::write_indices_u16), with `base_vertex` added to each.
    pub fn write_indices_u32(&self, out: &mut [u32], base_vertex: u32) {
        for run in &self.decoder.groups.runs {
            let indices = self.decoder.front.triangles[run.source()].as_flattened();
            let out = out.as_chunks_mut::<3>().0[run.destination()].as_flattened_mut();
            self.decoder.kernels.widen_indices(indices, base_vertex, out);
        }
    }

    /// Unit normals.
    pub fn write_normals(&self, out: &mut [[f32; 3]]) {
        let (bits, normals) = self.normals();
        self.decoder.kernels.write_normals(bits, normals, &mut out[..normals.len()]);
    }

    /// Normals as octahedral coordinates, for [`unpack_normal`](patchtree_patch::unpack_normal) or a shader.
    pub fn write_packed_normals(&self, out: &mut [[u16; 2]]) {
        out[..self.vertex_count()].copy_from_slice(self.normals().1);
    }

    fn normals(&self) -> (u8, &[[u16; 2]]) {
        (self.schema.normal_bits.expect("the patch has no normals"), self.decoder.normals.first(self.vertex_count()))
    }

    /// sRGB and alpha.
    pub fn write_colours(&self, out: &mut [[u8; 4]]) {
        let format = self.schema.colour.expect("the patch has no colours");
        let count = self.vertex_count();
        self.decoder.kernels.write_colours(format, self.decoder.colours.first(count), &mut out[..count]);
    }

    /// Texture coordinates, in the fixed point that they were given in.
    pub fn write_uvs(&self, out: &mut [[u16; 2]]) {
        assert!(self.schema.uvs, "the patch has no texture coordinates");
        let uvs = self.decoder.uvs.first(self.vertex_count());
        out[..uvs.len()].iter_mut().zip(uvs).for_each(|(out, &components)| *out = uv_from_components(components));
    }

    /// One scalar column.
    pub fn write_scalars(&self, column: usize, out: &mut [u32]) {
        assert!(column < usize::from(self.schema().scalar_columns), "the patch has no such scalar column");
        let count = self.vertex_count();
        out[..count].copy_from_slice(match column.checked_sub(self.schema.scalar_columns.into()) {
            Some(field_column) => self.decoder.fields.column(field_column),
            None => &self.decoder.scalars[column * count..][..count],
        });
    }

    /// A copy of everything that was decoded.
    pub fn to_patch(&self) -> MeshPatch {
        fn filled<T: Clone + Default>(present: bool, count: usize, write: impl FnOnce(&mut [T])) -> Vec<T> {
            let mut values = vec![T::default(); if present { count } else { 0 }];
            if present {
                write(&mut values);
            }
            values
        }
        let (schema, count) = (self.schema(), self.vertex_count());
        let columns = 0..usize::from(schema.scalar_columns);
        let positions = filled(true, count, |out| self.write_grid_positions(out));
        let triangles = filled(true, self.triangle_count(), |out| self.write_indices_u16(out.as_flattened_mut()));
        let mut patch = MeshPatch::new(positions, triangles);
        patch.normals = filled(schema.normal_bits.is_some(), count, |out| self.write_packed_normals(out));
        patch.colours = filled(schema.colour.is_some(), count, |out| self.write_colours(out));
        patch.uvs = filled(schema.uvs, count, |out| self.write_uvs(out));
        patch.scalars = columns.map(|column| filled(true, count, |out| self.write_scalars(column, out))).collect();
        patch.group_ends = self.group_ends().to_vec();
        patch
    }
}
