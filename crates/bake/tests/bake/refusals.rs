//! What cannot be baked gets one clear line, and harms nothing.

use std::fs;

use patchtree_bake::{Options, Precision, Source};

use crate::shapes::Shape;
use crate::support::{names_in, options, refusal};

#[test]
fn options_out_of_range() {
    let shape = Shape::cuboid([1.0; 3]);
    for (wrong, word) in [
        (options(|o| o.precision = Precision::Bits(0)), "bits"),
        (options(|o| o.precision = Precision::Bits(33)), "bits"),
        (options(|o| o.precision = Precision::Step(f64::NAN)), "step"),
        (options(|o| o.precision = Precision::Step(-1.0)), "step"),
        (options(|o| o.patch_size = 65_537), "patch size"),
        (options(|o| o.normal_bits = 15), "normal"),
        (options(|o| o.crease_angle = Some(f32::NAN)), "crease"),
        (options(|o| o.offset[1] = f64::INFINITY), "offset"),
        (options(|o| o.memory = Some(0)), "the least that will do"),
    ] {
        assert!(refusal(&[shape.source()], &wrong).contains(word), "{word}");
    }
}

#[test]
fn meshes_that_make_no_sense() {
    let cause = |change: fn(&mut Shape)| {
        let mut shape = Shape::cuboid([1.0; 3]);
        change(&mut shape);
        refusal(&[shape.source()], &Options::default())
    };
    assert!(cause(|shape| shape.triangles.indices[5][1] = 8).contains("triangle 5 uses vertex 8, but there are 8"));
    assert!(cause(|shape| shape.vertices.colours = vec![[0; 4]; 3]).contains("3 colours for 8 vertices"));
    assert!(cause(|shape| shape.triangles.indices.clear()).contains("no triangles"));
    assert!(cause(|shape| shape.vertices.positions.fill([f64::NAN; 3])).contains("every face"));
    assert!(
        cause(|shape| shape.vertices.positions[..2].copy_from_slice(&[[f64::MAX; 3], [f64::MIN; 3]])).contains("box")
    );
    assert!(refusal(&[], &Options::default()).contains("no input"));
}

#[test]
fn a_failure_leaves_the_old_output_and_the_input_alone() {
    let folder = tempfile::tempdir().unwrap();
    let (input, output) = (folder.path().join("bad.obj"), folder.path().join("out.ptree"));
    let text = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n";
    fs::write(&input, text).unwrap();
    fs::write(&output, "old").unwrap();
    let cause = |to| patchtree_bake::bake(&[Source::file(&input)], to, &Options::default()).unwrap_err().to_string();
    assert!(cause(output.clone()).contains("bad.obj"));
    assert!(cause(input.clone()).contains("would replace this input"));
    assert!(cause(folder.path().join("missing/out.ptree")).contains("cannot create"));
    assert_eq!(names_in(folder.path()), ["bad.obj", "out.ptree"]);
    assert_eq!([output, input].map(|path| fs::read_to_string(path).unwrap()), ["old", text]);
}

#[test]
fn a_reader_that_needs_the_temporary_folder_to_open_its_file_finds_it() {
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("wide.obj");
    let text = "\u{feff}v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n";
    fs::write(&input, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>()).unwrap();
    assert_eq!(crate::support::bake(Source::file(input), &Options::default()).finest().len(), 1);
}
