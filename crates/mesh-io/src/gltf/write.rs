//! Writing GLB: one primitive with interleaved vertices. Room is left for the JSON, which is written last.

use std::io::{self, Seek, Write};

use glam::{DVec3, Vec3};
use serde_json::{Map, Value, json};

use crate::writer::{Counts, Encoder, beyond_format};
use crate::{OutputFile, ScalarType, Vertices, WriteOptions, colour};

const FLOAT: u32 = 5126;
const UNSIGNED_SHORT: u32 = 5123;
const UNSIGNED_INT: u32 = 5125;
const VERTEX_TARGET: u32 = 34962;
const INDEX_TARGET: u32 = 34963;
/// The greatest stride that glTF allows.
const MOST_STRIDE: usize = 252;

struct Attribute {
    name: String,
    accessor: Value,
    size: usize,
}

struct GlbEncoder {
    options: WriteOptions,
    /// The node's translation, which positions are measured from.
    origin: DVec3,
    attributes: Vec<Attribute>,
    bounds: [Vec3; 2],
    json_len: usize,
    binary_len: u64,
    /// Each sRGB byte in linear light. Sixteen bits keep the dark ones apart.
    linear: [u16; 256],
    bytes: Vec<u8>,
}

pub(crate) fn start(file: &mut OutputFile, options: &WriteOptions) -> io::Result<Box<dyn Encoder>> {
    let centre = DVec3::from(options.bounds[0]).midpoint(options.bounds[1].into());
    let mut encoder = GlbEncoder {
        options: options.clone(),
        origin: if options.floats_suffice([0.0; 3]) { DVec3::ZERO } else { centre },
        attributes: attributes(options),
        bounds: [Vec3::INFINITY, Vec3::NEG_INFINITY],
        json_len: 0,
        binary_len: 0,
        linear: std::array::from_fn(|byte| (colour::to_linear(byte as u8) * 65535.0).round() as u16),
        bytes: Vec::new(),
    };
    if encoder.stride() > MOST_STRIDE {
        return Err(beyond_format("there are too many scalars for GLB; write PLY"));
    }
    // The six bounds are still to come, at up to 24 characters each.
    let most = u64::from(u32::MAX);
    encoder.json_len = (encoder.json(Counts { vertices: most, triangles: most }).len() + 6 * 24).next_multiple_of(4);
    file.write_all(&vec![0; 28 + encoder.json_len])?;
    Ok(Box::new(encoder))
}

fn attributes(options: &WriteOptions) -> Vec<Attribute> {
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
    for scalar in &options.scalars {
        let mut name = format!("_{}", scalar.name.to_uppercase());
        while attributes.iter().any(|taken| taken.name == name) {
            name.push('_');
        }
        attributes.push(floats(&name, "SCALAR", 4));
    }
    attributes
}

impl GlbEncoder {
    fn stride(&self) -> usize {
        self.attributes.iter().map(|attribute| attribute.size).sum()
    }

    fn is_empty(&self, counts: Counts) -> bool {
        counts.vertices == 0 || counts.triangles == 0 && !self.options.is_cloud
    }

    fn json(&self, counts: Counts) -> String {
        let mut root = json!({ "asset": { "version": "2.0", "generator": "patchtree" }, "scene": 0, "scenes": [{}] });
        if !self.options.comments.is_empty() {
            root["asset"]["copyright"] = self.options.comments.join("\n").into();
        }
        if self.is_empty(counts) {
            return root.to_string();
        }
        let (mut accessors, mut names, mut offset) = (Vec::new(), Map::new(), 0);
        for attribute in &self.attributes {
            let mut accessor = attribute.accessor.clone();
            accessor["bufferView"] = 0.into();
            accessor["byteOffset"] = offset.into();
            accessor["count"] = counts.vertices.into();
            names.insert(attribute.name.clone(), accessors.len().into());
            accessors.push(accessor);
            offset += attribute.size;
        }
        accessors[0]["min"] = json!(self.bounds[0].as_dvec3().to_array());
        accessors[0]["max"] = json!(self.bounds[1].as_dvec3().to_array());
        let (vertex_len, index_len) = (counts.vertices * offset as u64, counts.triangles * 12);
        let mut views =
            vec![json!({ "buffer": 0, "byteLength": vertex_len, "byteStride": offset, "target": VERTEX_TARGET })];
        let mut primitive =
            json!({ "attributes": names, "material": 0, "mode": if self.options.is_cloud { 0 } else { 4 } });
        if !self.options.is_cloud {
            primitive["indices"] = accessors.len().into();
            let count = 3 * counts.triangles;
            accessors.push(json!({ "bufferView": 1, "componentType": UNSIGNED_INT, "count": count, "type": "SCALAR" }));
            views.push(
                json!({ "buffer": 0, "byteOffset": vertex_len, "byteLength": index_len, "target": INDEX_TARGET }),
            );
        }
        root["scenes"][0]["nodes"] = json!([0]);
        root["nodes"] = json!([{ "mesh": 0 }]);
        if self.origin != DVec3::ZERO {
            root["nodes"][0]["translation"] = json!(self.origin.to_array());
        }
        root["meshes"] = json!([{ "primitives": [primitive] }]);
        // glTF's default material is a metal, which shows a scan nearly black.
        root["materials"] = json!([{ "pbrMetallicRoughness": { "metallicFactor": 0 }, "doubleSided": true }]);
        if self.options.colours && self.options.alpha {
            root["materials"][0]["alphaMode"] = "BLEND".into();
        }
        root["accessors"] = accessors.into();
        root["bufferViews"] = views.into();
        root["buffers"] = json!([{ "byteLength": vertex_len + index_len }]);
        root.to_string()
    }

    fn flush(&mut self, file: &mut OutputFile) -> io::Result<()> {
        self.binary_len += self.bytes.len() as u64;
        if 28 + self.json_len as u64 + self.binary_len > u64::from(u32::MAX) {
            return Err(beyond_format("GLB holds at most 4 GiB; write PLY, or a coarser cut"));
        }
        file.write_all(&self.bytes)?;
        self.bytes.clear();
        Ok(())
    }
}

impl Encoder for GlbEncoder {
    fn vertices(&mut self, file: &mut OutputFile, vertices: &Vertices) -> io::Result<()> {
        for (index, &position) in vertices.positions.iter().enumerate() {
            let position = (DVec3::from(position) - self.origin).as_vec3();
            if !position.is_finite() {
                return Err(beyond_format("a position does not fit GLB's floats; write PLY"));
            }
            self.bounds = [self.bounds[0].min(position), self.bounds[1].max(position)];
            self.bytes.extend_from_slice(position.to_array().map(f32::to_le_bytes).as_flattened());
            if self.options.normals {
                let normal = Vec3::from(vertices.normals[index]).normalize_or(Vec3::Z);
                self.bytes.extend_from_slice(normal.to_array().map(f32::to_le_bytes).as_flattened());
            }
            if self.options.colours {
                let colour = vertices.colours[index];
                let mut linear = colour.map(|byte| self.linear[usize::from(byte)]);
                linear[3] = if self.options.alpha { u16::from(colour[3]) * 257 } else { u16::MAX };
                self.bytes.extend_from_slice(linear.map(u16::to_le_bytes).as_flattened());
            }
            for column in &vertices.scalars[..self.options.scalars.len()] {
                // glTF forbids NaN and infinity.
                let value = Some(column[index] as f32).filter(|value| value.is_finite()).unwrap_or(0.0);
                self.bytes.extend_from_slice(&value.to_le_bytes());
            }
        }
        self.flush(file)
    }

    fn triangles(&mut self, file: &mut OutputFile, triangles: &[[u32; 3]]) -> io::Result<()> {
        self.bytes.extend(triangles.as_flattened().iter().flat_map(|index| index.to_le_bytes()));
        self.flush(file)
    }

    fn finish(&mut self, file: &mut OutputFile, counts: Counts) -> io::Result<Vec<String>> {
        let mut json = self.json(counts).into_bytes();
        // With nothing to draw there is no binary chunk, so the JSON takes its header's room.
        let has_binary = self.binary_len > 0;
        json.resize(self.json_len + if has_binary { 0 } else { 8 }, b' ');
        let word = |value: u64| (value as u32).to_le_bytes();
        let total = 28 + self.json_len as u64 + self.binary_len;
        file.rewind()?;
        file.write_all([*b"glTF", word(2), word(total), word(json.len() as u64), *b"JSON"].as_flattened())?;
        file.write_all(&json)?;
        if has_binary {
            file.write_all([word(self.binary_len), *b"BIN\0"].as_flattened())?;
        }
        let mut losses = Vec::new();
        let reach = self.bounds[0].abs().max(self.bounds[1].abs()).max_element();
        if has_binary && self.options.step > 0.0 && f64::from(reach * f32::EPSILON) > self.options.step {
            losses.push("GLB's floats are coarser than the model's step; write PLY to keep it".into());
        }
        let wide = [ScalarType::U32, ScalarType::I32, ScalarType::F64];
        let rounded = self.options.scalars.iter().filter(|scalar| wide.contains(&scalar.kind));
        losses.extend(
            rounded.map(|scalar| format!("GLB holds {} only to a float's precision", scalar.name.escape_debug())),
        );
        Ok(losses)
    }
}
