//! PLY headers, OBJ, STL and tables of points.

use super::{TRIANGLE, assert_refused, bake, bake_in, numbered};
use crate::support::Sandbox;

fn ply(vertices: &str, more: &str) -> String {
    let position = "property float x\nproperty float y\nproperty float z";
    format!("ply\nformat ascii 1.0\nelement vertex {vertices}\n{position}\n{more}end_header\n0 0 0\n")
}

#[test]
fn a_ply_header_cannot_ask_for_much() {
    assert_refused("a.ply", ply("4000000000", ""), &["expected 4000000000 vertex records"]);
    assert_refused("a.ply", ply(&u64::MAX.to_string(), ""), &["room for 1"]);
    assert_refused("a.ply", ply("1", &"property uchar p\n".repeat(4094)), &["line 4100", "4096 properties"]);
    assert_refused("a.ply", ply("1", &"element e 0\n".repeat(256)), &["line 262", "256 elements"]);
    assert_refused("a.ply", ply("1", &"comment padding\n".repeat(1 << 16)), &["end_header within 1 MiB"]);
    let list = ply("1", "element face 1\nproperty list uint int vertex_indices\n") + "4000000000 0 0 0\n";
    assert_refused("a.ply", list, &["face 0", "at most 1048576"]);
}

#[test]
fn lines_and_rows_have_an_end() {
    assert_refused("a.obj", format!("{TRIANGLE}#{}", "a".repeat(64 << 20)), &["line 8", "within 64 MiB"]);
    assert_refused("a.xyz", "1.5 ".repeat(4097), &["line 1", "4096 columns"]);
    bake("a.xyz", format!("{}{}", "1.5 2 3\n".repeat(40_000), "4 ".repeat(1 << 20))).succeeded();
}

#[test]
fn runs_of_blanks_and_continued_lines_take_linear_time() {
    for filler in ["\n", "\r"].map(|end| format!("# \\{}", end.repeat(600_000))) {
        bake("a.obj", format!("{filler}{TRIANGLE}")).succeeded();
    }
    bake("a.obj", format!("{}v 5 7 3 {}\n{TRIANGLE}", " ".repeat(400_000), "\\\n".repeat(200_000))).succeeded();
}

#[test]
fn a_polygon_is_refused_if_it_is_too_long_or_too_intricate() {
    let corners = (1 << 20) + 1;
    assert_refused("a.obj", format!("{TRIANGLE}f{}\n", " 1".repeat(corners)), &["line 8", "face 2", "1048576"]);
    let facet = format!("solid\nfacet\nouter loop\n{}", "vertex 0 0 0\n".repeat(corners));
    assert_refused("a.stl", facet, &["endloop within 1048576"]);

    // A corridor that winds to and fro has ears only at its ends, so each costs a walk round the whole ring.
    let turns = 10_000;
    let wall = |turn: usize, side: usize| format!("v {} {} 0\n", 100 * (turn % 2) + side, 10 * turn);
    let ring = numbered(turns, |turn| wall(turn, 1)) + &numbered(turns, |turn| wall(turns + 1 - turn, 0));
    let face = numbered(2 * turns, |corner| format!(" {corner}"));
    assert_refused("a.obj", format!("{ring}f{face}\n"), &["face 1", "too intricate"]);
}

#[test]
fn names_of_libraries_and_materials_take_linear_time() {
    let missing = bake("a.obj", numbered(50_000, |number| format!("mtllib {number}.mtl\n")) + TRIANGLE).succeeded();
    assert!(missing.said(&["1.mtl", "further warnings"]).stderr.lines().count() < 70);
    bake("a.obj", format!("mtllib {}b.mtl\n{TRIANGLE}", "a/".repeat(500_000))).succeeded().said(&["not found"]);

    let sandbox = Sandbox::new();
    sandbox.write("a.mtl", numbered(50_000, |number| format!("newmtl known{number}\n")));
    let uses = numbered(50_000, |number| format!("usemtl other{number}\n"));
    bake_in(&sandbox, "a.obj", format!("mtllib a.mtl\n{uses}{TRIANGLE}")).succeeded().said(&["in no library"]);

    std::fs::File::create(sandbox.path("a.mtl")).unwrap().set_len(4 << 30).unwrap();
    bake_in(&sandbox, "a.obj", format!("mtllib a.mtl\n{TRIANGLE}")).succeeded().said(&["a.mtl", "64 MiB"]);
}
