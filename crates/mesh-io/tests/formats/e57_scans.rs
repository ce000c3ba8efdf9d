use e57::{E57Writer, Quaternion, Record, RecordValue, Transform, Translation};

use crate::support::*;

/// A Cartesian scan, turned a quarter about z and moved, and a spherical one with a ray that did not return.
fn two_scans(folder: &Folder) {
    let mut writer = E57Writer::from_file(folder.path("a.e57"), "file").unwrap();
    writer.set_coordinate_metadata(Some("EPSG:25832".into()));
    let position = [Record::CARTESIAN_X_F64, Record::CARTESIAN_Y_F64, Record::CARTESIAN_Z_F64];
    let rest = [Record::COLOR_RED_U8, Record::COLOR_GREEN_U8, Record::COLOR_BLUE_U8, Record::INTENSITY_U16];
    let mut scan = writer.add_pointcloud("first", [&position[..], &rest].concat()).unwrap();
    let half = std::f64::consts::FRAC_1_SQRT_2;
    scan.set_transform(Some(Transform {
        rotation: Quaternion { w: half, x: 0.0, y: 0.0, z: half },
        translation: Translation { x: 500_000.0, y: 0.0, z: 0.0 },
    }));
    let values =
        [&[1.0, 0.0, 2.0].map(RecordValue::Double)[..], &[255, 51, 0, 1234].map(RecordValue::Integer)].concat();
    scan.add_point(values).unwrap();
    scan.finalize().unwrap();
    let angles = [Record::SPHERICAL_RANGE_F64, Record::SPHERICAL_AZIMUTH_F64, Record::SPHERICAL_ELEVATION_F64];
    let mut scan = writer.add_pointcloud("second", [&angles[..], &[Record::SPHERICAL_INVALID_STATE]].concat()).unwrap();
    for state in [0, 2] {
        scan.add_point([&[3.0, 0.0, 0.0].map(RecordValue::Double)[..], &[RecordValue::Integer(state)]].concat())
            .unwrap();
    }
    scan.finalize().unwrap();
    writer.finalize().unwrap();
}

#[test]
fn scans_are_moved_by_their_poses() {
    let folder = Folder::new();
    two_scans(&folder);
    let cloud = folder.read("a.e57", all_scalars).unwrap();
    assert_eq!(cloud.vertices.len(), 2);
    let expected = [500_000.0, 1.0, 2.0, 3.0, 0.0, 0.0];
    assert!(
        cloud
            .vertices
            .positions
            .as_flattened()
            .iter()
            .zip(expected)
            .all(|(found, wanted)| (found - wanted).abs() < 1e-9)
    );
    assert_eq!(cloud.vertices.colours, [[255, 51, 0, 255], [255; 4]]);
    assert_eq!([scalar(&cloud, "intensity"), scalar(&cloud, "scan")], [[1234.0, 0.0], [0.0, 1.0]]);
    assert_eq!(warnings(&cloud), ["scanner rays with no return skipped: 1"]);
    assert_eq!(cloud.header.crs.unwrap(), "EPSG:25832");
    assert_refused("cut.e57", &folder.bytes("a.e57")[..1500], &["byte 1500", "cut off"]);
}
