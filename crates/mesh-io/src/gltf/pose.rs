//! Where each copy of a mesh stands, and how its skin and morph targets bend it before any animation.

use std::collections::HashMap;
use std::rc::Rc;

use glam::{DMat4, DQuat, DVec3, DVec4};
use patchtree_gltf::json::list;

use super::accessor::Accessor;
use super::buffers::Buffers;
use super::document::{Document, Item};
use super::scene::{INSTANCING, Placed, Scene};
use crate::Error;

const NO_ROTATION: [f64; 4] = [0.0, 0.0, 0.0, 1.0];

/// An instance, the three columns that it is made from, and the number of its first vertex.
pub(super) const BYTES_PER_INSTANCE: u64 = (size_of::<Instance>() + size_of::<[f64; 10]>() + size_of::<u32>()) as u64;
/// A transform in a table that is at least a third full.
pub(super) const BYTES_PER_PARENT: u64 = 3 * size_of::<(u32, DMat4)>() as u64;

/// One copy of a mesh.
pub(super) struct Instance {
    pub transform: DMat4,
    /// For each joint of its skin, the transform from the mesh to the world. These take the place of `transform`.
    pub joints: Option<Rc<[DMat4]>>,
    /// The weight of each morph target, unless all are zero.
    pub morphs: Option<Rc<[f64]>>,
}

pub(super) struct Poses<'a> {
    document: &'a Document,
    scene: &'a Scene,
    /// The transform above every root.
    base: DMat4,
    /// The transforms to the world of the parents that have been met.
    parents: HashMap<u32, DMat4>,
    /// The meshes of a character come together, and share its skin.
    last_skin: Option<(u64, Rc<[DMat4]>)>,
}

impl<'a> Poses<'a> {
    pub fn new(document: &'a Document, scene: &'a Scene, base: DMat4) -> Self {
        Self { document, scene, base, parents: HashMap::new(), last_skin: None }
    }

    /// Every copy of `mesh`, whose places are `group`.
    pub fn instances(
        &mut self,
        buffers: &mut Buffers<'_>,
        mesh: &Item<'_>,
        group: &[Placed],
    ) -> Result<Vec<Instance>, Error> {
        let mut instances = Vec::new();
        let mesh_morphs = morph_weights(mesh);
        for placed in group {
            let Some(number) = placed.node else {
                instances.push(Instance { transform: self.base, joints: None, morphs: mesh_morphs.clone() });
                continue;
            };
            let node = self.document.item("nodes", number.into())?;
            let transform = self.world_transform(&node)?;
            let joints = node.optional("skin")?.map(|skin| self.joints(buffers, skin)).transpose()?;
            let morphs = if node.json["weights"].is_null() { mesh_morphs.clone() } else { morph_weights(&node) };
            let attributes = node.with(&node.json["extensions"][INSTANCING]["attributes"]);
            let scales = column(buffers, &attributes, "SCALE")?;
            let rotations = column(buffers, &attributes, "ROTATION")?;
            let translations = column(buffers, &attributes, "TRANSLATION")?;
            for copy in 0..placed.instances as usize {
                let own = compose(
                    scales.get(copy).copied().unwrap_or([1.0; 3]),
                    rotations.get(copy).copied().unwrap_or(NO_ROTATION),
                    translations.get(copy).copied().unwrap_or_default(),
                );
                instances.push(Instance { transform: transform * own, joints: joints.clone(), morphs: morphs.clone() });
            }
        }
        Ok(instances)
    }

    fn world_transform(&mut self, node: &Item<'_>) -> Result<DMat4, Error> {
        // Climbs to the first ancestor whose transform is known, and then comes down again.
        let mut unknown = Vec::new();
        let mut transform = self.base;
        let mut above = self.scene.parent(node.number as u32);
        while let Some(ancestor) = above {
            if let Some(&known) = self.parents.get(&ancestor) {
                transform = known;
                break;
            }
            unknown.push(ancestor);
            above = self.scene.parent(ancestor);
        }
        for ancestor in unknown.into_iter().rev() {
            transform *= local_transform(&self.document.item("nodes", ancestor.into())?)?;
            self.parents.insert(ancestor, transform);
        }
        Ok(transform * local_transform(node)?)
    }

    fn joints(&mut self, buffers: &mut Buffers<'_>, number: u64) -> Result<Rc<[DMat4]>, Error> {
        if let Some((_, joints)) = self.last_skin.as_ref().filter(|(last, _)| *last == number) {
            return Ok(joints.clone());
        }
        let document = self.document;
        let skin = document.item("skins", number)?;
        let mut joints = Vec::new();
        for node in document.node_numbers(&skin, "joints")? {
            joints.push(self.world_transform(&document.item("nodes", node.into())?)?);
        }
        if let Some(accessor) = skin.optional("inverseBindMatrices")? {
            let matrices = Accessor::open_any(buffers, accessor)?;
            if matrices.components != 16 || matrices.count < joints.len() {
                return Err(skin.malformed(format!("expected {} inverse bind matrices", joints.len())));
            }
            let matrices = matrices.read(0..joints.len())?;
            for (joint, inverse_bind) in joints.iter_mut().zip(matrices) {
                *joint *= DMat4::from_cols_array(&inverse_bind);
            }
        }
        Ok(self.last_skin.insert((number, joints.into())).1.clone())
    }
}

fn morph_weights(owner: &Item<'_>) -> Option<Rc<[f64]>> {
    let weights = list(&owner.json["weights"]).iter().map(|weight| weight.as_f64().unwrap_or(0.0));
    weights.clone().any(|weight| weight != 0.0).then(|| weights.collect())
}

fn compose(scale: [f64; 3], rotation: [f64; 4], translation: [f64; 3]) -> DMat4 {
    let rotation = DVec4::from(rotation).try_normalize().map_or(DQuat::IDENTITY, DQuat::from_vec4);
    DMat4::from_scale_rotation_translation(DVec3::from(scale), rotation, DVec3::from(translation))
}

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

/// One attribute of a node's instances, or nothing. The scene has checked its length.
fn column<const N: usize>(
    buffers: &mut Buffers<'_>,
    attributes: &Item<'_>,
    name: &str,
) -> Result<Vec<[f64; N]>, Error> {
    let Some(number) = attributes.optional(name)? else { return Ok(Vec::new()) };
    let accessor = Accessor::open(buffers, number)?;
    accessor.read(0..accessor.count)
}
