//! Fields come back to the bit whatever they hold, and damage to their parts is harmless.

use patchtree_codec::{
    Error, FieldCodebook, FieldEncoder, FieldKind, FieldParts, PointCodebook, PointDecoder, PointEncoder,
};
use patchtree_patch::{ColourFormat, PointPatch, Schema};
use proptest::prelude::*;

const SCHEMA: Schema = Schema::POSITIONS.with_colour(Some(ColourFormat::Rgb8));
const KINDS: [FieldKind; 5] =
    [FieldKind::Narrow, FieldKind::Time, FieldKind::Green, FieldKind::Wide, FieldKind::Narrow];

/// A patch whose scalars are the columns of [`KINDS`]. The first follows the time, and the last is zero.
fn patch_of(points: &[([u32; 3], f64)]) -> PointPatch {
    let mut patch = PointPatch::default();
    patch.scalars = vec![Vec::new(); 7];
    for &(position, time) in points {
        let [x, y, z] = position;
        let green = (x ^ y) as u8;
        let bits = time.to_bits();
        let values = [(time * 1e3) as u32, bits as u32, (bits >> 32) as u32, 256 * u32::from(green) + z % 7, x, !y, 0];
        patch.positions.push(position);
        patch.colours.push([1, green, 2, 255]);
        for (column, value) in patch.scalars.iter_mut().zip(values) {
            column.push(value);
        }
    }
    patch
}

fn sweeps() -> PointPatch {
    let point = |n: u32| ([n % 50 * 31, n / 50 * 29, n % 13], 5e4 + f64::from(n) * 1.01e-3);
    patch_of(&(0..1500).map(point).collect::<Vec<_>>())
}

struct Coder {
    geometry: PointCodebook,
    fields: FieldCodebook,
}

impl Coder {
    fn new() -> Self {
        let mut sample = sweeps();
        let columns = std::mem::take(&mut sample.scalars);
        let geometry = PointCodebook::train(SCHEMA, &[&sample], 1500).unwrap();
        let mut encoder = PointEncoder::new();
        encoder.encode_points(&geometry, &sample, &mut Vec::new()).unwrap();
        let trained = FieldCodebook::train(&KINDS, &[encoder.fields(&sample, &columns)], 1500).unwrap();
        Self { geometry, fields: FieldCodebook::from_bytes(&trained.to_bytes()).unwrap() }
    }

    /// The geometry, and each part.
    fn encode(&self, mut patch: PointPatch) -> (Vec<u8>, Vec<Vec<u8>>) {
        let columns = std::mem::take(&mut patch.scalars);
        let mut encoder = PointEncoder::new();
        let mut geometry = Vec::new();
        encoder.encode_points(&self.geometry, &patch, &mut geometry).unwrap();
        let mut bytes = Vec::new();
        let lengths = FieldEncoder::new().encode(&self.fields, &encoder.fields(&patch, &columns), &mut bytes).unwrap();
        (geometry, lengths.into_iter().map(|length| bytes.drain(..length).collect()).collect())
    }

    fn decode(&self, mut decoder: PointDecoder, geometry: &[u8], parts: &[Vec<u8>]) -> Result<PointPatch, Error> {
        let parts = FieldParts { codebook: &self.fields, part: &|field| &parts[field] };
        Ok(decoder.decode_points_with_fields(&self.geometry, geometry, parts)?.to_patch())
    }
}

fn rows(patch: &PointPatch) -> Vec<([u32; 3], Vec<u32>)> {
    let row = |point: usize| (patch.positions[point], patch.scalars.iter().map(|column| column[point]).collect());
    let mut rows: Vec<_> = (0..patch.positions.len()).map(row).collect();
    rows.sort();
    rows
}

#[test]
fn any_times_at_any_places_come_back() {
    let coder = Coder::new();
    assert_eq!([0, 1, 2].map(|field| coder.fields.depends_on(field)), [Some(1), None, None]);
    let time = prop_oneof![
        any::<u64>().prop_map(f64::from_bits),
        prop::sample::select(vec![0.0, -0.0, f64::NAN, f64::INFINITY, f64::MAX, f64::MIN, 5e-324]),
        (0..4000).prop_map(|pulse| f64::from(pulse) * 1e-5 - 0.01),
    ];
    let points = prop::collection::vec((any::<[u32; 3]>(), time), 0..300);
    proptest!(super::cases(200), |(mut points in points, shift in 0..32u32, share_one_time in prop::bool::weighted(0.1))| {
        for (position, time) in &mut points {
            *position = position.map(|coordinate| coordinate >> shift);
            *time = if share_one_time { 7.5 } else { *time };
        }
        let patch = patch_of(&points);
        let (geometry, parts) = coder.encode(patch.clone());
        prop_assert!(parts[4].is_empty());
        for decoder in [PointDecoder::new(), PointDecoder::plain()] {
            prop_assert_eq!(rows(&coder.decode(decoder, &geometry, &parts).unwrap()), rows(&patch));
        }
    });
}

#[test]
fn damaged_parts_and_codebooks_give_errors_or_the_same_values_in_every_kernel() {
    let coder = Coder::new();
    let (geometry, parts) = coder.encode(sweeps());
    proptest!(super::cases(1500), |(field in 0..4usize, place in any::<prop::sample::Index>(), flip in 1..=255u8)| {
        let mut parts = parts.clone();
        *place.get_mut(&mut parts[field]) ^= flip;
        let decode = |decoder| coder.decode(decoder, &geometry, &parts);
        prop_assert_eq!(decode(PointDecoder::new()), decode(PointDecoder::plain()));
    });
    let stored = coder.fields.to_bytes();
    assert!((stored.len() - 20..stored.len()).all(|length| FieldCodebook::from_bytes(&stored[..length]).is_err()));
}

#[test]
fn a_colour_that_was_only_widened_takes_a_few_bytes() {
    let coder = Coder::new();
    for factor in [1, 256, 257] {
        let mut patch = sweeps();
        patch.scalars[3] = patch.colours.iter().map(|colour| factor * u32::from(colour[1])).collect();
        let (geometry, parts) = coder.encode(patch.clone());
        assert!(parts[2].len() <= 6, "{factor}: {}", parts[2].len());
        assert_eq!(rows(&coder.decode(PointDecoder::new(), &geometry, &parts).unwrap()), rows(&patch));
    }
}
