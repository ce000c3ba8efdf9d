//! glTF, images, and the names by which a model reaches other files.

use std::io::{Cursor, ErrorKind};
use std::net::TcpListener;

use serde_json::{Value, json};

use super::{TRIANGLE, assert_refused, bake, bake_in};
use crate::support::{Outcome, Sandbox};

/// One triangle, with some members replaced. Accessor 1 has no bytes, and accessor 2 is a scalar.
fn gltf(changes: Value) -> String {
    let mut scene = json!({
        "asset": {"version": "2.0"},
        "buffers": [{"byteLength": 9, "uri": "data:,%00%00%00%01%00%00%00%01%00"}],
        "bufferViews": [{"buffer": 0, "byteLength": 9}],
        "accessors": [
            {"bufferView": 0, "componentType": 5121, "count": 3, "type": "VEC3"},
            {"componentType": 5126, "count": 1 << 26, "type": "VEC3"},
            {"bufferView": 0, "componentType": 5121, "count": 3, "type": "SCALAR"},
            {"componentType": 5126, "count": 1 << 20, "type": "VEC3"},
        ],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "nodes": [{"mesh": 0}],
    });
    scene.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    scene.to_string()
}

#[test]
fn nodes_may_be_of_any_depth_but_json_may_not() {
    let chain: Vec<_> = (1..30_000).map(|child| json!({"children": [child]})).chain([json!({"mesh": 0})]).collect();
    bake("a.gltf", gltf(json!({"nodes": chain}))).succeeded();
    let ring = json!({"scenes": [{"nodes": [0]}], "nodes": [{"children": [1]}, {"children": [0], "mesh": 0}]});
    assert_refused("a.gltf", gltf(ring), &["nodes[0]", "loop"]);
    assert_refused("a.gltf", format!("{{\"asset\":{}", "[".repeat(100_000)), &["recursion limit"]);
}

#[test]
fn a_small_gltf_cannot_ask_for_much() {
    let mesh = |attributes: Value| gltf(json!({"meshes": [{"primitives": [{"attributes": attributes}]}]}));
    assert_refused("a.gltf", mesh(json!({"POSITION": 1})), &["accessors[1]", "bufferView"]);
    let own = (0..5000).map(|number| (format!("_A{number}"), 2));
    assert_refused("a.gltf", mesh(own.chain([("POSITION".into(), 0)]).collect()), &["4096 attributes"]);
    let node = json!({"mesh": 0, "extensions": {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 3}}}});
    assert_refused("a.gltf", gltf(json!({"nodes": vec![node; 100]})), &["instances"]);
}

fn bake_with_image(sandbox: &Sandbox, name: &str) -> Outcome {
    sandbox.write("a.mtl", format!("newmtl a\nmap_Kd {name}\n"));
    bake_in(sandbox, "a.obj", format!("mtllib a.mtl\nusemtl a\n{TRIANGLE}"))
}

fn encoded(width: u32, format: image::ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image::GrayImage::new(width, 1).write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

#[test]
fn an_image_cannot_ask_for_much() {
    let sandbox = Sandbox::new();
    sandbox.write("a.png", encoded(131_073, image::ImageFormat::Png));
    bake_with_image(&sandbox, "a.png").failed_saying(&["a.png", "131073 x 1", "131072"]);

    let mut jpeg = encoded(8, image::ImageFormat::Jpeg);
    let frame = jpeg.windows(2).position(|marker| marker == [0xFF, 0xC0]).unwrap();
    jpeg[frame + 5..][..4].copy_from_slice([65_000u16; 2].map(u16::to_be_bytes).as_flattened());
    sandbox.write("a.jpg", jpeg);
    bake_with_image(&sandbox, "a.jpg").failed_saying(&["a.jpg", "65000 x 65000"]);
}

#[test]
fn no_model_makes_us_fetch_a_url() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    for scheme in ["http:", "https:", "ftp:", "file:", ""] {
        let url = format!("{scheme}//{}/remote", server.local_addr().unwrap());
        assert_refused("a.gltf", gltf(json!({"buffers": [{"byteLength": 9, "uri": url}]})), &["not found"]);
        let textured = json!({
            "images": [{"uri": url}],
            "textures": [{"source": 0}],
            "materials": [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}],
            "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "TEXCOORD_0": 0}, "material": 0}]}],
        });
        assert_refused("a.gltf", gltf(textured), &["remote", "not found"]);
        bake("a.obj", format!("mtllib {url}\n{TRIANGLE}")).succeeded().said(&["remote", "not found"]);
        bake_with_image(&Sandbox::new(), &url).failed_saying(&["remote", "not found"]);
    }
    assert_eq!(server.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}
