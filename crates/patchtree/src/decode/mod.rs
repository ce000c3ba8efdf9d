//! From a patch's record and bytes to its vertices, with every check on.

mod buffers;
mod parallel;

pub use buffers::CutBuffers;
pub(crate) use parallel::Workers;

use patchtree_codec::{DecodedMesh, Decoder};

use crate::{Error, Index, Kind, Model, Patch, PatchId, Result};

/// How much of a payload to decode. All of it is checked against its checksum either way.
#[derive(Clone, Copy)]
enum Wanted {
    Everything,
    /// Positions and triangles.
    Shape,
}

/// Decodes one patch at a time. Keep one for each thread: it allocates nothing once it has met the largest patch.
pub struct PatchDecoder {
    codec: Decoder,
    bytes: Vec<u8>,
}

impl PatchDecoder {
    /// A decoder with the best kernels that this processor has.
    pub fn new() -> Self {
        Self { codec: Decoder::new(), bytes: Vec::new() }
    }

    /// A decoder without vector instructions, which gives the same bits.
    pub fn plain() -> Self {
        Self { codec: Decoder::plain(), bytes: Vec::new() }
    }

    /// Reads, checks and decodes a patch of a mesh. The result's `write_` methods fill your buffers.
    pub fn mesh(&mut self, model: &Model, id: PatchId) -> Result<DecodedMesh<'_>> {
        let geometry = model.read(model.patch(id)?.geometry_range(), &mut self.bytes)?;
        decode_mesh(&mut self.codec, model.index(), id, geometry, Wanted::Everything)
    }

    /// As [`mesh`](Self::mesh), but faster, as it decodes only positions and triangles.
    pub fn shape(&mut self, model: &Model, id: PatchId) -> Result<DecodedMesh<'_>> {
        let geometry = model.read(model.patch(id)?.geometry_range(), &mut self.bytes)?;
        decode_mesh(&mut self.codec, model.index(), id, geometry, Wanted::Shape)
    }

    /// Checks and decodes the bytes of a patch's [`geometry_range`](Patch::geometry_range), which you have fetched.
    pub fn mesh_from(&mut self, index: &Index, id: PatchId, geometry: &[u8]) -> Result<DecodedMesh<'_>> {
        decode_mesh(&mut self.codec, index, id, geometry, Wanted::Everything)
    }

    pub(crate) fn shape_from(&mut self, index: &Index, id: PatchId, geometry: &[u8]) -> Result<DecodedMesh<'_>> {
        decode_mesh(&mut self.codec, index, id, geometry, Wanted::Shape)
    }
}

impl Default for PatchDecoder {
    fn default() -> Self {
        Self::new()
    }
}

fn decode_mesh<'a>(
    codec: &'a mut Decoder,
    index: &Index,
    id: PatchId,
    geometry: &[u8],
    wanted: Wanted,
) -> Result<DecodedMesh<'a>> {
    let refused = |cause| Error::invalid(cause).at(index.name());
    let patch =
        index.get(id).ok_or_else(|| refused("that patch is not in the part of the index that has been read"))?;
    if index.header().kind != Kind::Mesh {
        return Err(refused("it holds points, not a mesh"));
    }
    let decoded = patch.geometry.check(geometry).and_then(|()| {
        let codebook = index.codebook(patch.codebook)?;
        let mesh = match wanted {
            Wanted::Everything => codec.decode_mesh(codebook, geometry),
            Wanted::Shape => codec.decode_geometry(codebook, geometry),
        };
        let mesh = mesh.map_err(|error| Error::damaged(error.to_string()))?;
        if agrees(&mesh, patch) { Ok(mesh) } else { Err(Error::damaged("its counts are not those in the index")) }
    });
    decoded.map_err(|error| error.in_patch(id, patch.offset).at(index.name()))
}

/// Callers size their buffers and runs from the index, so the payload must not differ from it.
fn agrees(mesh: &DecodedMesh, patch: &Patch) -> bool {
    let ends = patch.groups.iter().scan(0, |end, group| {
        *end += group.triangles;
        Some(*end)
    });
    mesh.vertex_count() == patch.vertices as usize
        && mesh.triangle_count() == patch.triangles as usize
        && (patch.groups.len() < 2 || ends.eq(mesh.group_ends().iter().copied()))
}
