//! What chunks promise, on files of many blocks.

use std::fmt::Write;

use patchtree_mesh_io::{Chunk, Error, MAX_CHUNK, ReadOptions, Reader, Triangles, Vertices, WriteOptions};

use crate::support::*;

/// A file's chunks, read with `threads` threads from inside their pool.
fn chunks(path: &std::path::Path, threads: usize, memory: usize) -> Vec<(Vertices, Triangles)> {
    let mut options = ReadOptions::default();
    options.memory = memory;
    let (mut chunks, mut progress) = (Vec::new(), 0);
    let sink = |chunk: Chunk<'_>| {
        match chunk {
            Chunk::Vertices(run) => chunks.push((run.clone(), Triangles::default())),
            Chunk::Triangles(run) => chunks.push((Vertices::default(), run.clone())),
            Chunk::Progress(bytes) => assert!(bytes >= std::mem::replace(&mut progress, bytes)),
        }
        Ok::<(), Error>(())
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    pool.install(|| Reader::open(path, &options)?.read(sink)).unwrap();
    assert_eq!(progress, path.metadata().unwrap().len());
    assert!(chunks.iter().all(|(vertices, triangles)| (1..=MAX_CHUNK).contains(&(vertices.len() + triangles.len()))));
    chunks
}

#[test]
fn chunks_depend_on_neither_threads_nor_memory() {
    // Enough vertices that their table spills at the least memory.
    let (vertices, triangles) = terrain(440);
    let (mut obj, mut ply) = (String::new(), crate::ply::text(vertices.len(), triangles.len() / 2, ""));
    for [x, y, z] in &vertices.positions {
        writeln!(obj, "v {x} {y} \\\r\n{z}").and(write!(ply, "{x} {y} {z} ")).unwrap();
    }
    for &[[a, b, c], [.., d]] in triangles.as_chunks().0 {
        let from_end = i64::from(d) - vertices.len() as i64;
        writeln!(obj, "f {} {} {} {from_end}", a + 1, b + 1, c + 1).and(writeln!(ply, "4 {a} {b} {c} {d}")).unwrap();
    }
    let folder = Folder::new();
    folder.put("text.obj", obj);
    folder.put("text.ply", ply);
    for name in ["binary.ply", "binary.stl", "binary.glb"] {
        folder.write(name, &WriteOptions::default(), &vertices, &triangles);
    }
    let expected: Vec<_> = triangles.iter().map(|triangle| triangle.map(|i| vertices.positions[i as usize])).collect();
    for name in ["text.obj", "text.ply", "binary.ply", "binary.stl", "binary.glb"] {
        assert!(chunks(&folder.path(name), 1, 1 << 30) == chunks(&folder.path(name), 3, 0), "{name}");
        assert!(facets(&folder.read(name, |options| options.memory = 0).unwrap()) == expected, "{name}");
    }
}

#[test]
fn text_facets_may_straddle_blocks_and_late_faults_name_their_line() {
    let text = format!("solid\n{}", crate::stl::FACET.repeat(20_000));
    assert!(facets(&read("a.stl", format!("{text}endsolid"))) == vec![TRIANGLE; 20_000]);
    assert_refused("a.stl", format!("{text}oops\n").replace('\n', "\r\n"), &["line 140002", "oops"]);
}

#[test]
fn the_sinks_error_ends_the_pass() {
    let path = Folder::new();
    let reader = Reader::open(path.put("a.xyz", "1 2 3\n".repeat(300_000)), &ReadOptions::default()).unwrap();
    let mut calls = 0;
    let result = reader.read(|_| {
        calls += 1;
        Err::<(), Box<dyn std::error::Error>>("cancelled".into())
    });
    assert_eq!((result.unwrap_err().to_string(), calls), ("cancelled".into(), 1));
}
