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

fn xs(mesh: &Mesh) -> Vec<f64> {
    mesh.vertices.positions.iter().map(|position| position[0]).collect()
}

#[test]
fn joints_place_a_skinned_mesh_and_its_node_does_not() {
    let mut scene = Scene::new(5);
    let weights = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.5, 0.5, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0]];
    scene.primitive()["attributes"]["JOINTS_0"] = scene.accessor(&[0, 1, 0, 0].repeat(4), 5121, "VEC4", 4);
    scene.primitive()["attributes"]["WEIGHTS_0"] = scene.accessor(&floats(weights.as_flattened()), 5126, "VEC4", 4);
    let inverse_binds = [0.0, -2.0].map(|x| glam::Mat4::from_translation(glam::Vec3::X * x).to_cols_array());
    let inverse_binds = scene.accessor(&floats(inverse_binds.as_flattened()), 5126, "MAT4", 2);
    scene.json["skins"] = json!([{ "joints": [1, 2], "inverseBindMatrices": inverse_binds }]);
    scene.json["scenes"][0]["nodes"] = json!([0, 1]);
    scene.json["nodes"] = json!([
        { "mesh": 0, "skin": 0, "scale": [-0.01, 0.01, 0.01] },
        { "translation": [10, 0, 0], "children": [2] },
        { "translation": [6, 0, 0] },
    ]);
    let mesh = scene.read();
    assert_eq!(xs(&mesh), [10.0, 15.0, 12.0, 15.0]);
    assert_eq!(areas(&mesh), [2.5, 1.5]);
    scene.json["skins"][0]["joints"] = json!([1]);
    assert_refused("a.glb", scene.glb(), &["meshes[0]", "joint 1"]);
}

#[test]
fn morph_targets_have_their_default_weights() {
    let mut scene = Scene::new(5);
    let offsets = scene.accessor(&floats(&[8.0, 0.0, 0.0].repeat(4)), 5126, "VEC3", 4);
    scene.primitive()["targets"] = json!([{ "POSITION": offsets }]);
    scene.json["meshes"][0]["weights"] = json!([0.5]);
    scene.json["nodes"] = json!([{ "mesh": 0, "children": [1] }, { "mesh": 0, "weights": [0] }]);
    assert_eq!(xs(&scene.read()), [4.0, 5.0, 4.0, 5.0, 0.0, 1.0, 0.0, 1.0]);
}

#[test]
fn a_hidden_node_hides_all_below_it() {
    let mut scene = Scene::new(5);
    let visible = |is_visible: bool| json!({ "KHR_node_visibility": { "visible": is_visible } });
    scene.json["extensionsRequired"] = json!(["KHR_node_visibility"]);
    scene.json["nodes"] = json!([
        { "mesh": 0, "children": [1], "extensions": visible(true) },
        { "mesh": 0, "children": [2], "extensions": visible(false) },
        { "mesh": 0, "extensions": visible(true) },
    ]);
    let mesh = scene.read();
    assert_eq!(areas(&mesh), [0.5, 0.5]);
    assert_eq!(mesh.summary.left_out, ["hidden nodes"]);
    scene.json["nodes"][0]["extensions"] = visible(false);
    assert_refused("a.glb", scene.glb(), &["hidden"]);
}

#[test]
fn a_cesium_centre_places_the_file_on_a_map_or_on_the_globe() {
    let mut scene = Scene::new(5);
    for (centre, far_corner) in [
        ([431_000.0, 4_512_000.0, 0.0], [431_001.0, 4_512_001.0, 0.0]),
        // This northing is as far from the origin as the Earth's surface is.
        ([431_000.0, 6_350_000.0, 80.0], [431_001.0, 6_350_001.0, 80.0]),
        ([4_000_000.0, 500_000.0, 4_930_000.0], [4_000_001.0, 500_000.0, 4_930_001.0]),
    ] {
        scene.json["extensions"] = json!({ "CESIUM_RTC": { "center": centre } });
        assert_eq!(scene.read().vertices.positions[3], far_corner);
    }
}

/// A square with UVs, whose only texture has the bytes `picture`.
fn textured(material: Value) -> Scene {
    let mut scene = Scene::new(5);
    scene.primitive()["attributes"]["TEXCOORD_0"] = 0.into();
    scene.primitive()["material"] = 0.into();
    scene.json["materials"] = json!([material]);
    scene.json["textures"] = json!([{ "source": 0 }]);
    scene.json["images"] = json!([{ "bufferView": scene.view(b"picture") }]);
    scene
}

fn read_textured(scene: &Scene) -> Mesh {
    read_with("a.glb", scene.glb(), |options| options.textures = true).unwrap()
}

#[test]
fn a_plain_tint_joins_the_factor_and_a_varying_one_stays_on_the_vertices() {
    let base = json!({ "baseColorTexture": { "index": 0 }, "baseColorFactor": [0.5, 1, 1, 1] });
    let mut scene = textured(json!({ "pbrMetallicRoughness": base }));
    scene.primitive()["attributes"]["COLOR_0"] = scene.accessor(&floats(&[0.5; 12]), 5126, "VEC3", 4);
    let material = &read_textured(&scene).summary.materials[0];
    assert_eq!((material.factor, material.is_tinted), ([0.25, 0.5, 0.5, 1.0], false));

    scene.primitive()["attributes"]["COLOR_0"] = 0.into();
    let mesh = read_textured(&scene);
    assert_eq!((mesh.summary.materials[0].factor, mesh.summary.materials[0].is_tinted), ([1.0; 4], true));
    assert_eq!(mesh.vertices.colours[3], [188, 255, 0, 255]);
}

#[test]
fn emission_over_black_is_the_colour_and_a_glow_on_paint_is_left_out() {
    let emitting = |base: Value| {
        let glow = json!({ "index": 0 });
        textured(json!({ "pbrMetallicRoughness": base, "emissiveTexture": glow, "emissiveFactor": [1, 1, 0.5] }))
    };
    for base in [json!({ "baseColorFactor": [0, 0, 0, 1] }), json!({})] {
        let summary = read_textured(&emitting(base)).summary;
        assert_eq!(summary.materials[0].factor, [1.0, 1.0, 0.5, 1.0]);
        assert!(summary.is_unlit && summary.left_out.is_empty());
    }
    let summary = read_textured(&emitting(json!({ "baseColorFactor": [1, 0, 0, 1] }))).summary;
    assert!(summary.materials.is_empty() && !summary.is_unlit);
    assert_eq!(summary.left_out, ["emissive maps"]);
}

#[test]
fn all_that_the_chunks_lack_is_named() {
    let map = json!({ "index": 0 });
    let mut scene = textured(json!({ "pbrMetallicRoughness": { "baseColorTexture": map } }));
    assert_eq!(read_textured(&scene).summary.left_out, [""; 0]);
    scene.json["materials"][0]["normalTexture"] = map;
    scene.json["nodes"][0]["name"] = "door".into();
    scene.json["animations"] = json!([{}]);
    scene.json["cameras"] = json!([{}]);
    scene.json["extensionsUsed"] = json!(["KHR_lights_punctual", "KHR_texture_transform", "ACME_sound"]);
    scene.primitive()["attributes"]["TEXCOORD_1"] = 0.into();
    scene.primitive()["targets"] = json!([{ "POSITION": 0 }]);
    assert_eq!(
        read_textured(&scene).summary.left_out.join(", "),
        "animations, cameras, names, lights, the extension ACME_sound, normal maps, morph targets, further UV sets"
    );
}

#[test]
fn long_data_uris_are_decoded_in_pieces_however_they_are_escaped() {
    // Runs of 255 become runs of slashes.
    let picture: Vec<u8> = (0..1_200_001u32).map(|at| if at % 1000 < 500 { 255 } else { (at * 7 / 3) as u8 }).collect();
    let base64 = |bytes: &[u8]| base64::Engine::encode(&base64::prelude::BASE64_STANDARD, bytes);
    let mut scene = textured(json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } }));
    scene.json["buffers"][0]["uri"] = format!("data:;base64,{}", base64(&scene.binary)).into();
    scene.json["images"][0] = json!({ "uri": format!("data:;base64,{}", base64(&picture)) });
    let text = serde_json::to_string_pretty(&scene.json).unwrap();
    for slash in ["/", "\\/", "\\u002F", "%2F", "/\\n"] {
        let mesh = read_with("a.gltf", text.replace('/', slash), |options| options.textures = true).unwrap();
        assert_eq!(areas(&mesh), [0.5, 0.5]);
        let Image::Temporary(image) = &mesh.summary.materials[0].image else { panic!("the image is held in memory") };
        let mut found = Vec::new();
        std::io::Read::read_to_end(&mut image.open(), &mut found).unwrap();
        assert!(found == picture, "{slash}");
    }
}

#[test]
fn brackets_in_strings_are_text_and_damaged_json_names_its_line() {
    let mut scene = Scene::new(5);
    // Some of the escapes straddle the pieces that the text is read in.
    scene.json["nodes"][0]["name"] = "]}\\\",:{".repeat(80_000).into();
    assert_eq!(areas(&scene.read()), [0.5, 0.5]);
    for (text, words) in [
        ("{\"meshes\": [],\n\"nodes\": [{}\n", &["line 3", "cut off"]),
        ("{\"meshes\": [],\n\"nodes\": [{\"mesh\": oops}]}", &["line 2", "malformed"]),
        ("{\"meshes\": [],\n\"nodes\" [{}]}", &["line 2", "malformed"]),
        ("{\"meshes\": []}\n{}", &["line 2", "malformed"]),
    ] {
        assert_refused("a.gltf", text, words);
    }
}
