//! Normals, colours and seams.

use std::collections::HashMap;

use glam::{DVec3, Vec3};
use patchtree_patch::{MeshPatch, pack_normal, unpack_normal};
use patchtree_simplify::Options;

use crate::oracle::{area, is_watertight, normal, vector};
use crate::pyramid::{Face, Position, faces_of};
use crate::shapes::{CENTRE, boulder, grid, snap, voxels};
use crate::simplify;

const RED: [u8; 4] = [255, 0, 0, 255];
const BLUE: [u8; 4] = [0, 0, 255, 255];

/// Gives each corner a normal and a colour, and splits vertices where they differ.
fn with_attributes(faces: &[Face], corner: impl Fn(Face, Position) -> (DVec3, [u8; 4])) -> MeshPatch {
    let mut mesh = MeshPatch::default();
    let mut numbers = HashMap::new();
    for &face in faces {
        let triangle = face.map(|position| {
            let (normal, colour) = corner(face, position);
            let normal = pack_normal(normal.as_vec3().to_array(), 8);
            *numbers.entry((position, normal, colour)).or_insert_with(|| {
                mesh.positions.push(position);
                mesh.normals.push(normal);
                mesh.colours.push(colour);
                (mesh.positions.len() - 1) as u16
            })
        });
        mesh.triangles.push(triangle);
    }
    mesh
}

fn normal_of(mesh: &MeshPatch, vertex: usize) -> DVec3 {
    Vec3::from(unpack_normal(mesh.normals[vertex], 8)).as_dvec3()
}

fn wall() -> Vec<Face> {
    grid(64, 64, |x, y| snap(DVec3::new(f64::from(x) - 32.0, f64::from(y) - 32.0, 0.0) * 1000.0))
}

#[test]
fn hard_edges_stay_hard_and_exact() {
    let cube = voxels(16, |_| true, |corner| snap(corner * 5000.0));
    let mesh = with_attributes(&cube, |face, _| (normal(face), RED));
    for (recompute_normals, move_vertices) in [(false, true), (true, true), (false, false)] {
        let mut options = Options::new(24);
        (options.recompute_normals, options.move_vertices) = (recompute_normals, move_vertices);
        let out = simplify(&mesh, &[], &options);
        let faces = faces_of(&out.mesh);
        assert!(faces.len() <= 24 && is_watertight(&faces));
        assert!(out.geometric_error < 4.0, "{}", out.geometric_error);
        for (&face, triangle) in faces.iter().zip(&out.mesh.triangles) {
            assert!(
                triangle
                    .iter()
                    .all(|&vertex| normal_of(&out.mesh, vertex.into()).dot(normal(face).normalize()) > 0.9999)
            );
        }
    }
}

#[test]
fn a_colour_seam_keeps_its_place() {
    let inside =
        |face: Face| (face.map(vector).into_iter().sum::<DVec3>() / 3.0 - CENTRE).abs().max_element() < 10_000.0;
    let mesh = with_attributes(&wall(), |face, _| (DVec3::Z, if inside(face) { RED } else { BLUE }));
    let out = simplify(&mesh, &[], &Options::new(100));
    let mut red = Vec::new();
    for (face, triangle) in faces_of(&out.mesh).into_iter().zip(&out.mesh.triangles) {
        let colours = triangle.map(|vertex| out.mesh.colours[usize::from(vertex)]);
        assert_eq!(colours, [if inside(face) { RED } else { BLUE }; 3]);
        red.extend(inside(face).then_some(face));
    }
    assert!((area(&red) / 4e8 - 1.0).abs() < 1e-3);
    assert!(out.appearance_error < 100.0, "{}", out.appearance_error);
}

#[test]
fn a_flat_wall_has_an_error_only_when_its_paint_is_lost() {
    let errors = |paint: fn(Position) -> u8| {
        let mesh = with_attributes(&wall(), |_, position| (DVec3::Z, [paint(position), 0, 0, 255]));
        let out = simplify(&mesh, &[], &Options::new(2000));
        assert!(out.geometric_error < 500.0, "{}", out.geometric_error);
        out.appearance_error
    };
    assert_eq!(errors(|_| 90), 0.0);
    assert!(errors(|[x, ..]| ((x - 968_000) / 500) as u8) < 20.0);
    let chequered = errors(|[x, y, _]| ((x / 1000 + y / 1000) % 2 * 255) as u8);
    assert!((1000.0..8000.0).contains(&chequered), "{chequered}");
}

#[test]
fn a_painted_edge_stays_sharp() {
    let paint = |position: Position| if vector(position).distance(CENTRE) < 20_000.0 { RED } else { BLUE };
    let out = simplify(&with_attributes(&wall(), |_, position| (DVec3::Z, paint(position))), &[], &Options::new(1000));
    for (&position, &colour) in out.mesh.positions.iter().zip(&out.mesh.colours) {
        assert!(colour == paint(position) || (vector(position).distance(CENTRE) - 20_000.0).abs() < 2500.0);
    }
}

#[test]
fn survivors_take_the_normal_and_colour_of_where_they_lie() {
    let ball: Vec<_> = boulder(24, 100_000.0)
        .iter()
        .map(|face| face.map(|corner| snap((vector(corner) - CENTRE).normalize() * 1e5)))
        .collect();
    let shade = |position: Position| (f64::from(position[0]) - 900_000.0) / 1000.0;
    let mesh =
        with_attributes(&ball, |_, position| (vector(position) - CENTRE, [shade(position).round() as u8, 0, 0, 255]));
    for recompute_normals in [false, true] {
        let mut options = Options::new(1500);
        options.recompute_normals = recompute_normals;
        let out = simplify(&mesh, &[], &options).mesh;
        for (vertex, &position) in out.positions.iter().enumerate() {
            assert!(normal_of(&out, vertex).angle_between(vector(position) - CENTRE) < 0.1);
            assert!((f64::from(out.colours[vertex][0]) - shade(position)).abs() < 4.0);
        }
    }
}
