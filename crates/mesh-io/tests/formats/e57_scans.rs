use e57::{
    ColorLimits, E57Writer, Extension, ImageFormat, IntensityLimits, Quaternion, Record, RecordDataType, RecordName,
    RecordValue, SphericalImageProperties, Transform, Translation,
};
use patchtree_mesh_io::{Mesh, NO_COLOUR};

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

/// A scan of points at the origin, by their other fields and those fields' values.
#[derive(Default)]
struct Scan {
    fields: Vec<Record>,
    points: Vec<Vec<RecordValue>>,
    intensity_limits: Option<[RecordValue; 2]>,
    colour_limits: Option<[i64; 2]>,
}

fn read_scans(scans: Vec<Scan>) -> Mesh {
    let folder = Folder::new();
    let mut writer = E57Writer::from_file(folder.path("a.e57"), "file").unwrap();
    writer.register_extension(Extension::new("maker", "urn:maker")).unwrap();
    for scan in scans {
        let position = [Record::CARTESIAN_X_F64, Record::CARTESIAN_Y_F64, Record::CARTESIAN_Z_F64];
        let mut points = writer.add_pointcloud("scan", [&position[..], &scan.fields].concat()).unwrap();
        points.set_name(Some("Nave".into()));
        if let Some([least, greatest]) = scan.intensity_limits {
            points.set_intensity_limits(Some(IntensityLimits {
                intensity_min: Some(least),
                intensity_max: Some(greatest),
            }));
        }
        if let Some(limits) = scan.colour_limits {
            let [min, max] = limits.map(|limit| move || Some(RecordValue::Integer(limit)));
            points.set_color_limits(Some(ColorLimits {
                red_min: min(),
                red_max: max(),
                green_min: min(),
                green_max: max(),
                blue_min: min(),
                blue_max: max(),
            }));
        }
        for values in scan.points {
            points.add_point([vec![RecordValue::Double(0.0); 3], values].concat()).unwrap();
        }
        points.finalize().unwrap();
    }
    let shape = SphericalImageProperties { width: 2, height: 1, pixel_width: 3.0, pixel_height: 3.0 };
    let mut panorama = writer.add_image("image").unwrap();
    panorama.add_spherical(ImageFormat::Jpeg, &mut &b"pixels"[..], shape, None).unwrap();
    panorama.finalize().unwrap();
    writer.finalize().unwrap();
    folder.read("a.e57", all_scalars).unwrap()
}

fn integer_field(name: RecordName, min: i64, max: i64) -> Record {
    Record { name, data_type: RecordDataType::Integer { min, max } }
}

fn integers<const N: usize>(points: &[[i64; N]]) -> Vec<Vec<RecordValue>> {
    points.iter().map(|values| values.map(RecordValue::Integer).into()).collect()
}

#[test]
fn each_scans_intensity_limits_span_16_bits() {
    let floats = |values: [f32; 3]| Scan {
        fields: vec![Record {
            name: RecordName::Intensity,
            data_type: RecordDataType::Single { min: None, max: None },
        }],
        points: values.map(|value| vec![RecordValue::Single(value)]).into(),
        ..Scan::default()
    };
    let cloud = read_scans(vec![
        Scan { intensity_limits: Some([0.0, 2.0].map(RecordValue::Single)), ..floats([0.0, 0.4, 2.0]) },
        Scan {
            fields: vec![
                integer_field(RecordName::Intensity, -2048, 2047),
                integer_field(RecordName::IsIntensityInvalid, 0, 1),
            ],
            points: integers(&[[-2048, 0], [2047, 0], [2047, 1]]),
            ..Scan::default()
        },
        // With no limits at all, the values themselves set them.
        floats([-20.0, -12.0, 20.0]),
    ]);
    assert_eq!(scalar(&cloud, "intensity"), [0.0, 13107.0, 65535.0, 0.0, 65535.0, 0.0, 0.0, 13107.0, 65535.0]);
    assert_eq!(scalar(&cloud, "intensity_invalid")[3..6], [0.0, 0.0, 1.0]);
}

#[test]
fn colours_follow_their_limits_and_flags() {
    let scan = |points: &[[i64; 4]]| Scan {
        fields: [RecordName::ColorRed, RecordName::ColorGreen, RecordName::ColorBlue]
            .map(|name| integer_field(name, 0, 65535))
            .into_iter()
            .chain([integer_field(RecordName::IsColorInvalid, 0, 1)])
            .collect(),
        points: integers(points),
        colour_limits: Some([100, 1100]),
        ..Scan::default()
    };
    let cloud = read_scans(vec![scan(&[[0, 0, 0, 1], [100, 300, 1100, 0]])]);
    assert_eq!(cloud.vertices.colours, [NO_COLOUR, [0, 51, 255, 255]]);
    assert!(read_scans(vec![scan(&[[0, 0, 0, 1]])]).vertices.colours.is_empty());
}

#[test]
fn extension_fields_are_scalars_and_the_rest_is_listed() {
    let field = integer_field(RecordName::Unknown { namespace: "maker".into(), name: "deviation".into() }, -99, 99);
    let cloud = read_scans(vec![Scan { fields: vec![field], points: integers(&[[-7], [42]]), ..Scan::default() }]);
    assert_eq!(scalar(&cloud, "deviation"), [-7.0, 42.0]);
    assert_eq!(cloud.summary.left_out, ["panoramas", "scan names and descriptions"]);
}
