use super::blocks::{BitReader, dictionary};
use crate::bytes::Cursor;
use crate::front::{BOUNDARY, SPLIT, VERTEX};
use crate::{Error, Geometry, Group, Layout, Node};

/// With so many symbols no word can grow, so each code stands for the symbol of its own number.
fn byte_block(bytes: &[u8]) -> Vec<u8> {
    let length = (bytes.len() as u32).to_le_bytes();
    let symbols: Vec<u8> = (0..129).flat_map(|symbol| [symbol, 1]).collect();
    [&[129], &symbols[..], &length, &length, bytes].concat()
}

enum Part {
    Raw(&'static [u8]),
    Bytes(&'static [u8]),
    /// Binary digits, with spaces between the values.
    Bits(&'static str),
}
use Part::{Bits, Bytes, Raw};

fn payload(parts: &[Part]) -> Vec<u8> {
    let mut out = Vec::new();
    for part in parts {
        match part {
            Raw(bytes) => out.extend(*bytes),
            Bytes(bytes) => out.extend(byte_block(bytes)),
            Bits(digits) => {
                let digits = digits.replace(' ', "");
                out.extend(u32::from(!digits.is_empty()).to_le_bytes());
                out.resize(out.len().next_multiple_of(4), 0xAA);
                let word = u64::from_str_radix(&format!("{digits:0<64}"), 2).unwrap();
                out.extend(word.to_le_bytes().iter().filter(|_| !digits.is_empty()));
            }
        }
    }
    out
}

/// The origin is (10, 0, 0), the step is a half, and a cloud has two bits on each axis.
const GRID: Part = Raw(&[10, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 2]);

/// A flat square of two triangles. Its first normal is tilted, and its last colour is darker.
fn square() -> Vec<Part> {
    vec![
        GRID,
        Bytes(&[VERTEX]),
        Bytes(&[1, 2, 2, 1]),
        Bits("1 1 1  11 10 10  01 11 10  1 1 1"),
        Raw(&[2]),
        Bytes(&[1, 0, 0, 0, 0, 0, 0, 0]),
        Bytes(&[0, 0, 0, 1]),
        Bits("1"),
        Raw(&[6, 6, 6, 5]),
        Bytes(&[2, 0, 0, 1]),
        Bytes(&[0; 4]),
        Bytes(&[1, 0, 0, 0]),
        Bytes(&[0; 4]),
        Bits("11 1  0"),
    ]
}

/// Three points, whose keys are 000001, 000110 and 100000.
fn cloud() -> Vec<Part> {
    vec![GRID, Bits("000001 10 00000"), Bytes(&[2, 5])]
}

/// Decodes a payload with the tables of the square, or else of the cloud.
fn decode(payload: &[u8], is_mesh: bool) -> Result<Geometry, Error> {
    let layout =
        Layout { triangles: is_mesh, normals: is_mesh, colours: is_mesh, uvs: false, compressed: true, meco: true };
    let groups = vec![Group { child: None, end: 2, image: None }];
    Node { vertices: if is_mesh { 4 } else { 3 }, triangles: 2, groups, ..Node::default() }.decode(layout, payload)
}

#[test]
fn dictionaries_are_those_of_meco() {
    let cases: [(&[u8], [&str; 3], usize); 2] = [
        (&[170, 85], ["000001100", "100000100", "0000101001"], 2214),
        (&[85, 85, 85], ["02000", "12000", "210002"], 1293),
    ];
    for (probabilities, words, letters) in cases {
        let symbols: Vec<[u8; 2]> = (0..).zip(probabilities).map(|(symbol, &chance)| [symbol, chance]).collect();
        let dictionary = dictionary(&symbols);
        assert_eq!([0, 1, 254].map(|code| dictionary.word(code).iter().map(u8::to_string).collect::<String>()), words);
        assert_eq!((0..=255).map(|code| dictionary.word(code).len()).sum::<usize>(), letters);
    }
}

#[test]
fn the_lowest_bit_of_a_residual_is_its_sign() {
    let bytes = payload(&[Bits("00 01 10 11")]);
    let mut bits = BitReader::open(&mut Cursor::new(&bytes, 0)).unwrap();
    assert_eq!([2, 2, 0, 2, 2].map(|width| bits.residual(width)), [-2, 2, 0, -3, 3]);
}

#[test]
fn a_small_mesh_and_a_small_cloud_decode() {
    let mesh = decode(&payload(&square()), true).unwrap();
    assert_eq!(mesh.positions, [[5.0, 0.0, 0.0], [5.5, 0.0, 0.0], [5.0, 0.5, 0.0], [5.5, 0.5, 0.0]]);
    assert_eq!((mesh.triangles, mesh.group_ends), (vec![[0, 1, 2], [2, 1, 3]], vec![2]));
    let normals: Vec<_> = mesh.normals.iter().map(|normal| normal.map(|part| (part * 100.0).round())).collect();
    assert_eq!(normals, [[50.0, 0.0, 87.0], [0.0, 0.0, 100.0], [0.0, 0.0, 100.0], [0.0, 0.0, -100.0]]);
    assert_eq!(mesh.colours, [[16, 12, 12, 0], [16, 12, 12, 0], [16, 12, 12, 0], [12, 8, 8, 0]]);

    let cloud = decode(&payload(&cloud()), false).unwrap();
    assert_eq!(cloud.positions, [[5.5, 0.0, 0.0], [5.0, 0.5, 0.5], [5.0, 0.0, 1.0]]);
}

#[test]
fn corrections_for_another_border_are_passed_over() {
    let mut parts = square();
    parts[6] = Bytes(&[0, 0, 1]);
    assert_eq!(decode(&payload(&parts), true).unwrap().normals, [[0.0, 0.0, 1.0]; 4]);
}

#[test]
fn each_fault_in_a_node_is_named() {
    let of_square = [
        (0, Raw(&[10, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 127, 2]), "makes a coordinate infinite"),
        (1, Bytes(&[]), "in patch 0, the connectivity codes end"),
        (1, Bytes(&[SPLIT]), "code is not known"),
        (1, Bytes(&[200]), "an unknown code"),
        (1, Bytes(&[BOUNDARY; 3]), "the positions end"),
        (1, Raw(&[1, 0, 255, 255, 255, 255, 255, 0, 0, 0, 0]), "4294967295 values, where 14 is the most"),
        (2, Bytes(&[1, 2, 2, 33]), "33 bits"),
        (2, Bytes(&[0]), "before it exists"),
        (3, Bits(""), "fewer bits than its values need"),
        (3, Raw(&[255; 4]), "cut off"),
        (4, Raw(&[17]), "normals are said to have 17 bits"),
        (5, Bytes(&[0; 7]), "3 normals for 4 border vertices"),
        (8, Raw(&[6, 9, 6, 5]), "colour is said to have 9 bits"),
        (10, Bytes(&[0; 3]), "3 colours for 4 vertices"),
    ];
    let of_cloud = [
        (0, Raw(&[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 22]), "22 bits"),
        (2, Bytes(&[2]), "2 positions for 3 points"),
        (2, Bytes(&[2, 6]), "bit 6 of 6"),
    ];
    for (is_mesh, faults) in [(true, Vec::from(of_square)), (false, Vec::from(of_cloud))] {
        for (place, part, words) in faults {
            let mut parts = if is_mesh { square() } else { cloud() };
            parts[place] = part;
            let cause = decode(&payload(&parts), is_mesh).unwrap_err().cause;
            assert!(cause.contains(words), "{words}: {cause}");
        }
    }
    let mut parts = square();
    (parts[1], parts[2]) = (Bytes(&[BOUNDARY; 3]), Bytes(&[1; 6]));
    assert!(decode(&payload(&parts), true).unwrap_err().cause.contains("more vertices than the node has"));
}

#[test]
fn every_prefix_of_a_node_is_cut_off() {
    let whole = payload(&square());
    for length in 0..whole.len() {
        assert!(decode(&whole[..length], true).unwrap_err().cause.contains("cut off"), "{length}");
    }
}
