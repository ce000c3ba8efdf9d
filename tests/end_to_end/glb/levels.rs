//! What the levels hold.

use std::collections::BTreeSet;

use glam::{DQuat, DVec3};
use patchtree_ops::distance::{Mesh, TriangleTree};
use serde_json::json;

use super::file::Level;
use super::scene::{SIDE, Scene, arm, forearm, grid, muscle};
use super::{STORAGES, assert_valid, bake};
use crate::support::geometry::{exact, moved, open_edges, urn};
use crate::support::{Sandbox, corpus, ply, point};

fn farthest(from: &Mesh, to: Mesh) -> f64 {
    TriangleTree::new(to).distances(&from.used_positions()).into_iter().fold(0.0, f64::max)
}

#[track_caller]
fn assert_honest(levels: &[Level]) {
    for level in &levels[1..] {
        let share = farthest(&levels[0].mesh(), level.mesh()) / level.error;
        assert!((0.15..1.25).contains(&share), "the farthest vertex lies at {share} times the error");
    }
}

#[test]
fn a_scan_has_a_small_closed_base_and_honest_errors() {
    let (sandbox, source) = (Sandbox::new(), urn(50_000));
    sandbox.write("in.ply", ply::write(&source));
    let glb = bake(&sandbox, "in.ply", "--threads 3");
    let (bytes, levels) = (sandbox.read("out.glb"), glb.levels(0));
    assert!(glb.base_length() * 100 < bytes.len() * 8);
    for (level, wanted) in levels.iter().zip([50_000, 20_000, 7_500, 2_000]) {
        assert!((level.indices.len() / 3).abs_diff(wanted) <= wanted / 50);
        assert_eq!(open_edges(&level.mesh()), 0);
    }
    assert_eq!(levels.len(), 4);
    assert!(levels[0].mesh().corners().eq(moved(source, |p| p.as_vec3().as_dvec3()).corners()));
    assert_honest(&levels);
    assert_valid(&sandbox.path("out.glb"));
    sandbox.succeed("glb in.ply -o again.glb --threads 1");
    assert!(sandbox.read("again.glb") == bytes);
}

/// The arm with its muscle swollen and its elbow bent.
fn flexed(level: &Level) -> Mesh {
    moved(level.mesh(), |at_rest| {
        let (swollen, elbow) = (at_rest + at_rest.with_y(0.0) / 0.3 * muscle(at_rest.y), DVec3::Y * 2.0);
        swollen.lerp(elbow + DQuat::from_rotation_x(1.2) * (swollen - elbow), forearm(at_rest.y))
    })
}

#[test]
fn an_arm_keeps_vertices_where_it_bends_and_swells() {
    let (sandbox, mut scene) = (Sandbox::new(), arm());
    let strayed = |scene: &Scene| {
        scene.write(&sandbox);
        let levels = bake(&sandbox, "in.gltf", "").levels(0);
        farthest(&flexed(&levels[0]), flexed(&levels[3]))
    };
    let knowing = strayed(&scene);
    let primitive = scene.json["meshes"][0]["primitives"][0].as_object_mut().unwrap();
    primitive.remove("targets");
    primitive["attributes"].as_object_mut().unwrap().remove("JOINTS_0");
    let blind = strayed(&scene);
    assert!(knowing < blind / 2.0, "{knowing} against {blind}");
}

#[test]
fn uvs_normals_weights_and_morphs_stay_right_in_every_storage() {
    let sandbox = Sandbox::new();
    arm().write(&sandbox);
    let mut results = Vec::new();
    for storage in STORAGES {
        let glb = bake(&sandbox, "in.gltf", storage);
        assert_valid(&sandbox.path("out.glb"));
        if !storage.is_empty() {
            assert_valid(&glb.sibling(&glb.extension()["meshes"][0]["lods"][1]));
        }
        let mut levels = glb.levels(0);
        // Compression may start a triangle at another corner.
        for triangle in levels.iter_mut().flat_map(|level| level.indices.chunks_mut(3)) {
            let least = (0..3).min_by_key(|&at| triangle[at]).unwrap();
            triangle.rotate_left(least);
        }
        results.push((levels, glb.extension()["meshes"][0]["lods"][0]["bytes"].as_u64()));
    }
    assert!(results[0].0 == results[1].0 && results[0].0 == results[2].0);
    assert!(results[2].1.unwrap() * 2 < results[1].1.unwrap());

    let levels = &results[0].0;
    assert_eq!(levels.len(), 4);
    assert_honest(levels);
    for level in levels {
        let value = |name: &str, vertex: usize| &level.attributes[name][vertex];
        for (vertex, &[x, y, z]) in level.mesh().positions.iter().enumerate() {
            let (outwards, uv) = (DVec3::new(x, 0.0, z) / 0.3, value("TEXCOORD_0", vertex));
            let turned = DQuat::from_rotation_y(uv[0] * std::f64::consts::TAU) * DVec3::X;
            assert!(turned.distance(outwards) < 1e-5 && (4.0 * uv[1] - y).abs() < 1e-5);
            assert!(DVec3::from_slice(value("NORMAL", vertex)).distance(outwards) < 1e-5);
            assert!((value("WEIGHTS_0", vertex)[1] - forearm(y)).abs() < 1e-5);
            assert!(DVec3::from_slice(value("0/POSITION", vertex)).distance(outwards * muscle(y)) < 1e-5);
        }
        for triangle in level.mesh().triangles {
            let [a, b, c] = triangle.map(|vertex| value("TEXCOORD_0", vertex as usize)[0]);
            assert!(a.max(b).max(c) - a.min(b).min(c) < 0.5, "a triangle crosses the seam");
        }
    }
}

fn hills([u, v]: [f64; 2]) -> [f64; 3] {
    [u, v, 0.05 * (9.0 * u).sin() * (7.0 * v).cos()]
}

#[test]
fn primitives_of_one_mesh_meet_at_any_two_levels() {
    let (sandbox, mut scene) = (Sandbox::new(), Scene::new());
    let positions = scene.floats(grid().map(hills));
    for rows in [0..SIDE / 2, SIDE / 2..SIDE] {
        let indices = scene.squares(rows);
        scene.primitive(json!({ "attributes": { "POSITION": positions }, "indices": indices }));
    }
    scene.write(&sandbox);
    let glb = bake(&sandbox, "in.gltf", "");
    let levels: Vec<Level> = [0, 1].into_iter().flat_map(|entry| glb.levels(entry)).collect();
    assert_eq!(levels.len(), 8);
    assert_eq!(levels[0].mesh().positions.len(), usize::from((SIDE + 1) * (SIDE / 2 + 1)));
    for level in levels {
        let mesh = level.mesh();
        let edges = mesh.corners().flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]]);
        assert_eq!(edges.filter(|ends| ends.iter().all(|end| end.y == 0.5)).count(), usize::from(SIDE));
    }
}

#[test]
fn a_chart_for_each_square_stretches_but_never_mixes_or_cracks() {
    let (sandbox, mut scene) = (Sandbox::new(), Scene::new());
    let corner = |square: u32, [right, up]: [u32; 2]| {
        (square, [square % 40 + right, square / 40 + up].map(|at| f64::from(at) / 40.0))
    };
    let corners =
        || (0..1600).flat_map(|square| [[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]].map(|at| corner(square, at)));
    let attributes = json!({
        "POSITION": scene.floats(corners().map(|(_, at)| hills(at))),
        "TEXCOORD_0": scene.floats(corners().map(|(square, [u, v])| [f64::from(square) + u / 2.0, v])),
        "JOINTS_0": scene.shorts(corners().map(|_| [0, 1, 0, 0])),
        "WEIGHTS_0": scene.floats(corners().map(|(_, [u, _])| [u, 1.0 - u, 0.0, 0.0])),
    });
    scene.primitive(json!({ "attributes": attributes }));
    scene.write(&sandbox);
    let levels = bake(&sandbox, "in.gltf", "").levels(0);
    assert_honest(&levels);
    let (base, mesh) = (&levels[3], levels[3].mesh());
    assert!(mesh.triangles.len() <= 3200 / 25);
    for triangle in &mesh.triangles {
        let [a, b, c] = triangle.map(|vertex| base.attributes["TEXCOORD_0"][vertex as usize][0].floor());
        assert!(a == b && b == c);
    }
    assert!(
        mesh.positions.iter().zip(&base.attributes["WEIGHTS_0"]).all(|(position, weights)| position[0] == weights[0])
    );
    // A disc with no crack has twice its vertices, less its rim's edges and 2, as triangles.
    let points: BTreeSet<_> = mesh.used_positions().into_iter().map(exact).collect();
    let edges = mesh.corners().flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]].map(|ends| ends.map(exact)));
    let edges: BTreeSet<_> = edges.collect();
    let rim = edges.iter().filter(|&&[from, to]| !edges.contains(&[to, from])).count();
    assert_eq!(mesh.triangles.len(), 2 * points.len() - rim - 2);
}

#[test]
fn a_soup_with_hard_edges_shrinks_and_keeps_them() {
    let (sandbox, mut scene) = (Sandbox::new(), Scene::new());
    let (mut positions, mut normals) = (Vec::new(), Vec::new());
    for (axis, sign) in (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
        let [normal, u, v] = [0, 1, 2].map(|turn| DVec3::AXES[(axis + turn) % 3]);
        for square in 0..256 {
            for [right, up] in [[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]] {
                let [along, across] = [square % 16 + right, square / 16 + up].map(|at| f64::from(at - 8));
                positions.push((normal * sign * 8.0 + u * along * sign + v * across).to_array());
                normals.push((normal * sign).to_array());
            }
        }
    }
    let attributes = json!({ "POSITION": scene.floats(positions), "NORMAL": scene.floats(normals) });
    scene.primitive(json!({ "attributes": attributes }));
    scene.write(&sandbox);
    let base = bake(&sandbox, "in.gltf", "").levels(0).pop().unwrap();
    let mesh = base.mesh();
    assert!(mesh.triangles.len() <= 3072 / 25 && base.error < 1e-3 && open_edges(&mesh) == 0);
    for (triangle, [a, b, c]) in mesh.triangles.iter().zip(mesh.corners()) {
        let normal = |vertex: &u32| DVec3::from_slice(&base.attributes["NORMAL"][*vertex as usize]);
        assert!(triangle.iter().all(|vertex| normal(vertex).distance((b - a).cross(c - a).normalize()) < 1e-6));
    }
}

#[test]
fn a_large_primitive_of_few_triangles_is_spared_among_rich_ones() {
    let (sandbox, mut scene) = (Sandbox::new(), Scene::new());
    let folded = scene.floats(grid().map(|[u, v]| [20.0 * u, 480.0 * v, (u * f64::from(SIDE)).round() % 2.0]));
    let wall = json!({ "attributes": { "POSITION": folded }, "indices": scene.squares(0..2) });
    scene.primitive(wall);
    scene.write(&sandbox);
    assert!(bake(&sandbox, "in.gltf", "").levels(0).len() > 1);
    for statue in 0..6 {
        let positions = scene.floats(grid().map(hills).map(|[x, y, z]| [x + 2.0 * f64::from(statue), y, z + 2.0]));
        let indices = scene.squares(0..SIDE);
        scene.primitive(json!({ "attributes": { "POSITION": positions }, "indices": indices }));
    }
    scene.write(&sandbox);
    let glb = bake(&sandbox, "in.gltf", "");
    assert_eq!([0, 1].map(|entry| glb.levels(entry).len()), [1, 4]);
}

#[test]
fn a_strip_becomes_a_list_that_faces_the_same_way() {
    let (sandbox, mut scene) = (Sandbox::new(), Scene::new());
    let positions = scene.floats((0..400).map(|at| [f64::from(at % 2), f64::from(at / 2) / 100.0, 0.0]));
    for mode in [5, 3, 0] {
        scene.primitive(json!({ "attributes": { "POSITION": positions }, "mode": mode }));
    }
    scene.write(&sandbox);
    let glb = bake(&sandbox, "in.gltf", "--ratios 0.5");
    assert_eq!([0, 1, 2].map(|at| glb.json["meshes"][0]["primitives"][at]["mode"].clone()), [4, 3, 0]);
    assert_eq!([0, 1, 2].map(|entry| glb.levels(entry).len()), [2, 1, 1]);
    for mesh in glb.levels(0).iter().map(Level::mesh) {
        let area: f64 = mesh.corners().map(|[a, b, c]| (b - a).cross(c - a).z / 2.0).sum();
        assert!((area - 1.99).abs() < 1e-5, "{area}");
    }
}

#[test]
fn a_model_far_from_the_origin_keeps_its_detail() {
    let (sandbox, source) = (Sandbox::new(), moved(urn(500), |p| p + DVec3::new(5e5, 4e6, 0.0)));
    sandbox.write("in.ply", ply::write(&source));
    let glb = bake(&sandbox, "in.ply", "--up y");
    let placed = moved(glb.levels(0)[0].mesh(), |p| p + point(&glb.json["nodes"][0]["translation"]));
    assert!(placed.corners().flatten().zip(source.corners().flatten()).all(|(a, b)| a.distance(b) < 1e-6));
}

#[test]
fn images_get_a_ladder_of_sizes_that_keeps_their_alpha() {
    let sandbox = Sandbox::new();
    let noise = |x: u32, y: u32| (patchtree_synth::random::mix((x * 1000 + y).into()) % 32) as u8;
    let paint = |x: u32, y: u32| image::Rgba([(x / 3) as u8, y as u8 / 2, noise(x, y), if x < 300 { 255 } else { 0 }]);
    image::RgbaImage::from_fn(600, 200, paint).save(sandbox.path("leaf.png")).unwrap();
    sandbox.write("in.mtl", "newmtl leaf\nmap_Kd leaf.png\nnewmtl red\nKd 1 0 0\n");
    sandbox.write("in.obj", "mtllib in.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nvt 0 0\nvt 1 0\nvt 0 1\nusemtl leaf\nf 1/1 2/2 3/3\nusemtl red\nf 2 4 3\n");
    for storage in &STORAGES[..2] {
        let glb = bake(&sandbox, "in.obj", storage);
        assert_valid(&sandbox.path("out.glb"));
        assert_eq!(glb.json["materials"][0]["alphaMode"], "MASK");
        assert_eq!(glb.levels(0)[0].attributes["TEXCOORD_0"], [[0.0, 1.0], [1.0, 1.0], [0.0, 0.0]]);
        assert_eq!(glb.levels(1)[0].attributes["COLOR_0"], [[65535.0, 0.0, 0.0, 65535.0]; 3]);
        let sizes = glb.sizes(0);
        assert!(sizes[0] == sandbox.read("leaf.png"));
        let images: Vec<_> = sizes.iter().map(|bytes| image::load_from_memory(bytes).unwrap().into_rgba8()).collect();
        assert_eq!(
            images.iter().map(|image| image.dimensions()).collect::<Vec<_>>(),
            [(600, 200), (512, 171), (256, 85), (128, 43)]
        );
        for image in images {
            let [left, right] = [1, 3].map(|quarter| image[(image.width() * quarter / 4, image.height() / 2)].0);
            assert!(left[0].abs_diff(50) < 4 && left[1].abs_diff(50) < 4 && (left[3], right[3]) == (255, 0));
        }
    }
}

#[test]
fn a_real_scan_of_many_small_charts_has_a_small_base() {
    let Some(path) = corpus("textured/matterport_lod2/matterport_lod2.obj") else { return };
    let sandbox = Sandbox::new();
    let glb = bake(&sandbox, path, "");
    assert!(glb.base_length() * 100 < sandbox.read("out.glb").len() * 8);
    assert_valid(&sandbox.path("out.glb"));
}
