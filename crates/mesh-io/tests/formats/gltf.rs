use patchtree_mesh_io::{AlphaMode, Image, Mesh, Wrap};
use serde_json::{Value, json};

use crate::support::*;

/// A unit square's corners in strip order, facing +z, with one primitive.
struct Scene {
    json: Value,
    binary: Vec<u8>,
}

const SQUARE: [f32; 12] = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0];

impl Scene {
    fn new(mode: u32) -> Self {
        let json = json!({
            "asset": { "version": "2.0" }, "scenes": [{ "nodes": [0] }], "nodes": [{ "mesh": 0 }], "buffers": [{}],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "mode": mode }] }],
            "accessors": [], "bufferViews": [],
        });
        let mut scene = Self { json, binary: Vec::new() };
        scene.accessor(&floats(&SQUARE), 5126, "VEC3", 4);
        scene
    }

    fn view(&mut self, bytes: &[u8]) -> usize {
        let views = self.json["bufferViews"].as_array_mut().unwrap();
        views.push(json!({ "buffer": 0, "byteOffset": self.binary.len(), "byteLength": bytes.len() }));
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        views.len() - 1
    }

    fn accessor(&mut self, bytes: &[u8], component: u32, kind: &str, count: usize) -> Value {
        let view = self.view(bytes);
        let accessors = self.json["accessors"].as_array_mut().unwrap();
        accessors.push(json!({ "bufferView": view, "componentType": component, "type": kind, "count": count }));
        (accessors.len() - 1).into()
    }

    fn primitive(&mut self) -> &mut Value {
        &mut self.json["meshes"][0]["primitives"][0]
    }

    fn glb(&self) -> Vec<u8> {
        let mut text = self.json.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let word = |value: usize| (value as u32).to_le_bytes();
        let total = word(28 + text.len() + self.binary.len());
        [
            b"glTF",
            &word(2)[..],
            &total,
            &word(text.len()),
            b"JSON",
            &text,
            &word(self.binary.len()),
            b"BIN\0",
            &self.binary,
        ]
        .concat()
    }

    fn read(&self) -> Mesh {
        read("a.glb", self.glb())
    }
}

#[test]
fn strips_and_fans_face_one_way() {
    assert_eq!(areas(&Scene::new(5).read()), [0.5, 0.5]);
    let mut fan = Scene::new(6);
    fan.primitive()["indices"] = fan.accessor(&[0, 1, 3, 2], 5121, "SCALAR", 4);
    assert_eq!(fan.read().triangles.indices, [[1, 3, 0], [3, 2, 0]]);
}

#[test]
fn nodes_place_instances_and_a_mirror_keeps_the_front() {
    let mut scene = Scene::new(5);
    scene.primitive()["attributes"]["NORMAL"] = scene.accessor(&floats(&[0.6, 0.0, 0.8].repeat(4)), 5126, "VEC3", 4);
    scene.json["nodes"] = json!([
        { "translation": [5_000_000.125, 0, 0], "children": [1, 2] },
        { "mesh": 0, "scale": [-0.75, 1, 1] },
        { "mesh": 0, "matrix": [0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 7, 1] },
        { "mesh": 0, "name": "in no scene" },
    ]);
    let mesh = scene.read();
    assert_eq!(areas(&mesh), [0.375, 0.375, 0.5, 0.5]);
    assert_eq!([1, 5].map(|i| mesh.vertices.positions[i]), [[4_999_999.375, 0.0, 0.0], [5_000_000.125, 1.0, 7.0]]);
    let half = std::f32::consts::FRAC_1_SQRT_2;
    for (found, expected) in [(0, [-half, 0.0, half]), (4, [0.0, 0.6, 0.8])] {
        assert!(glam::Vec3::from(mesh.vertices.normals[found]).distance(expected.into()) < 1e-6);
    }
}

#[test]
fn gpu_instances_are_expanded() {
    let mut scene = Scene::new(5);
    let places = scene.accessor(&floats(&[0.0, 0.0, 1.0, 0.0, 0.0, 2.0]), 5126, "VEC3", 2);
    scene.json["nodes"][0]["extensions"] =
        json!({ "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": places } } });
    assert_eq!(facets(&scene.read()).iter().map(|facet| facet[0][2]).collect::<Vec<_>>(), [1.0, 1.0, 2.0, 2.0]);
}

#[test]
fn quantised_strided_and_sparse_accessors_are_read() {
    let mut scene = Scene::new(0);
    scene.primitive()["attributes"]["POSITION"] =
        scene.accessor(&[127, 128, 0, 99, 1, 1, 1, 99, 0, 129, 127], 5120, "VEC3", 3);
    scene.json["bufferViews"][1]["byteStride"] = 4.into();
    scene.json["accessors"][1]["normalized"] = true.into();
    let (indices, values) = (scene.view(&[1]), scene.view(&[0, 0, 127]));
    scene.json["accessors"][1]["sparse"] = json!({ "count": 1, "indices": { "bufferView": indices, "componentType": 5121 }, "values": { "bufferView": values } });
    let mesh = scene.read();
    assert!(mesh.header.is_cloud);
    assert_eq!(mesh.vertices.positions, [[1.0, -1.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, 1.0]]);
}

#[test]
fn meshopt_views_are_decoded() {
    let mut scene = Scene::new(4);
    let vertices = meshopt::encode_vertex_buffer(SQUARE.as_chunks::<3>().0).unwrap();
    let indices = meshopt::encode_index_buffer(&[0, 1, 2, 2, 1, 3], 4).unwrap();
    scene.primitive()["attributes"]["POSITION"] = scene.accessor(&vertices, 5126, "VEC3", 4);
    scene.primitive()["indices"] = scene.accessor(&indices, 5123, "SCALAR", 6);
    for (view, mode, stride, count) in [(1, "ATTRIBUTES", 12, 4), (2, "TRIANGLES", 2, 6)] {
        let mut extension = scene.json["bufferViews"][view].take();
        (extension["mode"], extension["byteStride"], extension["count"]) = (mode.into(), stride.into(), count.into());
        scene.json["bufferViews"][view] =
            json!({ "buffer": 1, "extensions": { "EXT_meshopt_compression": extension } });
    }
    assert_eq!(areas(&scene.read()), [0.5, 0.5]);
    scene.json["bufferViews"][1]["extensions"]["EXT_meshopt_compression"]["count"] = (1u64 << 40).into();
    assert_refused("a.glb", scene.glb(), &["bufferViews[1]", "cannot hold"]);
}

#[test]
fn colours_are_multiplied_in_linear_light() {
    let mut scene = Scene::new(5);
    scene.primitive()["attributes"]["COLOR_0"] = scene.accessor(&floats(&[1.0, 0.5, 0.0].repeat(4)), 5126, "VEC3", 4);
    scene.primitive()["material"] = 0.into();
    scene.json["materials"] = json!([{ "pbrMetallicRoughness": { "baseColorFactor": [0.5, 0.5, 1, 0.1] } }]);
    assert_eq!(scene.read().vertices.colours, [[188, 137, 0, 255]; 4]);
}

#[test]
fn a_texture_comes_with_its_set_transform_and_sampler() {
    let mut scene = Scene::new(5);
    scene.primitive()["attributes"]["TEXCOORD_1"] =
        scene.accessor(&floats(&[0., 0., 1., 0., 0., 1., 1., 1.]), 5126, "VEC2", 4);
    scene.primitive()["material"] = 0.into();
    let change = json!({ "offset": [0, 1], "rotation": std::f64::consts::FRAC_PI_2, "scale": [0.5, 0.25] });
    let info = json!({ "index": 0, "texCoord": 1, "extensions": { "KHR_texture_transform": change } });
    scene.json["materials"] = json!([{ "pbrMetallicRoughness": { "baseColorTexture": info }, "alphaMode": "MASK" }]);
    scene.json["textures"] = json!([{ "source": 0, "sampler": 0 }]);
    scene.json["samplers"] = json!([{ "wrapS": 33648 }]);
    scene.json["images"] = json!([{ "bufferView": scene.view(b"picture") }]);
    let glb = scene.glb();
    let mesh = read_with("a.glb", &glb, |options| options.textures = true).unwrap();
    let expected = [0.0, 1.0, 0.0, 0.5, 0.25, 1.0];
    assert!(
        mesh.triangles.uvs[0].as_flattened().iter().zip(expected).all(|(found, wanted)| (found - wanted).abs() < 1e-6)
    );
    let material = &mesh.summary.materials[0];
    assert_eq!((material.alpha, material.wrap), (AlphaMode::Mask(0.5), [Wrap::Mirror, Wrap::Repeat]));
    let Image::Range { offset, length, .. } = material.image else { panic!("{material:?}") };
    assert_eq!(&glb[offset as usize..][..length as usize], b"picture");
}

#[test]
fn buffers_may_be_files_or_text() {
    let (folder, mut scene) = (Folder::new(), Scene::new(5));
    folder.put("my data.bin", &scene.binary);
    let base64 = base64::Engine::encode(&base64::prelude::BASE64_STANDARD, &scene.binary);
    for uri in ["my%20data.bin", "my data.bin", &format!("data:application/octet-stream;base64,{base64}")] {
        scene.json["buffers"][0]["uri"] = uri.into();
        folder.put("a.gltf", format!("\u{FEFF}{}", scene.json));
        assert_eq!(areas(&folder.read("a.gltf", |_| {}).unwrap()), [0.5, 0.5]);
    }
    scene.json["buffers"][0]["uri"] = "gone.bin".into();
    assert_refused("a.gltf", scene.json.to_string(), &["buffers[0]", "gone.bin"]);
}

#[test]
fn faults_name_the_item() {
    assert_refused("a.glb", Scene::new(3).glb(), &["only lines"]);
    let mut scene = Scene::new(4);
    scene.primitive()["indices"] = scene.accessor(&[0, 1, 2, 0, 4, 1], 5121, "SCALAR", 6);
    assert_refused("a.glb", scene.glb(), &["meshes[0]", "face 1 has index 4"]);
    scene.json["accessors"][0]["count"] = 4_000_000_000u64.into();
    assert_refused("a.glb", scene.glb(), &["accessors[0]", "cannot hold 4000000000"]);
    scene.json["nodes"][0]["children"] = json!([0]);
    assert_refused("a.glb", scene.glb(), &["nodes[0]", "tree"]);
    scene.json["extensionsRequired"] = json!(["ACME_geometry"]);
    assert_refused("a.glb", scene.glb(), &["ACME_geometry"]);
}
