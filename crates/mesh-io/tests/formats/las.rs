use patchtree_mesh_io::{Lattice, Scalar, ScalarType, Vertices, WriteOptions};

use crate::support::*;

/// LAS 1.2 in point format 3, with a header box of zeros. Point i lies at integers (i, -i, 7).
fn las(colours: &[[u16; 3]]) -> Vec<u8> {
    let mut bytes = vec![0; 227];
    let mut put = |at: usize, value: &[u8]| bytes[at..at + value.len()].copy_from_slice(value);
    put(0, b"LASF");
    put(24, &[1, 2]);
    put(94, &[227, 0, 227, 0, 0, 0, 0, 0, 0, 0, 3, 34, 0]);
    put(107, &(colours.len() as u32).to_le_bytes());
    put(131, [0.25, 0.5, 0.125, 600_000.0, 5_000_000.0, 0.0].map(f64::to_le_bytes).as_flattened());
    for (i, colour) in (0i32..).zip(colours) {
        bytes.extend([i, -i, 7].map(i32::to_le_bytes).as_flattened());
        // Intensity 513; return 2 of 3; class 6, withheld; scan angle -5; user data 9; source 258.
        bytes.extend([1, 2, 0o32, 0x86, 251, 9, 2, 1]);
        bytes.extend(123_456.789_012_f64.to_le_bytes());
        bytes.extend(colour.map(u16::to_le_bytes).as_flattened());
    }
    bytes
}

#[test]
fn positions_and_fields_are_exact() {
    let file = las(&[[0; 3]; 2]);
    let basic = read_with("a.las", &file, |options| options.scalars = vec!["Intensity".into()]).unwrap();
    assert_eq!(basic.vertices.positions, [[600_000.0, 5_000_000.0, 0.875], [600_000.25, 4_999_999.5, 0.875]]);
    assert_eq!(
        basic.header.lattice,
        Some(Lattice { scale: [0.25, 0.5, 0.125], offset: [600_000.0, 5_000_000.0, 0.0] })
    );
    assert!(basic.header.scalars.len() == 5 && basic.vertices.colours.is_empty());
    let names = ["intensity", "return_number", "number_of_returns", "classification"];
    assert_eq!(names.map(|name| scalar(&basic, name)[1]), [513.0, 2.0, 3.0, 6.0]);
    let full = read("a.las", &file);
    assert_eq!(scalar(&full, "withheld"), [1.0; 2]);
    let names = ["classification_flags", "scan_angle_rank", "user_data", "point_source_id", "gps_time"];
    assert_eq!(names.map(|name| scalar(&full, name)[1]), [4.0, -5.0, 9.0, 258.0, 123_456.789_012]);
}

#[test]
fn written_records_are_the_source_records() {
    let (folder, file) = (Folder::new(), las(&[[0x1234, 0xFFFF, 3]; 5]));
    let source = read_with("a.las", &file, all_scalars).unwrap();
    let mut options = WriteOptions::default();
    (options.is_cloud, options.colours, options.crs) = (true, true, Some("EPSG:25832+7837".into()));
    (options.scalars, options.lattice) = (source.header.scalars, source.header.lattice);
    folder.write("b.las", &options, &source.vertices, &[]);
    assert!(folder.bytes("b.las").ends_with(&file[227..]));
    assert_eq!(folder.read("b.las", |_| {}).unwrap().header.crs, options.crs);
}

#[test]
fn eight_bit_colours_are_told_from_sixteen_bit_ones() {
    assert_eq!(read("a.las", las(&[[200, 100, 0]])).vertices.colours, [[200, 100, 0, 255]]);
    assert_eq!(read("a.las", las(&[[200 * 256, 100 * 257, 0]])).vertices.colours, [[200, 100, 0, 255]]);
    let mut dark_at_first = vec![[200, 100, 0]; 40_000];
    dark_at_first.extend([[0xFFFE, 0x8001, 0]; 10_000]);
    let colours = read("a.las", las(&dark_at_first)).vertices.colours;
    assert_eq!([colours[0], colours[49_999]], [[0, 0, 0, 255], [255, 128, 0, 255]]);
}

#[test]
fn a_cut_off_file_says_how_many_points_were_expected_and_found() {
    assert_refused("a.las", &las(&[[0; 3]; 10])[..227 + 34 * 7 + 5], &["expected 10 points, found 7"]);
}

#[test]
fn compressed_files_of_several_chunks_come_back_and_notice_a_cut() {
    let (mut vertices, _) = terrain(330);
    vertices.normals = vec![[0.0, 0.6, 0.8]; vertices.len()];
    vertices.scalars = vec![(0..vertices.len()).map(|i| (i % 4000) as f64 - 2000.0).collect()];
    for crs in ["EPSG:32610", "LOCAL_CS[\"site\"]"] {
        let (folder, mut options) = (Folder::new(), WriteOptions::default());
        (options.is_cloud, options.normals, options.step, options.crs) = (true, true, 0.125, Some(crs.into()));
        options.scalars = vec![Scalar { name: "Intensity".into(), kind: ScalarType::I32 }];
        folder.write("a.laz", &options, &vertices, &[]);
        let copy = folder.read("a.laz", all_scalars).unwrap();
        assert!(copy.vertices.positions == vertices.positions && copy.vertices.normals == vertices.normals);
        assert!(scalar(&copy, "exact_intensity") == vertices.scalars[0] && scalar(&copy, "intensity")[2500] == 500.0);
        assert_eq!(copy.header.crs, options.crs);
        let bytes = folder.bytes("a.laz");
        assert!(read("no_table.laz", &bytes[..bytes.len() - 8]).vertices.positions == vertices.positions);
        assert_refused("cut.laz", &bytes[..bytes.len() * 3 / 4], &["cut off", "expected 108900 points, found "]);
    }
}

#[test]
fn erased_bytes_in_a_compressed_file_are_an_error() {
    let (mut vertices, _) = terrain(100);
    vertices.scalars = vec![(0..vertices.len()).map(|i| 1e5 + (i * i % 977) as f64 * 1e-4).collect()];
    // The two reference systems give the sequential and the layered kind.
    for crs in ["EPSG:32610", "LOCAL_CS[\"site\"]"] {
        let (folder, mut options) = (Folder::new(), WriteOptions::default());
        (options.is_cloud, options.step, options.crs) = (true, 0.125, Some(crs.into()));
        options.scalars = vec![Scalar { name: "gps_time".into(), kind: ScalarType::F64 }];
        folder.write("a.laz", &options, &vertices, &[]);
        assert!(scalar(&folder.read("a.laz", all_scalars).unwrap(), "gps_time") == vertices.scalars[0]);
        let mut bytes = folder.bytes("a.laz");
        let word = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
        let mut start = word(96) + 8 + word(105) % 65536;
        if bytes[104] % 64 >= 6 {
            start += 40 + (0..8).map(|layer| word(start + 4 + 4 * layer)).sum::<usize>();
        }
        bytes[start..start + 4000].fill(0xFF);
        assert_refused("erased.laz", &bytes, &["expected 10000 compressed points", "damaged"]);
    }
}

#[test]
fn a_box_of_the_full_32_bits_fits() {
    let (folder, mut options) = (Folder::new(), WriteOptions::default());
    (options.is_cloud, options.step, options.bounds) = (true, 1.0, [[0.0; 3], [f64::from(u32::MAX); 3]]);
    folder.write("a.las", &options, &Vertices { positions: options.bounds.to_vec(), ..Vertices::default() }, &[]);
    assert_eq!(folder.read("a.las", |_| {}).unwrap().vertices.positions, options.bounds);
}
