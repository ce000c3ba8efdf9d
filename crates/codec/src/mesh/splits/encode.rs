//! A patch and its splits to a payload.

use patchtree_patch::MeshPatch;

use super::codebook::{GAPS, SHAPE_STREAM};
use super::{SplitOrder, Splits, predict};
use crate::buffer::room;
use crate::bytes::write_varint;
use crate::codebook::Tunstall;
use crate::entropy::{Stream, SymbolEncoder, write_symbols};
use crate::input::check_mesh;
use crate::mesh::channels::{colour_to_components, split_difference};
use crate::mesh::header::{Frame, Header};
use crate::{Codebook, Encoded, Encoder, Error};

impl Encoder {
    /// Appends a progressive payload: the base of `patch`, and the splits that were made for it. The codebook must be
    /// [progressive](Codebook::train_progressive).
    pub fn encode_progressive(
        &mut self,
        codebook: &Codebook,
        patch: &MeshPatch,
        splits: &Splits,
        out: &mut Vec<u8>,
    ) -> Result<Encoded, Error> {
        self.encode_progressive_with(codebook, &mut Tunstall(codebook), patch, splits, out)
    }

    /// `coder` takes the symbols of all but the base.
    pub(crate) fn encode_progressive_with(
        &mut self,
        codebook: &Codebook,
        coder: &mut dyn SymbolEncoder,
        patch: &MeshPatch,
        splits: &Splits,
        out: &mut Vec<u8>,
    ) -> Result<Encoded, Error> {
        let schema = codebook.schema();
        let base_book = codebook.base.as_deref().ok_or(Error::BadInput("the codebook is not progressive"))?;
        check_mesh(patch, &schema)?;
        let (frame, base, sources) = coarse_base(patch, splits)?;
        let mut base_payload = Vec::new();
        let Encoded { triangles, mut bytes, .. } = self.encode_mesh(base_book, &base, &mut base_payload)?;

        let mut order = self.split_order.take().unwrap_or_default();
        let vertices = self.traversal.vertex_order.iter().map(|&vertex| sources[usize::from(vertex)]);
        order.load(splits, &self.front.triangles[..triangles as usize], &self.traversal.triangle_order, vertices);
        order.run(splits);
        let (vertex_count, triangle_count) = (order.surface.vertex_count, order.surface.triangle_count);
        let header = Header { vertex_count, triangle_count, group_count: patch.group_ends.len(), frame };
        self.traversal.vertex_order.clone_from(&order.vertex_order);

        let mut section_start = out.len() + base_payload.len();
        let mut end_section = |out: &[u8]| out.len() - std::mem::replace(&mut section_start, out.len());
        header.write(out);
        write_varint(out, base_payload.len());
        out.extend(base_payload);
        bytes.header += end_section(out);

        write_varint(out, order.shapes.len());
        write_symbols(coder, SHAPE_STREAM, &order.shapes, out);
        self.residual_encoder.write(coder, GAPS, &order.gaps, out);
        out.extend(&order.general_bytes);
        bytes.connectivity += end_section(out);
        write_strays(&order, &patch.group_ends, out);
        bytes.header += end_section(out);

        let vertices = || order.vertex_order.iter().map(|&vertex| usize::from(vertex));
        let values = self.positions.slots();
        values
            .iter_mut()
            .zip(vertices())
            .for_each(|(components, vertex)| *components = frame.split(patch.positions[vertex]).0);
        self.residual_encoder.write(coder, Stream::Positions, &predict::residuals(&order.surface, values, 3), out);
        self.write_fine_bits(&frame, patch, out);
        bytes.positions += end_section(out);

        if let Some(bits) = schema.normal_bits {
            let triangles = room(&mut self.front.triangles, triangle_count).iter_mut().enumerate();
            triangles.for_each(|(number, triangle)| *triangle = order.surface.triangle(number));
            self.write_normals(coder, &header, bits, patch, out);
            bytes.normals += end_section(out);
        }
        if let Some(format) = schema.colour {
            let values = self.positions.slots();
            values
                .iter_mut()
                .zip(vertices())
                .for_each(|(components, vertex)| *components = colour_to_components(patch.colours[vertex]));
            let residuals = predict::residuals(&order.surface, values, format.channels());
            self.residual_encoder.write(coder, Stream::Colours, &residuals, out);
            bytes.colours += end_section(out);
        }
        for (column, half) in patch.scalars.iter().flat_map(|column| [(column, 0), (column, 1)]) {
            let value = |vertex: usize| column[usize::from(order.vertex_order[vertex])];
            let residual = |(vertex, ring): (usize, &[u16])| {
                split_difference(value(vertex).wrapping_sub(value(ring[0].into())))[half]
            };
            let residuals: Vec<i16> = order.surface.new_vertices().map(residual).collect();
            self.residual_encoder.write(coder, Stream::Scalars, &residuals, out);
        }
        bytes.scalars += end_section(out);
        self.split_order = Some(order);
        Ok(Encoded { vertices: vertex_count as u32, triangles: triangle_count as u32, bytes })
    }
}

/// The whole patch's frame, the base as it is coded, and the patch's number for each vertex of that.
///
/// The base has only the coarse parts of its positions, and no normals: the refined surface predicts those far better.
pub(super) fn coarse_base(patch: &MeshPatch, splits: &Splits) -> Result<(Frame, MeshPatch, Vec<u16>), Error> {
    if splits.counts != [patch.positions.len(), patch.triangles.len()] {
        return Err(Error::BadInput("the splits were made for another patch"));
    }
    if splits.base.is_empty() && !splits.is_empty() {
        return Err(Error::BadInput("splits need a base of at least one triangle"));
    }
    let frame = Frame::around(patch.positions.iter().copied());
    let (mut base, sources) = splits.base_and_sources(patch);
    base.normals.clear();
    for position in &mut base.positions {
        let [x, y, z, _] = frame.split(*position).0;
        *position = [x, y, z].map(|coarse| u32::from(coarse.cast_unsigned() ^ 0x8000));
    }
    Ok((frame, base, sources))
}

/// Lists the new faces that are not in the group of their kin.
fn write_strays(order: &SplitOrder, group_ends: &[u32], out: &mut Vec<u8>) {
    if group_ends.len() < 2 {
        return;
    }
    let group = |face: usize| group_ends.partition_point(|&end| end <= order.triangle_order[face].into());
    let faces = order.surface.new_faces();
    let is_stray = |&(face, &kin): &(usize, &u16)| group(face) != group(kin.into());
    let strays: Vec<usize> = faces.clone().zip(&order.surface.kin).filter(is_stray).map(|(face, _)| face).collect();
    write_varint(out, strays.len());
    let mut start = faces.start;
    for face in strays {
        write_varint(out, (face - start) * group_ends.len() + group(face));
        start = face + 1;
    }
}
