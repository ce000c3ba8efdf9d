//! The rules that a caller's schema and patches must keep.

use patchtree_patch::octahedral::centre;
use patchtree_patch::{MAX_GROUPS, MAX_TRIANGLES, MAX_VERTICES, MeshPatch, NORMAL_BITS, PointPatch, Schema};

use crate::Error;

pub(crate) fn check_schema(schema: &Schema) -> Result<(), Error> {
    match schema.normal_bits {
        Some(bits) if !NORMAL_BITS.contains(&bits) => Err(Error::BadInput("normals must have 4 to 14 bits")),
        _ => Ok(()),
    }
}

pub(crate) fn check_mesh(patch: &MeshPatch, schema: &Schema) -> Result<(), Error> {
    let vertices = patch.positions.len();
    let fits = |length: usize, present: bool| length == if present { vertices } else { 0 };
    let largest_normal = schema.normal_bits.map_or(0, |bits| 2 * centre(bits)) as u16;
    let cause = if vertices > MAX_VERTICES {
        "a patch has more than 65,535 vertices"
    } else if patch.triangles.len() > MAX_TRIANGLES {
        "a patch has more than 65,536 triangles"
    } else if patch.group_ends.len() > MAX_GROUPS {
        "a patch has more than 65,535 groups"
    } else if !(fits(patch.normals.len(), schema.normal_bits.is_some())
        && fits(patch.colours.len(), schema.colour.is_some())
        && fits(patch.uvs.len(), schema.uvs)
        && patch.scalars.len() == usize::from(schema.scalar_columns)
        && patch.scalars.iter().all(|column| column.len() == vertices))
    {
        "a patch's attributes do not match the schema"
    } else if patch.triangles.as_flattened().iter().copied().max().is_some_and(|v| usize::from(v) >= vertices) {
        "a triangle names a vertex that the patch lacks"
    } else if patch.normals.as_flattened().iter().copied().max() > Some(largest_normal) {
        "a normal lies outside the octahedral square"
    } else if !patch.group_ends.is_sorted()
        || patch.group_ends.last().is_some_and(|&end| end as usize != patch.triangles.len())
    {
        "a patch's groups do not divide its triangles"
    } else {
        return Ok(());
    };
    Err(Error::BadInput(cause))
}

pub(crate) fn check_points(patch: &PointPatch, schema: &Schema) -> Result<(), Error> {
    let count = patch.positions.len();
    let fits = |length: usize, present: bool| length == if present { count } else { 0 };
    let largest_normal = schema.normal_bits.map_or(0, |bits| 2 * centre(bits)) as u16;
    let cause = if count > MAX_VERTICES {
        "a patch has more than 65,535 points"
    } else if !(fits(patch.normals.len(), schema.normal_bits.is_some())
        && fits(patch.colours.len(), schema.colour.is_some())
        && patch.scalars.len() == usize::from(schema.scalar_columns)
        && patch.scalars.iter().all(|column| column.len() == count))
    {
        "a patch's attributes do not match the schema"
    } else if patch.normals.as_flattened().iter().copied().max() > Some(largest_normal) {
        "a normal lies outside the octahedral square"
    } else if !is_spacing(patch.spacing) {
        "a patch's spacing is negative or not finite"
    } else {
        return Ok(());
    };
    Err(Error::BadInput(cause))
}

pub(crate) fn is_spacing(spacing: f32) -> bool {
    (0.0..=f32::MAX).contains(&spacing)
}
