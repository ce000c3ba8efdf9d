use std::io::Write;

use patchtree_mesh_io::{
    AlphaMode, ErrorKind, Image, MeshWriter, OutputFile, Scalar, ScalarType, TexturedPart, TexturedWriter, Vertices,
    WriteOptions,
};

use crate::support::*;

#[test]
fn ply_is_written_as_its_specification_says() {
    let folder = Folder::new();
    folder.write(
        "a.ply",
        &WriteOptions::default(),
        &Vertices { positions: TRIANGLE.into(), ..Vertices::default() },
        &[[0, 1, 2]],
    );
    let bytes = folder.bytes("a.ply");
    let (header, body) = bytes.split_at(bytes.len() - 49);
    let lines: Vec<&str> =
        str::from_utf8(header).unwrap().lines().filter(|line| !line.starts_with("comment ")).collect();
    assert_eq!(lines.join("\n") + "\n", crate::ply::text(3, 1, "").replace("ascii", "binary_little_endian"));
    assert_eq!(body[..36], floats(&[0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0]));
    assert_eq!(body[36..], [3, 0, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0]);
}

#[test]
fn every_format_keeps_the_step_far_from_the_origin_and_every_colour() {
    let (mut vertices, triangles) = terrain(16);
    let origin = [665_000.001, 5_648_000.002, 240.003];
    for position in &mut vertices.positions {
        *position = [0, 1, 2].map(|axis| origin[axis] + position[axis]);
    }
    vertices.colours = (0..=255).map(|byte| [byte, 255 - byte, 0, 255]).collect();
    vertices.normals = vec![[0.0, 1.0, 0.0]; 256];
    let mut options = WriteOptions::default();
    (options.normals, options.colours, options.step) = (true, true, 0.001);
    (options.bounds, options.crs) = ([origin, origin.map(|value| value + 15.0)], Some("EPSG:25832".into()));
    for name in ["a.ply", "a.obj", "a.stl", "a.GLB"] {
        let folder = Folder::new();
        let losses = folder.write(name, &options, &vertices, &triangles);
        let copy = folder.read(name, |_| {}).unwrap();
        let expected = triangles.as_flattened().iter().flat_map(|&index| vertices.positions[index as usize]);
        assert_eq!((copy.triangles.len(), &copy.header.crs), (triangles.len(), &options.crs));
        assert!(
            facets(&copy).as_flattened().as_flattened().iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5),
            "{name}"
        );
        assert_eq!(losses.is_empty(), name != "a.stl");
        assert!(
            name == "a.stl" || copy.vertices.colours == vertices.colours && copy.vertices.normals == vertices.normals
        );
    }
}

#[test]
fn names_and_comments_stay_text() {
    let mut options = WriteOptions::default();
    options.is_cloud = true;
    options.comments = vec!["a\nend_header\rv 9 9 9\\".into(), "TextureFile \"x.png\"".into()];
    options.scalars = ["x", "my\nscore"].map(|name| Scalar { name: name.into(), kind: ScalarType::I16 }).into();
    let vertices =
        Vertices { positions: TRIANGLE.into(), scalars: vec![vec![-1.0, 2.0, 3.0]; 2], ..Vertices::default() };
    for name in ["a.ply", "a.obj", "a.glb"] {
        let folder = Folder::new();
        folder.write(name, &options, &vertices, &[]);
        let copy =
            folder.read(name, |options| (options.textures, options.scalars) = (true, vec!["all".into()])).unwrap();
        assert!(copy.vertices.positions == TRIANGLE && copy.summary.materials.is_empty(), "{name}");
        assert!(name == "a.obj" || copy.vertices == vertices, "{name}");
    }
}

#[test]
fn an_unfinished_file_leaves_the_old_one_and_no_litter() {
    let folder = Folder::new();
    let path = folder.put("a.ply", "old");
    let mut writer = MeshWriter::create(&path, &WriteOptions::default()).unwrap();
    writer.write_vertices(&terrain(200).0).unwrap();
    assert_eq!(writer.write_triangles(&[[0, 1, 40_000]]).unwrap_err().kind, ErrorKind::Request);
    drop(writer);
    assert_eq!((folder.bytes("a.ply"), std::fs::read_dir(folder.path("")).unwrap().count()), (b"old".into(), 1));
    let mut file = OutputFile::create(&path).unwrap();
    file.write_all(b"new").unwrap();
    file.commit().unwrap();
    assert_eq!(folder.bytes("a.ply"), b"new");
}

#[cfg(unix)]
#[test]
fn a_link_is_written_through() {
    let folder = Folder::new();
    std::os::unix::fs::symlink(folder.put("target", "old"), folder.path("link")).unwrap();
    OutputFile::create(folder.path("link")).unwrap().commit().unwrap();
    assert!(folder.bytes("target").is_empty() && folder.path("link").is_symlink());
}

#[test]
fn impossible_outputs_are_refused_at_once() {
    let folder = Folder::new();
    for (name, cause) in [("a.fbx", ".glb"), ("a.las", "only points"), ("gone/a.ply", "cannot create")] {
        let message = MeshWriter::create(folder.path(name), &WriteOptions::default()).err().unwrap().to_string();
        assert!(message.contains(name) && message.contains(cause), "{message}");
    }
}

#[test]
fn textured_parts_keep_their_own_images() {
    let vertices =
        [1.0, 2.0].map(|z| Vertices { positions: TRIANGLE.map(|[x, y, _]| [x, y, z]).into(), ..Vertices::default() });
    let (uvs, images) = ([[0.0, 0.25], [1.0, 0.25], [0.5, 1.0]], [&b"\xFF\xD8 photo"[..], b"\x89PNG leaves"]);
    for name in ["my #1.obj", "a.glb"] {
        let folder = Folder::new();
        let mut writer = TexturedWriter::create(folder.path(name), &WriteOptions::default()).unwrap();
        for (vertices, (image, cut_out)) in vertices.iter().zip(images.into_iter().zip([false, true])) {
            writer.write(&TexturedPart { vertices, uvs: &uvs, triangles: &[[0, 1, 2]], image, cut_out }).unwrap();
        }
        writer.finish().unwrap();
        let copy = folder.read(name, |options| options.textures = true).unwrap();
        assert_eq!(facets(&copy).concat(), [&vertices[0].positions[..], &vertices[1].positions].concat());
        assert_eq!((&copy.triangles.uvs[..], &copy.triangles.materials[..]), (&[uvs; 2][..], &[0, 1][..]));
        for (material, image) in copy.summary.materials.iter().zip(images) {
            match &material.image {
                Image::File(path) => assert_eq!(std::fs::read(path).unwrap(), image),
                &Image::Range { offset, length, .. } => {
                    assert_eq!(&folder.bytes(name)[offset as usize..][..length as usize], image)
                }
                other => panic!("{other:?}"),
            }
        }
        assert_ne!(copy.summary.materials[1].alpha, AlphaMode::Opaque);
        assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), if name == "a.glb" { 1 } else { 4 });
    }
}
