//! The node tree, flattened to placed meshes.

use std::collections::{HashMap, HashSet};

use glam::{DMat4, DQuat, DVec3};

use super::accessor::Accessor;
use super::document::{Buffers, Document, Item, list, whole};
use crate::Error;

/// The most copies of one mesh.
const MOST_INSTANCES: usize = 1 << 20;

pub(super) struct Placed {
    pub mesh: u64,
    pub node: Option<u64>,
    pub transform: DMat4,
}

/// The default scene's meshes, and how many times a node was passed over because it has another parent.
///
/// glTF allows a node one parent. Where a file lists more, the last keeps it, as in other readers.
pub(super) fn placed_meshes(document: &Document) -> Result<(Vec<Placed>, u64), Error> {
    let nodes = list(&document.json["nodes"]);
    if nodes.is_empty() {
        let meshes = 0..list(&document.json["meshes"]).len() as u64;
        return Ok((meshes.map(|mesh| Placed { mesh, node: None, transform: DMat4::IDENTITY }).collect(), 0));
    }
    let roots = roots(document)?;
    // Parents outside the scene have no say, so the scene's nodes are found first.
    let (mut parents, mut pending) = (HashMap::<u64, Option<u64>>::new(), Vec::new());
    pending.extend(roots.iter().map(|&root| (root, None)));
    let mut shared = 0;
    while let Some((number, parent)) = pending.pop() {
        if let Some(known) = parents.get_mut(&number) {
            (*known, shared) = ((*known).max(parent), shared + 1);
            continue;
        }
        parents.insert(number, parent);
        let children = node_numbers(&document.item("nodes", number)?, "children")?;
        pending.extend(children.into_iter().map(|child| (child, Some(number))));
    }
    let mut stack: Vec<_> = roots.into_iter().rev().map(|root| (root, None, DMat4::IDENTITY)).collect();
    let mut placed = Vec::new();
    while let Some((number, parent, above)) = stack.pop() {
        if parents.get(&number) != Some(&parent) {
            continue;
        }
        parents.remove(&number);
        let node = document.item("nodes", number)?;
        let transform = above * local_transform(&node)?;
        placed.extend(node.optional("mesh")?.map(|mesh| Placed { mesh, node: Some(number), transform }));
        stack.extend(node_numbers(&node, "children")?.into_iter().rev().map(|child| (child, Some(number), transform)));
    }
    match parents.keys().min() {
        Some(&lost) => Err(document.item("nodes", lost)?.malformed("expected a tree of nodes, found a loop")),
        None => Ok((placed, shared)),
    }
}

fn node_numbers(item: &Item<'_>, key: &str) -> Result<Vec<u64>, Error> {
    let numbers: Option<_> = list(&item.json[key]).iter().map(whole).collect();
    numbers.ok_or_else(|| item.malformed(format!("expected {key} to be whole numbers")))
}

fn roots(document: &Document) -> Result<Vec<u64>, Error> {
    if !list(&document.json["scenes"]).is_empty() {
        return node_numbers(&document.item("scenes", whole(&document.json["scene"]).unwrap_or(0))?, "nodes");
    }
    let nodes = list(&document.json["nodes"]);
    let children: HashSet<u64> = nodes.iter().flat_map(|node| list(&node["children"])).filter_map(whole).collect();
    Ok((0..nodes.len() as u64).filter(|node| !children.contains(node)).collect())
}

fn compose(scale: [f64; 3], rotation: [f64; 4], translation: [f64; 3]) -> DMat4 {
    let rotation = glam::DVec4::from(rotation).try_normalize().map_or(DQuat::IDENTITY, DQuat::from_vec4);
    DMat4::from_scale_rotation_translation(DVec3::from(scale), rotation, DVec3::from(translation))
}

const NO_ROTATION: [f64; 4] = [0.0, 0.0, 0.0, 1.0];

fn local_transform(node: &Item<'_>) -> Result<DMat4, Error> {
    let matrix = DMat4::from_cols_array(&node.numbers("matrix", DMat4::IDENTITY.to_cols_array())?);
    if matrix != DMat4::IDENTITY {
        return Ok(matrix);
    }
    Ok(compose(
        node.numbers("scale", [1.0; 3])?,
        node.numbers("rotation", NO_ROTATION)?,
        node.numbers("translation", [0.0; 3])?,
    ))
}

impl Placed {
    /// One transform, or one for each of the node's `EXT_mesh_gpu_instancing` instances.
    pub fn instances(&self, buffers: &mut Buffers<'_>) -> Result<Vec<DMat4>, Error> {
        let Some(node) = self.node else { return Ok(vec![self.transform]) };
        let node = buffers.document.item("nodes", node)?;
        let attributes = node.with(&node.json["extensions"]["EXT_mesh_gpu_instancing"]["attributes"]);
        let scales = column(buffers, &attributes, "SCALE")?;
        let rotations = column(buffers, &attributes, "ROTATION")?;
        let translations = column(buffers, &attributes, "TRANSLATION")?;
        let instance = |number: usize| {
            let scale = scales.get(number).copied().unwrap_or([1.0; 3]);
            let rotation = rotations.get(number).copied().unwrap_or(NO_ROTATION);
            self.transform * compose(scale, rotation, translations.get(number).copied().unwrap_or_default())
        };
        Ok((0..scales.len().max(rotations.len()).max(translations.len()).max(1)).map(instance).collect())
    }
}

fn column<const N: usize>(
    buffers: &mut Buffers<'_>,
    attributes: &Item<'_>,
    name: &str,
) -> Result<Vec<[f64; N]>, Error> {
    let Some(number) = attributes.optional(name)? else { return Ok(Vec::new()) };
    let accessor = Accessor::open(buffers, number)?;
    check_instances(buffers.document, accessor.count)?;
    accessor.read(0..accessor.count)
}

pub(super) fn check_instances(document: &Document, count: usize) -> Result<(), Error> {
    if count > MOST_INSTANCES {
        return Err(document.source.unsupported(format!("expected at most {MOST_INSTANCES} instances of a mesh")));
    }
    Ok(())
}
