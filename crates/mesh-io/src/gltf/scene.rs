//! The node tree, flattened to placed meshes.

use glam::{DMat4, DQuat, DVec3};

use super::accessor::Accessor;
use super::document::{Buffers, Document, Item, list, whole};
use crate::Error;

/// A node may have only one parent. Files that share nodes are read all the same, up to this many visits.
const MOST_REVISITS: usize = 1 << 20;

pub(super) struct Placed {
    pub mesh: u64,
    pub node: Option<u64>,
    pub transform: DMat4,
}

/// The default scene's meshes, in the order of a walk down its tree.
pub(super) fn placed_meshes(document: &Document) -> Result<Vec<Placed>, Error> {
    let nodes = list(&document.json["nodes"]);
    if nodes.is_empty() {
        let meshes = 0..list(&document.json["meshes"]).len() as u64;
        return Ok(meshes.map(|mesh| Placed { mesh, node: None, transform: DMat4::IDENTITY }).collect());
    }
    let mut stack: Vec<_> = roots(document)?.into_iter().rev().map(|root| (root, DMat4::IDENTITY, 0)).collect();
    let (mut placed, mut visits) = (Vec::new(), 0);
    while let Some((number, parent, depth)) = stack.pop() {
        let node = document.item("nodes", number)?;
        visits += 1;
        if depth > nodes.len() || visits + stack.len() > nodes.len() + MOST_REVISITS {
            return Err(node.malformed("expected the nodes to form a tree, but they lead back to one another"));
        }
        if node.json["extensions"]["KHR_node_visibility"]["visible"] == false {
            continue;
        }
        let transform = parent * local_transform(&node)?;
        placed.extend(node.optional("mesh")?.map(|mesh| Placed { mesh, node: Some(number), transform }));
        stack.extend(node_numbers(&node, "children")?.into_iter().rev().map(|child| (child, transform, depth + 1)));
    }
    Ok(placed)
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
    let children: std::collections::HashSet<u64> =
        nodes.iter().flat_map(|node| list(&node["children"])).filter_map(whole).collect();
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
    accessor.read(0..accessor.count)
}
