//! What the GLB writers share: interleaved vertices, the JSON that describes them, and the container.

use std::io::{self, Write};

use glam::{DVec3, Vec3};
use serde_json::{Map, Value, json};

use super::document::list;
use crate::writer::{Counts, beyond_format};
use crate::{ScalarType, Vertices, WriteOptions, colour};

const FLOAT: u32 = 5126;
const UNSIGNED_SHORT: u32 = 5123;
const UNSIGNED_INT: u32 = 5125;
/// The `target` of a buffer view of vertices.
pub const VERTEX_TARGET: u32 = 34962;
/// The `target` of a buffer view of indices.
pub const INDEX_TARGET: u32 = 34963;
/// The greatest stride that glTF allows.
const MOST_STRIDE: usize = 252;
/// The file's header and those of its two chunks.
pub(super) const HEADER_BYTES: usize = 28;

pub(super) const NO_BOUNDS: [Vec3; 2] = [Vec3::INFINITY, Vec3::NEG_INFINITY];

struct Attribute {
    name: String,
    accessor: Value,
    size: usize,
}

pub(super) struct Packer {
    pub options: WriteOptions,
    /// The node's translation, which positions are measured from.
    origin: DVec3,
    attributes: Vec<Attribute>,
    /// The farthest that any position lies from the origin, along an axis.
    reach: f32,
    linear: [u16; 256],
}

impl Packer {
    pub fn new(options: &WriteOptions, has_uvs: bool) -> io::Result<Self> {
        let floats = |name: &str, kind: &str, size| Attribute {
            name: name.into(),
            accessor: json!({ "componentType": FLOAT, "type": kind }),
            size,
        };
        let mut attributes = vec![floats("POSITION", "VEC3", 12)];
        attributes.extend(options.normals.then(|| floats("NORMAL", "VEC3", 12)));
        attributes.extend(options.colours.then(|| Attribute {
            name: "COLOR_0".into(),
            accessor: json!({ "componentType": UNSIGNED_SHORT, "normalized": true, "type": "VEC4" }),
            size: 8,
        }));
        attributes.extend(has_uvs.then(|| floats("TEXCOORD_0", "VEC2", 8)));
        for scalar in &options.scalars {
            let mut name = format!("_{}", scalar.name.to_uppercase());
            while attributes.iter().any(|taken| taken.name == name) {
                name.push('_');
            }
            attributes.push(floats(&name, "SCALAR", 4));
        }
        if attributes.iter().map(|attribute| attribute.size).sum::<usize>() > MOST_STRIDE {
            return Err(beyond_format("there are too many scalars for GLB; write PLY"));
        }
        let centre = DVec3::from(options.bounds[0]).midpoint(options.bounds[1].into());
        Ok(Self {
            options: options.clone(),
            origin: if options.floats_suffice([0.0; 3]) { DVec3::ZERO } else { centre },
            attributes,
            reach: 0.0,
            linear: linear_colours(),
        })
    }

    /// The vertices' bytes. `bounds` grows to hold them.
    pub fn pack(&mut self, vertices: &Vertices, uvs: &[[f32; 2]], bounds: &mut [Vec3; 2]) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for (index, &position) in vertices.positions.iter().enumerate() {
            let position = (DVec3::from(position) - self.origin).as_vec3();
            if !position.is_finite() {
                return Err(beyond_format("a position does not fit GLB's floats; write PLY"));
            }
            *bounds = [bounds[0].min(position), bounds[1].max(position)];
            self.reach = self.reach.max(position.abs().max_element());
            push_floats(&mut bytes, position.to_array());
            if self.options.normals {
                push_floats(&mut bytes, Vec3::from(vertices.normals[index]).normalize_or(Vec3::Z).to_array());
            }
            if self.options.colours {
                let [r, g, b, a] = vertices.colours[index];
                let alpha = if self.options.alpha { u16::from(a) * 257 } else { u16::MAX };
                for channel in [r, g, b].map(|byte| self.linear[usize::from(byte)]).into_iter().chain([alpha]) {
                    bytes.extend_from_slice(&channel.to_le_bytes());
                }
            }
            push_floats(&mut bytes, uvs.get(index).into_iter().flatten().copied());
            push_floats(&mut bytes, vertices.scalars[..self.options.scalars.len()].iter().map(|c| c[index] as f32));
        }
        Ok(bytes)
    }

    /// A file with nothing in it.
    pub fn root(&self) -> Value {
        let mut root = json!({ "asset": { "version": "2.0", "generator": "patchtree" }, "scene": 0, "scenes": [{}] });
        if !self.options.comments.is_empty() {
            root["asset"]["copyright"] = self.options.comments.join("\n").into();
        }
        root
    }

    /// Describes a primitive whose vertices start at byte `start` and are followed by its indices, and gives it a
    /// material of its own. Returns the material's number.
    pub fn add_primitive(&self, root: &mut Value, start: u64, counts: Counts, bounds: [Vec3; 2]) -> usize {
        if root["meshes"].is_null() {
            root["scenes"][0]["nodes"] = json!([0]);
            root["nodes"] = json!([{ "mesh": 0 }]);
            root["meshes"] = json!([{}]);
            if self.origin != DVec3::ZERO {
                root["nodes"][0]["translation"] = json!(self.origin.to_array());
            }
        }
        let stride: usize = self.attributes.iter().map(|attribute| attribute.size).sum();
        let len = counts.vertices * stride as u64;
        let view = json!({ "buffer": 0, "byteOffset": start, "byteLength": len, "byteStride": stride, "target": VERTEX_TARGET });
        let view = push(root, "bufferViews", view);
        let (mut names, mut offset) = (Map::new(), 0);
        for attribute in &self.attributes {
            let mut accessor = attribute.accessor.clone();
            (accessor["bufferView"], accessor["byteOffset"]) = (view.into(), offset.into());
            accessor["count"] = counts.vertices.into();
            if offset == 0 {
                [accessor["min"], accessor["max"]] = bounds.map(|corner| json!(corner.as_dvec3().to_array()));
            }
            names.insert(attribute.name.clone(), push(root, "accessors", accessor).into());
            offset += attribute.size;
        }
        // glTF's default material is a metal, which shows a scan nearly black.
        let mut material = json!({ "pbrMetallicRoughness": { "metallicFactor": 0 }, "doubleSided": true });
        if self.options.colours && self.options.alpha {
            material["alphaMode"] = "BLEND".into();
        }
        let material = push(root, "materials", material);
        let mut primitive = json!({ "attributes": names, "material": material, "mode": 0 });
        if counts.triangles > 0 {
            let count = 3 * counts.triangles;
            let view =
                json!({ "buffer": 0, "byteOffset": start + len, "byteLength": 4 * count, "target": INDEX_TARGET });
            let view = push(root, "bufferViews", view);
            let accessor =
                json!({ "bufferView": view, "componentType": UNSIGNED_INT, "count": count, "type": "SCALAR" });
            (primitive["indices"], primitive["mode"]) = (push(root, "accessors", accessor).into(), 4.into());
        }
        push(&mut root["meshes"][0], "primitives", primitive);
        material
    }

    pub fn losses(&self) -> Vec<String> {
        let mut losses = Vec::new();
        if self.options.step > 0.0 && f64::from(self.reach * f32::EPSILON) > self.options.step {
            losses.push("GLB's floats are coarser than the model's step; write PLY to keep it".into());
        }
        let wide = [ScalarType::U32, ScalarType::I32, ScalarType::F64];
        let rounded = self.options.scalars.iter().filter(|scalar| wide.contains(&scalar.kind));
        losses.extend(
            rounded.map(|scalar| format!("GLB holds {} only to a float's precision", scalar.name.escape_debug())),
        );
        losses
    }
}

/// Each sRGB byte in linear light, as vertex colours are stored. Sixteen bits keep the dark ones apart.
pub fn linear_colours() -> [u16; 256] {
    std::array::from_fn(|byte| (colour::to_linear(byte as u8) * 65535.0).round() as u16)
}

/// glTF forbids NaN and infinity, so they become zero.
fn push_floats(bytes: &mut Vec<u8>, values: impl IntoIterator<Item = f32>) {
    for value in values {
        bytes.extend_from_slice(&(if value.is_finite() { value } else { 0.0 }).to_le_bytes());
    }
}

pub(super) fn index_bytes(triangles: &[[u32; 3]]) -> Vec<u8> {
    triangles.as_flattened().iter().flat_map(|index| index.to_le_bytes()).collect()
}

/// Adds to an array, which is made if need be since glTF forbids empty ones. Returns the item's number.
pub fn push(owner: &mut Value, key: &str, item: Value) -> usize {
    let mut items = if let Value::Array(items) = owner[key].take() { items } else { Vec::new() };
    let number = items.len();
    items.push(item);
    owner[key] = items.into();
    number
}

/// The length of the whole file.
pub(super) fn file_len(json_len: usize, binary_len: u64) -> io::Result<u32> {
    let len = u32::try_from((HEADER_BYTES + json_len) as u64 + binary_len);
    len.map_err(|_| beyond_format("GLB holds at most 4 GiB; use another format, or fewer triangles"))
}

/// Writes all that comes before the binary data, with the JSON padded to at least `json_room`, a multiple of 4.
/// The binary data becomes buffer 0, before any that `root` has.
pub fn write_opening(file: &mut impl Write, mut root: Value, json_room: usize, binary_len: u64) -> io::Result<()> {
    if binary_len > 0 {
        let others = list(&root["buffers"]).iter().cloned();
        root["buffers"] = [json!({ "byteLength": binary_len })].into_iter().chain(others).collect();
    }
    let mut json = root.to_string().into_bytes();
    let json_len = json.len().next_multiple_of(4).max(json_room);
    let total = file_len(json_len, binary_len)?;
    // With no binary chunk, the JSON takes its header's room.
    json.resize(json_len + if binary_len > 0 { 0 } else { 8 }, b' ');
    let word = u32::to_le_bytes;
    file.write_all([*b"glTF", word(2), word(total), word(json.len() as u32), *b"JSON"].as_flattened())?;
    file.write_all(&json)?;
    if binary_len > 0 {
        file.write_all([word(binary_len as u32), *b"BIN\0"].as_flattened())?;
    }
    Ok(())
}
