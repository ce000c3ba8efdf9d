//! The memory cap, on the kinds of glTF that do not stream by themselves.

use serde_json::json;

use super::scene::Scene;
use crate::out_of_core::run_in_least_memory;
use crate::support::{Sandbox, count};

/// Each part has its own node, mesh, accessor and view.
fn many_parts(sandbox: &Sandbox, parts: usize) {
    let mut scene = Scene::new();
    for _ in 0..parts {
        scene.floats([[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]);
    }
    let node = |part| json!({ "mesh": part, "translation": [part % 200 * 2, part / 200 * 2, 0] });
    let mesh = |part| json!({ "primitives": [{ "attributes": { "POSITION": part } }] });
    scene.json["nodes"] = (0..parts).map(node).collect();
    scene.json["meshes"] = (0..parts).map(mesh).collect();
    scene.json["scenes"][0]["nodes"] = (0..parts).collect();
    scene.write(sandbox);
}

#[test]
fn a_scene_of_many_parts_bakes_in_the_least_budget() {
    let sandbox = Sandbox::new();
    many_parts(&sandbox, 15_000);
    run_in_least_memory(&sandbox, "bake in.gltf -o model.ptree");
    assert_eq!(count(&sandbox.json("info model.ptree")["triangles"]), 15_000);
}

#[test]
fn glb_holds_its_least_budget_and_gives_the_same_bytes() {
    let sandbox = Sandbox::new();
    many_parts(&sandbox, 5_000);
    sandbox.succeed("generate --triangles 100k -o scan.ply");
    for input in ["in.gltf", "scan.ply"] {
        sandbox.succeed(&format!("glb {input} -o roomy.glb"));
        run_in_least_memory(&sandbox, &format!("glb {input} -o frugal.glb --threads 8"));
        assert!(sandbox.read("frugal.glb") == sandbox.read("roomy.glb"), "{input}");
    }
}
