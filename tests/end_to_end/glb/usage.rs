//! Folders, and input that is wrong.

use std::fs;

use serde_json::{Value, json};

use super::file::Glb;
use super::scene::{Scene, arm};
use crate::support::geometry::urn;
use crate::support::{Sandbox, ply};

#[test]
fn a_folder_bakes_in_one_call_and_a_bad_model_does_not_stop_it() {
    let sandbox = Sandbox::new();
    arm().write(&sandbox);
    fs::create_dir(sandbox.path("more")).unwrap();
    for name in ["in.ply", "more/a #1.ply"] {
        sandbox.write(name, ply::write(&urn(600)));
    }
    // The second run meets the first one's output inside its input.
    for _ in 0..2 {
        assert_eq!(sandbox.succeed("glb . -o baked --storage sibling-file").stdout.matches(" triangles, ").count(), 3);
    }
    for (name, triangles) in [("in.glb", 4608), ("in.ply.glb", 600), ("more/a #1.glb", 600)] {
        let glb = Glb::read(&sandbox.path("baked").join(name));
        assert_eq!(glb.assert_conforms(), triangles);
        assert!(!glb.extension()["meshes"][0]["lods"][0]["path"].as_str().unwrap().contains([' ', '#', '%']));
    }
    fs::remove_dir_all(sandbox.path("baked")).unwrap();
    sandbox.write("broken.glb", "glTF");
    let outcome = sandbox.run("glb . -o baked").said(&["broken.glb", "1 of 4 models"]);
    assert_eq!((outcome.status, outcome.stdout.matches(" triangles, ").count()), (Some(1), 3));
}

#[test]
fn a_malformed_scene_is_a_clear_error_that_leaves_no_output() {
    let faults: [(&str, Value, &[&str]); 11] = [
        ("/accessors/0/count", json!(2402), &["accessors[0]", "cannot hold 2402 items"]),
        ("/accessors/9/count", json!(3), &["accessors[9]", "cannot hold 3 items"]),
        ("/bufferViews/2/byteOffset", json!(4_000_000), &["bufferViews[2]", "from byte 4000000"]),
        ("/accessors/1/count", json!(7), &["meshes[0]", "primitive 0", "NORMAL", "2401 items"]),
        ("/accessors/0/count", json!(100), &["meshes[0]", "primitive 0", "out of range"]),
        ("/meshes/0/primitives/0/targets/0/POSITION", json!(99), &["accessors[99]"]),
        ("/meshes/0/primitives/0", json!(5), &["meshes[0]", "objects"]),
        ("/accessors", json!([1]), &["accessors", "objects"]),
        ("/textures", json!([{ "source": 0 }]), &["images[0]"]),
        ("/images", json!([{ "uri": "lost.png" }]), &["lost.png", "not found"]),
        ("/extensions", json!([]), &["extensions", "object"]),
    ];
    let sandbox = Sandbox::new();
    for (place, value, words) in faults {
        let mut scene = arm();
        match scene.json.pointer_mut(place) {
            Some(slot) => *slot = value,
            None => scene.json[&place[1..]] = value,
        }
        scene.write(&sandbox);
        sandbox.run("glb in.gltf -o out.glb --storage sibling-file").failed_saying(words).said(&["in.gltf"]);
        assert_eq!(sandbox.list(), ["in.bin", "in.gltf"]);
    }
}

#[test]
fn what_cannot_have_levels_is_kept_whole_with_a_warning() {
    let (sandbox, mut scene) = (Sandbox::new(), Scene::new());
    let positions =
        scene.floats((0..300).map(|at| [f64::from(at), f64::from(at % 3), if at == 5 { f64::NAN } else { 0.0 }]));
    scene.primitive(json!({ "attributes": { "POSITION": positions } }));
    let image = scene.view(b"\x89PNG cut off");
    (scene.json["images"], scene.json["textures"]) = (json!([{ "bufferView": image }]), json!([{ "source": 0 }]));
    scene.write(&sandbox);
    sandbox.succeed("glb in.gltf -o out.glb").said(&["NaN", "images[0]"]);
    let glb = Glb::read(&sandbox.path("out.glb"));
    assert_eq!(glb.view(&glb.json["images"][0]["bufferView"]), b"\x89PNG cut off");
    assert_eq!(glb.items(&glb.json["meshes"][0]["primitives"][0]["attributes"]["POSITION"]).len(), 300);
}

#[test]
fn wrong_requests_are_refused() {
    let sandbox = Sandbox::new();
    arm().write(&sandbox);
    sandbox.succeed("glb in.gltf -o out.glb");
    sandbox.run("glb out.glb -o twice.glb").failed_saying(&["out.glb", "levels already"]);
    sandbox.write("cloud.xyz", "0 0 0\n1 0 0\n0 1 0\n");
    sandbox.run("glb cloud.xyz -o cloud.glb").failed_saying(&["cloud.xyz", "no faces"]);
    for line in [
        "out.glb -o out.glb",
        "in.gltf -o out.ply",
        "in.gltf -o a.glb --meshopt",
        "in.gltf -o a.glb --ratios 0,2",
        ". -o .",
    ] {
        assert_eq!(sandbox.run(&format!("glb {line}")).status, Some(2), "{line}");
    }
}
