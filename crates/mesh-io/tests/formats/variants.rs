//! The same file, saved another way.

use patchtree_mesh_io::Image;

use crate::support::*;

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn every_way_of_saving_text_gives_the_same_model() {
    let corners = ["0 0 0.5", "1.25 0 0", "0 1 -2.5"];
    let lines = |prefix: &str| corners.map(|corner| format!("{prefix}{corner}\n")).concat();
    for (name, text) in [
        ("a.ply", crate::ply::text(3, 1, &format!("{}3 0 1 2\n", lines("")))),
        ("a.obj", format!("{}f 1 2 3\n", lines("v "))),
        (
            "a.stl",
            format!("solid é\nfacet normal 0 0 1\nouter loop\n{}endloop\nendfacet\nendsolid é\n", lines("vertex ")),
        ),
        ("a.xyz", lines("")),
    ] {
        let marked = format!("\u{FEFF}{text}");
        let mut variants = vec![utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes)];
        let changes = [("\n", "\r\n"), ("\n", "\r"), ("\n", "\r\r\n"), (" ", "\t"), (" ", "   "), (".", ",")];
        let more = [("\n", " \n\n  "), ("\n", "\n# C:\\scans\\\n"), ("0.5", "+5.0E-001")];
        variants.extend(changes.into_iter().chain(more).map(|(from, to)| text.replace(from, to).into_bytes()));
        variants.extend(
            [marked, text.to_uppercase(), text.trim_end().into(), format!("\n{text}\x1A")].map(String::into_bytes),
        );
        if name == "a.obj" {
            variants.extend([" \\\n", " \\ \r\n"].map(|joint| text.replace(' ', joint).into_bytes()));
        }
        for (number, bytes) in variants.iter().enumerate() {
            let mesh = read(&name.to_uppercase(), bytes);
            assert_eq!(
                mesh.vertices.positions,
                [[0.0, 0.0, 0.5], [1.25, 0.0, 0.0], [0.0, 1.0, -2.5]],
                "{name} {number}"
            );
            assert_eq!(mesh.triangles.len(), usize::from(name != "a.xyz"), "{name} {number}");
        }
        for wrong_name in ["a.ply", "a.obj", "a.stl", "a.txt", "a"].into_iter().filter(|_| name != "a.xyz") {
            assert_eq!(read(wrong_name, &text).triangles.len(), 1, "{name} as {wrong_name}");
        }
    }
}

#[test]
fn files_that_are_not_models_are_named_for_what_they_are() {
    assert_refused("a.ply", "", &["empty"]);
    assert_refused("a.ply", b"\x1f\x8b\x08\0", &["gzip"]);
    assert_refused("a.obj", "version https://git-lfs.github.com/spec/v1\n", &["Git LFS"]);
    assert_refused("a.glb", "<!DOCTYPE html>", &["web page"]);
    assert_refused("a.las", "hello", &["byte 0", "LAS"]);
    assert_refused("a.dat", "2\n1\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n", &["not known"]);
    assert_refused("a.xyz", utf16("1 2 3\n4 5 6\n", u16::to_le_bytes), &["byte 1", "UTF-16 without"]);
    assert!(Folder::new().read("gone.ply", |_| {}).unwrap_err().to_string().contains("gone.ply: "));
}

/// Names, and the bytes that Windows writes for them in Japan, China, Taiwan, Korea, Russia, Poland and Germany.
const NAMES: [(&str, &[u8]); 12] = [
    ("テクスチャ", b"\x83e\x83N\x83X\x83`\x83\x83"),
    ("表", b"\x95\x5C"),
    ("壁1", b"\x95\xC71"),
    ("贴图", b"\xCC\xF9\xCD\xBC"),
    ("墙", b"\xC7\xBD"),
    ("貼圖", b"\xB6K\xB9\xCF"),
    ("벽", b"\xBA\xAE"),
    ("стена", b"\xF1\xF2\xE5\xED\xE0"),
    ("пол", b"\xEF\xEE\xEB"),
    ("ściana", b"\x9Cciana"),
    ("Tür", b"T\xFCr"),
    ("é", b"\xE9"),
];

#[test]
fn files_and_materials_named_in_a_code_page_are_found() {
    for (name, bytes) in NAMES {
        let with_name = |text: &str| text.split('@').map(str::as_bytes).collect::<Vec<_>>().join(bytes);
        let folder = Folder::new();
        let image = Image::File(folder.put(&format!("{name}.png"), ""));
        folder.put(&format!("{name}.mtl"), with_name("newmtl other\nnewmtl @\nmap_Kd C:\\scan\\@.png\n"));
        folder.put("a.obj", with_name("mtllib @.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl @\nf 1/1 2/1 3/1\n"));
        let ply = crate::ply::text(3, 1, "0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n");
        folder.put("a.ply", with_name(&ply.replace("element vertex", "comment TextureFile @.png\nelement vertex")));
        for model in ["a.obj", "a.ply"] {
            let mesh = folder.read(model, |options| options.textures = true).unwrap();
            assert_eq!((&mesh.summary.materials[0].image, warnings(&mesh)), (&image, vec![]), "{name} in {model}");
        }
    }
}

#[test]
fn a_header_line_may_be_in_a_code_page() {
    let cloud = read("a.csv", b"H\xF6he;Rechtswert;Hochwert\n3;1;2\n");
    assert_eq!(cloud.vertices.positions, [[1.0, 2.0, 3.0]]);
}
