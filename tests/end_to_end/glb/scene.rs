//! Scenes made for the tests.

use std::f64::consts::TAU;

use patchtree_gltf::json::push;
use serde_json::{Value, json};

use crate::support::Sandbox;

/// A `.gltf` file and its buffer, under construction.
pub struct Scene {
    pub json: Value,
    binary: Vec<u8>,
}

impl Scene {
    /// One node, with a mesh that has no primitive yet.
    pub fn new() -> Self {
        let json = json!({ "asset": { "version": "2.0" }, "scenes": [{ "nodes": [0] }], "nodes": [{ "mesh": 0 }], "meshes": [{}] });
        Self { json, binary: Vec::new() }
    }

    pub fn view(&mut self, bytes: &[u8]) -> usize {
        let view = json!({ "buffer": 0, "byteOffset": self.binary.len(), "byteLength": bytes.len() });
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        push(&mut self.json, "bufferViews", view)
    }

    fn accessor(&mut self, bytes: Vec<u8>, code: u32, width: usize, count: usize) -> usize {
        let (view, shape) = (self.view(&bytes), ["SCALAR", "VEC2", "VEC3", "VEC4"].get(width - 1).unwrap_or(&"MAT4"));
        push(
            &mut self.json,
            "accessors",
            json!({ "bufferView": view, "componentType": code, "type": shape, "count": count }),
        )
    }

    pub fn floats<const N: usize>(&mut self, items: impl IntoIterator<Item = [f64; N]>) -> usize {
        let items: Vec<[f32; N]> = items.into_iter().map(|item| item.map(|value| value as f32)).collect();
        let number =
            self.accessor(items.iter().flatten().flat_map(|x| x.to_le_bytes()).collect(), 5126, N, items.len());
        for (key, pick) in [("min", f32::min as fn(f32, f32) -> f32), ("max", f32::max)] {
            let bound = |at: usize| items.iter().map(|item| item[at]).reduce(pick);
            self.json["accessors"][number][key] = (0..N).map(bound).collect();
        }
        number
    }

    pub fn shorts<const N: usize>(&mut self, items: impl IntoIterator<Item = [u16; N]>) -> usize {
        let bytes: Vec<u8> = items.into_iter().flatten().flat_map(u16::to_le_bytes).collect();
        let count = bytes.len() / 2 / N;
        self.accessor(bytes, 5123, N, count)
    }

    pub fn primitive(&mut self, primitive: Value) {
        push(&mut self.json["meshes"][0], "primitives", primitive);
    }

    /// The indices of the squares of a [`grid`], in the rows that are wanted.
    pub fn squares(&mut self, rows: std::ops::Range<u16>) -> usize {
        let corners = rows.flat_map(|row| (0..SIDE).map(move |column| row * (SIDE + 1) + column));
        self.shorts(corners.flat_map(|a| [a, a + 1, a + SIDE + 2, a, a + SIDE + 2, a + SIDE + 1].map(|index| [index])))
    }

    pub fn write(&self, sandbox: &Sandbox) {
        let mut json = self.json.clone();
        json["buffers"] = json!([{ "uri": "in.bin", "byteLength": self.binary.len() }]);
        sandbox.write("in.gltf", json.to_string());
        sandbox.write("in.bin", &self.binary);
    }
}

pub const SIDE: u16 = 48;

/// Points from 0 to 1, row by row.
pub fn grid() -> impl Iterator<Item = [f64; 2]> {
    (0..=SIDE).flat_map(|v| (0..=SIDE).map(move |u| [u, v].map(|at| f64::from(at) / f64::from(SIDE))))
}

/// The forearm's weight at a height along the arm: it rises from 0 to 1 round the elbow.
pub fn forearm(y: f64) -> f64 {
    ((y - 1.75) * 2.0).clamp(0.0, 1.0)
}

/// How far the muscle swells at a height along the arm.
pub fn muscle(y: f64) -> f64 {
    (0.3 - (y - 0.75).abs()).max(0.0)
}

/// A tube 4 high with a seam, two joints, a morph target and an animation. At rest nothing marks elbow or muscle.
pub fn arm() -> Scene {
    let mut scene = Scene::new();
    let outwards = |u: f64| [(TAU * u.fract()).cos(), 0.0, -(TAU * u.fract()).sin()];
    let attributes = json!({
        "POSITION": scene.floats(grid().map(|[u, v]| [0.3 * outwards(u)[0], 4.0 * v, 0.3 * outwards(u)[2]])),
        "NORMAL": scene.floats(grid().map(|[u, _]| outwards(u))),
        "TEXCOORD_0": scene.floats(grid()),
        "JOINTS_0": scene.shorts(grid().map(|_| [0, 1, 0, 0])),
        "WEIGHTS_0": scene.floats(grid().map(|[_, v]| [1.0 - forearm(4.0 * v), forearm(4.0 * v), 0.0, 0.0])),
    });
    let swell = scene.floats(grid().map(|[u, v]| outwards(u).map(|x| x * muscle(4.0 * v))));
    let indices = scene.squares(0..SIDE);
    scene.primitive(json!({ "attributes": attributes, "indices": indices, "targets": [{ "POSITION": swell }] }));
    let matrices = scene.floats([glam::DMat4::IDENTITY.to_cols_array(); 2]);
    let (times, turns) = (scene.floats([[0.0], [1.0]]), scene.floats([[0.0, 0.0, 0.0, 1.0], [0.6, 0.0, 0.0, 0.8]]));
    let json = &mut scene.json;
    json["nodes"] =
        json!([{ "mesh": 0, "skin": 0 }, { "children": [2] }, { "translation": [0.10000000149011612, 0, 0] }]);
    json["scenes"][0]["nodes"] = json!([0, 1]);
    json["skins"] = json!([{ "joints": [1, 2], "inverseBindMatrices": matrices }]);
    json["animations"] = json!([{
        "samplers": [{ "input": times, "output": turns }],
        "channels": [{ "sampler": 0, "target": { "node": 2, "path": "rotation" } }],
    }]);
    scene
}
