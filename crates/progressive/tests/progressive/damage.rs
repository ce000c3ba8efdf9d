use patchtree_progressive::{Decoder, Error, Format, Stream};
use serde_json::{Value, json};

use crate::formats::{FIRST_SPLIT, octahedron_file, octahedron_json};
use crate::meshes::torus;

#[track_caller]
fn assert_refused(bytes: &[u8], expected: &str) {
    let message = Decoder::decode(bytes).unwrap_err().to_string();
    assert!(message.contains(expected), "expected {expected:?} in {message:?}");
}

#[test]
fn a_cut_after_the_base_gives_the_whole_splits_and_says_so() {
    let mut whole = Stream::encode(&torus(6, true)).unwrap();
    for format in [Format::Binary, Format::Json] {
        let bytes = whole.to_bytes(format).unwrap();
        let bytes = if format == Format::Json { bytes.trim_ascii_end() } else { &bytes };
        let mut reached = None;
        for length in 0..bytes.len() {
            match Decoder::decode(&bytes[..length]) {
                Err(error) => assert_eq!((error, reached), (Error::NoBase { bytes: length as u64 }, None)),
                Ok(decoded) => {
                    let cutoff = decoded.cutoff.unwrap();
                    assert_eq!((cutoff.splits, cutoff.expected), (decoded.stream.applied(), whole.splits().len()));
                    whole.seek(cutoff.splits).unwrap();
                    assert_eq!(decoded.stream.to_mesh(), whole.to_mesh());
                    reached = Some(cutoff.splits);
                }
            }
        }
        assert!(reached >= Some(whole.splits().len() - 1));
    }
}

#[test]
fn a_bad_field_of_a_binary_file_is_named() {
    for (offset, byte, expected) in [
        (FIRST_SPLIT + 3, 6, "split 0: it splits vertex 6, but there are only 6"),
        (FIRST_SPLIT + 4, 4, "split 0: ring position 4 is beyond the 4 neighbours of vertex 0"),
        (FIRST_SPLIT + 4, 3, "split 0: the left and right ring positions are both 3"),
        (FIRST_SPLIT + 4, 0x81, "split 0: the orientation flags are 1 and 1"),
        (FIRST_SPLIT + 5, 0x03, "split 0: the orientation flags are 0 and 0"),
        (80, 5, "split 0: the faces of vertex 0 are not one closed fan"),
        (80, 6, "triangle 0 names vertex 6"),
        (0, b'4', "not a 3P stream"),
        (7, 182, "ends at byte 181, but the first split is at byte 182"),
        (11, 2, "version 2.0.0"),
        (23, 8, "to the header's 8 and 10"),
        (39, 0, "no components"),
        (43, 8, "has type 8"),
        (67, 1, "runs past the first split"),
    ] {
        let mut bytes = octahedron_file();
        bytes[offset] = byte;
        assert_refused(&bytes, expected);
    }
    assert_refused(&[octahedron_file(), vec![0]].concat(), "split 1: the header counts only 1 splits");
}

#[test]
fn a_bad_field_of_a_json_file_is_named() {
    for (pointer, value, expected) in [
        ("/vertexSplits/0/baseVertex", json!(-1), "split 0: \"baseVertex\" must be"),
        ("/vertexSplits/0/right", json!(128), "split 0: \"right\" must be"),
        ("/vertexSplits/0/leftOrientation", json!(true), "split 0: the orientation flags"),
        ("/vertexSplits/0/vertexAttributes", json!([256]), "split 0: a value of \"id\" is not 1 of uint8"),
        ("/vertexSplits/0/leftAttributes", json!([]), "split 0: \"leftAttributes\" must have 1 values"),
        ("/vertexSplits", json!([]), "split 0: it is missing"),
        ("/initialComplex/cells/2", json!([0, 1]), "cell 2 is not three"),
        ("/initialComplex/vertexCount", json!(7), "lists of 7 values"),
        ("/header/cellAttributeTypes/0/type", json!("int64"), "none of the eight types"),
        ("/header", Value::Null, "header: \"vertexCount\" must be"),
    ] {
        let mut file = octahedron_json();
        *file.pointer_mut(pointer).unwrap() = value;
        assert_refused(file.to_string().as_bytes(), expected);
    }
    assert_refused(b"{\"asset\": {}}", "not a 3P stream");
}

#[test]
fn no_changed_byte_gives_an_unsound_mesh() {
    let stream = Stream::encode(&torus(4, true)).unwrap();
    for format in [Format::Binary, Format::Json] {
        let sound = stream.to_bytes(format).unwrap();
        for (offset, byte) in (0..sound.len()).flat_map(|at| [sound[at] ^ 1, 0xff, b'}', b'"'].map(|byte| (at, byte))) {
            let mut bytes = sound.clone();
            bytes[offset] = byte;
            if let Ok(mut decoded) = Decoder::decode(&bytes) {
                decoded.stream.to_mesh().check().unwrap();
                decoded.stream.seek(0).unwrap();
                decoded.stream.to_mesh().check().unwrap();
            }
        }
    }
}
