//! Files as real exporters write them, against counts and boxes from other readers.

use std::path::PathBuf;

use patchtree_mesh_io::{Format, Image, ReadOptions, Reader, WriteOptions, read_mesh};

use crate::skipping::leave_out;
use crate::support::{Folder, all_scalars};

fn corpus() -> Option<PathBuf> {
    let folder = std::env::var_os("PATCHTREE_CORPUS").map(PathBuf::from);
    if folder.is_none() {
        leave_out("PATCHTREE_CORPUS is not set");
    }
    folder
}

#[test]
fn every_file_gives_its_expected_counts_and_box() {
    let Some(corpus) = corpus() else { return };
    let table = std::fs::read_to_string(corpus.join("formats/expected.tsv")).unwrap();
    assert!(table.lines().count() > 100);
    for line in table.lines().skip(1) {
        let cells: Vec<&str> = line.split('\t').collect();
        let (name, expected) = (cells[0], cells[1..9].iter().map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>());
        let mesh = read_mesh(corpus.join("formats").join(name)).unwrap();
        assert_eq!((mesh.triangles.len() as f64, mesh.header.is_cloud), (expected[1], expected[1] == 0.0), "{name}");
        // The table counts a set of vertices again for each primitive that shares it.
        if mesh.header.format != Format::Gltf || mesh.header.is_cloud {
            assert_eq!(mesh.vertices.len() as f64, expected[0], "{name}");
        }
        let tolerance = 2e-6 * expected[2..].iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        for axis in 0..3 {
            let values = || mesh.vertices.positions.iter().map(|position| position[axis]);
            let (least, greatest) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
            assert!(
                (least - expected[2 + axis]).abs().max((greatest - expected[5 + axis]).abs()) <= tolerance,
                "{name}"
            );
        }
    }
}

#[test]
fn every_las_field_comes_back_exactly() {
    let Some(corpus) = corpus() else { return };
    let mut options = ReadOptions::default();
    all_scalars(&mut options);
    for entry in std::fs::read_dir(corpus.join("formats/las")).unwrap() {
        let path = entry.unwrap().path();
        let source = Reader::open(&path, &options).unwrap().read_all().unwrap();
        let mut write = WriteOptions::default();
        (write.is_cloud, write.colours) = (true, !source.vertices.colours.is_empty());
        (write.scalars, write.lattice) = (source.header.scalars.clone(), source.header.lattice);
        (write.crs, write.bounds) = (source.header.crs.clone(), [source.vertices.positions[0]; 2]);
        write.las_records = source.summary.las_records.clone();
        for name in ["copy.las", "copy.laz"] {
            let folder = Folder::new();
            folder.write(name, &write, &source.vertices, &[]);
            let copy = folder.read(name, all_scalars).unwrap();
            assert_eq!(
                (&copy.header.scalars, &copy.header.crs),
                (&source.header.scalars, &source.header.crs),
                "{path:?}"
            );
            let bits = |columns: &[Vec<f64>]| columns.iter().flatten().map(|value| value.to_bits()).collect::<Vec<_>>();
            assert!(bits(&copy.vertices.scalars) == bits(&source.vertices.scalars), "{path:?}");
            assert!(
                copy.vertices.positions == source.vertices.positions
                    && copy.vertices.colours == source.vertices.colours
            );
        }
    }
}

#[test]
fn textured_models_have_an_image_for_every_face() {
    let Some(corpus) = corpus() else { return };
    let mut options = ReadOptions::default();
    options.textures = true;
    for (name, images) in [
        ("textured/fuze/fuze.obj", 1),
        ("textured/matterport_lod2/matterport_lod2.obj", 12),
        ("formats/gltf/trimesh_Duck.glb", 1),
        ("formats/gltf/loadersgl_BoxTextured_meshopt.glb", 1),
    ] {
        let mesh = Reader::open(corpus.join(name), &options).unwrap().read_all().unwrap();
        assert_eq!((mesh.summary.materials.len(), mesh.triangles.uvs.len()), (images, mesh.triangles.len()), "{name}");
        assert!(mesh.triangles.materials.iter().all(|&material| (material as usize) < images), "{name}");
        assert!(
            mesh.summary.materials.iter().all(|material| !matches!(material.image, Image::Missing { .. })),
            "{name}"
        );
    }
    assert_eq!(read_mesh(corpus.join("scenes/sponza_draco.glb")).unwrap().triangles.len(), 262_267);
}
