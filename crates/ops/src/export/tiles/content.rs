//! One tile's content, as a GLB file.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use glam::{DMat3, DVec3};
use patchtree::format::{ImageFormat, Texture};
use patchtree::{Description, Header};
use patchtree_gltf::json::{enlist, push, root};
use patchtree_gltf::{Array, Builder, Usage};
use patchtree_mesh_io::gltf::scan_material;
use patchtree_patch::{ColourFormat, MeshPatch};
use serde_json::{Value, json};

use super::attributes::Attributes;
use super::encode::{Encoded, Encoder, Order};
use super::folder::Folder;
use super::nodes::{self, Node};
use super::place::{Placement, Z_UP_TO_Y_UP};
use super::properties::{self, ROW_ATTRIBUTE};
use crate::{Error, Result};

const QUANTISATION: &str = "KHR_mesh_quantization";
const TEXTURE_TRANSFORM: &str = "KHR_texture_transform";
const UNLIT: &str = "KHR_materials_unlit";

const POINTS: u32 = 0;
const LINEAR: u32 = 9729;
const LINEAR_MIPMAP_LINEAR: u32 = 9987;
const CLAMP_TO_EDGE: u32 = 33071;

/// Triangles or points that are drawn in one call.
pub(super) struct Primitive<'a> {
    pub mesh: &'a MeshPatch,
    /// Its atlas, and the encoded image.
    pub image: Option<&'a (Texture, Vec<u8>)>,
    /// For each vertex, whether it lies on a border, and so must be just where a finer tile has it. Empty if all must.
    pub locked: &'a [bool],
}

impl<'a> Primitive<'a> {
    pub fn plain(mesh: &'a MeshPatch) -> Self {
        Self { mesh, image: None, locked: &[] }
    }
}

/// What a tile holds.
#[derive(Clone, Copy)]
pub(super) struct Content {
    /// In the root's frame.
    pub bounds: [DVec3; 2],
    pub primitives: u64,
}

pub(super) struct ContentWriter<'a> {
    pub placement: &'a Placement,
    pub attributes: &'a Attributes,
    encoder: Encoder,
    folder: &'a Folder,
    /// What every file starts from.
    template: Value,
    material: Value,
}

pub(super) fn file_name(tile: usize) -> String {
    format!("{tile}.glb")
}

impl<'a> ContentWriter<'a> {
    pub fn new(
        header: &Header,
        placement: &'a Placement,
        attributes: &'a Attributes,
        compresses: bool,
        folder: &'a Folder,
    ) -> Self {
        let mut template = root();
        if let Some(notice) = copyright(&header.description) {
            template["asset"]["copyright"] = notice.into();
        }
        let mut material = scan_material();
        if attributes.colours && header.schema.colour == Some(ColourFormat::Rgba8) {
            material["alphaMode"] = "BLEND".into();
        }
        if attributes.is_unlit {
            material["extensions"] = json!({ UNLIT: {} });
            enlist(&mut template, "extensionsUsed", UNLIT);
        }
        if compresses && attributes.normal_bits.is_some() {
            require(&mut template, QUANTISATION);
        }
        Self { placement, attributes, encoder: Encoder::new(compresses), folder, template, material }
    }

    /// Writes the file of a tile, unless it would be empty. `error` is that of the tile, in metres.
    pub fn write(&self, tile: usize, primitives: &[Primitive<'_>], error: f64) -> Result<Option<Content>> {
        let placed = primitives.iter().map(|primitive| self.placement.place_all(&primitive.mesh.positions));
        let tolerances = [error, self.encoder.slack(error)];
        let nodes = nodes::arrange(primitives, placed.collect::<Result<_>>()?, self.placement.step, tolerances);
        if nodes.is_empty() {
            return Ok(None);
        }
        let mut builder = Builder::new(self.template.clone(), Vec::new());
        builder.compresses = self.encoder.compresses;
        // Only a cloud has properties, and its tiles have one primitive.
        let listed = Some(&self.attributes.properties).filter(|listed| !listed.is_empty());
        let table =
            listed.map(|it| properties::add_table(&mut builder, it, &primitives[0].mesh.scalars)).transpose()?;
        let mut materials = HashMap::default();
        let mut bounds = [DVec3::INFINITY, DVec3::NEG_INFINITY];
        for Node { lattice, parts } in &nodes {
            let mut mesh = json!({});
            for part in parts {
                let image = primitives[part.source].image;
                let order = self.encoder.order(&part.mesh, part.locked, self.placement.is_mirrored);
                let (positions, [least, most]) = self.encoder.positions(lattice, &part.placed, part.locked, &order);
                bounds = [bounds[0].min(least + lattice.origin), bounds[1].max(most + lattice.origin)];
                let mut described = self.add_primitive(&mut builder, &part.mesh, image, &order, error)?;
                if let Some(table) = &table {
                    let rows = table.attach(&mut described, part.vertices.as_deref());
                    described["attributes"][ROW_ATTRIBUTE] = add_attribute(&mut builder, &rows)?.into();
                }
                let material = match materials.entry(part.source) {
                    Entry::Occupied(known) => *known.get(),
                    Entry::Vacant(place) => *place.insert(self.add_material(&mut builder, image)?),
                };
                described["material"] = material.into();
                let accessor = add_attribute(&mut builder, &positions)?;
                builder.json["accessors"][accessor]["min"] = json!(least.to_array());
                builder.json["accessors"][accessor]["max"] = json!(most.to_array());
                described["attributes"]["POSITION"] = accessor.into();
                push(&mut mesh, "primitives", described);
            }
            let mut node = json!({ "mesh": push(&mut builder.json, "meshes", mesh) });
            if lattice.origin != DVec3::ZERO {
                node["translation"] = json!(lattice.origin.to_array());
            }
            push(&mut builder.json, "nodes", node);
        }
        builder.json["scenes"] = json!([{ "nodes": Vec::from_iter(0..nodes.len()) }]);
        builder.json["scene"] = 0.into();
        let mut opening = Vec::new();
        let binary = builder.finish(&mut opening, 0)?;
        self.folder.add(file_name(tile), &[&opening, &binary])?;

        let [one, other] = bounds.map(|corner| Z_UP_TO_Y_UP.transpose() * corner);
        let count =
            |mesh: &MeshPatch| if mesh.triangles.is_empty() { mesh.positions.len() } else { mesh.triangles.len() };
        let primitives = primitives.iter().map(|primitive| count(primitive.mesh) as u64).sum();
        Ok(Some(Content { bounds: [one.min(other), one.max(other)], primitives }))
    }

    /// Adds a primitive's normals, colours, UVs and triangles, and describes it.
    fn add_primitive(
        &self,
        builder: &mut Builder<Vec<u8>>,
        mesh: &MeshPatch,
        image: Option<&(Texture, Vec<u8>)>,
        order: &Order,
        error: f64,
    ) -> Result<Value> {
        let Self { encoder, attributes, .. } = self;
        let mut described = json!({ "attributes": {} });
        let mut add = |name: &str, encoded: Encoded| -> Result<()> {
            described["attributes"][name] = add_attribute(builder, &encoded)?.into();
            Ok(())
        };
        if let Some(bits) = attributes.normal_bits {
            let turn: DMat3 = self.placement.turn_of_normals(mesh.positions[mesh.positions.len() / 2])?;
            add("NORMAL", encoder.normals(&order.pick(&mesh.normals), bits, turn.as_mat3(), error > 0.0))?;
        }
        if attributes.colours {
            add("COLOR_0", encoder.colours(&order.pick(&mesh.colours)))?;
        }
        if let Some((texture, _)) = image {
            add("TEXCOORD_0", encoder.uvs(&order.pick(&mesh.uvs), texture))?;
        }
        if mesh.triangles.is_empty() {
            described["mode"] = POINTS.into();
        } else {
            described["indices"] = builder.add_array(&Array::of_indices(&order.indices), Usage::Triangles)?.into();
        }
        Ok(described)
    }

    fn add_material(&self, builder: &mut Builder<Vec<u8>>, image: Option<&(Texture, Vec<u8>)>) -> Result<usize> {
        let mut material = self.material.clone();
        if let Some((texture, image)) = image {
            self.add_image(builder, &mut material, texture, image)?;
        }
        Ok(push(&mut builder.json, "materials", material))
    }

    fn add_image(
        &self,
        builder: &mut Builder<Vec<u8>>,
        material: &mut Value,
        texture: &Texture,
        image: &[u8],
    ) -> Result<()> {
        let kind = match texture.format {
            ImageFormat::JPEG => "image/jpeg",
            ImageFormat::PNG => "image/png",
            ImageFormat(tag) => return Err(Error::Input(format!("a tile holds no \"{}\" image", tag.escape_ascii()))),
        };
        let view = builder.add_bytes(image)?;
        let root = &mut builder.json;
        let source = push(root, "images", json!({ "bufferView": view, "mimeType": kind }));
        let mut info = json!({ "index": push(root, "textures", json!({ "source": source, "sampler": 0 })) });
        root["samplers"] = json!([
            { "magFilter": LINEAR, "minFilter": LINEAR_MIPMAP_LINEAR, "wrapS": CLAMP_TO_EDGE, "wrapT": CLAMP_TO_EDGE }
        ]);
        if let Some(scale) = self.encoder.uv_scale(texture) {
            info["extensions"][TEXTURE_TRANSFORM] = json!({ "scale": scale });
            require(root, TEXTURE_TRANSFORM);
        }
        material["pbrMetallicRoughness"]["baseColorTexture"] = info;
        if texture.cut_out {
            material["alphaMode"] = "MASK".into();
        }
        Ok(())
    }
}

/// Adds an attribute whose items may be padded or filtered, and returns its accessor's number.
fn add_attribute(builder: &mut Builder<Vec<u8>>, encoded: &Encoded) -> Result<usize> {
    let accessor = builder.add_array(&encoded.array, Usage::Attribute)?;
    builder.json["accessors"][accessor]["type"] = patchtree_gltf::VECTOR_TYPES[encoded.components - 1].into();
    let view = builder.json["accessors"][accessor]["bufferView"].as_u64().unwrap_or_default();
    let view = &mut builder.json["bufferViews"][view as usize];
    view["byteStride"] = encoded.array.item_size().into();
    if let Some(filter) = encoded.filter {
        view["extensions"][patchtree_gltf::meshopt::EXTENSION]["filter"] = filter.into();
    }
    Ok(accessor)
}

fn require(root: &mut Value, extension: &str) {
    enlist(root, "extensionsUsed", extension);
    enlist(root, "extensionsRequired", extension);
}

/// The credit and the licence, which clients show on screen. CesiumJS reads them as HTML, so they get no angle bracket.
fn copyright(description: &Description) -> Option<String> {
    let texts: Vec<&str> =
        [Description::CREDIT, Description::LICENCE].iter().filter_map(|key| description.get(key)).collect();
    (!texts.is_empty()).then(|| texts.join(", ").replace('<', "‹").replace('>', "›"))
}
