use patchtree_progressive::{Decoder, Format, Stream};
use serde_json::{Value, json};

use crate::meshes::{OCTAHEDRON, add_every_type, torus};

/// Where the one split of [`octahedron_file`] starts.
pub const FIRST_SPLIT: usize = 181;

/// An octahedron and one split, with a byte of attribute for each vertex and face, laid out by hand.
pub fn octahedron_file() -> Vec<u8> {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<u8>>();
    let header = [&b"3PB\n"[..], &words(&[FIRST_SPLIT as u32, 1, 0, 0, 7, 10, 1, 1])].concat();
    let descriptors = [&words(&[1, 0, 2])[..], b"id", &words(&[1, 0, 1]), b"m"].concat();
    let base = [&words(&[6, 8])[..], &[10, 11, 12, 13, 14, 15], &words(OCTAHEDRON.as_flattened()), &[7; 8]].concat();
    [header, descriptors, base, vec![0, 0, 0, 0, 0x01, 0x83, 16, 8, 9]].concat()
}

pub fn octahedron_json() -> Value {
    let stream = Decoder::decode(&octahedron_file()).unwrap().stream;
    serde_json::from_slice(&stream.to_bytes(Format::Json).unwrap()).unwrap()
}

#[test]
fn the_test_vector_decodes_as_the_reference_does() {
    let file = octahedron_file();
    assert_eq!(file.len(), 190);
    let stream = Decoder::decode(&file).unwrap().stream;
    let mut expected = OCTAHEDRON.to_vec();
    expected.splice(1..3, [[6, 2, 3], [6, 3, 4]]);
    expected.extend([[4, 0, 6], [2, 6, 0]]);
    assert_eq!(stream.triangles(), expected);
    assert_eq!(stream.vertex_table().get::<u8>("id").unwrap(), [10, 11, 12, 13, 14, 15, 16]);
    assert_eq!(stream.face_table().get::<u8>("m").unwrap()[7..], [7, 8, 9]);
    assert_eq!(stream.to_bytes(Format::Binary).unwrap(), file);
    let split = json!({
        "baseVertex": 0, "vertexAttributes": [16], "left": 1, "leftOrientation": false, "leftAttributes": [8],
        "right": 3, "rightOrientation": true, "rightAttributes": [9],
    });
    assert_eq!(octahedron_json()["vertexSplits"], json!([split]));
}

#[test]
fn json_may_be_as_the_specification_has_it_in_any_order_and_layout() {
    let mut file = octahedron_json();
    let split = file["vertexSplits"][0].as_object_mut().unwrap();
    let attributes = split.remove("vertexAttributes").unwrap();
    split.insert("attributes".into(), attributes);
    file["initialComplex"].as_object_mut().unwrap().retain(|key, _| !key.ends_with("Count"));
    let [splits, base, header] = ["vertexSplits", "initialComplex", "header"].map(|key| format!("{:#}", file[key]));
    let text = format!(
        "\u{feff} {{ \"vertexSplits\" : {splits} ,\n\"note\": \"]}}\\\"\", \"initialComplex\": {base}, \"header\": {header}, \"n\": 1 }}\n"
    );
    let decoded = Decoder::decode(text.as_bytes()).unwrap();
    assert_eq!((decoded.stream.to_bytes(Format::Binary).unwrap(), decoded.cutoff), (octahedron_file(), None));
}

#[test]
fn each_split_is_applied_as_its_last_byte_arrives() {
    let mut mesh = torus(8, true);
    add_every_type(&mut mesh.faces);
    let mut whole = Stream::encode(&mesh).unwrap();
    for format in [Format::Binary, Format::Json] {
        let (mut decoder, mut counts) = (Decoder::new(), Vec::new());
        for byte in whole.to_bytes(format).unwrap() {
            decoder.feed(&[byte]).unwrap();
            if let Some(stream) = decoder.stream().filter(|stream| counts.last() != Some(&stream.applied())) {
                counts.push(stream.applied());
                whole.seek(stream.applied()).unwrap();
                assert_eq!(stream.to_mesh(), whole.to_mesh());
            }
        }
        assert_eq!(counts, (0..=whole.splits().len()).collect::<Vec<_>>());
    }
}

#[test]
fn a_stream_can_go_back_to_a_triangle_count() {
    let bytes = Stream::encode(&torus(10, true)).unwrap().to_bytes(Format::Binary).unwrap();
    for (most, expected) in [(77, 76), (78, 78), (1000, 200)] {
        let mut stream = Decoder::decode(&bytes).unwrap().stream;
        stream.seek_triangles(most).unwrap();
        assert_eq!(stream.triangles().len(), expected);
    }
}
