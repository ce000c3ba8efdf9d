use patchtree_progressive::{Decoder, Error, Format, Mesh, Stream, Table};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::meshes::{OCTAHEDRON, add_every_type, assert_follows_the_rule, contents, spindle, torus};

/// Returns the number of triangles in the base.
fn assert_lossless(mesh: &Mesh) -> usize {
    let mut stream = Stream::encode(mesh).unwrap();
    assert_follows_the_rule(&mut stream);
    for format in [Format::Binary, Format::Json] {
        let decoded = Decoder::decode(&stream.to_bytes(format).unwrap()).unwrap();
        assert_eq!(decoded.cutoff, None);
        let decoded = decoded.stream.to_mesh();
        assert_eq!(decoded.vertices.attributes(), mesh.vertices.attributes());
        assert_eq!(decoded.faces.attributes(), mesh.faces.attributes());
        assert_eq!(contents(&decoded), contents(mesh));
    }
    mesh.triangles.len() - 2 * stream.splits().len()
}

#[test]
fn every_type_of_attribute_keeps_its_bits() {
    let mut mesh = torus(16, true);
    add_every_type(&mut mesh.vertices);
    add_every_type(&mut mesh.faces);
    assert!(assert_lossless(&mesh) <= 20);
}

#[test]
fn a_sphere_reaches_a_tetrahedron_whatever_its_valences() {
    assert_eq!(assert_lossless(&spindle(200)), 4);
}

#[test]
fn an_open_sheet_keeps_only_its_rim_in_the_base() {
    let rim = 4 * 15;
    assert!(assert_lossless(&torus(16, false)) <= rim + 2 * 10);
}

#[test]
fn a_mesh_needs_no_positions_and_no_triangles() {
    let bare = Mesh { vertices: Table::new(6), faces: Table::new(8), triangles: OCTAHEDRON.to_vec() };
    assert_eq!(assert_lossless(&bare), 4);
    assert_eq!(assert_lossless(&Mesh::new(&[], Vec::new())), 0);
}

#[test]
fn positions_are_single_unless_that_loses_a_bit() {
    let single = Mesh::new(&[[0.5, -3.0, 0.1f32.into()]], Vec::new());
    assert_eq!(single.vertices.get::<f32>("position"), Some(vec![0.5, -3.0, 0.1]));
    let double = Mesh::new(&[[0.5, -3.0, 0.1]], Vec::new());
    assert_eq!(double.vertices.get::<f64>("position"), Some(vec![0.5, -3.0, 0.1]));
}

#[test]
fn a_position_that_is_no_number_survives_in_binary_and_is_refused_in_json() {
    let sound = torus(8, true);
    let mut positions = sound.positions().unwrap();
    (positions[3][0], positions[20][1]) = (f64::NAN, f64::INFINITY);
    let mesh = Mesh::new(&positions, sound.triangles);
    let stream = Stream::encode(&mesh).unwrap();
    let decoded = Decoder::decode(&stream.to_bytes(Format::Binary).unwrap()).unwrap();
    assert_eq!(contents(&decoded.stream.to_mesh()), contents(&mesh));
    assert!(stream.to_bytes(Format::Json).unwrap_err().to_string().contains("write .3pb"));
}

#[test]
fn a_callers_cost_sets_the_order_and_can_forbid() {
    let mut mesh = torus(12, true);
    mesh.vertices.add("id", 1, &(0..144).collect::<Vec<u32>>()).unwrap();
    let may_go = |vertex: u32| vertex.is_multiple_of(3) && (vertex / 12).is_multiple_of(3);
    let cost = |_, removed| if may_go(removed) { -(removed as f32) } else { f32::INFINITY };
    let stream = Stream::encode_by_cost(&mesh, cost).unwrap();
    let ids = stream.vertex_table().get::<u32>("id").unwrap();
    assert_eq!(ids[144 - stream.splits().len()..], (0..144).filter(|&id| may_go(id)).collect::<Vec<_>>());
}

#[test]
fn collapses_that_3p_cannot_undo_are_refused() {
    let refusal = |mesh: &Mesh, collapses: &[[u32; 2]]| match Stream::from_collapses(mesh, collapses) {
        Err(Error::Request(cause)) => cause,
        other => panic!("{other:?}"),
    };
    assert!(refusal(&torus(8, false), &[[0, 9]]).contains("closed fan"));
    assert!(refusal(&torus(8, true), &[[0, 1], [0, 36]]).starts_with("collapse 1, of 36 into 0: they must be"));
    assert!(refusal(&torus(8, true), &[[0, 64]]).contains("no such vertex"));
    assert!(refusal(&spindle(16), &[[16, 0]]).contains("15 neighbours"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn holes_flips_fins_and_degenerate_faces_lose_nothing(
        holes in prop::collection::vec(0..150usize, 0..6),
        flips in prop::collection::vec(0..150usize, 0..3),
        copies in prop::collection::vec(0..150usize, 0..3),
        strays in prop::collection::vec([0..81u32, 0..12u32, 0..12u32], 0..4),
    ) {
        let sound = torus(9, true);
        let mut triangles = sound.triangles.clone();
        flips.into_iter().for_each(|face| triangles[face].reverse());
        holes.into_iter().for_each(|face| _ = triangles.swap_remove(face));
        triangles.extend(copies.into_iter().map(|face| sound.triangles[face]).chain(strays));
        let mut mesh = Mesh::new(&sound.positions().unwrap(), triangles);
        mesh.faces.add("id", 1, &(0..mesh.triangles.len() as u16).collect::<Vec<_>>()).unwrap();
        prop_assert!(assert_lossless(&mesh) < mesh.triangles.len());
    }
}
