//! The point codec.

use fastrand::Rng;
use patchtree_codec::{DecodedPoints, Error, Kernels, Placement, PointCodebook, PointDecoder, PointEncoder};
use patchtree_patch::{ColourFormat, PointPatch, Schema, pack_normal, unpack_normal};
use proptest::prelude::*;

use crate::cases;
use crate::damage::rounds;

const EVERYTHING: Schema =
    Schema::POSITIONS.with_normal_bits(Some(10)).with_colour(Some(ColourFormat::Rgba8)).with_scalar_columns(5);

/// Points within a box of `bits` along each axis, with attributes of every kind of column.
fn cloud(count: usize, bits: [u32; 3], seed: u64) -> PointPatch {
    let mut random = Rng::with_seed(seed);
    let base = bits.map(|bits| random.u64(..(1 << 32) - (1 << bits) + 1));
    let mut patch = PointPatch::default();
    patch.scalars = vec![Vec::new(); 5];
    patch.spacing = 0.25;
    let noise_bits = random.u64(..33);
    for _ in 0..count {
        let position = [0, 1, 2].map(|axis| (base[axis] + random.u64(..1 << bits[axis])) as u32);
        patch.positions.push(position);
        patch.normals.push(pack_normal([(); 3].map(|()| random.u64(..201) as f32 - 100.0), 10));
        patch.colours.push([(); 4].map(|()| random.u8(..)));
        let rare = if random.u64(..300) == 0 { random.u64(..1 << 32) } else { 7 };
        let values = [1 + random.u64(..3), 257 * random.u64(..256), rare, random.u64(..1 << noise_bits)];
        let values = values.map(|value| value as u32).into_iter().chain([position[0].wrapping_mul(3)]);
        patch.scalars.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
    }
    patch
}

fn rows(patch: &PointPatch) -> Vec<impl Ord + std::fmt::Debug + use<>> {
    let scalars = |point: usize| patch.scalars.iter().map(|column| column[point]).collect::<Vec<u32>>();
    let row = |i: usize| (patch.positions[i], patch.normals.get(i).copied(), patch.colours.get(i).copied(), scalars(i));
    let mut rows: Vec<_> = (0..patch.positions.len()).map(row).collect();
    rows.sort();
    rows
}

fn encode(codebook: &PointCodebook, patch: &PointPatch) -> Vec<u8> {
    let mut payload = Vec::new();
    PointEncoder::new().encode_points(codebook, patch, &mut payload).unwrap();
    payload
}

/// Trained on one cloud, stored, and then used on all the others.
fn codebook() -> &'static PointCodebook {
    static BOOK: std::sync::OnceLock<PointCodebook> = std::sync::OnceLock::new();
    BOOK.get_or_init(|| {
        let trained = PointCodebook::train(EVERYTHING, &[&cloud(4000, [10, 10, 3], 1)], 100_000).unwrap();
        PointCodebook::from_bytes(EVERYTHING, &trained.to_bytes()).unwrap()
    })
}

fn floats(points: &DecodedPoints, placement: &Placement) -> Vec<[u32; 3]> {
    let mut positions = vec![[0.0; 3]; points.point_count()];
    points.write_positions(&mut positions, placement);
    positions.iter().map(|position| position.map(f32::to_bits)).collect()
}

proptest! {
    #![proptest_config(cases(120))]

    #[test]
    fn every_kernel_set_gives_back_every_point(count in 0..1500usize, bits in [0..=32u32, 0..=32, 0..=32], seed: u64) {
        let patch = cloud(count, bits, seed);
        let payload = encode(codebook(), &patch);
        let near = patch.positions.first().map_or([0.0; 3], |point| point.map(|c| -0.5 * f64::from(c) + 0.1));
        let placement = Placement { origin: near, step: [0.5; 3] };
        let mut plain = PointDecoder::plain();
        let plain = plain.decode_points(codebook(), &payload).unwrap();
        let (decoded, placed) = (plain.to_patch(), floats(&plain, &placement));
        prop_assert_eq!((rows(&decoded), decoded.spacing), (rows(&patch), 0.25));
        for (point, floats) in decoded.positions.iter().zip(&placed) {
            for axis in 0..3 {
                let exact = near[axis] + 0.5 * f64::from(point[axis]);
                prop_assert!((f64::from(f32::from_bits(floats[axis])) - exact).abs() <= 1e-6 * (1.0 + exact.abs()));
            }
        }
        for kernels in Kernels::available() {
            let mut decoder = PointDecoder::with_kernels(kernels);
            let points = decoder.decode_points(codebook(), &payload).unwrap();
            prop_assert_eq!(&points.to_patch(), &decoded);
            let mut normals = vec![[0.0; 3]; count];
            points.write_normals(&mut normals);
            prop_assert!(normals.into_iter().eq(decoded.normals.iter().map(|&normal| unpack_normal(normal, 10))));
            prop_assert_eq!(&floats(&decoder.decode_positions(codebook(), &payload).unwrap(), &placement), &placed);
        }
    }
}

#[test]
fn a_full_patch_round_trips_and_one_point_more_is_refused() {
    let patch = cloud(65_535, [18, 4, 18], 2);
    let decoded = PointDecoder::new().decode_points(codebook(), &encode(codebook(), &patch)).unwrap().to_patch();
    assert!(rows(&decoded) == rows(&patch));
    let too_many = PointEncoder::new().encode_points(codebook(), &cloud(65_536, [1; 3], 2), &mut Vec::new());
    assert_eq!(too_many, Err(Error::BadInput("a patch has more than 65,535 points")));
}

#[test]
fn a_random_sheet_costs_little_more_than_its_entropy_whichever_way_it_faces() {
    for bits in [[14, 14, 0], [14, 0, 14], [0, 14, 14]] {
        let patch = PointPatch::new(cloud(1 << 14, bits, 3).positions, 0.0);
        let codebook = PointCodebook::train(Schema::default(), &[&patch], 1 << 24).unwrap();
        let bits_each = 8.0 * encode(&codebook, &patch).len() as f64 / f64::from(1 << 14);
        let entropy = 28.0 - 14.0 + std::f64::consts::LOG2_E;
        assert!((entropy..entropy + 0.4).contains(&bits_each), "{bits_each}");
    }
}

#[test]
fn hostile_points_fail_or_decode_alike_with_all_kernels() {
    let payload = encode(codebook(), &cloud(150, [17, 17, 6], 4));
    let mut decoders: Vec<PointDecoder> = Kernels::available().map(PointDecoder::with_kernels).collect();
    for length in 0..payload.len() {
        assert!(decoders[0].decode_points(codebook(), &payload[..length]).is_err());
    }
    assert!(decoders[0].decode_points(codebook(), &[&payload[..], &[0]].concat()).is_err());
    let placement = Placement { origin: [0.0; 3], step: [1.0; 3] };
    for bit in (0..8 * payload.len()).step_by(if rounds(8) < 8 { 31 } else { 1 }) {
        let mut damaged = payload.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        let mut results = decoders.iter_mut().map(|decoder| {
            let points = decoder.decode_points(codebook(), &damaged)?;
            Ok::<_, Error>((points.to_patch(), floats(&points, &placement)))
        });
        let first = results.next();
        assert!(results.all(|result| Some(result) == first), "bit {bit}");
    }
}
