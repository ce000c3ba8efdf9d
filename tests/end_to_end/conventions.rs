//! Clouds keep their meaning between programs and formats whose conventions differ.

use crate::support::Sandbox;
use crate::support::flight::{Echo, flight, to_ply};
use crate::support::las::{self, Las, Record};

/// Bakes a table, and gives the LAS file that is extracted from it.
fn through_las(sandbox: &Sandbox, table: &str) -> Vec<u8> {
    sandbox.write("in.csv", table);
    sandbox.succeed("bake in.csv -o model.ptree");
    sandbox.succeed("extract model.ptree -o out.las");
    sandbox.read("out.las")
}

#[test]
fn intensity_fills_the_las_field_and_keeps_its_exact_value() {
    let sandbox = Sandbox::new();
    for (values, expected) in [
        ([0.0, 0.25, 1.0], [0, 16_384, 65_535]),
        ([-2048.0, -1229.0, 2047.0], [0, 13_107, 65_535]),
        ([-20.5, -15.5, 4.5], [0, 13_107, 65_535]),
        ([3.0, 200.0, 4000.0], [3, 200, 4000]),
    ] {
        let rows: String =
            values.iter().enumerate().map(|(x, value)| format!("{x}.5 2 3 {value} 200 90 40\n")).collect();
        let mut records = las::read(&through_las(&sandbox, &format!("x y z intensity r g b\n{rows}"))).records;
        records.sort();
        assert_eq!(records.iter().map(|record| record.intensity).collect::<Vec<_>>(), expected);
        sandbox.succeed("bake out.las -o again.ptree");
        let mut exact = sandbox.extract("again.ptree").columns["exact_intensity"].clone();
        exact.sort_by(f64::total_cmp);
        assert_eq!(exact, values);
    }
}

#[test]
fn other_programs_names_reach_their_las_fields() {
    let sandbox = Sandbox::new();
    for names in [
        "ReturnNumber,NumberOfReturns,Classification,GpsTime,PointSourceId,ScanAngleRank,KeyPoint",
        "Return Number,Number Of Returns,scalar_Classification,scalar_Gps_Time,Point Source ID,Scan Angle Rank,Key Point",
    ] {
        let rest = "200,90,40,2,9,40,1234.5,7326,-15,1";
        let file = through_las(&sandbox, &format!("X,Y,Z,R,G,B,{names}\n1.5,2,3,{rest}\n2.5,3,4,{rest}\n"));
        let record = las::read(&file).records[0];
        assert_eq!((record.returns, record.classification, record.gps_time), ([2, 9], 40, 1234.5f64.to_bits()));
        let point = &file[u32::from_le_bytes(file[96..100].try_into().unwrap()) as usize..];
        assert_eq!(point[15], 0b10);
        assert_eq!(i16::from_le_bytes([point[18], point[19]]), -2500);
        assert_eq!(u16::from_le_bytes([point[20], point[21]]), 7326);
    }
}

#[test]
fn formats_without_the_flag_leave_withheld_points_out() {
    let sandbox = Sandbox::new();
    let mut echoes: Vec<Echo> = flight(200);
    for echo in &mut echoes[..30] {
        echo.withheld = true;
    }
    sandbox.write("in.ply", to_ply(&echoes, 9));
    sandbox.bake("in.ply", "--step 1");
    for name in ["out.obj", "out.glb"] {
        sandbox.succeed(&format!("extract model.ptree -o {name}")).said(&["30 withheld points are left out"]);
        sandbox.succeed(&format!("bake {name} -o again.ptree"));
        assert_eq!(sandbox.extract("again.ptree").mesh.positions.len(), echoes.len() - 30);
    }
}

#[test]
fn tiles_that_differ_in_colour_depth_or_lack_a_reference_system_get_a_warning() {
    let sandbox = Sandbox::new();
    for (name, x, colour) in [("bytes.las", 0, [200, 90, 40]), ("words.las", 500, [51_400, 23_130, 10_280])] {
        let record =
            |y| Record { position: [x, y, 0], intensity: 0, returns: [1, 1], classification: 0, colour, gps_time: 0 };
        let tile =
            Las { scale: [0.01; 3], offset: [500_000.0, 5_000_000.0, 0.0], records: (0..9).map(record).collect() };
        sandbox.write(name, las::write(&tile));
    }
    sandbox.succeed("bake bytes.las words.las -o model.ptree").said(&["bytes.las: its colours have 8 bits"]);
    sandbox.succeed("bake words.las --crs EPSG:25832 -o model.ptree");
    sandbox.succeed("extract model.ptree -o placed.las");
    sandbox.succeed("bake placed.las words.las -o model.ptree").said(&["words.las: it names no reference system"]);
}
