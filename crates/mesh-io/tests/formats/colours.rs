//! The ways in which other programs write colour.

use patchtree_mesh_io::{Image, Mesh, NO_COLOUR};

use crate::stl::binary;
use crate::support::*;

const CORNERS: [&str; 3] = ["0 0 0", "1 0 0", "0 1 0"];
const ORANGE: [u8; 4] = [255, 51, 0, 255];
/// More records than a reader takes at once.
const LATE: usize = 40_000;

fn declare(kind: &str, names: &str) -> String {
    names.split_whitespace().map(|name| format!("property {kind} {name}\n")).collect()
}

/// A text PLY with a vertex and a face for each of the values given.
fn ply(on_vertex: &str, vertices: &[&str], on_face: &str, faces: &[&str]) -> String {
    let vertices = vertices.iter().zip(CORNERS.iter().cycle()).map(|(values, corner)| format!("{corner} {values}\n"));
    let vertices: Vec<String> = vertices.collect();
    let body = vertices.concat() + &faces.iter().map(|values| format!("3 0 1 2 {values}\n")).collect::<String>();
    crate::ply::text(vertices.len(), faces.len(), &body)
        .replace("element face", &format!("{on_vertex}element face"))
        .replace("end_header", &format!("{on_face}end_header"))
}

fn then<'a>(early: &'a str, late: &'a str) -> Vec<&'a str> {
    [vec![early; LATE], vec![late]].concat()
}

pub fn obj(library: &str, vertex_colour: &str, faces: &str) -> (Mesh, Folder) {
    let folder = Folder::new();
    folder.put("skin.png", "");
    folder.put("a.mtl", library);
    let vertices = CORNERS.map(|corner| format!("v {corner} {vertex_colour}\n")).concat();
    folder.put("a.obj", format!("mtllib a.mtl\n{vertices}vt 0 0\n{}", faces.replace('F', "f 1/1 2/1 3/1")));
    (folder.read("a.obj", |options| options.textures = true).unwrap(), folder)
}

#[test]
fn meshlabs_stl_flags_every_facet_and_still_colours_it() {
    let meshlab = b"COLOR=\x7F\x7F\x7F MATERIAL=\x7F\x7F\x7F \x7F\x7F\x7F \x7F\x7F\x7F";
    let materialise = b"COLOR=\x01\x02\x03\xFF,MATERIAL=";
    let colours = |header: &[u8], bits: [u16; 2]| read("a.stl", binary(header, 2, &bits)).triangles.colours;
    assert_eq!(colours(meshlab, [0x801F, 0xFC00]), [[255, 0, 0, 255], [0, 0, 255, 255]]);
    assert_eq!(colours(meshlab, [0x8000, 0xFFFF]), [[0, 0, 0, 255], NO_COLOUR]);
    assert_eq!(colours(materialise, [0x8000, 0xFFFF]), [[1, 2, 3, 255]; 2]);
    assert_eq!(colours(materialise, [0x8123, 0x001F]), [[1, 2, 3, 255], [255, 0, 0, 255]]);
}

#[test]
fn alpha_that_is_zero_throughout_is_opaque() {
    for (kind, orange) in [("uchar", "255 51 0"), ("float", "1 0.2 0"), ("ushort", "65535 13107 0")] {
        let rgba = declare(kind, "red green blue alpha");
        let clear = format!("{orange} 0");
        assert_eq!(read("a.ply", ply(&rgba, &[&*clear; 3], "", &[""])).vertices.colours, [ORANGE; 3]);
        assert_eq!(read("a.ply", ply("", &[""; 3], &rgba, &[&clear])).triangles.colours, [ORANGE]);
    }
    assert_eq!(read("a.obj", "v 0 0 0 1 0.2 0 0\n").vertices.colours, [ORANGE]);
    assert_eq!(read("a.csv", "x,y,z,r,g,b,a\n0,0,0,255,51,0,0\n").vertices.colours, [ORANGE]);
}

#[test]
fn a_late_colour_or_alpha_sets_the_range_of_the_first() {
    for (kind, names, early, late, first) in [
        ("uchar", "red green blue alpha", "255 51 0 0", "255 51 0 255", [255, 51, 0, 0]),
        ("float", "red green blue", "1 1 0", "255 51 0", [1, 1, 0, 255]),
        ("ushort", "red green blue", "256 256 0", "65535 0 0", [1, 1, 0, 255]),
    ] {
        let declared = declare(kind, names);
        assert_eq!(read("a.ply", ply(&declared, &then(early, late), "", &[])).vertices.colours[0], first);
        assert_eq!(read("a.ply", ply("", &[""; 3], &declared, &then(early, late))).triangles.colours[0], first);
    }
    let vertices: String = then("1 1 0", "255 51 0").iter().map(|colour| format!("v 0 0 0 {colour}\n")).collect();
    assert_eq!(read("a.obj", vertices).vertices.colours[0], [1, 1, 0, 255]);
}

#[test]
fn a_colour_may_be_packed_in_an_integer_or_a_float() {
    // As a float, the second is a signalling NaN.
    for word in [0x00C8_281E, 0xFF90_281E, 0xFF10_281E, 0x0000_0001u32] {
        let [_, r, g, b] = word.to_be_bytes();
        for (kind, name) in [("float", "rgb"), ("uint", "rgb"), ("int", "rgba"), ("float", "rgba")] {
            let head = ply(&declare(kind, name), &[""], "", &[]).replace("0 0 0 \n", "");
            let binary = |order, bytes: [u8; 4]| [head.replace("ascii", order).as_bytes(), &[0; 12], &bytes].concat();
            let mut files = vec![
                binary("binary_little_endian", word.to_le_bytes()),
                binary("binary_big_endian", word.to_be_bytes()),
                format!("{head}0 0 0 {word}\n").into_bytes(),
                format!("{head}0 0 0 {}\n", word.cast_signed()).into_bytes(),
            ];
            if !f32::from_bits(word).is_nan() {
                files.push(format!("{head}0 0 0 {:e}\n", f32::from_bits(word)).into_bytes());
            }
            for file in files {
                let cloud = read_with("a.ply", file, all_scalars).unwrap();
                assert_eq!(cloud.vertices.colours, [[r, g, b, 255]], "{word:x} as {kind} {name}");
                assert!(cloud.header.scalars.is_empty());
            }
        }
    }
    let faces = read("a.ply", ply("", &[""; 3], &declare("uint", "rgba"), &[&0x80FF_3300u32.to_string()]));
    assert_eq!(faces.triangles.colours, [[255, 51, 0, 128]]);
}

#[test]
fn a_bool_property_is_a_byte() {
    let cloud = read_with("a.ply", ply(&declare("bool", "kept"), &["1", "False", "True"], "", &[]), all_scalars);
    assert_eq!(scalar(&cloud.unwrap(), "kept"), [1.0, 0.0, 1.0]);
}

#[test]
fn blank_vertices_yield_to_coloured_faces() {
    for blank in ["1 1 1", "255 255 255", "0.752941 0.752941 0.752941"] {
        let (mesh, _) = obj("newmtl a\nKd 1 0.2 0\n", blank, "usemtl a\nF\n");
        assert_eq!((mesh.vertices.colours, mesh.triangles.colours), (vec![], vec![ORANGE]));
    }
    let (painted, _) = obj("newmtl a\nKd 0.8 0.8 0.8\n", "1 0.2 0", "usemtl a\nF\n");
    assert_eq!((painted.vertices.colours, painted.triangles.colours), (vec![ORANGE; 3], vec![]));

    let rgb = declare("uchar", "red green blue");
    let blank = read("a.ply", ply(&rgb, &["255 255 255"; 3], &rgb, &["255 51 0"]));
    assert_eq!((blank.vertices.colours, blank.triangles.colours), (vec![], vec![ORANGE]));
    let painted_late = read("a.ply", ply(&rgb, &then("255 255 255", "255 51 0"), &rgb, &["9 9 9"]));
    assert_eq!((painted_late.vertices.colours[LATE], painted_late.triangles.colours), (ORANGE, vec![]));
}

#[test]
fn a_model_without_usemtl_gets_the_only_material_that_it_can_mean() {
    for library in ["newmtl skin\nmap_Kd skin.png\n", "newmtl default\nKd 1 1 1\nnewmtl skin\nmap_Kd skin.png\n"] {
        let (mesh, folder) = obj(library, "", "F\n");
        assert_eq!(mesh.triangles.materials, [0]);
        assert_eq!(mesh.summary.materials[0].image, Image::File(folder.path("skin.png")));
    }
    let orange = "newmtl a\nKd 1 0.2 0\n";
    assert_eq!(obj(orange, "", "F\n").0.triangles.colours, [ORANGE]);
    let selected_late = format!("F\n{}usemtl a\nF\n", "# a comment\n".repeat(LATE));
    assert_eq!(obj(orange, "", &selected_late).0.triangles.colours, [NO_COLOUR, ORANGE]);
    let (undecided, _) = obj("newmtl a\nKd 1 0 0\nnewmtl b\nKd 0 1 0\n", "", "F\n");
    assert!(undecided.triangles.colours.is_empty());
    assert!(undecided.summary.left_out.contains(&"materials that no face uses".into()));
}

#[test]
fn a_photograph_may_be_in_the_ambient_or_emissive_slot_but_in_no_other() {
    for (lines, is_textured) in [
        ("Kd 0 0 0\nmap_Ke skin.png", true),
        ("Kd 0.8 0.8 0.8\nmap_Ka -clamp on skin.png", true),
        ("Kd 1 0.2 0\nmap_Ka skin.png", false),
        ("Kd 1 1 1\nmap_Ka gone.png", false),
        ("map_Bump skin.png\nmap_Ks skin.png", false),
    ] {
        let (mesh, _) = obj(&format!("newmtl a\n{lines}\n"), "", "usemtl a\nF\n");
        assert_eq!(mesh.triangles.materials == [0], is_textured, "{lines}");
    }
}
