//! A triangulation covers its polygon if no triangle faces backwards, since their signed areas always add up to it.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

#[track_caller]
fn assert_covered(ring: &[[f64; 2]]) {
    let edges = ring.iter().zip(ring.iter().cycle().skip(1));
    let area = edges.map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum::<f64>() / 2.0;
    let vertices: String = ring.iter().map(|[x, y]| format!("v {x} {y} {}\n", 0.25 * x)).collect();
    let corners: String = (1..=ring.len()).map(|corner| format!(" {corner}")).collect();
    let areas = areas(&read("a.obj", format!("{vertices}f{corners}\n")));
    assert_eq!(areas.len(), ring.len() - 2);
    assert!((areas.iter().map(|area| area.abs()).sum::<f64>() - area.abs()).abs() <= 1e-9 * area.abs(), "{ring:?}");
}

#[test]
fn hard_shapes_are_covered_from_any_start_and_either_way_round() {
    let dart = vec![[0, 0], [4, 2], [0, 4], [1, 2]];
    let comb =
        vec![[0, 0], [2, 0], [5, 0], [5, 3], [4, 3], [4, 1], [3, 1], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]];
    let keyhole = vec![[0, 0], [6, 0], [6, 6], [0, 6], [0, 0], [2, 2], [2, 4], [4, 4], [4, 2], [2, 2]];
    let repeated = vec![[0, 0], [4, 0], [4, 0], [4, 4], [2, 1], [2, 1], [0, 4], [0, 0]];
    let two_holes =
        [&keyhole[..5], &[[1, 1], [1, 2], [2, 2], [3, 3], [3, 5], [5, 5], [5, 3], [3, 3], [2, 2], [2, 1], [1, 1]]]
            .concat();
    for shape in [dart, comb, keyhole, repeated, two_holes] {
        let mut ring: Vec<[f64; 2]> = shape.iter().map(|corner: &[i32; 2]| corner.map(f64::from)).collect();
        for _ in 0..2 {
            for _ in 0..ring.len() {
                assert_covered(&ring);
                ring.rotate_left(1);
            }
            ring.reverse();
        }
    }
}

fn star(radii: impl ExactSizeIterator<Item = f64>) -> Vec<[f64; 2]> {
    let step = std::f64::consts::TAU / radii.len() as f64;
    (0..)
        .zip(radii)
        .map(|(i, radius)| [radius * (step * f64::from(i)).cos(), radius * (step * f64::from(i)).sin()])
        .collect()
}

#[test]
fn a_gear_of_many_teeth_is_covered() {
    assert_covered(&star((0..20_000).map(|i| 10.0 + f64::from(i % 2))));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn stars_are_covered(radii in prop::collection::vec(0.1..10.0, 4..40)) {
        assert_covered(&star(radii.into_iter()));
    }

    #[test]
    fn skylines_with_many_corners_in_line_are_covered(heights in prop::collection::vec(1..4, 1..12)) {
        let roofs = (0..).zip(&heights).flat_map(|(x, &y)| [[x, y], [x + 1, y]]);
        let ring = roofs.chain((0..=heights.len() as i32).rev().map(|x| [x, 0]));
        assert_covered(&ring.map(|corner| corner.map(f64::from)).collect::<Vec<_>>());
    }

    #[test]
    fn tangled_rings_still_give_their_count(ring in prop::collection::vec((0..5, 0..5), 3..30)) {
        let vertices: String = ring.iter().map(|(x, y)| format!("{x} {y} 0\n")).collect();
        let corners: String = (0..ring.len()).map(|corner| format!(" {corner}")).collect();
        let file = crate::ply::text(ring.len(), 1, &format!("{vertices}{}{corners}\n", ring.len()));
        prop_assert_eq!(read("a.ply", file).triangles.len(), ring.len() - 2);
    }
}
