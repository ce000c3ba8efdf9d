//! A mesh's scalars, which are all stored as [fields](crate::fields).

use std::borrow::Cow;

use patchtree_codec::{FieldPatch, MeshPatch};

use super::bucket::{Bucket, Leaf};
use super::{Bake, Plan};
use crate::Error;
use crate::work::receipt;

/// The most patches that the fields' codebook is trained on.
const TRAINING_PATCHES: usize = 8;

/// What the geometry's codec is given.
pub(super) fn without_scalars(mesh: &MeshPatch) -> Cow<'_, MeshPatch> {
    if mesh.scalars.is_empty() {
        return Cow::Borrowed(mesh);
    }
    let mut geometry = mesh.clone();
    geometry.scalars = Vec::new();
    Cow::Owned(geometry)
}

/// The stored codebook that serves every level. It is trained on the first, unless an earlier attempt has done that.
pub(super) fn codebook(bake: &Bake<'_>, plan: &Plan, buckets: &[Bucket]) -> Result<Vec<u8>, Error> {
    const NAME: &str = "field-codebook";
    if bake.fields.is_empty() {
        return Ok(Vec::new());
    }
    if let Some(stored) = receipt::load::<Vec<u8>>(bake.runner.store, NAME)? {
        return Ok(stored);
    }
    let places =
        buckets.iter().enumerate().flat_map(|(bucket, held)| (0..held.patches.len()).map(move |p| (bucket, p)));
    let stride = places.clone().count().div_ceil(TRAINING_PATCHES).max(1);
    let mut samples = Vec::new();
    for (bucket, patch) in places.step_by(stride) {
        let (mesh, _) = Leaf::read(bake, plan.level, bucket, patch, &mut Vec::new())?.piece.to_patch(bake.schema);
        let order: Vec<u16> = (0..mesh.positions.len() as u16).collect();
        samples.push(FieldPatch::new(&mesh.scalars, &mesh.colours, &order));
    }
    // All levels together have as many vertices as the first has triangles.
    let stored = bake.fields.train(&samples, plan.triangles)?;
    receipt::save(bake.runner.store, NAME, &stored)?;
    Ok(stored)
}
