//! Any selection of a mesh's tiles is whole.

use std::collections::HashMap;

use glam::DVec3;
use patchtree_ops::distance::{Mesh, TriangleTree};
use patchtree_synth::random::uniform;

use super::tileset::{Tile, Tileset, joined};
use crate::out_of_core::run_in_least_memory;
use crate::support::geometry::{exact, open_edges, soup, urn, volume};
use crate::support::{Sandbox, number};

/// Each edge that is crossed more often one way than the other, by exact position, and by how many times.
fn open_edges_of(mesh: &Mesh) -> HashMap<[[u64; 3]; 2], i32> {
    let mut balances = HashMap::new();
    for [a, b, c] in mesh.corners().map(|corners| corners.map(exact)) {
        for (from, to) in [(a, b), (b, c), (c, a)] {
            *balances.entry([from.min(to), from.max(to)]).or_insert(0) += from.cmp(&to) as i32;
        }
    }
    balances.retain(|_, balance| *balance != 0);
    balances
}

fn random_selections(root: &Tile) -> impl Iterator<Item = Vec<&Tile>> {
    (0..6).map(|seed| {
        let mut draws = 0..;
        // The first selection is the root alone, and each of the others refines it.
        root.select(&mut || draws.next().is_some_and(|draw| seed > 0 && (draw == 0 || uniform(seed, draw) < 0.5)))
    })
}

/// The leaves are the model at full detail, and every selection has just their open edges.
#[track_caller]
fn assert_whole(sandbox: &Sandbox, tileset: &Tileset) {
    let source = sandbox.extract("model.ptree --no-textures").mesh;
    let leaves = joined(&tileset.root.leaves());
    assert_eq!(leaves.triangles.len(), source.triangles.len());
    let expected = open_edges_of(&leaves);
    assert_eq!(expected.len(), open_edges(&source));
    for tiles in random_selections(&tileset.root) {
        assert!(open_edges_of(&joined(&tiles)) == expected, "a selection of {} tiles has a crack", tiles.len());
    }
    assert!(tileset.root.mesh.triangles.len() < source.triangles.len() / 2);
}

#[test]
fn every_selection_of_a_scan_with_holes_has_its_open_edges_and_its_shape() {
    let sandbox = Sandbox::new();
    sandbox.succeed("generate --triangles 24k -o scan.ply");
    let step = number(&sandbox.bake("scan.ply", "--patch-size 1000 --up z")["step"]);
    let source = sandbox.extract("model.ptree").mesh;
    assert!(open_edges(&source) > 0);
    let source = TriangleTree::new(source);
    for form in ["", "--meshopt"] {
        let tileset = Tileset::export(&sandbox, &format!("model.ptree {form}"));
        assert_whole(&sandbox, &tileset);
        let farthest = |tiles: &[&Tile]| {
            source.distances(&tileset.in_the_world(tiles).used_positions()).into_iter().fold(0.0, f64::max)
        };
        assert!(farthest(&tileset.root.leaves()) < step);
        assert!(farthest(&[&tileset.root]) < tileset.root.error / 2.0);

        // The control: a tile beside a copy of its sibling whose border has moved, as simplifying it freely would do.
        let (first, others) = tileset.root.children.split_first().unwrap();
        let mut cracked = joined(&[first].into_iter().chain(others).collect::<Vec<_>>());
        cracked.positions[..first.mesh.positions.len()].iter_mut().for_each(|position| position[0] += step / 8.0);
        assert!(open_edges_of(&cracked).len() > open_edges_of(&tileset.root.mesh).len());
    }
}

#[test]
fn a_sheet_with_two_sides_stays_joined_though_none_of_its_edges_is_open() {
    let sandbox = Sandbox::new();
    let mut mesh = urn(6000);
    mesh.triangles = mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b, c], [a, c, b]]).collect();
    sandbox.bake_mesh(&mesh, "--patch-size 1000 --no-normals");
    let tileset = Tileset::export(&sandbox, "model.ptree");
    let positions = |tile: &Tile| -> std::collections::HashSet<_> {
        tile.mesh.positions.iter().map(|&position| exact(position.into())).collect()
    };
    let below = |tile: &Tile| tile.leaves().into_iter().flat_map(positions).collect::<std::collections::HashSet<_>>();
    let [first, second, ..] = &tileset.root.children[..] else { panic!("the root has one child") };
    let border = &below(first) & &below(second);
    assert!(!border.is_empty() && !first.children.is_empty());
    assert!(border.is_subset(&positions(first)) && border.is_subset(&positions(second)));
}

#[test]
fn two_coins_on_a_vast_field_keep_their_triangles_and_stay_joined_to_it() {
    let sandbox = Sandbox::new();
    // One sheet, whose lines are kilometres apart but for two runs that are a tenth of a millimetre apart.
    let run = |start: f64| (0..20).map(move |line| start + 1e-4 * f64::from(line));
    let lines: Vec<f64> = [-5e3].into_iter().chain(run(-3e3)).chain([0.0]).chain(run(4e3)).chain([5e3]).collect();
    let ring = |line: usize, corner: usize| {
        let width = if [0, 21, 42].contains(&line) { 1e3 } else { 1e-3 };
        DVec3::new(lines[line], width * (corner as f64 / 10.0 - 0.5), 2e-5 * ((line + corner) % 3) as f64)
    };
    let squares = (0..lines.len() - 1).flat_map(|line| (0..10).map(move |corner| (line, corner)));
    let halves = squares.flat_map(|(i, j)| {
        [[ring(i, j), ring(i + 1, j), ring(i + 1, j + 1)], [ring(i, j), ring(i + 1, j + 1), ring(i, j + 1)]]
    });
    sandbox.bake_mesh(&soup(halves), "--step 0.00001 --no-normals");
    let source = sandbox.extract("model.ptree").mesh;
    let whole = |mesh: &Mesh| mesh.corners().filter(|[a, b, c]| a != b && b != c && c != a).count();
    assert_eq!(whole(&source), 840);
    for form in ["", "--meshopt"] {
        let tileset = Tileset::export(&sandbox, &format!("model.ptree {form}"));
        let leaves = joined(&tileset.root.leaves());
        assert_eq!((whole(&leaves), open_edges(&leaves)), (840, open_edges(&source)), "{form}");
    }
}

#[test]
fn textured_tiles_are_closed_and_show_the_colours_of_their_leaves() {
    let sandbox = Sandbox::new();
    sandbox.succeed("generate --triangles 8k --watertight --images 1 --image-size 512 -o scan.ply");
    sandbox.bake("scan.ply", "--patch-size 1000");
    let tileset = Tileset::export(&sandbox, "model.ptree");
    assert_whole(&sandbox, &tileset);

    // The middle of each triangle, and its colour.
    let samples = |tile: &Tile| -> Vec<(DVec3, DVec3)> {
        let image = image::load_from_memory(&tile.images[0]).unwrap().into_rgb8();
        let sample = |(triangle, corners): (&[u32; 3], [DVec3; 3])| {
            let uv = |axis: usize| {
                triangle.iter().map(|&at| tile.attributes["TEXCOORD_0"][at as usize][axis] / 3.0).sum::<f64>()
            };
            let texel = image[((uv(0) * f64::from(image.width())) as u32, (uv(1) * f64::from(image.height())) as u32)];
            (corners.iter().sum::<DVec3>() / 3.0, texel.0.map(f64::from).into())
        };
        tile.mesh.triangles.iter().zip(tile.mesh.corners()).map(sample).collect()
    };
    let fine: Vec<_> = tileset.root.leaves().into_iter().flat_map(samples).collect();
    let coarse = samples(&tileset.root);
    let nearest = |to: DVec3| fine.iter().min_by_key(|(at, _)| at.distance_squared(to).to_bits()).unwrap().1;
    let mean_difference = |partner: &dyn Fn(usize) -> usize| {
        (0..100).map(|at| coarse[7 * at].1.distance(nearest(coarse[partner(7 * at)].0))).sum::<f64>() / 100.0
    };
    let [same_place, elsewhere] = [mean_difference(&|at| at), mean_difference(&|at| coarse.len() - 1 - at)];
    assert!(same_place < elsewhere / 2.0, "{same_place} and {elsewhere}");
}

#[test]
fn a_heap_of_loose_triangles_still_gets_coarser_and_the_export_says_how() {
    let sandbox = Sandbox::new();
    let point = |seed: u64, number: u64| DVec3::from([0, 1, 2].map(|axis| uniform(seed + axis, number)));
    let leaf = |number| [10, 20, 30].map(|corner| point(1, number) + 0.02 * point(corner, number));
    sandbox.bake_mesh(&soup((0..12_000).map(leaf)), "--patch-size 2000 --no-normals");
    sandbox.succeed("export model.ptree -o tiles/tileset.json").said(&["too many open edges"]);
    let root = Tileset::read(&sandbox.path("tiles/tileset.json")).root;
    assert!(root.mesh.triangles.len() <= 8_000, "{}", root.mesh.triangles.len());
}

#[test]
fn a_tree_of_several_files_is_alike_on_any_threads_and_within_the_least_memory() {
    let sandbox = Sandbox::new();
    sandbox.bake_mesh(&urn(70_000), "--patch-size 256");
    run_in_least_memory(&sandbox, "export model.ptree -o one/tileset.json");
    let folder = sandbox.json("export model.ptree -o three/tileset.json --threads 3")["folder"].clone();
    // The top file names the folder of tiles, and that name is a checksum of them all.
    assert_eq!(sandbox.read("one/tileset.json"), sandbox.read("three/tileset.json"));
    let top = String::from_utf8(sandbox.read("one/tileset.json")).unwrap();
    assert!(top.contains(folder.as_str().unwrap()) && top.contains(".json"));

    let tileset = Tileset::read(&sandbox.path("one/tileset.json"));
    let mixed = joined(&random_selections(&tileset.root).last().unwrap());
    assert_eq!(open_edges(&mixed), 0);
    assert!((volume(&mixed) / volume(&urn(70_000)) - 1.0).abs() < 0.01);
}
