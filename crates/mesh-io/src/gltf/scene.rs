//! The default scene's tree of nodes, flattened to the meshes that it shows.

use std::ops::Range;

use patchtree_gltf::json::{members, whole};

use super::document::{Document, Item};
use crate::Error;

/// The most copies of one mesh.
const MOST_INSTANCES: u64 = 1 << 20;

pub(super) const INSTANCING: &str = "EXT_mesh_gpu_instancing";

/// A mesh on a node.
pub(super) struct Placed {
    pub mesh: u64,
    /// None in a file that has only meshes.
    pub node: Option<u32>,
    /// One, or as many as the node's [`INSTANCING`] has.
    pub instances: u64,
}

#[derive(Clone, Default)]
struct Node {
    is_in_scene: bool,
    /// Whether the walk from the roots has come to it.
    is_reached: bool,
    /// By its own flag, and after the walk by an ancestor's too.
    is_hidden: bool,
    parent: Option<u32>,
    mesh: Option<u32>,
    instances: u32,
    /// Its part of the list of all children.
    children: Range<u32>,
}

#[derive(Default)]
pub(super) struct Scene {
    /// Grouped by mesh, so that each is decoded once.
    pub placed: Vec<Placed>,
    nodes: Vec<Node>,
    /// How many times a node was passed over because it has another parent.
    pub shared_nodes: u64,
    pub has_hidden_meshes: bool,
    pub has_names: bool,
    pub has_extras: bool,
}

impl Scene {
    pub fn new(document: &Document) -> Result<Self, Error> {
        let mut scene = Self { nodes: vec![Node::default(); document.count("nodes") as usize], ..Self::default() };
        if scene.nodes.is_empty() {
            scene.placed =
                (0..document.count("meshes")).map(|mesh| Placed { mesh, node: None, instances: 1 }).collect();
            return Ok(scene);
        }
        let roots = roots(document)?;
        let children = scene.read_nodes(document, &roots)?;
        scene.walk(&roots, &children);
        if let Some(lost) = scene.nodes.iter().position(|node| node.is_in_scene && !node.is_reached) {
            return Err(document.item("nodes", lost as u64)?.malformed("expected a tree of nodes, found a loop"));
        }
        scene.placed.sort_by_key(|placed| placed.mesh);
        if scene.groups().any(|group| instance_count(group) > MOST_INSTANCES) {
            return Err(document.source.unsupported(format!("expected at most {MOST_INSTANCES} instances of a mesh")));
        }
        Ok(scene)
    }

    /// The places of each mesh that is shown.
    pub fn groups(&self) -> impl Iterator<Item = &[Placed]> {
        self.placed.chunk_by(|a, b| a.mesh == b.mesh)
    }

    pub fn parent(&self, node: u32) -> Option<u32> {
        self.nodes[node as usize].parent
    }

    /// How many nodes have children.
    pub fn parent_count(&self) -> u64 {
        self.nodes.iter().filter(|node| !node.children.is_empty()).count() as u64
    }

    /// The memory that it took to make: the two lists, a copy of one for sorting, and the numbers of children.
    pub fn bytes(&self) -> u64 {
        (self.nodes.len() * (size_of::<Node>() + 4 * size_of::<u64>()) + 2 * size_of_val(&self.placed[..])) as u64
    }

    /// Reads each node that the roots lead to, and returns the list of all children.
    ///
    /// glTF allows a node one parent. Where a file lists more, the last keeps it, as in other readers.
    fn read_nodes(&mut self, document: &Document, roots: &[u32]) -> Result<Vec<u32>, Error> {
        let mut pending: Vec<(u32, Option<u32>)> = roots.iter().map(|&root| (root, None)).collect();
        let mut all_children = Vec::new();
        while let Some((number, parent)) = pending.pop() {
            let node = &mut self.nodes[number as usize];
            node.parent = node.parent.max(parent);
            if std::mem::replace(&mut node.is_in_scene, true) {
                self.shared_nodes += 1;
                continue;
            }
            let item = document.item("nodes", number.into())?;
            if let Some(mesh) = item.optional("mesh")? {
                document.locate("meshes", mesh)?;
                node.mesh = Some(mesh as u32);
                node.instances = instances(document, &item)?.min(MOST_INSTANCES + 1) as u32;
            }
            node.is_hidden = is_hidden(&item);
            self.has_names |= has_name(&item);
            self.has_extras |= item.span("extras").is_some();
            let children = document.node_numbers(&item, "children")?;
            node.children = all_children.len() as u32..(all_children.len() + children.len()) as u32;
            pending.extend(children.iter().map(|&child| (child, Some(number))));
            all_children.extend(children);
        }
        Ok(all_children)
    }

    /// Lists the meshes that are shown, depth first.
    fn walk(&mut self, roots: &[u32], all_children: &[u32]) {
        let mut pending: Vec<(u32, Option<u32>)> = roots.iter().rev().map(|&root| (root, None)).collect();
        while let Some((number, parent)) = pending.pop() {
            let is_parent_hidden = parent.is_some_and(|parent| self.nodes[parent as usize].is_hidden);
            let node = &mut self.nodes[number as usize];
            if node.parent != parent || node.is_reached {
                continue;
            }
            node.is_reached = true;
            node.is_hidden |= is_parent_hidden;
            match node.mesh {
                Some(_) if node.is_hidden => self.has_hidden_meshes = true,
                Some(mesh) => {
                    self.placed.push(Placed {
                        mesh: mesh.into(),
                        node: Some(number),
                        instances: node.instances.into(),
                    });
                }
                None => {}
            }
            let children = &all_children[node.children.start as usize..node.children.end as usize];
            pending.extend(children.iter().rev().map(|&child| (child, Some(number))));
        }
    }
}

pub(super) fn instance_count(group: &[Placed]) -> u64 {
    group.iter().map(|placed| placed.instances).sum()
}

pub(super) fn has_name(item: &Item<'_>) -> bool {
    item.json["name"].as_str().is_some_and(|name| !name.is_empty())
}

/// Drafts of the extension had another name, and another flag.
fn is_hidden(node: &Item<'_>) -> bool {
    let extensions = ["KHR_node_visibility", "KHR_visibility"].map(|name| &node.json["extensions"][name]);
    extensions.iter().any(|extension| extension["visible"] == false || extension["hidden"] == true)
}

fn instances(document: &Document, node: &Item<'_>) -> Result<u64, Error> {
    let attributes = node.with(&node.json["extensions"][INSTANCING]["attributes"]);
    let mut most = 1;
    for (name, _) in members(&attributes.json) {
        most = document.item("accessors", attributes.required(name)?)?.required("count")?.max(most);
    }
    Ok(most)
}

/// The default scene's roots or, in a file with no scene, the nodes with no parent.
fn roots(document: &Document) -> Result<Vec<u32>, Error> {
    if document.count("scenes") > 0 {
        let scene = document.item("scenes", whole(&document.member("scene")?).unwrap_or(0))?;
        return document.node_numbers(&scene, "nodes");
    }
    let count = document.count("nodes");
    let mut is_child = vec![false; count as usize];
    for number in 0..count {
        for child in document.node_numbers(&document.item("nodes", number)?, "children")? {
            is_child[child as usize] = true;
        }
    }
    Ok((0..count as u32).filter(|&node| !is_child[node as usize]).collect())
}
