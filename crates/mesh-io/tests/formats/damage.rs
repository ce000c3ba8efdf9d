//! No cut and no changed byte may panic, or yield an index out of range.

use patchtree_mesh_io::WriteOptions;

use crate::support::*;

#[test]
fn damaged_files_are_refused_or_read_safely() {
    let (mut vertices, triangles) = terrain(3);
    (vertices.normals, vertices.colours) = (vec![[0.0, 0.0, 1.0]; 9], vec![[1, 2, 3, 255]; 9]);
    let folder = Folder::new();
    folder.put("text.ply", crate::ply::text(4, 1, "0 0 0\n1 0 0\n1 1 0\n0 1 0\n4 0 1 2 3\n"));
    folder.put("text.stl", format!("solid\n{}endsolid\n", crate::stl::FACET));
    folder.put("a.ptx", crate::ptx::scan(crate::ptx::STILL, &["1 2 3 0.5 9 9 9", "0 0 0 0.5"]).repeat(2));
    folder.put("a.csv", "x,y,z,\"intensity\"\n1.5,2,3,4\n5,6,7,8\n");
    for name in ["a.ply", "a.obj", "a.stl", "a.glb", "a.las", "a.laz"] {
        let mut options = WriteOptions::default();
        (options.colours, options.is_cloud, options.step) = (true, name.contains(".la"), 0.125);
        options.normals = !options.is_cloud;
        folder.write(name, &options, &vertices, if options.is_cloud { &[] } else { &triangles });
    }
    for name in ["text.ply", "text.stl", "a.csv", "a.ptx", "a.ply", "a.obj", "a.stl", "a.glb", "a.las", "a.laz"] {
        let bytes = folder.bytes(name);
        let survives = |bytes: &[u8]| {
            // Overwriting a file makes some file systems wait for the disk.
            std::fs::remove_file(folder.path(name)).unwrap();
            folder.put(name, bytes);
            folder.read(name, |options| options.textures = true).map(|mesh| facets(&mesh)).is_ok()
        };
        let must_notice_cuts = matches!(name, "a.ply" | "a.stl" | "a.glb" | "a.las");
        for at in (0..bytes.len()).step_by(if name == "a.laz" { 3 } else { 1 }) {
            assert!(!survives(&bytes[..at]) || !must_notice_cuts, "{name} cut at {at}");
            let mut changed = bytes.clone();
            changed[at] = [0xFF, b'9', 0, b'-', b'\n'][at % 5];
            survives(&changed);
        }
    }
}

#[test]
fn a_file_cut_short_while_it_is_read_says_so() {
    let (vertices, triangles) = terrain(40);
    let folder = Folder::new();
    folder.put("text.ply", crate::ply::text(4, 1, "0 0 0\n1 0 0\n1 1 0\n0 1 0\n4 0 1 2 3\n"));
    folder.put("text.stl", format!("solid\n{}endsolid\n", crate::stl::FACET.repeat(9)));
    folder.put("a.xyz", "1 2 3\n".repeat(99));
    let written = ["a.ply", "a.obj", "a.stl", "a.glb", "a.las", "a.laz"];
    for name in written {
        let mut options = WriteOptions::default();
        (options.is_cloud, options.step) = (name.contains(".la"), 0.125);
        folder.write(name, &options, &vertices, if options.is_cloud { &[] } else { &triangles });
    }
    for name in written.into_iter().chain(["text.ply", "text.stl", "a.xyz"]) {
        let reader = patchtree_mesh_io::Reader::open(folder.path(name), &Default::default()).unwrap();
        let kept = folder.bytes(name).len() as u64 / 2;
        std::fs::File::options().write(true).open(folder.path(name)).unwrap().set_len(kept).unwrap();
        let message = reader.read_all().err().unwrap().to_string();
        assert!(message.contains(&format!("{name}: byte {kept}: the file was cut short")), "{message}");
    }
}
