//! A model from a stranger must not carry the user's other files into an output.

use std::fs;

use image::{Rgb, RgbImage};
use serde_json::json;

use crate::support::Sandbox;

const TRIANGLE: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 0 1\nusemtl wall\nf 1/1 2/2 3/3\n";

pub fn write_image(sandbox: &Sandbox, name: &str) {
    let path = sandbox.path(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    RgbImage::from_pixel(8, 8, Rgb([200, 30, 30])).save(path).unwrap();
}

/// Writes `scan.obj`, `scan.ply` and `scan.gltf` in `folder`, each a triangle that shows the image `name`.
pub fn write_models(sandbox: &Sandbox, folder: &str, name: &str) {
    fs::create_dir_all(sandbox.path(folder)).unwrap();
    let write = |file: &str, bytes: &[u8]| sandbox.write(&format!("{folder}/{file}"), bytes);
    write("scan.obj", format!("mtllib scan.mtl\n{TRIANGLE}").as_bytes());
    write("scan.mtl", format!("newmtl wall\nmap_Kd {name}\n").as_bytes());

    let properties = ["x", "y", "z", "s", "t"].map(|name| format!("property float {name}\n")).concat();
    let ply = format!(
        "ply\nformat ascii 1.0\ncomment TextureFile {name}\nelement vertex 3\n{properties}element face 1\n\
         property list uchar int vertex_indices\nend_header\n0 0 0 0 0\n1 0 0 1 0\n0 1 0 0 1\n3 0 1 2\n"
    );
    write("scan.ply", ply.as_bytes());

    let floats = [0f32, 0., 0., 1., 0., 0., 0., 1., 0., 0., 0., 1., 0., 0., 1.];
    write("scan.bin", floats.map(f32::to_le_bytes).as_flattened());
    let gltf = json!({
        "asset": { "version": "2.0" },
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0, "TEXCOORD_0": 1 }, "material": 0 }] }],
        "materials": [{ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } }],
        "textures": [{ "source": 0 }],
        "images": [{ "uri": name }],
        "accessors": [
            { "bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3", "min": [0, 0, 0], "max": [1, 1, 0] },
            { "bufferView": 0, "byteOffset": 36, "componentType": 5126, "count": 3, "type": "VEC2" },
        ],
        "bufferViews": [{ "buffer": 0, "byteLength": 60 }],
        "buffers": [{ "uri": "scan.bin", "byteLength": 60 }],
    });
    write("scan.gltf", gltf.to_string().as_bytes());
}

/// Each way to put a model of `home/work` and its image into an output.
fn commands() -> Vec<String> {
    let mut lines = Vec::new();
    for model in ["scan.obj", "scan.ply", "scan.gltf"] {
        for (command, output) in [("bake", "out.ptree"), ("glb", "out.glb"), ("publish", "site")] {
            lines.push(format!("{command} home/work/{model} -o {output}"));
        }
    }
    lines
}

#[track_caller]
fn assert_refused(sandbox: &Sandbox, line: &str, name: &str) {
    let outcome = sandbox.run(line).said(&[name, "outside its folder", "--root"]);
    assert_eq!(outcome.status, Some(1), "{line}");
}

#[test]
fn an_image_outside_the_folder_needs_a_wider_root() {
    let sandbox = Sandbox::new();
    write_image(&sandbox, "private/photo.png");
    write_image(&sandbox, "home/holiday images/photo.png");
    write_image(&sandbox, "textures/photo.png");
    let absolute = sandbox.path("private/photo.png").display().to_string();
    write_image(&sandbox, "home/Course Materials/photo.png");
    let beside = ["../holiday images/photo.png", "../Course Materials/photo.png"];
    for name in beside.into_iter().chain([absolute.as_str(), "../../textures/photo.png", "../../private/photo.png"]) {
        write_models(&sandbox, "home/work", name);
        for line in commands() {
            assert_refused(&sandbox, &line, "photo.png");
        }
    }
    assert_eq!(sandbox.list(), ["home", "private", "textures"]);
    assert_refused(&sandbox, "bake home/work/scan.obj --root home", "photo.png");
    for line in commands() {
        sandbox.succeed(&format!("{line} --root ."));
    }
}

#[test]
fn a_folder_of_textures_gives_no_other_kind_of_file() {
    let sandbox = Sandbox::new();
    write_image(&sandbox, "home/textures/wall.png");
    sandbox.write("home/textures/invoice.txt", "private");
    write_models(&sandbox, "home/work", "../textures/invoice.txt");
    assert_refused(&sandbox, "publish home/work/scan.gltf -o site", "invoice.txt");
}

#[test]
fn a_folder_of_textures_beside_the_models_is_followed() {
    for name in ["../textures/wall.png", "../Images/stone/wall.png", "../scan_Materials/wall.png"] {
        let sandbox = Sandbox::new();
        write_image(&sandbox, &name.replace("..", "home"));
        write_models(&sandbox, "home/work", name);
        for line in commands() {
            sandbox.succeed(&line);
        }
        // The published scene finds its image by the URI that it always had.
        let list: serde_json::Value = serde_json::from_slice(&sandbox.read("site/models.json")).unwrap();
        let scene = sandbox.path("site").join(list["models"][0]["url"].as_str().unwrap());
        let image = scene.with_file_name(name).canonicalize().unwrap();
        assert!(image.starts_with(sandbox.path("site/models/scan").canonicalize().unwrap()));
        assert!(scene.with_file_name("scan.bin").is_file());
    }
}

#[test]
fn a_path_that_leads_outside_is_still_tried_by_its_tails() {
    let sandbox = Sandbox::new();
    write_models(&sandbox, "home/work", "../../private/photo.png");
    write_image(&sandbox, "home/work/photo.png");
    fs::create_dir(sandbox.path("private")).unwrap();
    sandbox.write("private/photo.png", "not an image, so reading it would fail");
    sandbox.succeed("bake home/work/scan.obj");
}

#[cfg(unix)]
#[test]
fn links_are_judged_by_where_they_lead() {
    use std::os::unix::fs::symlink;

    for (link, model) in
        [("wall.png", "scan.ply"), ("scan.mtl", "scan.obj"), ("scan.bin", "scan.gltf"), ("scan.prj", "scan.ply")]
    {
        let sandbox = Sandbox::new();
        write_models(&sandbox, "work", "wall.png");
        write_image(&sandbox, "work/wall.png");
        sandbox.write("work/scan.prj", "EPSG:32632");
        fs::rename(sandbox.path(&format!("work/{link}")), sandbox.path("private")).unwrap();
        symlink("../private", sandbox.path(&format!("work/{link}"))).unwrap();
        assert_refused(&sandbox, &format!("bake work/{model}"), link);
    }

    let sandbox = Sandbox::new();
    write_models(&sandbox, "work", "../textures/photo.png");
    write_image(&sandbox, "private/photo.png");
    symlink("private", sandbox.path("textures")).unwrap();
    assert_refused(&sandbox, "bake work/scan.obj", "photo.png");
}

#[test]
fn libraries_and_buffers_keep_to_the_same_rule() {
    let sandbox = Sandbox::new();
    write_models(&sandbox, "private", "wall.png");
    fs::create_dir(sandbox.path("work")).unwrap();
    sandbox.write("work/scan.obj", format!("mtllib ../private/scan.mtl\n{TRIANGLE}"));
    let gltf = String::from_utf8(sandbox.read("private/scan.gltf")).unwrap();
    sandbox.write("work/scan.gltf", gltf.replace("scan.bin", "../private/scan.bin"));
    sandbox.succeed("bake private/scan.obj --no-textures");
    for (model, name) in [("work/scan.obj", "scan.mtl"), ("work/scan.gltf", "scan.bin")] {
        for command in ["bake --no-textures -o out.ptree", "3p encode -o out.3pb", "verify scan.ptree --against"] {
            assert_refused(&sandbox, &format!("{command} {model}"), name);
            sandbox.succeed(&format!("{command} {model} --root private"));
        }
    }
}
