//! glTF is metres with Y up, whatever the model is.

use glam::{DMat4, DQuat, DVec3};
use serde_json::{Value, json};

use super::assert_valid;
use super::file::Glb;
use crate::support::geometry::{cube, moved};
use crate::support::{Sandbox, number, ply, point};

/// A box from `corner` that is 100 wide, 200 deep and 300 along Z.
fn write_box(sandbox: &Sandbox, corner: DVec3) {
    let cube = cube();
    let least = cube.corners().flatten().fold(DVec3::MAX, DVec3::min);
    let side = cube.corners().flatten().fold(DVec3::MIN, DVec3::max) - least;
    let scale = DVec3::new(100.0, 200.0, 300.0) / side;
    sandbox.write("box.ply", ply::write(&moved(cube, |position| corner + (position - least) * scale)));
}

/// The box in which a viewer shows `out.glb`.
fn shown_box(sandbox: &Sandbox) -> [DVec3; 2] {
    assert_valid(&sandbox.path("out.glb"));
    let json = Glb::read(&sandbox.path("out.glb")).json;
    let node = &json["nodes"][0];
    let vector = |key: &str, default: DVec3| node.get(key).map_or(default, point);
    let quaternion = |list: &Value| DQuat::from_array(std::array::from_fn(|at| number(&list[at])));
    let transform = DMat4::from_scale_rotation_translation(
        vector("scale", DVec3::ONE),
        node.get("rotation").map_or(DQuat::IDENTITY, quaternion),
        vector("translation", DVec3::ZERO),
    );
    let positions = &json["accessors"][super::file::at(&json["meshes"][0]["primitives"][0]["attributes"]["POSITION"])];
    let [a, b] = ["min", "max"].map(|key| transform.transform_point3(point(&positions[key])));
    [a.min(b), a.max(b)]
}

#[track_caller]
fn assert_near(found: [DVec3; 2], expected: [[f64; 3]; 2], tolerance: f64) {
    let is_near = |at: usize| found[at].abs_diff_eq(expected[at].into(), tolerance);
    assert!(is_near(0) && is_near(1), "{found:?} for {expected:?}");
}

#[test]
fn extract_and_glb_convert_units_and_every_up_axis() {
    let sandbox = Sandbox::new();
    write_box(&sandbox, DVec3::ZERO);
    sandbox.bake("box.ply", "--units mm --credit Museum");
    for (up, expected) in [
        ("y", [[0.0, 0.0, 0.0], [0.1, 0.2, 0.3]]),
        ("z", [[0.0, 0.0, -0.2], [0.1, 0.3, 0.0]]),
        ("x", [[-0.2, 0.0, 0.0], [0.0, 0.1, 0.3]]),
        ("-y", [[-0.1, -0.2, 0.0], [0.0, 0.0, 0.3]]),
        ("-z", [[0.0, -0.3, 0.0], [0.1, 0.0, 0.2]]),
        ("-x", [[0.0, -0.1, 0.0], [0.2, 0.0, 0.3]]),
    ] {
        sandbox.succeed(&format!("glb box.ply -o out.glb --units mm --up {up}"));
        assert_near(shown_box(&sandbox), expected, 1e-6);
        sandbox.succeed(&format!("describe model.ptree --up {up}"));
        sandbox.succeed("extract model.ptree -o out.glb");
        assert_near(shown_box(&sandbox), expected, 1e-4);
    }
    assert_eq!(Glb::read(&sandbox.path("out.glb")).json["asset"]["copyright"], "credit: Museum");
    sandbox.succeed("describe model.ptree --units cubit");
    sandbox.succeed("extract model.ptree -o out.glb").said(&["metres", "cubit"]);
}

#[test]
fn a_model_on_a_map_stands_upright_and_bakes_back_to_its_place() {
    let sandbox = Sandbox::new();
    write_box(&sandbox, DVec3::new(2_000_000.0, 700_000.0, 50.0));
    sandbox.bake("box.ply", "--units ft");
    let in_metres = [[609_600.0, 15.24, -213_420.96], [609_630.48, 106.68, -213_360.0]];
    for line in ["extract model.ptree -o out.glb", "glb box.ply -o out.glb --units ft"] {
        sandbox.succeed(line);
        assert_near(shown_box(&sandbox), in_metres, 0.01);
        sandbox.succeed("bake out.glb -o again.ptree");
        let again = sandbox.json("info again.ptree");
        let bounds = ["min", "max"].map(|corner| point(&again["bounds"][corner]));
        assert_near(bounds, [[2_000_000.0, 700_000.0, 50.0], [2_000_100.0, 700_200.0, 350.0]], 0.05);
        assert_eq!(again["description"], json!({ "units": "ft", "up": "z" }));
    }
}
