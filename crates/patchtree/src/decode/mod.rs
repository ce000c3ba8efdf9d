//! From a patch's record and bytes to its vertices, with every check on.

mod buffers;
mod decoded;
mod parallel;

pub use buffers::CutBuffers;
pub use decoded::DecodedPatch;
pub(crate) use parallel::Workers;

use patchtree_codec::{Codebook, DecodedMesh, Decoder, PointCodebook, PointDecoder};

use crate::{Error, Header, Index, Kind, Model, Patch, PatchId, Result};

/// How much of a payload to decode. All of it is checked against its checksum either way.
#[derive(Clone, Copy)]
enum Wanted {
    Everything,
    /// Positions and triangles.
    Shape,
}

/// A codebook of the file's kind.
pub(crate) enum AnyCodebook {
    Mesh(Box<Codebook>),
    Points(PointCodebook),
}

impl AnyCodebook {
    pub fn read(header: &Header, number: u8) -> Result<Self, patchtree_codec::Error> {
        let (schema, bytes) = (header.schema, &header.codebooks[usize::from(number)]);
        Ok(match header.kind {
            Kind::Mesh if header.progressive => Self::Mesh(Codebook::progressive_from_bytes(schema, bytes)?.into()),
            Kind::Mesh => Self::Mesh(Codebook::from_bytes(schema, bytes)?.into()),
            Kind::Points => Self::Points(PointCodebook::from_bytes(schema, bytes)?),
        })
    }
}

struct Decoders {
    mesh: Decoder,
    points: PointDecoder,
}

/// Decodes one patch at a time. Keep one for each thread: it allocates nothing once it has met the largest patch.
pub struct PatchDecoder {
    codec: Decoders,
    bytes: Vec<u8>,
}

impl PatchDecoder {
    /// A decoder with the best kernels that this processor has.
    pub fn new() -> Self {
        Self { codec: Decoders { mesh: Decoder::new(), points: PointDecoder::new() }, bytes: Vec::new() }
    }

    /// A decoder without vector instructions, which gives the same bits.
    pub fn plain() -> Self {
        Self { codec: Decoders { mesh: Decoder::plain(), points: PointDecoder::plain() }, bytes: Vec::new() }
    }

    /// Reads, checks and decodes a patch of a mesh or a cloud. The result's `write_` methods fill your buffers.
    pub fn patch(&mut self, model: &Model, id: PatchId) -> Result<DecodedPatch<'_>> {
        let geometry = model.read(model.patch(id)?.geometry_range(), &mut self.bytes)?;
        decode_patch(&mut self.codec, model.index(), id, geometry, Wanted::Everything)
    }

    /// As [`patch`](Self::patch), but faster, as it decodes only positions and triangles.
    pub fn patch_shape(&mut self, model: &Model, id: PatchId) -> Result<DecodedPatch<'_>> {
        let geometry = model.read(model.patch(id)?.geometry_range(), &mut self.bytes)?;
        decode_patch(&mut self.codec, model.index(), id, geometry, Wanted::Shape)
    }

    /// As [`patch`](Self::patch), for the bytes of a [`geometry_range`](Patch::geometry_range) that you have fetched.
    pub fn patch_from(&mut self, index: &Index, id: PatchId, geometry: &[u8]) -> Result<DecodedPatch<'_>> {
        decode_patch(&mut self.codec, index, id, geometry, Wanted::Everything)
    }

    /// As [`patch`](Self::patch), for a model that must be a mesh.
    pub fn mesh(&mut self, model: &Model, id: PatchId) -> Result<DecodedMesh<'_>> {
        let geometry = model.read(model.patch(id)?.geometry_range(), &mut self.bytes)?;
        decode_mesh(&mut self.codec, model.index(), id, geometry, Wanted::Everything)
    }

    /// As [`mesh`](Self::mesh), but faster, as it decodes only positions and triangles.
    pub fn shape(&mut self, model: &Model, id: PatchId) -> Result<DecodedMesh<'_>> {
        let geometry = model.read(model.patch(id)?.geometry_range(), &mut self.bytes)?;
        decode_mesh(&mut self.codec, model.index(), id, geometry, Wanted::Shape)
    }

    pub(crate) fn shape_from(&mut self, index: &Index, id: PatchId, geometry: &[u8]) -> Result<DecodedMesh<'_>> {
        decode_mesh(&mut self.codec, index, id, geometry, Wanted::Shape)
    }

    pub(crate) fn patch_shape_from(&mut self, index: &Index, id: PatchId, geometry: &[u8]) -> Result<DecodedPatch<'_>> {
        decode_patch(&mut self.codec, index, id, geometry, Wanted::Shape)
    }

    /// Takes the patch just decoded, which must be progressive, back to so many splits.
    pub(crate) fn undo_splits(&mut self, splits: usize) -> DecodedMesh<'_> {
        self.codec.mesh.undo_splits(splits).expect("only a progressive patch lacks splits")
    }
}

impl Default for PatchDecoder {
    fn default() -> Self {
        Self::new()
    }
}

fn decode_mesh<'a>(
    codec: &'a mut Decoders,
    index: &Index,
    id: PatchId,
    geometry: &[u8],
    wanted: Wanted,
) -> Result<DecodedMesh<'a>> {
    let mesh = decode_patch(codec, index, id, geometry, wanted)?.mesh();
    mesh.ok_or_else(|| Error::invalid("it holds points, not a mesh").at(index.name()))
}

fn decode_patch<'a>(
    codec: &'a mut Decoders,
    index: &Index,
    id: PatchId,
    geometry: &[u8],
    wanted: Wanted,
) -> Result<DecodedPatch<'a>> {
    use DecodedPatch::{Mesh, Points};
    let unknown = || Error::invalid("that patch is not in the part of the index that has been read").at(index.name());
    let patch = index.get(id).ok_or_else(unknown)?;
    let decoded = patch.geometry.check(geometry).and_then(|()| {
        let decoded = match (index.codebook(patch.codebook)?, wanted) {
            (AnyCodebook::Mesh(book), Wanted::Everything) => codec.mesh.decode_mesh(book, geometry).map(Mesh),
            (AnyCodebook::Mesh(book), Wanted::Shape) => codec.mesh.decode_geometry(book, geometry).map(Mesh),
            (AnyCodebook::Points(book), Wanted::Everything) => codec.points.decode_points(book, geometry).map(Points),
            (AnyCodebook::Points(book), Wanted::Shape) => codec.points.decode_positions(book, geometry).map(Points),
        };
        let decoded = decoded.map_err(|error| Error::damaged(error.to_string()))?;
        if agrees(&decoded, patch) { Ok(decoded) } else { Err(Error::damaged("its counts are not those in the index")) }
    });
    decoded.map_err(|error| error.in_patch(id, patch.offset).at(index.name()))
}

/// Callers size their buffers and runs from the index, so the payload must not differ from it.
fn agrees(decoded: &DecodedPatch, patch: &Patch) -> bool {
    let ends = patch.groups.iter().scan(0, |end, group| {
        *end += group.triangles;
        Some(*end)
    });
    decoded.vertex_count() == patch.vertices as usize
        && decoded.triangle_count() == patch.triangles as usize
        && (patch.groups.len() < 2 || decoded.mesh().is_none_or(|mesh| ends.eq(mesh.group_ends().iter().copied())))
}
