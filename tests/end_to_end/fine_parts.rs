//! The automatic grid, on models with a small part that is far finer than the rest.

use std::collections::HashSet;

use glam::DVec3;
use patchtree_ops::distance::Mesh;
use patchtree_synth::random::uniform;

use crate::support::geometry::{exact, soup};
use crate::support::{Outcome, Sandbox, baked_urn, corpus, count, number, ply};

/// A gently rolling sheet of squares, each as two triangles.
fn sheet([columns, rows]: [u32; 2], edge: f64, corner: DVec3) -> Vec<[DVec3; 3]> {
    let at = |x: u32, y: u32| {
        let height = (f64::from(x) * 0.21).sin() * (f64::from(y) * 0.17).cos();
        corner + DVec3::new(x.into(), y.into(), height) * edge
    };
    let square = |x, y| [[at(x, y), at(x + 1, y), at(x, y + 1)], [at(x + 1, y), at(x + 1, y + 1), at(x, y + 1)]];
    (0..columns * rows).flat_map(|place| square(place % columns, place / columns)).collect()
}

fn terrain() -> Vec<[DVec3; 3]> {
    sheet([150, 150], 1.0, DVec3::ZERO)
}

/// Points a metre or so apart.
fn aerial(points: u64) -> Vec<DVec3> {
    let side = (points as f64).sqrt();
    (0..points).map(|n| DVec3::new(uniform(1, n) * side, uniform(2, n) * side, uniform(3, n) * 0.1)).collect()
}

fn lattice([columns, rows]: [u32; 2], spacing: f64, corner: DVec3) -> Vec<DVec3> {
    (0..columns * rows)
        .map(|n| corner + DVec3::new((n % columns).into(), 0.0, (n / columns).into()) * spacing)
        .collect()
}

fn shuffled<T>(mut list: Vec<T>) -> Vec<T> {
    for last in 1..list.len() {
        list.swap(last, (uniform(9, last as u64) * last as f64) as usize);
    }
    list
}

fn with_mesh(triangles: Vec<[DVec3; 3]>) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in.ply", ply::write(&soup(shuffled(triangles))));
    sandbox
}

fn with_cloud(points: Vec<DVec3>) -> Sandbox {
    let sandbox = Sandbox::new();
    let positions = shuffled(points).into_iter().map(Into::into).collect();
    sandbox.write("in.ply", ply::write(&Mesh { positions, triangles: Vec::new() }));
    sandbox
}

#[test]
fn three_hundred_fine_triangles_set_the_step_whatever_their_outline() {
    for (squares, edge) in [([15, 10], 0.003), ([150, 1], 0.003), ([15, 10], 0.05), ([10, 10], 1e-5)] {
        let sandbox = with_mesh([terrain(), sheet(squares, edge, DVec3::new(75.0, 75.0, 0.5))].concat());
        let report = sandbox.json("bake in.ply");
        assert!((edge / 16.0..=edge / 8.0).contains(&number(&report["step"])), "{squares:?} of {edge}: {report}");
        assert_eq!(report["triangles"], report["source_triangles"]);
    }
}

#[test]
fn slivers_and_faces_without_area_leave_the_step_alone_and_are_counted_apart() {
    let plain_step = with_mesh(terrain()).json("bake in.ply")["step"].clone();
    let corners: Vec<DVec3> = terrain().iter().step_by(90).map(|face| face[0]).collect();
    let tiny = |corner: DVec3| [corner, corner + DVec3::X * 1e-9, corner + DVec3::Y * 1e-9];
    let scattered = corners.iter().map(|&corner| tiny(corner));
    let copies = [tiny(corners[7]); 400];
    let without_area = (0..600).map(|n| [0.0, 0.0, 1e-6].map(|x| corners[9] + DVec3::X * (x + f64::from(n) * 1e-6)));
    let sandbox = with_mesh(terrain().into_iter().chain(scattered).chain(copies).chain(without_area).collect());

    let report = sandbox.json("bake in.ply");
    assert_eq!(report["step"], plain_step);
    let counts = ["zero_area_triangles", "collapsed_triangles", "degenerate_triangles"].map(|key| count(&report[key]));
    assert_eq!(counts, [600, 900, 1_500]);
    assert!(sandbox.succeed("bake in.ply").stdout.contains("600 dropped for having no area, 900 lost to rounding"));
    sandbox.succeed("verify in.ptree --against in.ply --triangles 1M");
}

#[test]
fn three_hundred_close_points_set_the_step_whatever_their_outline() {
    for (counts, spacing, copies) in
        [([20, 15], 0.003, 1), ([300, 1], 0.003, 1), ([20, 15], 0.05, 1), ([20, 15], 1e-5, 9)]
    {
        let part = lattice(counts, spacing, DVec3::new(120.0, 120.0, 0.5)).repeat(copies);
        let report = with_cloud([aerial(60_000), part].concat()).json("bake in.ply");
        assert!((spacing / 16.0..=spacing / 8.0).contains(&number(&report["step"])), "{counts:?}: {report}");
    }
}

#[test]
fn a_cable_is_found_though_the_ground_is_denser() {
    let cable = lattice([300, 1], 0.12, DVec3::new(100.0, 100.0, 30.0));
    assert!(number(&with_cloud([aerial(60_000), cable].concat()).json("bake in.ply")["step"]) <= 0.12 / 8.0);
}

#[test]
fn a_part_is_found_among_several_batches_and_regions() {
    let sandbox = with_cloud([aerial(700_000), lattice([20, 15], 0.003, DVec3::splat(400.0))].concat());
    assert!(number(&sandbox.json("bake in.ply")["step"]) <= 0.003 / 8.0);
}

#[test]
fn duplicates_leave_the_step_alone_and_only_merged_points_are_counted() {
    let ground = aerial(40_000);
    let sandbox = with_cloud([ground.repeat(2), vec![ground[5]; 5_000]].concat());
    let report = sandbox.json("bake in.ply");
    assert!(number(&report["step"]) > 0.003 && count(&report["merged_points"]) < 10, "{report}");

    let report = sandbox.json("bake in.ply --step 0.7");
    let cloud = sandbox.extract("in.ptree").mesh.positions;
    let places: HashSet<[u64; 3]> = cloud.into_iter().map(|point| exact(point.into())).collect();
    assert!(places.len() < 36_000);
    assert_eq!(count(&report["merged_points"]), 40_000 - places.len() as u64);
}

#[test]
fn detail_beyond_32_bits_is_refused_unless_a_precision_is_named() {
    let corner = DVec3::new(75.0, 75.0, 0.5);
    let mesh = with_mesh([terrain(), sheet([15, 10], 1e-8, corner)].concat());
    let cloud = with_cloud([aerial(20_000), lattice([20, 15], 1e-8, corner)].concat());
    for sandbox in [mesh, cloud] {
        sandbox.run("bake in.ply").failed_saying(&["in.ply", "near 75.0", "32 bits"]);
        sandbox.succeed("bake in.ply --bits 32");
    }
}

#[test]
fn verify_fails_where_a_part_has_lost_its_shape() {
    let corner = DVec3::new(75.0, 75.0, 0.5);
    let mesh = with_mesh([terrain(), sheet([15, 10], 0.003, corner)].concat());
    let cloud = with_cloud([aerial(20_000), lattice([20, 15], 0.003, corner)].concat());
    for sandbox in [mesh, cloud] {
        sandbox.succeed("bake in.ply");
        sandbox.succeed("verify in.ptree --against in.ply --triangles 1M");
        sandbox.succeed("bake in.ply --step 0.01");
        let outcome =
            sandbox.run("verify in.ptree --against in.ply --triangles 1M").said(&["near 75.0", "lost its shape"]);
        assert!(outcome.status == Some(1) && !outcome.stdout.contains("sound"), "{outcome:?}");
    }
}

#[test]
fn the_slivers_of_a_real_scan_do_not_refine_its_grid() {
    let Some(dragon) = corpus("scans/dragon.ply") else { return };
    let sandbox = Sandbox::new();
    let outcome = Outcome::of(sandbox.command("bake -o dragon.ptree --json").arg(dragon)).succeeded();
    let report: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert!(number(&report["step"]) > 1.2e-5 && count(&report["zero_area_triangles"]) == 108, "{report}");
}

#[test]
fn a_box_is_described_by_its_own_detail() {
    let sandbox = baked_urn();
    sandbox.succeed("bake urn.ply --points --patch-size 500 -o cloud.ptree");
    let source = ply::read(&sandbox.read("urn.ply")).mesh;
    for centre in source.positions.iter().step_by(7_001).map(|&position| DVec3::from(position)) {
        let region = [centre - 0.03, centre + 0.03].map(|at| format!("{},{},{}", at.x, at.y, at.z)).join(",");
        for model in ["urn.ptree", "cloud.ptree"] {
            let line = format!("extract {model} -o part.ply --box {region}");
            assert!(sandbox.succeed(&line).stdout.contains("at full detail"), "{line}");
        }
    }
    for (model, coarse) in [("urn.ptree", "with an error of"), ("cloud.ptree", "apart")] {
        let line = format!("extract {model} -o part.ply --box 0,-9,-9,9,9,9 --error 9");
        assert!(sandbox.succeed(&line).stdout.contains(coarse), "{line}");
    }
}
