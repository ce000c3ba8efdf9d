//! What it takes to open a file, however large.

use std::sync::{Arc, Mutex};
use std::{collections::BTreeMap, io::Write};

use patchtree::format::{Blob, Writer};
use patchtree::{ByteSource, ErrorKind, Model, Selection};

use crate::terrain::{SMALL, Terrain, camera};

/// Stands for each payload: about what 8,192 triangles take with normals and colours.
static PAYLOAD: [u8; 20_000] = [0; 20_000];

/// A file of gigabytes that stores only what is not zero, and logs the length of each read.
#[derive(Default)]
struct Sparse {
    pieces: BTreeMap<u64, Vec<u8>>,
    length: u64,
    reads: Arc<Mutex<Vec<usize>>>,
}

impl Write for Sparse {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        if bytes.as_ptr() != PAYLOAD.as_ptr() {
            self.pieces.insert(self.length, bytes.to_vec());
        }
        self.length += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

impl ByteSource for Sparse {
    fn name(&self) -> &str {
        "sparse.ptree"
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> patchtree::Result<usize> {
        self.reads.lock().unwrap().push(buffer.len());
        for (place, byte) in (offset..).zip(&mut *buffer) {
            let (start, piece) = self.pieces.range(..=place).next_back().unwrap();
            *byte = piece.get((place - start) as usize).copied().unwrap_or(0);
        }
        Ok(buffer.len())
    }

    fn length(&self) -> Option<u64> {
        Some(self.length)
    }
}

#[test]
fn the_first_picture_takes_two_small_reads_at_any_size() {
    for (cells, triangles) in [([1024, 512], 1e6), ([8192, 6144], 1e8), ([32_768, 16_384], 1e9)] {
        let mut terrain = Terrain::new(cells, 64);
        let blob = Blob::of(&PAYLOAD);
        terrain.patches.iter_mut().for_each(|patch| patch.geometry = blob);
        let (mut header, count) = (terrain.header(), terrain.patches.len() as u32);
        header.codebooks.push(vec![1; 20_000]);
        let mut writer = Writer::new(Sparse::default(), header, terrain.patches).unwrap();
        (0..count).for_each(|_| writer.write_payload(&PAYLOAD).unwrap());
        let source = writer.finish().unwrap();
        let reads = Arc::clone(&source.reads);
        let take_reads = || std::mem::take(&mut *reads.lock().unwrap());

        let model = Model::from_source(source).unwrap();
        assert!(model.summary().primitives as f64 > triangles);
        assert_eq!(model.select(&Selection::budget(0)).unwrap().patches(), [0]);
        model.check_patch(0).unwrap();
        let opening = take_reads();
        println!("{triangles:e} triangles: reads of {opening:?} bytes");
        assert!(opening.len() <= 2 && opening.iter().sum::<usize>() < 60_000, "{opening:?}");

        let close = model.select(&Selection::camera(camera([300.0, 300.0, 40.0], [300.0, 301.0, 0.0]), 1.0)).unwrap();
        assert!(close.drawn().any(|(id, _)| model.patch(id).unwrap().level == 0));
        assert!(take_reads().len() < 60, "a close view needs few of the {} pages", count / 128);

        model.check_patch(count - 1).unwrap();
        assert_eq!(model.patch(count - 1).unwrap().byte_range().start > 1 << 32, triangles == 1e9);
    }
}

#[test]
fn mapped_and_unmapped_files_read_alike() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a b.ptree");
    for open in [|path| Model::open(path), |path| Model::open_unmapped(path)] {
        let missing = open(folder.path().join("missing.ptree")).unwrap_err();
        assert!(missing.kind() == ErrorKind::Io && missing.to_string().contains("missing.ptree: cannot open"));
        assert!(open(folder.path().to_owned()).unwrap_err().to_string().contains("it is a folder"));
        std::fs::write(&path, []).unwrap();
        assert!(open(path.clone()).unwrap_err().to_string().ends_with("a b.ptree: the file is empty"));

        std::fs::write(&path, &crate::terrain::MEDIUM.1).unwrap();
        let model = open(path.clone()).unwrap();
        model.check_index().unwrap();
        (0..model.summary().patches).for_each(|id| model.check_patch(id).unwrap());
    }
    assert_eq!(crate::terrain::open(&SMALL).patch(99).unwrap_err().kind(), ErrorKind::InvalidArgument);
}
