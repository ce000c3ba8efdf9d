//! meshoptimizer's index and vertex codecs as entrants.
//!
//! It has an easier task than ours: no checksum, no check of its indices, no groups, and vertices left as integers.

use std::hint::black_box;

use anyhow::{Result, ensure};
use meshopt::ffi;
use patchtree_patch::{MAX_TRIANGLES, MAX_VERTICES, MeshPatch};
use zstd::bulk::{Compressor, Decompressor};

use super::check::{same_triangles, triangles_of};
use super::{PATCH_HEADER_BYTES, cache_miss_ratio};
use crate::crate_version;
use crate::race::Entrant;
use crate::report::Row;
use crate::subject::{Patches, Settings};

/// Its best compression, which decodes as fast as the others.
const VERTEX_LEVEL: i32 = 3;
const ZSTD_LEVEL: i32 = 19;

/// The tightest vertex that its codec takes: coordinates, then normal and colour, padded to four bytes.
#[derive(Clone, Copy)]
struct Layout {
    coordinate_bytes: usize,
    attributes: bool,
}

impl Layout {
    fn stride(self) -> usize {
        (3 * self.coordinate_bytes + if self.attributes { 5 } else { 0 }).next_multiple_of(4)
    }

    fn pack(self, patch: &MeshPatch, vertex: usize) -> Vec<u8> {
        let coordinates = patch.positions[vertex].into_iter();
        let mut bytes: Vec<u8> =
            coordinates.flat_map(|c| c.to_le_bytes().into_iter().take(self.coordinate_bytes)).collect();
        if self.attributes {
            bytes.extend(patch.normals[vertex].map(|c| c as u8));
            bytes.extend(&patch.colours[vertex][..3]);
        }
        bytes.resize(self.stride(), 0);
        bytes
    }

    fn unpack(self, vertices: &[u8], indices: &[u16]) -> MeshPatch {
        let mut patch = MeshPatch::default();
        patch.triangles = indices.as_chunks().0.to_vec();
        for vertex in vertices.chunks(self.stride()) {
            let coordinate = |axis: usize| vertex[axis * self.coordinate_bytes..][..self.coordinate_bytes].iter().rev();
            patch.positions.push([0, 1, 2].map(|axis| coordinate(axis).fold(0, |c, &byte| c << 8 | u32::from(byte))));
            if let [u, v, red, green, blue, ..] = vertex[3 * self.coordinate_bytes..] {
                patch.normals.push([u.into(), v.into()]);
                patch.colours.push([red, green, blue, 255]);
            }
        }
        patch
    }
}

struct Payload {
    /// The index stream and the vertex stream.
    streams: [Vec<u8>; 2],
    index_count: usize,
    vertex_count: usize,
}

fn encode(patch: &MeshPatch, layout: Layout, mut zstd: Option<&mut Compressor>) -> Result<Payload> {
    let indices: Vec<u32> = patch.triangles.as_flattened().iter().map(|&index| index.into()).collect();
    // Its strip order is the one that it recommends in front of a general-purpose compressor.
    let reorder = if zstd.is_some() { meshopt::optimize_vertex_cache_strip } else { meshopt::optimize_vertex_cache };
    let mut indices = reorder(&indices, patch.positions.len());
    let order = meshopt::optimize_vertex_fetch(&mut indices, &(0..patch.positions.len()).collect::<Vec<_>>());
    let vertices: Vec<u8> = order.iter().flat_map(|&vertex| layout.pack(patch, vertex)).collect();
    // SAFETY: the output has the length that the library asks for, and `vertices` holds `order.len()` strides.
    let coded = unsafe {
        let mut coded = vec![0; ffi::meshopt_encodeVertexBufferBound(order.len(), layout.stride())];
        let (out, source) = (coded.as_mut_ptr(), vertices.as_ptr().cast());
        let length = ffi::meshopt_encodeVertexBufferLevel(
            out,
            coded.len(),
            source,
            order.len(),
            layout.stride(),
            VERTEX_LEVEL,
            1,
        );
        coded[..length].to_vec()
    };
    let mut streams = [meshopt::encode_index_buffer(&indices, order.len())?, coded];
    if let Some(zstd) = &mut zstd {
        streams = [zstd.compress(&streams[0])?, zstd.compress(&streams[1])?];
    }
    Ok(Payload { streams, index_count: indices.len(), vertex_count: order.len() })
}

struct Decoder {
    layout: Layout,
    zstd: Option<Decompressor<'static>>,
    inflated: [Vec<u8>; 2],
    indices: Vec<u16>,
    vertices: Vec<u8>,
}

impl Decoder {
    fn decode(&mut self, payload: &Payload) -> Result<(&[u8], &[u16])> {
        let mut streams = &payload.streams;
        if let Some(zstd) = &mut self.zstd {
            for (stream, inflated) in streams.iter().zip(&mut self.inflated) {
                zstd.decompress_to_buffer(stream, inflated)?;
            }
            streams = &self.inflated;
        }
        let (stride, [index_stream, vertex_stream]) = (self.layout.stride(), streams);
        let (indices, vertices) =
            (&mut self.indices[..payload.index_count], &mut self.vertices[..payload.vertex_count * stride]);
        // SAFETY: each output was just cut to the length that the call is told.
        let status = unsafe {
            let (index_out, vertex_out) = (indices.as_mut_ptr().cast(), vertices.as_mut_ptr().cast());
            ffi::meshopt_decodeIndexBuffer(index_out, indices.len(), 2, index_stream.as_ptr(), index_stream.len())
                | ffi::meshopt_decodeVertexBuffer(
                    vertex_out,
                    payload.vertex_count,
                    stride,
                    vertex_stream.as_ptr(),
                    vertex_stream.len(),
                )
        };
        ensure!(status == 0, "meshoptimizer refused its own bytes");
        Ok((vertices, indices))
    }
}

pub(crate) fn entrant<'a>(patches: &Patches, with_zstd: bool) -> Result<Entrant<'a>> {
    let subject = patches.subject;
    let Settings { bits, attributes, .. } = subject.settings;
    let layout = Layout { coordinate_bytes: if bits <= 16 { 2 } else { 4 }, attributes };
    let mut compressor = with_zstd.then(|| Compressor::new(ZSTD_LEVEL)).transpose()?;
    let mut decoder = Decoder {
        layout,
        zstd: with_zstd.then(Decompressor::new).transpose()?,
        inflated: [(); 2].map(|()| Vec::with_capacity(32 * MAX_TRIANGLES)),
        indices: vec![0; 3 * MAX_TRIANGLES],
        vertices: vec![0; MAX_VERTICES * layout.stride()],
    };
    let mut row = Row::new(if with_zstd { "meshopt + zstd" } else { "meshopt" }, crate_version("meshopt"));
    let (mut payloads, mut orders) = (Vec::new(), Vec::new());
    for mesh in patches.meshes() {
        let payload = encode(mesh, layout, compressor.as_mut())?;
        let (vertices, indices) = decoder.decode(&payload)?;
        let decoded = layout.unpack(vertices, indices);
        same_triangles(&row.name, triangles_of(mesh), triangles_of(&decoded))?;
        orders.push(decoded.triangles);
        payloads.push(payload);
    }
    let stream_bytes = |stream: usize| payloads.iter().map(|payload| payload.streams[stream].len()).sum();
    let parts = [
        ("headers", PATCH_HEADER_BYTES * payloads.len()),
        ("connectivity", stream_bytes(0)),
        ("vertices", stream_bytes(1)),
    ];
    row.parts = parts.map(|(part, bytes)| (part, subject.bits_a_vertex(bytes))).into();
    row.size = Some(row.parts.iter().map(|part| part.1).sum());
    row.cache_miss_ratio = Some(cache_miss_ratio(orders.iter().map(Vec::as_slice)));
    let pass = move || payloads.iter().for_each(|payload| _ = black_box(decoder.decode(payload).expect("checked")));
    Ok(Entrant { row, items: patches.triangles(), pass: Box::new(pass) })
}
