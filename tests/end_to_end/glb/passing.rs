//! What must pass through intact.

use std::fs;
use std::path::Path;

use patchtree_gltf::json::{list, texture_sources};
use patchtree_mesh_io::gltf::Asset;
use serde_json::{Value, json};

use super::file::{EXTENSION, Glb, at};
use super::scene::arm;
use super::{STORAGES, assert_valid, bake, validator_errors};
use crate::support::{Sandbox, corpus};

fn assert_intact(input: &Path, glb: &Glb) {
    let (source, asset) = (Glb::read(input).json, Asset::read(input).unwrap().unwrap());
    for key in
        ["asset", "scene", "scenes", "nodes", "materials", "samplers", "skins", "animations", "cameras", "extras"]
    {
        assert_eq!(glb.json[key], source[key], "{input:?}: {key}");
    }
    let mut extensions = glb.json["extensions"].as_object().unwrap().clone();
    extensions.remove(EXTENSION);
    assert_eq!(extensions, source["extensions"].as_object().cloned().unwrap_or_default());
    let samplers = list(&source["animations"]).iter().flat_map(|animation| list(&animation["samplers"]));
    let matrices = list(&source["skins"]).iter().filter_map(|skin| skin.get("inverseBindMatrices"));
    for accessor in samplers.flat_map(|sampler| [&sampler["input"], &sampler["output"]]).chain(matrices) {
        assert!(glb.view(&glb.json["accessors"][at(accessor)]["bufferView"]) == asset.arrays[at(accessor)].bytes);
    }
    for (number, entry) in list(&glb.extension()["textures"]).iter().enumerate() {
        let image = texture_sources(&source["textures"][at(&entry["textureIndex"])])[0];
        assert!(glb.sizes(number)[0] == asset.images[image]);
    }
    for (number, entry) in list(&glb.extension()["meshes"]).iter().enumerate() {
        let find =
            |json: &Value| json["meshes"][at(&entry["meshIndex"])]["primitives"][at(&entry["primIndex"])].clone();
        let (before, finest) = (find(&asset.json), glb.levels(number).remove(0));
        assert_eq!(find(&glb.json)["material"], before["material"]);
        let positions = asset.arrays[at(&before["attributes"]["POSITION"])].to_floats();
        let all = || (0..positions.len() as u32 / 3).collect();
        let indices: Vec<u32> =
            before.get("indices").map_or_else(all, |indices| asset.arrays[at(indices)].to_indices());
        let corners = indices.iter().flat_map(|&index| &positions[3 * index as usize..][..3]).map(|&x| f64::from(x));
        let kept =
            finest.indices.iter().flat_map(|&index| finest.attributes["POSITION"][index as usize].iter().copied());
        assert!(corners.eq(kept), "{input:?}: entry {number}");
    }
}

#[test]
fn unknown_extensions_keep_their_accessors_and_views() {
    let (sandbox, mut scene) = (Sandbox::new(), arm());
    let (table, blob) = (scene.floats([[1.5, 2.5], [3.5, 4.5]]), scene.view(b"secret"));
    let note = json!({ "ACME_physics": { "table": table, "blob": blob, "text": "<b>\u{e9}</b>" } });
    scene.json["extensionsUsed"] = json!(["ACME_physics"]);
    scene.json["extensionsRequired"] = json!(["ACME_physics"]);
    for owner in ["", "/nodes/1", "/meshes/0", "/meshes/0/primitives/0"] {
        scene.json.pointer_mut(owner).unwrap()["extensions"] = note.clone();
    }
    scene.write(&sandbox);
    for storage in &STORAGES[..2] {
        let glb = bake(&sandbox, "in.gltf", storage);
        assert_intact(&sandbox.path("in.gltf"), &glb);
        assert_eq!(glb.items(&table.into()), [[1.5, 2.5], [3.5, 4.5]]);
        assert_eq!(glb.view(&blob.into()), b"secret");
        let mesh = &glb.json["meshes"][0];
        assert_eq!([&mesh["extensions"], &mesh["primitives"][0]["extensions"]], [&note; 2]);
        assert_eq!(glb.json["extensionsRequired"], json!(["ACME_physics"]));
        assert_valid(&sandbox.path("out.glb"));
    }
}

fn check(path: &Path, storage: &str) -> Glb {
    let sandbox = Sandbox::new();
    let glb = bake(&sandbox, path, storage);
    assert_intact(path, &glb);
    let errors = validator_errors(&sandbox.path("out.glb"));
    assert!(errors.is_empty() || errors.is_subset(&validator_errors(path)), "{path:?}: {errors:?}");
    glb
}

fn models_in(folder: &Path) -> Vec<std::path::PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.flat_map(|path| if path.is_dir() { models_in(&path) } else { vec![path] });
    paths.filter(|path| ["gltf", "glb", "vrm"].iter().any(|end| path.extension().unwrap() == *end)).collect()
}

#[test]
fn real_scenes_bake_with_no_new_kind_of_error() {
    let Some(folder) = corpus("scenes") else { return };
    let scenes = models_in(&folder);
    assert!(scenes.len() >= 8);
    for path in scenes {
        let glb = check(&path, STORAGES[0]);
        let required = list(&glb.json["extensionsRequired"]);
        assert!(required.iter().all(|name| !name.as_str().unwrap().ends_with("_compression")), "{path:?}");
        if fs::metadata(&path).unwrap().len() < 1 << 20 {
            check(&path, STORAGES[1]);
        }
    }
}

#[test]
fn files_of_real_exporters_bake_with_no_new_kind_of_error() {
    let Some(folder) = corpus("formats/gltf") else { return };
    let models = models_in(&folder);
    assert!(models.len() >= 20);
    for path in models {
        check(&path, STORAGES[0]);
    }
}
