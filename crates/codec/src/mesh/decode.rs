//! A payload to a mesh in the decoder's scratch memory.

use patchtree_patch::{ColourFormat, Schema};

use super::DecodedMesh;
use super::channels::join_difference;
use super::header::Header;
use super::splits::SplitDecoder;
use crate::buffer::{Components, VertexBuffer, room};
use crate::bytes::Reader;
use crate::codebook::Tunstall;
use crate::connectivity::FrontBuffers;
use crate::entropy::{Stream, SymbolDecoder, read_symbols};
use crate::fields::FieldDecoder;
use crate::groups::Groups;
use crate::predictor::{FULL_BLEND, Prediction, WeightTable, neighbours_of};
use crate::residuals::ResidualDecoder;
use crate::{Codebook, Error, FieldParts, Kernels};

/// A triangle's three edges are each skipped a few times at most, so no encoder comes near this.
const MAX_CODES_PER_TRIANGLE: usize = 32;

/// Decodes patches. It keeps its scratch memory, so once it has met the largest patch it allocates nothing.
#[derive(Default)]
pub struct Decoder {
    pub(super) kernels: Kernels,
    pub(super) header: Header,
    pub(super) groups: Groups,
    pub(super) front: FrontBuffers,
    /// Each of these three first holds every vertex's neighbours, which prediction overwrites with its value.
    pub(super) positions: VertexBuffer<Components>,
    pub(super) colours: VertexBuffer<Components>,
    pub(super) uvs: VertexBuffer<Components>,
    /// With eight bytes of room after the last.
    pub(super) fine_bits: Vec<u8>,
    pub(super) normals: VertexBuffer<[u16; 2]>,
    /// Column after column.
    pub(super) scalars: Vec<u32>,
    scalar_neighbours: Vec<Components>,
    pub(super) fields: FieldDecoder,
    normal_sums: VertexBuffer<[i32; 4]>,
    /// The connectivity's codes, and then the predictor choices.
    symbols: Vec<u8>,
    pub(super) residuals: ResidualDecoder,
    colour_residuals: ResidualDecoder,
    pub(super) splits: Option<Box<SplitDecoder>>,
    /// Whether `splits` is of the last payload.
    pub(super) is_progressive: bool,
}

impl Decoder {
    /// A decoder with the fastest kernels that this processor has.
    pub fn new() -> Self {
        Self::default()
    }

    /// A decoder without vector instructions. It gives the same bits as any other.
    pub fn plain() -> Self {
        Self::with_kernels(Kernels::PLAIN)
    }

    /// A decoder with the given kernels.
    pub fn with_kernels(kernels: Kernels) -> Self {
        Self { kernels, ..Self::default() }
    }

    /// The kernels that it runs.
    pub fn kernels(&self) -> Kernels {
        self.kernels
    }

    /// Decodes a payload with all its attributes.
    pub fn decode_mesh(&mut self, codebook: &Codebook, payload: &[u8]) -> Result<DecodedMesh<'_>, Error> {
        self.read_payload(codebook, &mut Tunstall(codebook), payload)
    }

    /// As [`decode_mesh`](Self::decode_mesh), with fields as further scalar columns after the payload's own.
    pub fn decode_mesh_with_fields(
        &mut self,
        codebook: &Codebook,
        payload: &[u8],
        parts: FieldParts,
    ) -> Result<DecodedMesh<'_>, Error> {
        let schema = self.decode_mesh(codebook, payload)?.schema;
        let mut fields = std::mem::take(&mut self.fields);
        let mesh = DecodedMesh { decoder: self, schema };
        let write_colours = schema.colour.map(|_| |out: &mut [[u8; 4]]| mesh.write_colours(out));
        let places = (mesh.vertex_count(), [&[][..]; 2]);
        let result = fields.decode(self.kernels, parts, schema.scalar_columns, places, write_colours);
        self.fields = fields;
        result.map(|()| DecodedMesh { decoder: self, schema })
    }

    /// Decodes only the groups, triangles and positions. The attributes' bytes are not looked at.
    pub fn decode_geometry(&mut self, codebook: &Codebook, payload: &[u8]) -> Result<DecodedMesh<'_>, Error> {
        if let Some(base) = &codebook.base {
            return self.decode_progressive((codebook, base), &mut Tunstall(codebook), payload, false);
        }
        let schema = Schema::default();
        self.read_geometry(codebook, &schema, &mut Tunstall(codebook), &mut Reader::new(payload))?;
        Ok(DecodedMesh { decoder: self, schema })
    }

    /// As [`decode_mesh`](Self::decode_mesh), with any entropy coder.
    pub(crate) fn read_payload(
        &mut self,
        codebook: &Codebook,
        coder: &mut dyn SymbolDecoder,
        payload: &[u8],
    ) -> Result<DecodedMesh<'_>, Error> {
        if let Some(base) = &codebook.base {
            return self.decode_progressive((codebook, base), coder, payload, true);
        }
        let schema = codebook.schema();
        let reader = &mut Reader::new(payload);
        self.read_geometry(codebook, &schema, coder, reader)?;
        if let Some(bits) = schema.normal_bits {
            self.read_normals(bits, coder, reader)?;
        }
        if schema.uvs {
            self.read_uvs(codebook, coder, reader)?;
        }
        self.scalars.clear();
        for _ in 0..schema.scalar_columns {
            self.read_scalars(coder, reader)?;
        }
        reader.finish()?;
        Ok(DecodedMesh { decoder: self, schema })
    }

    /// Also reads the colours of `schema`, and keeps the neighbours for its other attributes.
    fn read_geometry(
        &mut self,
        codebook: &Codebook,
        schema: &Schema,
        coder: &mut dyn SymbolDecoder,
        reader: &mut Reader,
    ) -> Result<(), Error> {
        self.is_progressive = false;
        self.fields.column_count = 0;
        self.header = Header::read(reader)?;
        let Header { vertex_count, triangle_count, group_count, .. } = self.header;
        self.groups.read(reader, group_count, triangle_count)?;

        let code_count = reader.count(MAX_CODES_PER_TRIANGLE * triangle_count)?;
        let codes = &read_symbols(coder, Stream::Connectivity, reader, code_count, &mut self.symbols)?[..code_count];
        let known_count = reader.count(code_count)?;
        let known = reader.bytes(2 * known_count)?.as_chunks().0;
        self.front
            .run(self.kernels, codes, known, (vertex_count, triangle_count), self.positions.slots())
            .ok_or_else(|| reader.damaged("the connectivity does not make the mesh that the header counts"))?;

        let neighbours = self.positions.first(vertex_count);
        for (wanted, copy) in [(schema.colour.is_some(), &mut self.colours), (schema.uvs, &mut self.uvs)] {
            if wanted {
                copy.slots()[..vertex_count].copy_from_slice(neighbours);
            }
        }
        if schema.scalar_columns > 0 {
            room(&mut self.scalar_neighbours, vertex_count).copy_from_slice(neighbours);
        }

        read_symbols(coder, Stream::Predictors, reader, vertex_count, &mut self.symbols)?;
        let residuals = self.residuals.read(self.kernels, coder, reader, Stream::Positions, 3 * vertex_count)?;
        let (choices, table) = (&self.symbols[..vertex_count], codebook.predictors.table(FULL_BLEND));
        let positions = Prediction { table, choices, residuals, channels: 3 };
        read_fine_bits(&self.header, reader, &mut self.fine_bits)?;
        let Some(channels) = schema.colour.map(ColourFormat::channels) else {
            self.kernels.predict(&positions, self.positions.slots());
            return Ok(());
        };
        let table = read_blend(codebook, reader)?;
        let residuals =
            self.colour_residuals.read(self.kernels, coder, reader, Stream::Colours, channels * vertex_count)?;
        let colours = Prediction { table, choices, residuals, channels };
        self.kernels.predict_two([&positions, &colours], [self.positions.slots(), self.colours.slots()]);
        Ok(())
    }

    pub(super) fn read_normals(
        &mut self,
        bits: u8,
        coder: &mut dyn SymbolDecoder,
        reader: &mut Reader,
    ) -> Result<(), Error> {
        let Header { vertex_count, triangle_count, .. } = self.header;
        let residuals = self.residuals.read(self.kernels, coder, reader, Stream::Normals, 2 * vertex_count)?;
        let sums = self.normal_sums.slots();
        sums[..vertex_count].fill([0; 4]);
        self.kernels.sum_normals(&self.front.triangles[..triangle_count], self.positions.slots(), sums);
        let (residuals, normals) =
            (&residuals.as_chunks().0[..vertex_count], &mut self.normals.slots()[..vertex_count]);
        self.kernels.correct_normals(bits, &sums[..vertex_count], residuals, normals);
        Ok(())
    }

    fn read_uvs(
        &mut self,
        codebook: &Codebook,
        coder: &mut dyn SymbolDecoder,
        reader: &mut Reader,
    ) -> Result<(), Error> {
        let (table, choices) = (read_blend(codebook, reader)?, &self.symbols[..self.header.vertex_count]);
        let residuals = self.residuals.read(self.kernels, coder, reader, Stream::Uvs, 2 * choices.len())?;
        self.kernels.predict(&Prediction { table, choices, residuals, channels: 2 }, self.uvs.slots());
        Ok(())
    }

    fn read_scalars(&mut self, coder: &mut dyn SymbolDecoder, reader: &mut Reader) -> Result<(), Error> {
        let (start, vertex_count) = (self.scalars.len(), self.header.vertex_count);
        let lows = self.residuals.read(self.kernels, coder, reader, Stream::Scalars, vertex_count)?;
        self.scalars.extend(lows[..vertex_count].iter().map(|&low| low as u32));
        let highs = self.residuals.read(self.kernels, coder, reader, Stream::Scalars, vertex_count)?;
        let column = &mut self.scalars[start..];
        for (vertex, &high) in highs[..vertex_count].iter().enumerate() {
            let predicted = if vertex == 0 { 0 } else { column[neighbours_of(self.scalar_neighbours[vertex])[0]] };
            column[vertex] = predicted.wrapping_add(join_difference([column[vertex] as i16, high]));
        }
        Ok(())
    }
}

pub(super) fn read_fine_bits(header: &Header, reader: &mut Reader, out: &mut Vec<u8>) -> Result<(), Error> {
    let fine_bits = reader.bytes((header.vertex_count * header.frame.fine_stride()).div_ceil(8))?;
    room(out, fine_bits.len() + 8)[..fine_bits.len()].copy_from_slice(fine_bits);
    Ok(())
}

fn read_blend<'a>(codebook: &'a Codebook, reader: &mut Reader) -> Result<&'a WeightTable, Error> {
    Ok(codebook.predictors.table(reader.count(FULL_BLEND.into())? as u8))
}
