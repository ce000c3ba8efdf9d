//! Other programs' files. They are read by name, so each input is written to the path that `FUZZ_INPUT` gives, whose
//! extension and seeds choose the format.
#![no_main]

use std::path::Path;
use std::{env, fs};

use patchtree_mesh_io::{Chunk, Error, Format, MAX_CHUNK, ReadOptions, Reader, read_attributed};
use patchtree_progressive::{Decoder, Stream};

/// Instances and compression let a small file hold a large model, which streams. Reading stops after this much of one.
const MOST_ITEMS: usize = 1 << 18;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let path = env::var_os("FUZZ_INPUT").expect("FUZZ_INPUT names a scratch file");
    let path = Path::new(&path);
    fs::write(path, input).expect("the scratch file can be written");
    patchtree_fuzz::in_proportion(input, || match read(path, input.len()) {
        Ok(Format::ThreeP) => refine_in_pieces(input),
        Ok(Format::Ply) => drop(read_attributed(path)),
        Ok(_) | Err(Stop::Enough) => {}
        Err(Stop::Refused(error)) => assert!(!error.to_string().contains(char::is_control), "{error:?}"),
    });
    fs::remove_file(path).expect("the scratch file can be removed");
});

enum Stop {
    Refused(Error),
    Enough,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

/// Holds a reader to the promises that its chunks make.
fn read(path: &Path, variant: usize) -> Result<Format, Stop> {
    let mut options = ReadOptions::default();
    (options.textures, options.vertices_only, options.normals) = (variant % 4 != 1, variant % 8 == 2, variant % 8 != 3);
    (options.scalars, options.memory) = (vec!["all".into()], 16 << 20);
    let reader = Reader::open(path, &options)?;
    let (header, mut items, mut last_vertex, mut last_material) = (reader.header().clone(), 0, None, None);
    let summary = reader.read(|chunk| {
        let (length, columns) = match chunk {
            Chunk::Vertices(run) => {
                assert_eq!(run.scalars.len(), header.scalars.len());
                assert!(run.scalars.iter().all(|column| column.len() == run.len()));
                (run.len(), vec![run.normals.len(), run.colours.len()])
            }
            Chunk::Triangles(run) => {
                last_vertex = last_vertex.max(run.indices.as_flattened().iter().copied().max());
                let materials = run.materials.iter().copied().filter(|&each| each != patchtree_mesh_io::NO_MATERIAL);
                last_material = last_material.max(materials.max());
                (run.len(), vec![run.normals.len(), run.colours.len(), run.uvs.len(), run.materials.len()])
            }
            _ => return Ok(()),
        };
        assert!(length <= MAX_CHUNK && columns.iter().all(|column| [0, length].contains(column)));
        items += length;
        if items > MOST_ITEMS { Err(Stop::Enough) } else { Ok(()) }
    })?;
    assert!(last_vertex.is_none_or(|last| u64::from(last) < summary.vertices));
    assert!(last_material.is_none_or(|last| (last as usize) < summary.materials.len()));
    assert!(summary.warnings.iter().all(|each| !each.message.contains(char::is_control)), "{summary:?}");
    Ok(header.format)
}

/// A 3P stream must not depend on how its bytes arrive, and its splits must undo.
fn refine_in_pieces(input: &[u8]) {
    let Ok(whole) = Decoder::decode(input) else { return };
    let mut decoder = Decoder::new();
    input.chunks(1 + input.len() % 61).for_each(|piece| decoder.feed(piece).expect("the whole was taken"));
    let mut stream: Stream = decoder.finish().expect("the whole was taken").stream;
    stream.seek(0).and_then(|()| stream.seek(usize::MAX)).expect("every split has been applied before");
    assert_eq!(stream.triangles(), whole.stream.triangles());
}
