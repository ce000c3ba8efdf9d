use patchtree_mesh_io::{Image, NO_COLOUR, NO_MATERIAL, Wrap};

use crate::support::*;

const CORNERS: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\n";

#[test]
fn every_form_of_corner_is_read() {
    let forms =
        ["1 2 3", "1/1 2/1 3/1", "1//1 2//1 3//1", "1/1/1 2/1/1 3/1/1", "-3/-1/-1 -2/-1/-1 -1/-1/-1", "1// 2/1/ +3"];
    for corners in forms {
        let mesh = read("a.obj", format!("{CORNERS}vt 0 0\nvn 0 0 1\nf {corners}#note\nv 9 9 9\n"));
        assert_eq!((facets(&mesh), warnings(&mesh)), (vec![TRIANGLE], vec![]), "{corners}");
        assert_eq!(mesh.triangles.normals == [[[0.0, 0.0, 1.0]; 3]], corners.matches('/').count() == 6, "{corners}");
    }
}

#[test]
fn colours_follow_positions_or_come_as_paint() {
    let expected = [NO_COLOUR, [255, 51, 0, 255], NO_COLOUR];
    for colour in ["1 0.2 0", "255 51 0"] {
        assert_eq!(
            read("a.obj", format!("v 0 0 0 1\nv 1 0 0 {colour}\nv 0 1 0\nf 1 2 3\n")).vertices.colours,
            expected
        );
    }
    assert_eq!(read("a.obj", format!("{CORNERS}#MRGB 00ffffffffff3300\nf 1 2 3\n")).vertices.colours, expected);
}

#[test]
fn normals_numbered_as_their_vertices_go_with_them_and_hard_edges_stay() {
    let normals = "vn 1 0 0\nvn 0 1 0\nvn 0 0 1\n";
    let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let smooth = read("a.obj", format!("{CORNERS}{normals}f 1//1 2//2 3//3\n"));
    assert!(smooth.vertices.normals == axes && smooth.triangles.normals.is_empty());
    let hard = read("a.obj", format!("{CORNERS}{normals}f 1//1 2//1 3//1\nf 3//2 2//2 1//2\nf 1 2 3\n"));
    assert_eq!(hard.triangles.normals, [[axes[0]; 3], [axes[1]; 3], [[0.0; 3]; 3]]);
    let cloud = read("a.obj", format!("{CORNERS}{normals}"));
    assert!(cloud.header.is_cloud && cloud.vertices.normals == axes);
}

#[test]
fn faces_may_come_far_before_their_vertices() {
    let padding = "# nothing but a comment\n".repeat(30_000);
    let mesh = read("a.obj", format!("f 1 2 3\n{padding}{CORNERS}f -1 -2 -3\n{padding}"));
    assert_eq!((areas(&mesh), mesh.vertices.len()), (vec![0.5, -0.5], 3));
}

#[test]
fn faults_name_their_line() {
    assert_refused("a.obj", format!("{CORNERS}f 1 2 3\nf 1 4/1 2\n"), &["line 5", "face 2 has index 4", "3 vertices"]);
    assert_refused("a.obj", format!("{CORNERS}f 1 2 9#\x1b[2J\n"), &["line 4", "has index 9, out of range"]);
    assert_refused("a.obj", format!("{CORNERS}f 0 1 2\n"), &["line 4", "index 0"]);
    assert_refused("a.obj", format!("{CORNERS}f -1 -2 -4\n").replace('\n', "\r\n"), &["line 4", "index -4"]);
    assert_refused("a.obj", format!("{CORNERS}f 1 2 x\n"), &["line 4", "\"x\""]);
    assert_refused("a.obj", format!("{CORNERS}v 1 2\nf 1 2 3\n"), &["line 4", "expected 3 numbers"]);
    assert_refused("a.obj", "v 1,2,3\n", &["line 1", "decimal comma"]);
    assert_refused("a.obj", "# nothing\n", &["no vertices"]);
}

#[test]
fn lines_alone_are_refused_and_lines_beside_faces_are_counted() {
    assert_refused("a.obj", format!("{CORNERS}l 1 2 3\n"), &["only lines"]);
    assert!(read_with("a.obj", format!("{CORNERS}l 1 2 3\n"), |options| options.vertices_only = true).is_ok());
    assert_eq!(warnings(&read("a.obj", format!("{CORNERS}l 1 2\nl 2 3\nf 1 2 3\n"))), ["lines skipped: 2"]);
}

#[test]
fn a_missing_library_is_a_warning() {
    let mesh = read("a.obj", format!("mtllib gone.mtl\n{CORNERS}usemtl red\nf 1 2 3\n"));
    assert_eq!(warnings(&mesh), ["the material library \"gone.mtl\" was not found; its colours are left out"]);
}

#[test]
fn each_face_keeps_its_look() {
    let folder = Folder::new();
    let image = folder.put("lib/Maps/стена 1.jpg", "");
    folder.put(
        "lib/My Library.MTL",
        "newmtl plain red\r\nKd 1 0.2 0\r\nnewmtl wall\r\nKd 0.8 0.8 0.8\r\n\
         map_Kd -s 2 2 1 -o 0.5 0.25 -clamp on \"C:\\work\\maps\\СТЕНА 1.JPG\"\r\nnewmtl lost\r\nmap_Kd gone.png",
    );
    let faces = ["plain red", "wall", "lost"].map(|name| format!("usemtl {name}\nf 1/1 2/2 3/1\n")).concat();
    folder.put("a.obj", format!("mtllib lib\\my library.mtl\n{CORNERS}vt 0 0\nvt 1 1\n{faces}"));
    let mesh = folder.read("a.obj", |options| options.textures = true).unwrap();
    assert_eq!(mesh.triangles.colours, [[255, 51, 0, 255], NO_COLOUR, NO_COLOUR]);
    assert_eq!(mesh.triangles.materials, [NO_MATERIAL, 0, 1]);
    assert_eq!(mesh.triangles.uvs[1], [[0.5, 0.75], [2.5, -1.25], [0.5, 0.75]]);
    let [wall, lost] = &mesh.summary.materials[..] else { panic!("{:?}", mesh.summary) };
    assert_eq!((&wall.image, wall.factor, wall.wrap), (&Image::File(image), [1.0; 4], [Wrap::Clamp; 2]));
    assert!(matches!(&lost.image, Image::Missing { tried, .. } if tried[0] == folder.path("lib/gone.png")));
}

#[test]
fn a_prj_file_gives_the_reference_system() {
    let folder = Folder::new();
    folder.put("a.obj", CORNERS);
    folder.put("a.prj", "\u{FEFF}PROJCS[\"ETRS89 / UTM zone 32N\"]\r\n");
    assert_eq!(folder.read("a.obj", |_| {}).unwrap().header.crs.unwrap(), "PROJCS[\"ETRS89 / UTM zone 32N\"]");
}

#[test]
fn a_vertex_is_never_skipped_as_an_unknown_statement() {
    let file = |second: &str| format!("v 0 0 0\n{second}\nv 0 1 0\nv 9 9 9\nf 1 2 3\n");
    assert_eq!(facets(&read("a.obj", file("\u{feff}v 1 0 0"))), [TRIANGLE]);
    for damaged in ["v1 0 0", "v-1 0 0", "v\u{a0}1 0 0", "\u{a0}v 1 0 0"] {
        assert_refused("a.obj", file(damaged), &["line 2", "plain space"]);
    }
}

#[test]
fn a_hash_in_a_materials_name_starts_a_comment_only_if_it_stands_alone() {
    let folder = Folder::new();
    folder.put("a.mtl", "newmtl red # paint\nKd 1 0 0\nnewmtl M #1\nKd 0 1 0\nnewmtl M #2\nKd 0 0 1\n");
    folder.put("a.obj", "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl red\nf 1 2 3\nusemtl m #2\nf 1 2 3\n");
    assert_eq!(folder.read("a.obj", |_| {}).unwrap().triangles.colours, [[255, 0, 0, 255], [0, 0, 255, 255]]);
}
