//! A mesh patch to a payload.

use patchtree_patch::octahedral::{centre, fold, project};
use patchtree_patch::{MeshPatch, Schema};

use super::channels::{colour_to_components, split_difference, uv_to_components};
use super::header::{Frame, Header};
use super::splits::{SplitOrder, Splits};
use crate::buffer::{Components, VertexBuffer};
use crate::bytes::write_varint;
use crate::codebook::Tunstall;
use crate::connectivity::{FrontBuffers, Traversal};
use crate::entropy::{Stream, SymbolEncoder, write_symbols};
use crate::input::check_mesh;
use crate::predictor::{Example, FULL_BLEND, Predictors, WeightTable, neighbours_of, strand_length};
use crate::residuals::ResidualEncoder;
use crate::{Codebook, Error, Kernels, groups};

/// Choices that hold for a whole patch look at every vertex of this many.
const SAMPLE_STRIDE: usize = 17;

/// What was encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encoded {
    /// The vertices that the payload holds: those that a triangle uses.
    pub vertices: u32,
    /// The triangles that it holds.
    pub triangles: u32,
    /// Where its bytes went.
    pub bytes: SectionBytes,
}

/// The size of each part of a payload.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SectionBytes {
    /// Counts, the frame and the groups.
    pub header: usize,
    /// Codes and explicit vertex numbers.
    pub connectivity: usize,
    /// Predictor choices, residuals and fine bits.
    pub positions: usize,
    /// Normal residuals.
    pub normals: usize,
    /// Colour residuals.
    pub colours: usize,
    /// Texture coordinate residuals.
    pub uvs: usize,
    /// All scalar columns.
    pub scalars: usize,
}

/// Encodes patches, and keeps its scratch memory from one to the next.
#[derive(Default)]
pub struct Encoder {
    kernels: Kernels,
    pub(super) traversal: Traversal,
    pub(super) front: FrontBuffers,
    neighbours: VertexBuffer<Components>,
    pub(super) positions: VertexBuffer<Components>,
    normal_sums: VertexBuffer<[i32; 4]>,
    examples: Vec<Example>,
    choices: Vec<u8>,
    values: Vec<Components>,
    residuals: Vec<i16>,
    pub(super) residual_encoder: ResidualEncoder,
    pub(super) split_order: Option<Box<SplitOrder>>,
}

impl Encoder {
    /// An encoder with the fastest kernels that this processor has.
    pub fn new() -> Self {
        Self::default()
    }

    /// An encoder with the given kernels. All give the same bytes.
    pub fn with_kernels(kernels: Kernels) -> Self {
        Self { kernels, ..Self::default() }
    }

    /// Appends the patch's payload to `out`. With a progressive codebook that is a payload with no splits.
    pub fn encode_mesh(&mut self, codebook: &Codebook, patch: &MeshPatch, out: &mut Vec<u8>) -> Result<Encoded, Error> {
        self.write_payload(codebook, &mut Tunstall(codebook), patch, out)
    }

    /// As [`encode_mesh`](Self::encode_mesh), with any entropy coder.
    pub(crate) fn write_payload(
        &mut self,
        codebook: &Codebook,
        coder: &mut dyn SymbolEncoder,
        patch: &MeshPatch,
        out: &mut Vec<u8>,
    ) -> Result<Encoded, Error> {
        if codebook.is_progressive() {
            return self.encode_progressive_with(codebook, coder, patch, &Splits::none(patch), out);
        }
        let (schema, predictors) = (codebook.schema(), &codebook.predictors);
        let header = self.prepare(&schema, patch)?;
        let mut section_start = out.len();
        let mut end_section = |out: &[u8]| out.len() - std::mem::replace(&mut section_start, out.len());
        let mut bytes = SectionBytes::default();

        header.write(out);
        groups::write(&patch.group_ends, &self.traversal.triangle_order, out);
        bytes.header = end_section(out);

        write_varint(out, self.traversal.codes.len());
        write_symbols(coder, Stream::Connectivity, &self.traversal.codes, out);
        write_varint(out, self.traversal.known.len());
        out.extend(self.traversal.known.as_flattened());
        bytes.connectivity = end_section(out);

        self.choose_predictors(predictors);
        write_symbols(coder, Stream::Predictors, &self.choices, out);
        self.values.clear();
        self.values.extend(self.positions.first(header.vertex_count));
        self.write_predicted(coder, Stream::Positions, 3, predictors.table(FULL_BLEND), out);
        self.write_fine_bits(&header.frame, patch, out);
        bytes.positions = end_section(out);

        if let Some(format) = schema.colour {
            self.gather(|vertex| colour_to_components(patch.colours[vertex]));
            self.write_blended(coder, Stream::Colours, format.channels(), predictors, out);
            bytes.colours = end_section(out);
        }
        if let Some(bits) = schema.normal_bits {
            self.write_normals(coder, &header, bits, patch, out);
            bytes.normals = end_section(out);
        }
        if schema.uvs {
            self.gather(|vertex| uv_to_components(patch.uvs[vertex]));
            self.write_blended(coder, Stream::Uvs, 2, predictors, out);
            bytes.uvs = end_section(out);
        }
        patch.scalars.iter().for_each(|column| self.write_scalars(coder, column, out));
        bytes.scalars = end_section(out);
        Ok(Encoded { vertices: header.vertex_count as u32, triangles: header.triangle_count as u32, bytes })
    }

    /// For each vertex of the last payload, its number in the patch that was given.
    pub fn vertex_order(&self) -> &[u16] {
        &self.traversal.vertex_order
    }

    /// What a predictor would see of each vertex.
    pub(crate) fn examples(
        &mut self,
        schema: &Schema,
        patch: &MeshPatch,
    ) -> Result<impl Iterator<Item = Example>, Error> {
        self.prepare(schema, patch)?;
        Ok(self.examples.iter().copied())
    }

    /// Orders the patch, and finds each vertex's neighbours by running the decoder's own front.
    fn prepare(&mut self, schema: &Schema, patch: &MeshPatch) -> Result<Header, Error> {
        check_mesh(patch, schema)?;
        self.traversal.run(&patch.triangles, patch.positions.len(), outermost_triangle(patch));
        let Traversal { codes, known, vertex_order, .. } = &self.traversal;
        let (vertex_count, triangle_count) = (vertex_order.len(), patch.triangles.len());
        let counts = (vertex_count, triangle_count);
        self.front.run(self.kernels, codes, known, counts, self.neighbours.slots()).expect("the codes are our own");

        let points = vertex_order.iter().map(|&vertex| patch.positions[usize::from(vertex)]);
        let frame = Frame::around(points.clone());
        let positions = self.positions.slots();
        positions.iter_mut().zip(points).for_each(|(components, point)| *components = frame.split(point).0);

        let neighbours = self.neighbours.first(vertex_count);
        let example = |vertex: usize, floor: f32| {
            Example::new(positions[vertex], neighbours_of(neighbours[vertex]).map(|other| positions[other]), floor)
        };
        let floor = Example::floor_for((0..vertex_count).step_by(SAMPLE_STRIDE).map(|vertex| example(vertex, 0.0)));
        self.examples.clear();
        self.examples.extend((0..vertex_count).map(|vertex| example(vertex, floor)));
        Ok(Header { vertex_count, triangle_count, group_count: patch.group_ends.len(), frame })
    }

    fn choose_predictors(&mut self, predictors: &Predictors) {
        let vertex_count = self.examples.len();
        self.choices.resize(vertex_count, 0);
        self.kernels.choose_predictors(&predictors.search, &self.examples, &mut self.choices);

        // A neighbour in an earlier strand may not be decoded yet, which rules out the predictors that weigh it.
        let (positions, table) = (self.positions.first(vertex_count), predictors.table(FULL_BLEND));
        let length = strand_length(vertex_count).max(1);
        for (strand, neighbours) in self.neighbours.first(vertex_count).chunks(length).enumerate() {
            let start = strand * length;
            for (vertex, neighbours) in (start..).zip(neighbours.iter().map(|&components| neighbours_of(components))) {
                let is_decoded = |other: usize| other < vertex && (other >= start || other % length <= vertex - start);
                let decoded = neighbours.map(is_decoded);
                if decoded != [true; 3] {
                    let miss = |&choice: &usize| {
                        size(residual(
                            positions[vertex],
                            table[choice].predict(neighbours.map(|other| positions[other])),
                        ))
                    };
                    let usable = (0..table.len()).filter(|&choice| table[choice].uses_only(decoded));
                    self.choices[vertex] = usable.min_by_key(miss).expect("one predictor uses no neighbour") as u8;
                }
            }
        }
    }

    fn gather(&mut self, components_of: impl Fn(usize) -> Components) {
        self.values.clear();
        self.values.extend(self.traversal.vertex_order.iter().map(|&vertex| components_of(vertex.into())));
    }

    fn predicted_residual(&self, table: &WeightTable, vertex: usize) -> Components {
        let neighbours = neighbours_of(self.neighbours.first(self.values.len())[vertex]);
        let weights = &table[usize::from(self.choices[vertex])];
        residual(self.values[vertex], weights.predict(neighbours.map(|other| self.values[other])))
    }

    fn write_predicted(
        &mut self,
        coder: &mut dyn SymbolEncoder,
        stream: Stream,
        channels: usize,
        table: &WeightTable,
        out: &mut Vec<u8>,
    ) {
        let mut residuals = std::mem::take(&mut self.residuals);
        residuals.resize(channels * self.values.len() + 4, 0);
        for vertex in 0..self.values.len() {
            // Components past the last channel are overwritten by the next vertex.
            residuals[channels * vertex..][..4].copy_from_slice(&self.predicted_residual(table, vertex));
        }
        self.residual_encoder.write(coder, stream, &residuals[..channels * self.values.len()], out);
        self.residuals = residuals;
    }

    fn write_blended(
        &mut self,
        coder: &mut dyn SymbolEncoder,
        stream: Stream,
        channels: usize,
        predictors: &Predictors,
        out: &mut Vec<u8>,
    ) {
        let miss = |&blend: &u8| -> u32 {
            let sample = (0..self.values.len()).step_by(SAMPLE_STRIDE);
            // Capped, so that the jumps at seams and at the starts of strands do not decide.
            sample.map(|vertex| size(self.predicted_residual(predictors.table(blend), vertex)).min(256)).sum()
        };
        let blend = (0..=FULL_BLEND).min_by_key(miss).unwrap_or(FULL_BLEND);
        out.push(blend);
        self.write_predicted(coder, stream, channels, predictors.table(blend), out);
    }

    pub(super) fn write_fine_bits(&self, frame: &Frame, patch: &MeshPatch, out: &mut Vec<u8>) {
        if frame.fine_bits == 0 {
            return;
        }
        let (mut pending, mut pending_bits) = (0u64, 0);
        for &vertex in &self.traversal.vertex_order {
            pending |= frame.split(patch.positions[usize::from(vertex)]).1 << pending_bits;
            pending_bits += frame.fine_stride();
            out.extend(&pending.to_le_bytes()[..pending_bits / 8]);
            (pending, pending_bits) = (pending >> (pending_bits / 8 * 8), pending_bits % 8);
        }
        out.extend(&pending.to_le_bytes()[..pending_bits.div_ceil(8)]);
    }

    /// A normal is predicted by the triangles round its vertex. When that points down, both are mirrored upwards, away
    /// from the seams of the unfolded octahedron.
    pub(super) fn write_normals(
        &mut self,
        coder: &mut dyn SymbolEncoder,
        header: &Header,
        bits: u8,
        patch: &MeshPatch,
        out: &mut Vec<u8>,
    ) {
        let sums = self.normal_sums.slots();
        sums[..header.vertex_count].fill([0; 4]);
        self.kernels.sum_normals(&self.front.triangles[..header.triangle_count], self.positions.slots(), sums);
        let centre = centre(bits);
        self.residuals.clear();
        self.residuals.extend(self.traversal.vertex_order.iter().zip(&*sums).flat_map(|(&vertex, &[x, y, z, _])| {
            let mirrored = fold(patch.normals[usize::from(vertex)].map(|c| i32::from(c) - centre), centre);
            let [u, v] = if z < 0 { mirrored } else { fold(mirrored, centre) };
            let predicted = project([x as f32, y as f32, z as f32], centre);
            [(u - predicted[0]) as i16, (v - predicted[1]) as i16]
        }));
        self.residual_encoder.write(coder, Stream::Normals, &self.residuals, out);
    }

    fn write_scalars(&mut self, coder: &mut dyn SymbolEncoder, column: &[u32], out: &mut Vec<u8>) {
        let order = &self.traversal.vertex_order;
        let value = |vertex: usize| column[usize::from(order[vertex])];
        for half in 0..2 {
            self.residuals.clear();
            self.residuals.extend(self.neighbours.first(order.len()).iter().enumerate().map(
                |(vertex, &neighbours)| {
                    let predicted = if vertex == 0 { 0 } else { value(neighbours_of(neighbours)[0]) };
                    split_difference(value(vertex).wrapping_sub(predicted))[half]
                },
            ));
            self.residual_encoder.write(coder, Stream::Scalars, &self.residuals, out);
        }
    }
}

fn residual(value: Components, predicted: Components) -> Components {
    [0, 1, 2, 3].map(|lane| value[lane].wrapping_sub(predicted[lane]))
}

fn size(residual: Components) -> u32 {
    residual.into_iter().map(|lane| u32::from(lane.unsigned_abs())).sum()
}

/// A triangle far from the patch's middle. A front that starts there sweeps the patch in short arcs rather than full
/// rings, which shortens the poorly predicted start of each strand.
fn outermost_triangle(patch: &MeshPatch) -> usize {
    let corner = |triangle: usize| patch.positions[usize::from(patch.triangles[triangle][0])];
    let sample = (0..patch.triangles.len()).step_by(SAMPLE_STRIDE);
    let middle = Frame::around(sample.clone().map(corner)).centre;
    let distance = |&triangle: &usize| -> u64 {
        corner(triangle).into_iter().zip(middle).map(|(a, b)| u64::from(a.abs_diff(b))).sum()
    };
    sample.max_by_key(distance).unwrap_or(0)
}
