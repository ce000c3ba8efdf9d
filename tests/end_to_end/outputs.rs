//! The formats that `extract` writes, as other programs would read them.

use std::process::Command;

use glam::DVec3;
use patchtree_ops::distance::Mesh;
use serde_json::Value;

use crate::support::geometry::{moved, open_edges, soup, urn};
use crate::support::{Outcome, Sandbox, baked_urn, can_run, count, number, point};

const VALIDATOR: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/validate-gltf.mjs");

fn read_obj(bytes: &[u8]) -> Mesh {
    let mut mesh = Mesh::default();
    for line in str::from_utf8(bytes).unwrap().lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["v", x, y, z, ..] => mesh.positions.push([x, y, z].map(|word| word.parse().unwrap())),
            ["f", a, b, c] => {
                mesh.triangles.push([a, b, c].map(|word| word.split('/').next().unwrap().parse::<u32>().unwrap() - 1))
            }
            _ => {}
        }
    }
    mesh
}

fn read_stl(bytes: &[u8]) -> Mesh {
    let word = |at: usize| -> [u8; 4] { bytes[at..at + 4].try_into().unwrap() };
    assert_eq!(bytes.len(), 84 + 50 * u32::from_le_bytes(word(80)) as usize);
    let corner = |at| DVec3::from([0, 4, 8].map(|axis| f64::from(f32::from_le_bytes(word(at + axis)))));
    soup((84..bytes.len()).step_by(50).map(|facet| [12, 24, 36].map(|at| corner(facet + at))))
}

/// A closed scan of 3 m, far from the origin, as `model.ptree`.
fn surveyed_urn() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.bake_mesh(&moved(urn(20_000), |position| position * 2.6 + DVec3::new(665_171.3, 5_648_340.4, 233.5)), "");
    sandbox
}

#[test]
fn obj_and_stl_hold_the_same_closed_surface_as_ply() {
    let (near, far) = (baked_urn(), surveyed_urn());
    for (sandbox, model, name) in
        [(&near, "urn.ptree", "cut.obj"), (&near, "urn.ptree", "CUT.STL"), (&far, "model.ptree", "cut.obj")]
    {
        let tolerance = number(&sandbox.json(&format!("info {model}"))["step"]) / 10.0;
        let expected = sandbox.extract(&format!("{model} --triangles 18k")).mesh;
        sandbox.succeed(&format!("extract {model} --triangles 18k -o {name}"));
        let found = if name.ends_with("obj") { read_obj } else { read_stl }(&sandbox.read(name));
        assert_eq!((found.triangles.len(), open_edges(&found)), (expected.triangles.len(), 0), "{name}");
        assert!(
            found.corners().flatten().zip(expected.corners().flatten()).all(|(a, b)| a.abs_diff_eq(b, tolerance)),
            "{name}"
        );
    }
    far.succeed("extract model.ptree -o rounded.stl").said(&["warning", "rounded.stl"]);
}

#[test]
fn glb_passes_the_khronos_validator_and_bakes_back_in_place() {
    let import = format!("require.resolve('gltf-validator', {{ paths: [{:?}] }})", env!("CARGO_MANIFEST_DIR"));
    let can_validate = can_run("node", &["-e", &import]);
    let (near, far) = (baked_urn(), surveyed_urn());
    for (sandbox, model, options) in
        [(&near, "urn.ptree", ""), (&near, "urn.ptree", "--no-normals --no-colours"), (&far, "model.ptree", "")]
    {
        let before = sandbox.json(&format!("info {model}"));
        sandbox.succeed(&format!("extract {model} -o out.glb {options}"));
        if can_validate {
            let outcome = Outcome::of(Command::new("node").arg(VALIDATOR).arg(sandbox.path("out.glb"))).succeeded();
            let report: Value = serde_json::from_str(&outcome.stdout).unwrap();
            assert_eq!(count(&report["issues"]["numErrors"]) + count(&report["issues"]["numWarnings"]), 0, "{report}");
            assert_eq!(report["info"]["totalTriangleCount"], before["triangles"]);
        }
        let after = sandbox.bake("out.glb", "");
        assert_eq!(after["triangles"], before["triangles"]);
        assert!(!options.is_empty() || after["attributes"] == before["attributes"]);
        for corner in ["min", "max"] {
            assert!(
                point(&after["bounds"][corner]).abs_diff_eq(point(&before["bounds"][corner]), number(&after["step"]))
            );
        }
    }
}
