//! A cloud's tiles hold every point, with the values that styles use.

use super::tileset::Tileset;
use crate::support::Sandbox;
use crate::support::flight::{flight, to_ply};
use crate::support::las::{self, Las, Record};

#[test]
fn every_point_is_there_once_with_its_colour_class_and_intensity() {
    let sandbox = Sandbox::new();
    let record = |(number, echo): (u16, &crate::support::flight::Echo)| Record {
        position: echo.position,
        intensity: number,
        returns: [1, 1],
        classification: (number % 19) as u8,
        colour: [number % 256 * 257, 0, u16::MAX],
        gps_time: 0,
    };
    let records = (0..).zip(&flight(6000)).map(record).collect();
    let source = Las { scale: [0.01; 3], offset: [500_000.0, 5_000_000.0, 0.0], records };
    sandbox.write("in.las", las::write(&source));
    sandbox.bake("in.las", "--patch-size 1000");
    let positions = source.positions();
    for (form, colour_tolerance) in [("", 0.5), ("--meshopt", 1.5)] {
        let tileset = Tileset::export(&sandbox, &format!("model.ptree {form}"));
        assert_eq!(tileset.json["root"]["refine"], "ADD");
        let mut numbers = Vec::new();
        for tile in tileset.root.all() {
            for (at, position) in tileset.in_the_world(&[tile]).positions.iter().enumerate() {
                let number = tile.attributes["intensity"][at][0] as usize;
                assert_eq!(tile.attributes["classification"][at][0] as usize, number % 19);
                assert!((0..3).all(|axis| (position[axis] - positions[number][axis]).abs() < 0.005));
                let light = tile.attributes["COLOR_0"][at][0] / 65535.0;
                let red = if light < 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
                assert!((255.0 * red - (number % 256) as f64).abs() < colour_tolerance);
                numbers.push(number);
            }
        }
        numbers.sort_unstable();
        assert!(tileset.root.all().len() > 3 && numbers.into_iter().eq(0..positions.len()));
    }
}

#[test]
fn two_sites_that_are_far_apart_keep_their_millimetres_and_their_values() {
    let sandbox = Sandbox::new();
    let record = |number: u16| Record {
        position: [i32::from(number % 2) * 400_000_000 + i32::from(number % 20), i32::from(number / 20), 0],
        intensity: number,
        returns: [1, 1],
        classification: 2,
        colour: [0; 3],
        gps_time: 0,
    };
    let source = Las { scale: [0.001; 3], offset: [0.0; 3], records: (0..400).map(record).collect() };
    sandbox.write("in.las", las::write(&source));
    sandbox.bake("in.las", "");
    let positions = source.positions();
    for form in ["", "--meshopt"] {
        let tileset = Tileset::export(&sandbox, &format!("model.ptree {form}"));
        let mut count = 0;
        for tile in tileset.root.all() {
            for (position, number) in tileset.in_the_world(&[tile]).positions.iter().zip(&tile.attributes["intensity"])
            {
                let expected = positions[number[0] as usize];
                assert!(
                    (0..3).all(|axis| (position[axis] - expected[axis]).abs() < 0.001),
                    "{position:?} {expected:?}"
                );
                count += 1;
            }
        }
        assert_eq!(count, positions.len());
    }
}

#[test]
fn other_scalars_are_named_as_left_out_and_kept_exactly_when_asked_for() {
    let sandbox = Sandbox::new();
    let mut echoes = flight(200);
    echoes[..30].iter_mut().for_each(|echo| echo.withheld = true);
    sandbox.write("in.ply", to_ply(&echoes, 9));
    sandbox.bake("in.ply", "--step 1");
    sandbox.succeed("export model.ptree -o a.json").said(&["30 withheld points", "asked for: gps_time, angle"]);
    sandbox.succeed("export model.ptree -o a.json --scalars angle,gps_time");
    let root = Tileset::read(&sandbox.path("a.json")).root;
    let tiles = root.all();
    let pairs = tiles.iter().flat_map(|tile| tile.attributes["gps_time"].iter().zip(&tile.attributes["angle"]));
    let mut found: Vec<_> = pairs.map(|(time, angle)| (time[0].to_bits(), angle[0] as i8)).collect();
    let mut expected: Vec<_> = echoes[30..].iter().map(|echo| (echo.gps_time.to_bits(), echo.angle)).collect();
    found.sort_unstable();
    expected.sort_unstable();
    assert_eq!(found, expected);
    assert_eq!(sandbox.run("export model.ptree -o a.json --scalars colour").said(&["no scalar"]).status, Some(2));
}
