//! A model with the largest patch and the smallest, which a bake gives only by chance.

use patchtree::format::{Blob, Group, Writer};
use patchtree::{Grid, GridBox, Header, Kind, MeshPatch, Patch, Schema};
use patchtree_codec::{Codebook, Encoder};
use patchtree_ops::distance::Mesh;

use crate::support::geometry::{cube, urn};

pub const TRIANGLES: usize = 65_536;
const STEPS_PER_UNIT: f64 = 65_536.0;

fn on_grid(mesh: &Mesh) -> MeshPatch {
    MeshPatch::new(
        mesh.positions.iter().map(|at| at.map(|part| ((part + 1.0) * STEPS_PER_UNIT) as u32)).collect(),
        mesh.triangles.iter().map(|triangle| triangle.map(|vertex| vertex as u16)).collect(),
    )
}

/// A cube gives way to nothing, and nothing to a closed surface of [`TRIANGLES`].
pub fn file() -> Vec<u8> {
    let meshes = [on_grid(&cube()), MeshPatch::default(), on_grid(&urn(TRIANGLES as u64))];
    let codebook = Codebook::train(Schema::default(), &[&meshes[0]], 5000).unwrap();
    let bounds = GridBox::around(meshes.iter().flat_map(|mesh| mesh.positions.clone())).unwrap();
    let grid = Grid { origin: [-1.0; 3], step: [STEPS_PER_UNIT.recip(); 3] };
    let mut header = Header::new(Kind::Mesh, grid, bounds, Schema::default());
    header.codebooks.push(codebook.to_bytes());

    let stored = (0..).zip(&meshes).map(|(id, mesh)| {
        let (mut patch, mut payload) = (Patch::default(), Vec::new());
        let encoded = Encoder::new().encode_mesh(&codebook, mesh, &mut payload).unwrap();
        (patch.level, patch.vertices, patch.triangles) = (2 - id as u8, encoded.vertices, encoded.triangles);
        (patch.bounds, patch.geometry) = (bounds, Blob::of(&payload));
        patch.groups.extend((id < 2).then_some(Group { child: id + 1, triangles: encoded.triangles }));
        (patch, payload)
    });
    let (patches, payloads): (Vec<_>, Vec<_>) = stored.unzip();
    let mut writer = Writer::new(Vec::new(), header, patches).unwrap();
    payloads.iter().for_each(|payload| writer.write_payload(payload).unwrap());
    writer.finish().unwrap()
}
