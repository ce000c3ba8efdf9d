//! A progressive payload to the refined mesh in the decoder's scratch memory.

use patchtree_patch::{MAX_TRIANGLES, MAX_VERTICES, Schema};

use super::codebook::{GAPS, SHAPE_STREAM};
use super::predict;
use super::surface::{Fan, GENERAL, General, SHAPES, Sides, Surface, sparse};
use crate::buffer::room;
use crate::bytes::Reader;
use crate::entropy::{Stream, SymbolDecoder, read_symbols};
use crate::groups::Run;
use crate::mesh::channels::join_difference;
use crate::mesh::decode::read_fine_bits;
use crate::mesh::header::Header;
use crate::residuals::zigzag;
use crate::{Codebook, DecodedMesh, Decoder, Error};

/// Each split adds a vertex or a triangle.
const MOST_SPLITS: usize = MAX_VERTICES + MAX_TRIANGLES;

/// What a decoder keeps of a progressive payload.
#[derive(Default)]
pub(in crate::mesh) struct SplitDecoder {
    pub(super) surface: Surface,
    /// For each of the surface's faces, its group, and its place once the faces are in the order of their groups.
    pub(super) groups: Vec<u16>,
    pub(super) slots: Vec<u16>,
    /// How many splits the decoder's triangles have had.
    pub(super) applied: usize,
    schema: Schema,
    shapes: Vec<u8>,
    general: General,
    base_scalars: Vec<u32>,
}

impl Decoder {
    /// Without `attributes` it stops after the positions.
    pub(in crate::mesh) fn decode_progressive(
        &mut self,
        (codebook, base_book): (&Codebook, &Codebook),
        coder: &mut dyn SymbolDecoder,
        payload: &[u8],
        attributes: bool,
    ) -> Result<DecodedMesh<'_>, Error> {
        self.is_progressive = false;
        let reader = &mut Reader::new(payload);
        let header = Header::read(reader)?;
        let base_length = reader.count(payload.len())?;
        let (base_start, base) = (payload.len() - reader.rest.len(), reader.bytes(base_length)?);
        let decoded =
            if attributes { self.decode_mesh(base_book, base) } else { self.decode_geometry(base_book, base) };
        decoded.map_err(|error| match error {
            Error::Damaged { offset, cause } => Error::Damaged { offset: base_start + offset, cause },
            other => other,
        })?;

        let mut splits = self.splits.take().unwrap_or_default();
        let schema = if attributes { codebook.schema() } else { Schema::default() };
        splits.schema = schema;
        let result = self.refine(&mut splits, header, coder, reader);
        self.splits = Some(splits);
        result.and_then(|()| if attributes { reader.finish() } else { Ok(()) })?;
        self.is_progressive = true;
        Ok(DecodedMesh { decoder: self, schema })
    }

    /// Takes the last patch back to when it had had only `splits` of its splits, unless it is there already. Vertices
    /// and groups stay as they are, and so do the places of the triangles: those that exist are the start of each group,
    /// as [`Refinement::runs`](crate::Refinement::runs) gives them.
    ///
    /// `None` if the last payload was not progressive, or did not decode.
    pub fn undo_splits(&mut self, splits: usize) -> Option<DecodedMesh<'_>> {
        let decoder = self.splits.as_mut().filter(|_| self.is_progressive)?;
        let [start, end] = [splits.min(decoder.applied), decoder.applied].map(|at| decoder.surface.stages[at].edits);
        for edit in &decoder.surface.edits[start as usize..end as usize] {
            let slot = usize::from(decoder.slots[edit.corner as usize / 4]);
            self.front.triangles[slot][edit.corner as usize % 4] ^= edit.flip;
        }
        decoder.applied = splits.min(decoder.applied);
        let schema = decoder.schema;
        Some(DecodedMesh { decoder: self, schema })
    }

    /// Goes on from the decoded base.
    fn refine(
        &mut self,
        splits: &mut SplitDecoder,
        header: Header,
        coder: &mut dyn SymbolDecoder,
        reader: &mut Reader,
    ) -> Result<(), Error> {
        let base = std::mem::replace(&mut self.header, header);
        if base.group_count != header.group_count || base.frame.fine_bits != 0 {
            return Err(reader.damaged("the base is not that of this patch"));
        }
        splits.surface.load(&self.front.triangles[..base.triangle_count], base.vertex_count);
        self.read_splits(splits, coder, reader)?;
        self.sort_into_groups(splits, reader)?;

        let (surface, added) = (&splits.surface, header.vertex_count - base.vertex_count);
        let positions = self.positions.slots();
        let [x, y, z] = base.frame.centre.map(|centre| (centre ^ 0x8000) as i16);
        for components in &mut positions[..base.vertex_count] {
            *components = [
                components[0].wrapping_add(x),
                components[1].wrapping_add(y),
                components[2].wrapping_add(z),
                components[3],
            ];
        }
        predict::restore(
            surface,
            self.residuals.read(self.kernels, coder, reader, Stream::Positions, 3 * added)?,
            3,
            positions,
        );
        read_fine_bits(&self.header, reader, &mut self.fine_bits)?;

        if let Some(bits) = splits.schema.normal_bits {
            self.read_normals(bits, coder, reader)?;
        }
        if let Some(channels) = splits.schema.colour.map(|format| format.channels()) {
            let residuals = self.residuals.read(self.kernels, coder, reader, Stream::Colours, channels * added)?;
            predict::restore(surface, residuals, channels, self.colours.slots());
        }
        std::mem::swap(&mut self.scalars, &mut splits.base_scalars);
        self.scalars.clear();
        for column in 0..usize::from(splits.schema.scalar_columns) {
            self.scalars.extend(&splits.base_scalars[column * base.vertex_count..][..base.vertex_count]);
            let lows = self.residuals.read(self.kernels, coder, reader, Stream::Scalars, added)?;
            self.scalars.extend(lows[..added].iter().map(|&low| low as u32));
            let highs = self.residuals.read(self.kernels, coder, reader, Stream::Scalars, added)?;
            let values = &mut self.scalars[column * header.vertex_count..];
            for ((vertex, ring), &high) in surface.new_vertices().zip(highs) {
                values[vertex] =
                    values[usize::from(ring[0])].wrapping_add(join_difference([values[vertex] as i16, high]));
            }
        }
        Ok(())
    }

    fn read_splits(
        &mut self,
        splits: &mut SplitDecoder,
        coder: &mut dyn SymbolDecoder,
        reader: &mut Reader,
    ) -> Result<(), Error> {
        let SplitDecoder { surface, shapes, general, applied, .. } = splits;
        let Header { vertex_count, triangle_count, .. } = self.header;
        let is_sound = (1..=triangle_count).contains(&surface.triangle_count) && surface.vertex_count <= vertex_count;
        *applied = reader.count(if is_sound { MOST_SPLITS } else { 0 })?;
        let shapes = &read_symbols(coder, SHAPE_STREAM, reader, *applied, shapes)?[..*applied];
        let fans = shapes.iter().filter(|&&shape| shape != GENERAL).count();
        let mut gaps = self.residuals.read(self.kernels, coder, reader, GAPS, fans)?.iter();
        let mut cursor = 0;
        for &shape in shapes {
            if shape == GENERAL {
                read_general(reader, surface, &self.header, general)?;
                surface.split_general(general);
                continue;
            }
            cursor += gaps.next().map_or(0, |&gap| zigzag(gap));
            let corners = 3 * surface.triangle_count as u32;
            if cursor >= corners {
                cursor %= corners;
            }
            let fan = Fan::of_shape(sparse(cursor), shape);
            let faces = 1 + usize::from(fan.sides == Sides::Both);
            let fits = surface.vertex_count < vertex_count && surface.triangle_count + faces <= triangle_count;
            if !(fits && usize::from(shape) < SHAPES) || surface.split_fan(fan).is_none() {
                return Err(reader.damaged("a split does not fit the mesh that it meets"));
            }
        }
        if (surface.vertex_count, surface.triangle_count) != (vertex_count, triangle_count) {
            return Err(reader.damaged("the splits do not make the mesh that the header counts"));
        }
        Ok(())
    }

    /// Gives each face its group, and lays the triangles out group by group, each group in the order of its splits.
    fn sort_into_groups(&mut self, splits: &mut SplitDecoder, reader: &mut Reader) -> Result<(), Error> {
        let SplitDecoder { surface, groups, slots, .. } = splits;
        let (faces, group_count) = (surface.new_faces(), self.header.group_count);
        groups.clear();
        self.groups.runs.iter().for_each(|run| groups.resize(run.source().end, run.group() as u16));
        let inherit = |groups: &mut Vec<u16>, end: usize| {
            let start = groups.len();
            groups.resize(end, 0);
            if group_count > 1 {
                let kin = (start..end).zip(&surface.kin[start - faces.start..]);
                kin.for_each(|(face, &kin)| groups[face] = groups[usize::from(kin)]);
            }
        };
        for _ in 0..if group_count < 2 { 0 } else { reader.count(faces.len())? } {
            let field = reader.varint()? as usize;
            let stray = groups.len() + field / group_count;
            if stray >= faces.end {
                return Err(reader.damaged("a face that changes group lies past the last"));
            }
            inherit(groups, stray);
            groups.push((field % group_count) as u16);
        }
        inherit(groups, faces.end);

        // Each entry counts its group, then runs from the group's start to its end.
        let ends = &mut self.groups.ends;
        ends.clear();
        ends.resize(group_count.max(1), 0);
        let runs = || groups.chunk_by(|a, b| a == b).map(|run| (usize::from(run[0]), run.len() as u32));
        runs().for_each(|(group, length)| ends[group] += length);
        ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
        slots.clear();
        for (group, length) in runs() {
            slots.extend((ends[group]..ends[group] + length).map(|slot| slot as u16));
            ends[group] += length;
        }
        ends.truncate(group_count);
        let triangles = room(&mut self.front.triangles, faces.end);
        slots.iter().enumerate().for_each(|(face, &slot)| triangles[usize::from(slot)] = surface.triangle(face));
        self.groups.runs.clear();
        self.groups.runs.push(Run::of_all(faces.end));
        Ok(())
    }
}

fn read_general(reader: &mut Reader, surface: &Surface, header: &Header, split: &mut General) -> Result<(), Error> {
    let corners = 3 * surface.triangle_count;
    let vertices = reader.count(header.vertex_count - surface.vertex_count)?;
    let (edits, faces) = (reader.count(corners)?, reader.count(header.triangle_count - surface.triangle_count)?);
    let newest = surface.vertex_count + vertices - 1;
    let vertex = |reader: &mut Reader| Ok::<_, Error>((newest - reader.count(newest)?) as u16);
    split.references.clear();
    for new in surface.vertex_count..=newest {
        let reference = Some(vertex(reader)?).filter(|&reference| usize::from(reference) < new);
        split.references.push(reference.ok_or_else(|| reader.damaged("a vertex is predicted by a later one"))?);
    }
    split.edits.clear();
    let mut start = 0;
    for _ in 0..edits {
        let corner = Some(start + reader.count(corners)?).filter(|&corner| corner < corners);
        let corner = corner.ok_or_else(|| reader.damaged("a split changes a corner that does not exist"))?;
        split.edits.push((sparse(corner as u32), vertex(reader)?));
        start = corner + 1;
    }
    split.faces.clear();
    for _ in 0..faces {
        split.faces.push([vertex(reader)?, vertex(reader)?, vertex(reader)?]);
    }
    Ok(())
}
