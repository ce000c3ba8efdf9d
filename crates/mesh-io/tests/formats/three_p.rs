//! 3P streams as input.

use patchtree_mesh_io::{ReadOptions, Reader};
use patchtree_progressive::{Format, Mesh, Stream};

use crate::support::{Folder, read};

/// A square of `side` x `side` vertices.
fn grid(side: u32) -> Mesh {
    let positions: Vec<_> = (0..side * side).map(|n| [n % side, n / side, n * n % 3].map(f64::from)).collect();
    let cells = (0..side * (side - 1)).filter(|n| n % side < side - 1);
    Mesh::new(&positions, cells.flat_map(|n| [[n, n + 1, n + side], [n + 1, n + side + 1, n + side]]).collect())
}

#[test]
fn opening_tells_the_memory_and_decodes_nothing() {
    let folder = Folder::new();
    let stream = Stream::encode(&grid(40)).unwrap();
    for (name, format) in [("a.3pb", Format::Binary), ("a.3pj", Format::Json)] {
        let mut bytes = stream.to_bytes(format).unwrap();
        let open = |bytes: &[u8]| Reader::open(folder.put(name, bytes), &ReadOptions::default()).unwrap();
        // The triangles, their rings and the positions alone take this much.
        let least = 24 * 2 * 39 * 39 + 12 * 40 * 40;
        assert!((least..20 * least).contains(&open(&bytes).header().least_memory), "{name}");
        let last_splits = bytes.len() - 400;
        bytes[last_splits..].copy_from_slice(&b"\"}}}}}}}".repeat(50));
        assert!(open(&bytes).read_all().is_err(), "{name}");
    }
}

#[test]
fn a_stream_that_is_cut_off_counts_what_it_has() {
    let bytes = Stream::encode(&grid(40)).unwrap().to_bytes(Format::Binary).unwrap();
    let mesh = read("a.3pb", &bytes[..bytes.len() / 2]);
    assert_eq!(mesh.header.vertices, Some(mesh.vertices.len() as u64));
    assert_eq!(mesh.header.faces, Some(mesh.triangles.len() as u64));
}

#[test]
fn white_is_judged_from_every_chunk_and_other_attributes_are_named() {
    let count = 70_000;
    let mut mesh = Mesh::new(&vec![[0.0; 3]; count], vec![[0, 1, 2]]);
    let mut colours = vec![1.0f32; 3 * count];
    colours[3 * count - 1] = 255.0;
    mesh.vertices.add("colour", 3, &colours).unwrap();
    mesh.vertices.add("uv", 2, &vec![0u8; 2 * count]).unwrap();
    mesh.faces.add("material", 1, &[7u8]).unwrap();
    let found = read("a.3pb", Stream::encode(&mesh).unwrap().to_bytes(Format::Binary).unwrap());
    assert_eq!(found.vertices.colours[0], [1, 1, 1, 255]);
    assert_eq!(found.summary.left_out, [r#"the vertex attribute "uv""#, r#"the face attribute "material""#]);
}
