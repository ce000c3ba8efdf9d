use proptest::collection::vec;
use proptest::prelude::*;

use super::blocks::{BitReader, BitWriter};
use super::normals::{self, Surface};
use super::tunstall;
use super::{Precision, decode, in_sequence, residuals};
use crate::bytes::Cursor;
use crate::tests::{PRECISION, node_of, seeded, sheet};
use crate::{Geometry, MAX_COUNT};

fn round_trip(geometry: &Geometry, precision: &Precision) -> Geometry {
    decode(&geometry.to_corto(precision).unwrap(), &node_of(geometry)).unwrap()
}

/// Each group's triangles by their corners' exact values, whatever their order and first corner.
fn surface(geometry: &Geometry) -> Vec<Vec<[String; 3]>> {
    let corner = |vertex: u16| {
        let vertex = usize::from(vertex);
        format!("{:?}", (geometry.positions[vertex], geometry.colours.get(vertex), geometry.uvs.get(vertex)))
    };
    let canonical = |triangle: &[u16; 3]| {
        let corners = triangle.map(corner);
        (0..3).map(|first| [0, 1, 2].map(|place| corners[(first + place) % 3].clone())).min().unwrap()
    };
    let mut groups: Vec<Vec<_>> = geometry.groups().map(|group| group.iter().map(canonical).collect()).collect();
    groups.iter_mut().for_each(|group| group.sort());
    groups
}

#[test]
fn dictionaries_are_those_of_corto() {
    let cases: [(&[u8], [&str; 4], usize); 3] = [
        (&[170, 85], ["100000001", "010000001", "001000001", "0000101001"], 2223),
        (&[128, 64, 63], ["000002", "10002", "01002", "200012"], 1408),
        (&[250, 3, 1], ["1", "2", "01", &"0".repeat(128)], 16511),
    ];
    for (probabilities, words, letters) in cases {
        let symbols: Vec<[u8; 2]> = (0..).zip(probabilities).map(|(symbol, &chance)| [symbol, chance]).collect();
        let dictionary = tunstall::dictionary(&symbols);
        let spelt = |code| dictionary.word(code).iter().map(u8::to_string).collect::<String>();
        assert_eq!([0, 1, 2, 255].map(spelt), words);
        assert_eq!((0..=255).map(|code| dictionary.word(code).len()).sum::<usize>(), letters);
    }
}

#[test]
fn bits_fill_a_word_from_the_top_and_start_on_a_multiple_of_four() {
    let (mut writer, mut bytes) = (BitWriter::default(), vec![9]);
    [(0b101, 3), (0, 0), (u32::MAX, 32)].into_iter().for_each(|(value, width)| writer.write(value, width));
    writer.finish(&mut bytes);
    assert_eq!(bytes, [9, 2, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF, 0xFF, 0xBF, 0, 0, 0, 0xE0]);
    let mut reader = BitReader::open(&mut Cursor::new(&bytes, 1)).unwrap();
    assert_eq!([3, 0, 32, 30].map(|width| reader.read(width)), [0b101, 0, u32::MAX.into(), 0]);
    assert!(reader.finish().is_err());
}

#[test]
fn a_stream_without_entropy_coding_is_read() {
    let bytes = [&[1, 0, 0, 0][..], &0b0110_1100u32.rotate_right(8).to_le_bytes(), &[3, 0, 0, 0, 2, 0, 3]].concat();
    let mut blocks = super::blocks::Blocks { cursor: Cursor::new(&bytes, 0), is_entropy_coded: false };
    assert_eq!(residuals::read(&mut blocks, 1, 0, 3).unwrap(), [[-3, 0, 0, 0], [0; 4], [5, 0, 0, 0]]);
}

#[test]
fn only_borders_store_normals_in_the_last_mode() {
    let positions = [[0, 0, 0, 0], [4, 0, 0, 0], [0, 4, 0, 0], [-4, -4, 0, 0]];
    let fan =
        Surface { positions: &positions, triangles: &[[0, 1, 2], [0, 2, 3], [0, 3, 1]], predictors: &in_sequence(4) };
    let found = normals::decode(2, vec![[8, 0, 0, 0], [0, -8, 0, 0], [8, 8, 0, 0]], 8, fan).unwrap();
    assert_eq!(found, [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, -1.0]]);
}

#[test]
fn attributes_come_back_within_their_precision() {
    let mesh = sheet(20);
    let back = round_trip(&mesh, &Precision { colour_bits: 6, ..PRECISION });
    assert_eq!(back.positions.len(), mesh.positions.len());
    for (vertex, position) in back.positions.iter().enumerate() {
        let source = mesh.positions.iter().position(|other| other == position).unwrap();
        assert!((0..3).all(|axis| (back.normals[vertex][axis] - mesh.normals[source][axis]).abs() < 0.004));
        let [found, given] = [back.colours[vertex], mesh.colours[source]];
        assert!((0..3).all(|part| found[part].abs_diff(given[part].min(252)) <= 2) && found[3] == given[3]);
        assert_eq!(back.uvs[vertex], mesh.uvs[source]);
    }
}

#[test]
fn inner_normals_that_follow_the_triangles_cost_nothing() {
    let mut mesh = Geometry { colours: Vec::new(), uvs: Vec::new(), ..sheet(60) };
    mesh.positions.iter_mut().for_each(|at| at[2] = at[0] * 0.75);
    mesh.normals.fill([-0.6, 0.0, 0.8]);
    let coarse = Precision { normal_steps: 9, ..PRECISION };
    let is_exact = |normal: &&[f32; 3]| (normal[0] + 0.6).abs() < 1e-6;
    // Without this noise, a neighbour would predict them for nothing.
    mesh.normals.iter_mut().step_by(2).for_each(|normal| *normal = [-0.5, 0.1, 0.86]);
    assert_eq!(round_trip(&mesh, &coarse).normals.iter().filter(is_exact).count(), 58 * 58);
    mesh.normals[100] = [1.0, 0.0, 0.0];
    assert!(round_trip(&mesh, &coarse).normals.contains(&[1.0, 0.0, 0.0]));

    let computed = Precision { compute_normals: true, ..coarse };
    assert_eq!(round_trip(&mesh, &computed).normals.iter().filter(is_exact).count(), 58 * 58);
    mesh.normals.as_flattened_mut().iter_mut().for_each(|part| *part = -*part);
    assert!(round_trip(&mesh, &computed).normals.iter().all(|normal| normal[2] <= 0.0), "inside out, so kept");
}

#[test]
fn the_largest_node_round_trips_even_as_one_fan() {
    let last = MAX_COUNT as u16 - 1;
    let mut triangles: Vec<[u16; 3]> = (1..last).map(|vertex| [0, vertex, vertex + 1]).collect();
    triangles.extend([[0, last, 1], [1, last, 2]]);
    triangles.sort_by_key(|triangle| triangle[1].reverse_bits());
    let positions = (0..=last).map(|vertex| [vertex.into(), 0.0, 1.0]).collect();
    let fan = Geometry { positions, triangles, group_ends: vec![MAX_COUNT as u32], ..Geometry::default() };
    assert!(surface(&round_trip(&fan, &PRECISION)) == surface(&fan));
}

#[test]
fn what_a_stream_cannot_hold_is_refused() {
    let refusal = |change: fn(&mut Geometry)| {
        let mut mesh = sheet(3);
        change(&mut mesh);
        mesh.to_corto(&PRECISION).unwrap_err().cause
    };
    assert!(refusal(|mesh| mesh.triangles[0] = [1, 1, 2]).contains("twice"));
    assert!(refusal(|mesh| mesh.triangles[0][0] = 9).contains("lacks"));
    assert!(refusal(|mesh| mesh.triangles.fill([0, 1, 2])).contains("no triangle uses"));
    assert!(refusal(|mesh| mesh.positions[0][0] = 1e9).contains("cannot reach"));
    assert!(refusal(|mesh| mesh.positions[0][0] = f64::NAN).contains("cannot reach"));
    assert!(refusal(|mesh| mesh.group_ends.clear()).contains("groups"));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn bytes_round_trip(runs in vec((0u8..40, 1usize..300), 0..12), mixed in vec(0u8..5, 0..200)) {
        let bytes: Vec<u8> = runs.into_iter().flat_map(|(byte, run)| vec![byte; run * run / 50]).chain(mixed).collect();
        let (symbols, codes) = tunstall::encode(&bytes);
        let spell = |codes| crate::tunstall::decode(&symbols, codes, bytes.len(), tunstall::dictionary).ok();
        prop_assert!(codes.is_empty() || spell(&codes[..codes.len() - 1]).is_none());
        prop_assert_eq!(spell(&codes), Some(bytes));
    }

    #[test]
    fn any_table_of_symbols_has_a_word_for_every_code(symbols in vec(any::<[u8; 2]>(), 2..=255), keep in 2usize..20) {
        for symbols in [&symbols[..], &symbols[..keep.min(symbols.len())]] {
            let dictionary = tunstall::dictionary(symbols);
            prop_assert!((0..=255).all(|code| !dictionary.word(code).is_empty()));
        }
    }

    #[test]
    fn holes_tangles_and_empty_groups_round_trip(
        holes in vec(any::<bool>(), 1..50),
        tangle in vec([0u16..9, 0u16..9, 0u16..9], 0..60),
        mut cuts in vec(0u32..=162, 0..4),
    ) {
        let mut mesh = sheet(10);
        mesh.triangles.extend(tangle);
        cuts.sort();
        mesh.group_ends = cuts.into_iter().chain([mesh.triangles.len() as u32]).collect();
        let mut holes = [false].into_iter().chain(holes).cycle();
        mesh.retain(|_, [a, b, c]| holes.next() == Some(false) && a != b && b != c && c != a);
        prop_assert_eq!(surface(&round_trip(&mesh, &PRECISION)), surface(&mesh));
    }

    #[test]
    fn clouds_keep_every_point(points in vec(prop_oneof![[-3i32..3, -3i32..3, -3i32..3], [-1i32 << 24..1 << 24, 0..9, 0..9]], 1..80)) {
        let positions = points.iter().map(|point| point.map(f64::from)).collect();
        let cloud = Geometry { positions, group_ends: vec![points.len() as u32], ..Geometry::default() };
        let mut back: Vec<_> = round_trip(&cloud, &PRECISION).positions.iter().map(|at| at.map(|x| x as i32)).collect();
        let mut points = points;
        back.sort();
        points.sort();
        prop_assert_eq!(back, points);
    }
}
