use patchtree_mesh_io::{Image, NO_MATERIAL, ScalarType};

use crate::support::*;

const XYZ: &str = "property float x\nproperty float y\nproperty float z\n";
const FACES: &str = "property list uchar int vertex_indices\n";

pub fn text(vertices: usize, faces: usize, body: &str) -> String {
    format!("ply\nformat ascii 1.0\nelement vertex {vertices}\n{XYZ}element face {faces}\n{FACES}end_header\n{body}")
}

fn binary(faces: &[[i32; 3]]) -> Vec<u8> {
    let mut bytes = text(3, faces.len(), "").replace("ascii", "binary_little_endian").into_bytes();
    bytes.extend(floats(&[0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0]));
    for face in faces {
        bytes.push(3);
        bytes.extend(face.map(i32::to_le_bytes).as_flattened());
    }
    bytes
}

fn encode(format: &str, kind: &str, value: i32) -> Vec<u8> {
    let mut bytes = match kind {
        _ if format == "ascii" => return format!("{value} ").into_bytes(),
        "float" => (value as f32).to_le_bytes().to_vec(),
        "double" => f64::from(value).to_le_bytes().to_vec(),
        "char" | "uint8" => vec![value as u8],
        "short" | "ushort" => (value as i16).to_le_bytes().to_vec(),
        _ => value.to_le_bytes().to_vec(),
    };
    if format == "binary_big_endian" {
        bytes.reverse();
    }
    bytes
}

#[test]
fn every_encoding_and_type_gives_the_same_mesh_with_faces_first() {
    for format in ["ascii", "binary_little_endian", "binary_big_endian"] {
        for (position, length, index) in [
            ("float", "uint8", "int"),
            ("double", "int", "uint32"),
            ("short", "ushort", "int"),
            ("int", "char", "ushort"),
            ("char", "uint8", "uint8"),
        ] {
            let mut bytes = format!(
                "ply\nformat {format} 1.0\nelement face 3\nproperty short flags\nproperty list {length} {index} vertex_index\n\
                 property float quality\nelement vertex 4\nproperty {position} z\nproperty {position} x\n\
                 property {position} y\nend_header\n"
            )
            .into_bytes();
            for face in [&[0, 1, 2][..], &[0, 1, 2, 3], &[3, 2, 1]] {
                bytes.extend([encode(format, "short", 3), encode(format, length, face.len() as i32)].concat());
                bytes.extend(face.iter().flat_map(|&corner| encode(format, index, corner)));
                bytes.extend(encode(format, "float", 9));
            }
            bytes.extend([5, -1, -1, 5, 2, -1, 5, 2, 3, 5, -1, 3].iter().flat_map(|&v| encode(format, position, v)));
            let mesh = read("model.ply", bytes);
            assert_eq!(
                mesh.vertices.positions,
                [[-1.0, -1.0, 5.0], [2.0, -1.0, 5.0], [2.0, 3.0, 5.0], [-1.0, 3.0, 5.0]]
            );
            assert_eq!(mesh.triangles.indices, [[0, 1, 2], [0, 1, 2], [0, 2, 3], [3, 2, 1]]);
        }
    }
}

#[test]
fn a_binary_body_may_begin_with_a_line_feed_after_any_line_end() {
    for end in ["\n", "\r\n", "\r"] {
        let header = "ply\nformat binary_little_endian 1.0\nelement vertex 1\nproperty uchar x\nproperty uchar y\n\
                      property uchar z\nend_header\n";
        assert_eq!(read("a.ply", header.replace('\n', end) + "\n\r\n").vertices.positions, [[10.0, 13.0, 10.0]]);
    }
}

#[test]
fn a_cut_off_file_names_the_byte_and_the_count() {
    let bytes = binary(&[[0, 1, 2]; 5]);
    let len = bytes.len() - 20;
    assert_refused("cut.ply", &bytes[..len], &[&format!("byte {len}"), "expected 5 face records, found 3"]);
    assert_refused("cut.ply", text(3, 2, "0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n3 0"), &["line 14", "expected 2 face"]);
    assert_refused("huge.ply", text(usize::MAX, 1, "0 0 0\n"), &["cut off", "18446744073709551615 vertex"]);
}

#[test]
fn an_index_out_of_range_names_the_face_and_the_index() {
    assert_refused("bad.ply", binary(&[[0, 1, 2], [0, 3, 1]]), &["byte ", "face 1 has index 3", "3 vertices"]);
    assert_refused("bad.ply", binary(&[[0, -1, 2]]), &["face 0 has index -1"]);
    assert_refused("bad.ply", text(3, 1, "0 0 0\n1 0 0\n0 1 0\n3 0 1 7\n"), &["line 13", "face 0 has index 7"]);
}

#[test]
fn values_that_the_header_does_not_list_are_not_misread() {
    assert_refused("extra.ply", text(3, 0, "0 0 0 9\n1 0 0 9\n0 1 0 9\n"), &["line 10", "number of values"]);
    assert_refused("word.ply", text(3, 0, "0 0 0\n1 oops 0\n0 1 0\n"), &["line 11", "\"oops\""]);
    let uncounted = read("more.ply", text(3, 1, "0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n3 2 1 0\n"));
    assert_eq!(warnings(&uncounted), ["bytes skipped after the last record that the header counts: 8"]);
}

#[test]
fn nan_and_infinity_are_passed_on_for_the_consumer_to_count() {
    let positions = read("a.ply", text(3, 1, "nan 0 0\n1 -inf 0\n0 1 1.#QNAN\n3 0 1 2\n")).vertices.positions;
    assert!(positions[0][0].is_nan() && positions[1][1] == f64::NEG_INFINITY && positions[2][2].is_nan());
}

#[test]
fn coordinates_in_the_millions_keep_every_digit() {
    let mesh = read("a.ply", text(2, 0, "665187.522077 5648349.895035 241.767693\n1e-12 2e-12 3e-12\n"));
    assert_eq!(mesh.vertices.positions, [[665187.522077, 5648349.895035, 241.767693], [1e-12, 2e-12, 3e-12]]);
    assert!(mesh.header.is_cloud);
}

#[test]
fn strips_alternate_their_winding_and_restart() {
    let file = text(5, 1, "0 0 0\n1 0 0\n0 1 0\n1 1 0\n0 2 0\n9 0 1 2 3 4 -1 0 1 4\n").replace("face", "tristrips");
    assert_eq!(areas(&read("strips.ply", file)), [0.5, 0.5, 0.5, 1.0]);
}

#[test]
fn colours_of_every_range_become_bytes() {
    for (kind, values) in
        [("uchar", "255 51 0"), ("float", "1 0.2 0"), ("float", "255 51 0"), ("ushort", "65535 13107 0")]
    {
        let colours = ["red", "green", "blue"].map(|name| format!("property {kind} {name}\n")).concat();
        let on_vertex = text(1, 0, &format!("0 0 0 {values}\n")).replace(XYZ, &format!("{XYZ}{colours}"));
        assert_eq!(read("a.ply", on_vertex).vertices.colours, [[255, 51, 0, 255]]);
        let quad = text(4, 1, &format!("0 0 0\n1 0 0\n1 1 0\n0 1 0\n4 0 1 2 3 {values}\n"));
        assert_eq!(
            read("a.ply", quad.replace(FACES, &format!("{FACES}{colours}"))).triangles.colours,
            [[255, 51, 0, 255]; 2]
        );
    }
}

#[test]
fn scalars_are_kept_unless_others_are_named() {
    let more = format!("{XYZ}property float quality\nproperty uchar scalar_Class\n");
    let file = text(3, 1, "0 0 0 0.5 7\n1 0 0 1.5 8\n0 1 0 2.5 9\n3 0 1 2\n").replace(XYZ, &more);
    assert_eq!(read("a.ply", &file).vertices.scalars, [[0.5, 1.5, 2.5], [7.0, 8.0, 9.0]]);
    assert!(read_with("a.ply", &file, |options| options.drop_scalars = true).unwrap().vertices.scalars.is_empty());
    let mesh = read_with("a.ply", &file, |options| options.scalars = vec!["class".into()]).unwrap();
    assert_eq!((mesh.header.scalars[0].kind, &mesh.vertices.scalars[..]), (ScalarType::U8, &[vec![7.0, 8.0, 9.0]][..]));
    let error = read_with("a.ply", &file, |options| options.scalars = vec!["confidence".into()]).unwrap_err();
    assert!(
        error.to_string().ends_with("no scalar named \"confidence\"; the file has quality, scalar_Class"),
        "{error}"
    );
}

#[test]
fn lines_alone_are_refused_and_lines_beside_faces_are_counted() {
    let edges = "element edge 1\nproperty int vertex1\nproperty int vertex2\nend_header";
    assert_refused("a.ply", text(2, 0, "0 0 0\n1 0 0\n0 1\n").replace("end_header", edges), &["only lines"]);
    assert_refused("a.ply", text(2, 1, "0 0 0\n1 0 0\n2 0 1\n"), &["only lines"]);
    let mesh = read("a.ply", text(3, 1, "0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n0 1\n").replace("end_header", edges));
    assert_eq!(warnings(&mesh), ["lines skipped: 1"]);
}

#[test]
fn an_image_may_be_named_after_the_model() {
    let folder = Folder::new();
    let image = folder.put("bust_A.png", "");
    let file = text(3, 1, "0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n");
    folder.put("bust.ply", file.replace("element vertex", "comment TextureFile <this>_A.png\nelement vertex"));
    let mesh = folder.read("bust.ply", |options| options.textures = true).unwrap();
    assert_eq!(mesh.summary.materials[0].image, Image::File(image));
}

#[test]
fn uvs_come_per_corner_from_either_place() {
    let folder = Folder::new();
    let image = folder.put("My Skin.png", "");
    let named = |file: String| file.replace("element vertex", "comment TextureFile my skin.PNG\nelement vertex");
    let on_corners = text(3, 2, "0 0 0\n1 0 0\n0 1 0\n3 0 1 2 6 0 0 1 0 0 0.75 0\n3 2 1 0 6 0 0 0 0 0 0 -1\n")
        .replace(FACES, &format!("{FACES}property list uchar float texcoord\nproperty int texnumber\n"));
    let on_vertices = text(3, 1, "0 0 0 0 0\n1 0 0 1 0\n0 1 0 0 0.75\n3 0 1 2\n")
        .replace(XYZ, &format!("{XYZ}property float s\nproperty float t\n"));
    for (file, materials) in [(on_corners, &[0, NO_MATERIAL][..]), (on_vertices, &[0])] {
        folder.put("a.ply", named(file));
        let mesh = folder.read("a.ply", |options| options.textures = true).unwrap();
        assert_eq!(mesh.triangles.uvs[0], [[0.0, 1.0], [1.0, 1.0], [0.0, 0.25]]);
        assert_eq!(
            (&mesh.triangles.materials[..], &mesh.summary.materials[0].image),
            (materials, &Image::File(image.clone()))
        );
    }
}

/// Only a little-endian file is read in bulk, and only up to its first odd face.
#[test]
fn textured_faces_are_read_alike_in_bulk_and_one_by_one() {
    const FACES: u32 = 30_000;
    let folder = Folder::new();
    folder.put("a.png", "");
    folder.put("b.png", "");
    let read_as = |order: &str, odd_face: u32, [corners, uvs]: [u8; 2]| {
        let word = |value: u32| if order == "big" { value.to_be_bytes() } else { value.to_le_bytes() };
        let mut file = format!(
            "ply\nformat binary_{order}_endian 1.0\ncomment TextureFile a.png\ncomment TextureFile b.png\n\
             element vertex 4\nproperty uchar x\nproperty uchar y\nproperty uchar z\nelement face {FACES}\n\
             property char texnumber\nproperty list uchar int vertex_indices\nproperty uchar flags\n\
             property list uchar float texcoord\nend_header\n"
        )
        .into_bytes();
        file.extend([0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0]);
        for face in 0..FACES {
            let [corners, uvs] = if face == odd_face { [corners, uvs] } else { [3, 6] };
            file.extend([[0, 1, 2, u8::MAX][face as usize % 4], corners]);
            file.extend((0..corners.into()).flat_map(|corner: u32| word((face + corner) % 4)).chain([9, uvs]));
            file.extend((0..uvs.into()).flat_map(|place: u32| word(((face + place) as f32 / 8.0).to_bits())));
        }
        folder.put("a.ply", file);
        let read = folder.read("a.ply", |options| options.textures = true).unwrap().triangles;
        (read.indices, read.uvs, read.materials)
    };
    for (odd_face, lengths) in [(FACES, [3, 6]), (28_000, [4, 8]), (9, [3, 0])] {
        let in_bulk = read_as("little", odd_face, lengths);
        assert!(in_bulk == read_as("big", odd_face, lengths), "with the odd face {odd_face}");
        assert_eq!(in_bulk.1[1], [[0.125, 0.75], [0.375, 0.5], [0.625, 0.25]]);
        assert_eq!(in_bulk.2[..4], [0, 1, NO_MATERIAL, NO_MATERIAL]);
    }
}

#[test]
fn integers_of_64_bits_and_colours_declared_signed_are_read() {
    for (order, is_big) in [("little", false), ("big", true)] {
        let bytes = |value: i64| if is_big { value.to_be_bytes() } else { value.to_le_bytes() };
        let mut file = format!(
            "ply\nformat binary_{order}_endian 1.0\nelement vertex 3\nproperty uchar x\nproperty uchar y\n\
             property uchar z\nproperty char red\nproperty char green\nproperty char blue\nproperty int64 label\n\
             element face 1\nproperty list uchar uint64 vertex_indices\nend_header\n"
        )
        .into_bytes();
        for (position, label) in TRIANGLE.into_iter().zip([-1, 7, 1 << 40]) {
            file.extend(position.map(|value| value as u8).into_iter().chain([200, 100, 0]).chain(bytes(label)));
        }
        file.extend([3].into_iter().chain([0, 1, 2].into_iter().flat_map(bytes)));
        let mesh = read_with("a.ply", file, all_scalars).unwrap();
        assert_eq!((facets(&mesh), mesh.vertices.colours[0]), (vec![TRIANGLE], [200, 100, 0, 255]));
        assert_eq!(scalar(&mesh, "label"), [-1.0, 7.0, 2f64.powi(40)]);
    }
}

#[test]
fn floats_reach_3p_bit_for_bit() {
    const SIGNALLING_NAN: u32 = 0xFF80_1234;
    let mut file = b"ply\nformat binary_little_endian 1.0\nelement vertex 3\nproperty float x\nproperty float y\n\
                     property float z\nproperty float rgb\nelement face 1\nproperty list uchar uchar vertex_indices\n\
                     end_header\n"
        .to_vec();
    for position in TRIANGLE {
        file.extend(floats(&position.map(|value| value as f32)).into_iter().chain(SIGNALLING_NAN.to_le_bytes()));
    }
    file.extend([3, 0, 1, 2]);
    let (mesh, _) = patchtree_mesh_io::read_attributed(Folder::new().put("a.ply", file)).unwrap();
    assert_eq!(mesh.vertices.record(1)[12..], SIGNALLING_NAN.to_be_bytes());
}

#[test]
fn integers_too_long_for_a_double_are_split_or_else_listed() {
    const ID: u64 = (1 << 63) + 5;
    let header = |format: &str| {
        format!(
            "ply\nformat {format} 1.0\ncomment Copyright 1999\nelement vertex 1\nproperty uint64 id\n\
             property uchar x\nproperty uchar y\nproperty uchar z\nend_header\n"
        )
    };
    for (format, id) in [("binary_little_endian", ID.to_le_bytes()), ("binary_big_endian", ID.to_be_bytes())] {
        let cloud = read("a.ply", [header(format).as_bytes(), &id, &[1, 2, 3]].concat());
        assert_eq!(cloud.vertices.positions, [[1.0, 2.0, 3.0]]);
        assert_eq!([scalar(&cloud, "id_low")[0], scalar(&cloud, "id_high")[0]], [5.0, 2f64.powi(31)]);
        assert_eq!(cloud.summary.left_out, ["comments"]);
    }
    let text = read("a.ply", format!("{}{ID} 1 2 3\n", header("ascii")));
    assert_eq!(text.summary.left_out, ["comments", "the bits of \"id\" beyond 53"]);
}

#[test]
fn a_quad_may_follow_any_number_of_triangles() {
    for before in [0, 32_768, 40_000] {
        let faces = before + 50_001;
        let header = format!(
            "ply\nformat binary_little_endian 1.0\nelement vertex 4\nproperty uchar x\nproperty uchar y\nproperty uchar z\n\
             element face {faces}\nproperty list uchar int vertex_indices\nend_header\n"
        );
        let mut file = [header.as_bytes(), &[0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0]].concat();
        let triangle = |face: u32| [face % 4, (face + 1) % 4, (face + 2) % 4];
        for face in 0..faces {
            let corners = if face == before { &[0, 1, 2, 3][..] } else { &triangle(face) };
            file.push(corners.len() as u8);
            file.extend(corners.iter().flat_map(|corner| corner.to_le_bytes()));
        }
        let mut indices = read("a.ply", file).triangles.indices;
        indices.drain(before as usize..before as usize + 2);
        assert!(indices.into_iter().eq((0..faces).filter(|&face| face != before).map(triangle)), "after {before}");
    }
}
