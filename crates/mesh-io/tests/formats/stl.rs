use crate::support::*;

pub fn binary(header: &[u8], count: u32, attributes: &[u16]) -> Vec<u8> {
    let mut bytes = header.to_vec();
    bytes.resize(80, b' ');
    bytes.extend(count.to_le_bytes());
    for attribute in attributes {
        bytes.extend(floats(&[0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0]));
        bytes.extend(attribute.to_le_bytes());
    }
    bytes
}

pub const FACET: &str = "facet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\n";

#[test]
fn a_binary_file_may_begin_like_anything() {
    let wide: Vec<u8> = "\u{FEFF}part".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for header in [&b"solid part\nfacet normal"[..], b"ply\n", b"{", &wide] {
        for name in ["a.STL", "no_extension"] {
            let mesh = read(name, binary(header, 2, &[0, 0]));
            assert_eq!((facets(&mesh), mesh.vertices.len()), (vec![TRIANGLE; 2], 3));
        }
    }
}

#[test]
fn a_binary_file_with_a_wrong_count_may_begin_like_a_byte_order_mark() {
    assert_eq!(facets(&read("a.stl", binary(b"\xFF\xFEpart", 0, &[0, 0]))), [TRIANGLE; 2]);
}

#[test]
fn counts_are_checked_against_the_length() {
    assert_refused(
        "a.stl",
        binary(b"solid", u32::MAX, &[0, 0]),
        &["byte 184", "expected 4294967295 triangles, found 2"],
    );
    assert_eq!(read("a.stl", binary(b"solid", 0, &[0, 0])).triangles.len(), 2);
    assert_eq!(warnings(&read("a.stl", binary(b"", 1, &[0, 0]))).len(), 1);
}

#[test]
fn both_colour_conventions_are_read() {
    assert_eq!(read("a.stl", binary(b"", 2, &[0x801F, 0x2020])).triangles.colours, [[0, 0, 255, 255], [255; 4]]);
    let mesh = read("a.stl", binary(b"COLOR=\x01\x02\x03\xFF", 2, &[0x001F, 0x8000]));
    assert_eq!(mesh.triangles.colours, [[255, 0, 0, 255], [1, 2, 3, 255]]);
    assert!(read("a.stl", binary(b"", 1, &[0x2020])).triangles.colours.is_empty());
}

#[test]
fn text_may_hold_several_solids_on_any_number_of_lines() {
    let text =
        format!("solid vertex 1 2 3\n{FACET}endsolid vertex\nsolid\n{}endsolid", FACET.replace("0 0 1", "nan nan nan"));
    let mesh = read("a.stl", text);
    assert_eq!((facets(&mesh), warnings(&mesh)), (vec![TRIANGLE; 2], vec![]));
    assert_eq!(facets(&read("a.stl", format!("solid a\n{FACET}endsolid a").replace('\n', " "))), [TRIANGLE]);
}

#[test]
fn cut_off_text_is_noticed() {
    assert_refused("a.stl", format!("solid\n{FACET}{}", &FACET[..56]), &["line 12", "cut off"]);
    assert_eq!(warnings(&read("a.stl", format!("solid\n{FACET}"))).len(), 1);
}
