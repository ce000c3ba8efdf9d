//! Whatever a file has and its chunks lack is named.

use crate::colours::obj;
use crate::support::*;

#[test]
fn an_obj_lists_its_names_and_the_maps_of_the_materials_in_use() {
    let library = "newmtl a\nKs 0 0 0\nKe 1 1 0\nmap_Kd skin.png\nmap_Ka skin.png\nnorm n.png\nmap_Bump -bm 2 b.png\n\
                   newmtl unused\ndisp d.png\n";
    let (mesh, _) = obj(library, "", "o wall\ns 1\nusemtl a\nF\np 1\n");
    let expected = [
        "material names",
        "normal maps",
        "bump maps",
        "emissive colours",
        "object and group names",
        "points beside faces",
        "smoothing groups",
    ];
    assert_eq!(mesh.summary.left_out, expected);
    let (untextured, _) = obj("newmtl a\nKd 1 0 0\n", "0 0.5 0", "g default\ns off\nusemtl a\nF\n");
    let expected = ["material names", "material colours beside vertex colours", "texture coordinates without an image"];
    assert_eq!(untextured.summary.left_out, expected);
}

#[test]
fn a_ply_lists_its_other_elements_and_properties() {
    let plain = crate::ply::text(3, 1, "0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n");
    assert!(read("a.ply", plain).summary.left_out.is_empty());
    let rich = crate::ply::text(3, 1, "0 0 0 0\n1 0 0 1 5\n0 1 0 0\n3 0 1 2 7\n35\n")
        .replace("element face", "property list uchar int views\nelement face")
        .replace("end_header", "property int label\nelement camera 1\nproperty float focal\nend_header");
    let expected = ["the vertex list \"views\"", "the face property \"label\"", "the element \"camera\""];
    assert_eq!(read("a.ply", rich).summary.left_out, expected);
}

#[test]
fn an_stl_lists_its_names() {
    let solid = |name: &str| read("a.stl", format!("solid {name}\n{}endsolid\n", crate::stl::FACET)).summary.left_out;
    assert_eq!((solid("bracket"), solid("").len()), (vec!["names of solids".into()], 0));
}

#[test]
fn a_table_lists_its_text_and_what_does_not_fit() {
    let left_out = |text: &str| read_with("a.csv", text, all_scalars).unwrap().summary.left_out;
    assert_eq!(left_out("x;y;z;code;depth\n1;2;3;12;n/a\n4;5;6;kerb;7\n"), ["the text column \"code\""]);
    assert_eq!(left_out("P1 1.5 2 3\nP2 4 5 6\n"), ["the text column \"column_1\""]);
    assert_eq!(left_out(&format!("{}4 5 6 7\n", "1.5 2 3\n".repeat(40_000))), ["values after column 3"]);
    assert_eq!(left_out("x y z r g b\n1 2 3 65535 300 7\n"), ["the low 8 bits of 16-bit colours"]);
    assert!(left_out("x y z r g b\n1 2 3 65535 256 0\n").is_empty());
}
