//! Real Nexus files, and damaged ones.

use std::collections::HashSet;

use super::{assert_look_alike, assert_same_surface, attribute_errors, import, nearest};
use crate::support::geometry::open_edges;
use crate::support::{Sandbox, baked_urn, corpus, count, ply};

/// A sandbox with some of the corpus's Nexus files.
fn with_files(names: &[&str]) -> Option<Sandbox> {
    let sandbox = Sandbox::new();
    for name in names {
        sandbox.write(name, std::fs::read(corpus(&format!("nexus/{name}"))?).unwrap());
    }
    Some(sandbox)
}

#[test]
fn a_mesh_imports_to_its_source() {
    let Some(sandbox) = with_files(&["mesh_vc.nxs", "mesh_vc_source.ply"]) else { return };
    let (source, found) = (ply::read(&sandbox.read("mesh_vc_source.ply")), import(&sandbox, "mesh_vc.nxs"));
    assert_eq!(found.mesh.positions.len(), 25_002);
    let matches = assert_same_surface(&source.mesh, &found.mesh, 1e-4);
    assert_eq!(attribute_errors(&source, &found, &matches).1, 0);
    // Nexus computes its own normals.
    let alike =
        (0..).zip(matches).filter(|&(vertex, other)| found.normal(vertex).dot(source.normal(other).normalize()) > 0.95);
    assert!(alike.count() > 24_000);
}

#[test]
fn a_cloud_imports_to_the_points_of_its_source_that_nexus_kept() {
    let Some(sandbox) = with_files(&["pc.nxs", "pc_source.ply"]) else { return };
    let (source, found) = (ply::read(&sandbox.read("pc_source.ply")), import(&sandbox, "pc.nxs"));
    let matches = nearest(&source.mesh.positions, &found.mesh.positions, 2e-5);
    assert_eq!((matches.len(), matches.iter().collect::<HashSet<_>>().len()), (125_414, 125_414));
    let (degrees, shades) = attribute_errors(&source, &found, &matches);
    assert!(degrees < 0.1 && shades == 0, "{degrees} degrees, {shades} shades");
}

#[test]
fn the_compressed_gargoyle_is_described_and_looks_like_its_scan() {
    let Some(sandbox) = with_files(&["gargo.nxz", "mesh_vc_source.ply"]) else { return };
    let info = sandbox.json("info gargo.nxz");
    let counts =
        ["triangles", "points", "root_triangles", "nodes", "levels", "images", "bytes"].map(|key| count(&info[key]));
    assert_eq!(counts, [50_000, 0, 6250, 5, 4, 0, 216_832]);
    assert_eq!((info["compression"].as_str(), info["step"].as_f64()), (Some("corto"), Some(0.25)));
    assert!(sandbox.succeed("info gargo.nxz").stdout.contains("position, normal, colour"));

    let found = import(&sandbox, "gargo.nxz");
    assert!(
        found.mesh.triangles.len() > 49_900 && open_edges(&found.mesh) == 0 && !found.columns.contains_key("alpha")
    );
    sandbox.bake("mesh_vc_source.ply", "");
    assert_look_alike(&sandbox, ["model.ptree", "imported.ptree"], 7.0);
}

#[test]
fn the_older_codec_is_named_with_a_way_out() {
    let Some(sandbox) = with_files(&["gargo_meco.nxz"]) else { return };
    for command in ["bake", "info"] {
        sandbox.run(&format!("{command} gargo_meco.nxz")).failed_saying(&["gargo_meco.nxz", "MECO", "nxs_compress"]);
    }
}

#[test]
fn damage_is_an_error_that_names_the_file_and_the_place() {
    let sandbox = baked_urn();
    sandbox.succeed("export urn.ptree -o urn.nxz");
    let whole = sandbox.read("urn.nxz");
    let long = |at: usize| u32::from_le_bytes(whole[at..at + 4].try_into().unwrap()) as usize;
    let changed = |at: usize, value: u32| [&whole[..at], &value.to_le_bytes(), &whole[at + 4..]].concat();
    let cases = [
        (whole[..40].to_vec(), "cut off"),
        (whole[..whole.len() - 1].to_vec(), "cut off"),
        (changed(88 + 44, 1 << 30), "past its end"),
        (changed(88 + 44 * long(60) + 12 * (long(64) - 1), 1), "cycle"),
    ];
    for (bytes, words) in cases {
        sandbox.write("bad.nxz", bytes);
        for command in ["bake", "info"] {
            sandbox.run(&format!("{command} bad.nxz")).failed_saying(&["bad.nxz: byte ", words]);
        }
    }
    let last = long(60) - 2;
    let start = 256 * long(88 + 44 * last);
    sandbox.write("bad.nxz", changed(start, 0));
    sandbox.run("bake bad.nxz").failed_saying(&[&format!("bad.nxz: byte {start}: node {last}: "), "Corto"]);
}
