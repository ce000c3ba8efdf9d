//! Checks that no progressive patch pops: its base must be exactly what its parents draw in its place.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Result, bail};
use foldhash::quality::FixedState;
use patchtree::{MeshPatch, Model, PatchId};

/// Returns how many splits the patches have.
pub(super) fn check_bases(model: &Model) -> Result<u64> {
    let patches: Vec<PatchId> = (0..model.summary().patches).collect();
    // Parents add the digests of a patch's groups, and the patch takes away that of its base.
    let balances: Vec<AtomicU64> = patches.iter().map(|_| AtomicU64::new(0)).collect();
    let splits = AtomicU64::new(0);
    model.decode_each(&patches, |id, decoded| {
        let Some(mesh) = decoded.mesh() else { return Ok(()) };
        let (patch, mut refinement) = (mesh.to_patch(), mesh.refinement());
        let vertices = vertex_digests(&patch);
        for (group, run) in model.patch(id)?.groups.iter().zip(refinement.runs()) {
            balances[group.child as usize].fetch_add(digest(&patch.triangles, run, &vertices), Ordering::Relaxed);
        }
        refinement.seek(0);
        for run in refinement.runs().iter().filter(|_| id != 0) {
            balances[id as usize].fetch_sub(digest(refinement.triangles(), run, &vertices), Ordering::Relaxed);
        }
        splits.fetch_add(refinement.split_count() as u64, Ordering::Relaxed);
        anyhow::Ok(())
    })?;
    if let Some(id) = balances.into_iter().position(|balance| balance.into_inner() != 0) {
        bail!("{}: patch {id}: its base is not what its parents draw in its place", model.name());
    }
    Ok(splits.into_inner())
}

fn vertex_digests(patch: &MeshPatch) -> Vec<u64> {
    let hasher = FixedState::default();
    let digest = |vertex: usize| {
        let look = hasher.hash_one((patch.positions[vertex], patch.normals.get(vertex), patch.colours.get(vertex)));
        patch.scalars.iter().fold(look, |digest, column| hasher.hash_one((digest, column[vertex])))
    };
    (0..patch.positions.len()).map(digest).collect()
}

/// Depends on the triangles' windings and their corners' values, but on no order.
fn digest(triangles: &[[u16; 3]], run: &Range<u32>, vertices: &[u64]) -> u64 {
    let of_triangle = |triangle: &[u16; 3]| {
        let [a, b, c] = triangle.map(|vertex| vertices[usize::from(vertex)]);
        FixedState::default().hash_one([a, b, c].min([b, c, a]).min([c, a, b]))
    };
    triangles[run.start as usize..run.end as usize].iter().map(of_triangle).fold(0, u64::wrapping_add)
}
