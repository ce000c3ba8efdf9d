//! Reads models without holding them, and prints each one's counts, box and reading speed.
//!
//!     cargo run --release -p patchtree-mesh-io --example scan -- FILE...

use std::process::ExitCode;
use std::time::Instant;

use patchtree_mesh_io::{Chunk, Error, ReadOptions, Reader};

fn scan(path: &std::ffi::OsStr) -> Result<(), Error> {
    let start = Instant::now();
    let reader = Reader::open(path, &ReadOptions::default())?;
    let header = reader.header().clone();
    let (mut least, mut greatest) = (glam::DVec3::INFINITY, glam::DVec3::NEG_INFINITY);
    let (mut normals, mut colours) = (0, 0);
    let summary = reader.read(|chunk| {
        match chunk {
            Chunk::Vertices(run) => {
                for &position in &run.positions {
                    (least, greatest) = (least.min(position.into()), greatest.max(position.into()));
                }
                (normals, colours) = (normals + run.normals.len(), colours + run.colours.len());
            }
            Chunk::Triangles(run) => (normals, colours) = (normals + run.normals.len(), colours + run.colours.len()),
            Chunk::Progress(_) => {}
        }
        Ok::<(), Error>(())
    })?;
    let seconds = start.elapsed().as_secs_f64();
    let (format, vertices, triangles) = (header.format, summary.vertices, summary.triangles);
    println!("{format}: {vertices} vertices, {triangles} triangles, {normals} normals, {colours} colours");
    println!("box {least} to {greatest}");
    summary.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    eprintln!("{seconds:.3} s, {:.0} MB/s", header.bytes as f64 / seconds / 1e6);
    Ok(())
}

fn main() -> ExitCode {
    match std::env::args_os().skip(1).try_for_each(|path| scan(&path)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
