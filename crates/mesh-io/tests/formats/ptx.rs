use patchtree_mesh_io::{Format, NO_COLOUR};

use crate::support::*;

pub const STILL: &str = "1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1";
/// A quarter turn that takes x to y, and then a shift.
const TURNED: &str = "0 1 0 0\n-1 0 0 0\n0 0 1 0\n500000.125 5000000.25 5 1";

pub fn scan(matrix: &str, rays: &[&str]) -> String {
    format!("{}\n1\n7 8 9\n1 0 0\n0 1 0\n0 0 1\n{matrix}\n{}\n", rays.len(), rays.join("\n"))
}

#[test]
fn each_scan_is_moved_by_its_own_pose_and_rays_without_return_are_skipped() {
    let plain = scan(STILL, &["1 2 3 0.25", "0 0 0 0.5"]);
    let coloured = scan(TURNED, &["0 0 0 0.5 0 0 0", "1 2 3 0.75 255 51 0", "0 0 0 0.5", "0 0 1 1 9 9 9 1 0 0"]);
    for name in ["a.ptx", "a.txt", "no_extension"] {
        let cloud = read_with(name, format!("{plain}{}{coloured}", scan(STILL, &[])), all_scalars).unwrap();
        assert_eq!(cloud.header.format, Format::Ptx);
        assert_eq!(
            cloud.vertices.positions,
            [[1.0, 2.0, 3.0], [499_998.125, 5_000_001.25, 8.0], [500_000.125, 5_000_000.25, 6.0]]
        );
        assert_eq!(cloud.vertices.colours, [NO_COLOUR, [255, 51, 0, 255], [9, 9, 9, 255]]);
        assert_eq!(cloud.vertices.normals, [[0.0; 3], [0.0; 3], [0.0, 1.0, 0.0]]);
        assert_eq!(scalar(&cloud, "intensity"), [0.25, 0.75, 1.0]);
        assert_eq!(scalar(&cloud, "scan"), [0.0, 2.0, 2.0]);
        assert_eq!(warnings(&cloud), ["scanner rays with no return skipped: 3"]);
    }
    assert!(read("a.ptx", plain).vertices.colours.is_empty());
}

#[test]
fn headers_may_straddle_blocks_and_colours_may_start_dark() {
    let dark = scan(TURNED, &["1 2 3 0.5 1 1 0"]).repeat(9000);
    let cloud = read("a.ptx", dark + &scan(TURNED, &["1 2 3 0.5 200 40 30"]));
    assert_eq!(cloud.vertices.positions, vec![[499_998.125, 5_000_001.25, 8.0]; 9001]);
    assert_eq!([cloud.vertices.colours[0], cloud.vertices.colours[9000]], [[1, 1, 0, 255], [200, 40, 30, 255]]);
}

#[test]
fn faults_name_their_line() {
    let whole = scan(STILL, &["1 2 3 0.5", "4 5 6 0.5"]);
    let short = whole.strip_suffix("4 5 6 0.5\n").unwrap();
    assert_refused("a.ptx", short, &["line 11", "cut off", "expected 2 points, found 1"]);
    assert_refused("a.ptx", format!("{short}{whole}"), &["line 12", "expected 2 points, found 1"]);
    assert_refused("a.ptx", format!("{whole}7 8 9 0.5\n"), &["line 13", "more than the 2 points"]);
    assert_refused("a.ptx", format!("{whole}2\n1\n0 0 0\n"), &["line 15", "cut off", "header"]);
    assert_refused("a.ptx", format!("{short}4 5 6 0.5 9\n"), &["line 12", "found 5 numbers"]);
    assert_refused("a.ptx", "1 2 3\n", &["line 1", "count of columns"]);
    assert_refused("a.ptx", scan("1 0 0 9\n0 1 0 9\n0 0 1 9\n0 0 0 1", &["1 2 3 0"]), &["line 10", "matrix"]);
}
