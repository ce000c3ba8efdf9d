//! What the columns of a text cloud are taken to mean.

use patchtree_mesh_io::{ErrorKind, Mesh, ScalarType};

use crate::support::*;

const ROWS: u32 = 200;
/// Enough short lines to pass the part of a file that is sampled.
const LATE: u32 = 30_000;

/// A table whose lines end in what `more` gives for each row's number.
fn table(rows: u32, more: impl Fn(u32) -> String) -> String {
    (0..rows).map(|row| format!("{row}.5 2.25 3.75 {}\n", more(row))).collect()
}

/// A byte that has nothing to do with the row's others.
fn noise(row: u32, seed: u32) -> u32 {
    let mixed = (row * 8 + seed).wrapping_mul(0x9E37_79B9);
    (mixed ^ mixed >> 15).wrapping_mul(0x85EB_CA6B) >> 24
}

fn photograph(row: u32) -> [u32; 3] {
    [1, 2, 3].map(|channel| noise(row, 0) * 3 / 4 + noise(row, channel) / 5)
}

fn paint(row: u32) -> [u32; 3] {
    [[200, 40, 30], [30, 180, 60], [40, 60, 210]][row as usize / 25 % 3]
}

fn opaque(colour: [u32; 3]) -> [u8; 4] {
    [colour[0] as u8, colour[1] as u8, colour[2] as u8, 255]
}

fn read_named(text: &str, names: &str) -> Result<Mesh, patchtree_mesh_io::Error> {
    read_with("a.xyz", text, |options| {
        all_scalars(options);
        options.columns = names.split(',').map(String::from).collect();
    })
}

#[test]
fn the_colour_is_found_before_or_after_an_intensity_of_any_range() {
    let ranges: [fn(u32) -> f64; 4] = [
        |byte| byte.into(),
        |byte| (byte * 256).into(),
        |byte| (byte * 257).into(),
        |byte| (f64::from(byte) / 255.0 * 1e6).round() / 1e6,
    ];
    let intensities: [fn(u32) -> f64; 5] = [
        |byte| byte.into(),
        |byte| (byte * 15).into(),
        |byte| (byte * 251).into(),
        |byte| f64::from(byte) / 256.0,
        |byte| f64::from(byte) * 16.0 - 2048.0,
    ];
    for colour in [photograph, paint] {
        for (range, intensity) in ranges.iter().flat_map(|range| intensities.map(|intensity| (range, intensity))) {
            for is_first in [true, false] {
                let text = table(ROWS, |row| {
                    let [r, g, b] = colour(row).map(range);
                    let i = intensity(noise(row, 4));
                    if is_first { format!("{i} {r} {g} {b}") } else { format!("{r} {g} {b} {i}") }
                });
                let cloud = read("a.xyz", &text);
                let colours = (0..ROWS).map(|row| opaque(colour(row)));
                assert!(colours.eq(cloud.vertices.colours.iter().copied()), "{}", &text[..200]);
                let values = (0..ROWS).map(|row| intensity(noise(row, 4)));
                assert!(values.eq(scalar(&cloud, "intensity").iter().copied()), "{}", &text[..200]);
            }
        }
    }
}

#[test]
fn a_scanners_fields_are_no_colour_and_are_all_kept() {
    let orders: [fn([u32; 4]) -> Vec<u32>; 4] = [
        |[class, count, number, intensity]| vec![class, count, number, intensity * 200],
        |[class, count, number, intensity]| vec![intensity, number, count, class],
        |[class, count, number, _]| vec![class, count, number],
        |[class, _, number, intensity]| vec![intensity * 200, number, class],
    ];
    for order in orders {
        let fields = |row: u32| order([2 + row % 5, 2 + row % 2, 1 + row % 2, noise(row, 0)]);
        let text = table(ROWS, |row| fields(row).iter().map(|value| format!("{value} ")).collect());
        let cloud = read_with("a.txt", text, all_scalars).unwrap();
        assert!(cloud.vertices.colours.is_empty());
        assert!(cloud.vertices.scalars.iter().map(|column| column[7] as u32).eq(fields(7)));
        assert_eq!(cloud.header.scalars[0].name, "column_4");
    }
}

#[test]
fn columns_that_show_nothing_are_refused_until_they_are_named() {
    let text = table(ROWS, |row| [0, 1, 2, 3].map(|seed| noise(row, seed).to_string()).join(" "));
    let error = read_with("a.xyz", &text, |_| {}).unwrap_err();
    assert_eq!(error.kind, ErrorKind::AmbiguousColumns);
    assert!(error.to_string().contains("line 1: columns 4 to 7 could hold a colour"), "{error}");
    let with_class = table(ROWS, |row| format!("{} {} {}", noise(row, 0), row % 7, noise(row, 1)));
    assert_refused("a.xyz", with_class, &["columns 4 to 6 could be a colour"]);
    assert_refused("a.xyz", table(ROWS, |row| format!("{row} 2 0 202")), &["columns 4 to 7"]);

    let cloud = read_named(&text, "y,x,z,_,r,g,b").unwrap();
    assert_eq!(cloud.vertices.positions[5], [2.25, 5.5, 3.75]);
    assert_eq!(cloud.vertices.colours[5], opaque([1, 2, 3].map(|seed| noise(5, seed))));
    assert_eq!(cloud.summary.left_out, ["column 4"]);
    let renamed = read_named(&format!("x y z a r g b\n{text}"), "x,y,z,p,q,depth").unwrap();
    assert!(renamed.vertices.colours.is_empty());
    assert_eq!(scalar(&renamed, "depth")[5], f64::from(noise(5, 2)));
    assert_eq!(renamed.summary.left_out, ["column 7"]);
    assert_eq!(read_named("1,2,3,4\n", "x,y,z,intensity").unwrap().vertices.positions, [[1.0, 2.0, 3.0]]);
    assert!(read_named(&text, "r,g,b").unwrap_err().cause.contains("x, y and z"));
    assert!(read_named("1 2 3\n", "x,y,z,i").unwrap_err().cause.contains("the file has 3"));
}

#[test]
fn alpha_and_unset_colours_are_not_taken_for_intensity() {
    let with_alpha =
        read("a.xyz", table(ROWS, |row| format!("{} {} {} 255", noise(row, 0), noise(row, 1), noise(row, 2))));
    assert_eq!(with_alpha.vertices.colours[3], opaque([0, 1, 2].map(|seed| noise(3, seed))));
    assert!(with_alpha.header.scalars.is_empty());
    let unset = read("a.xyz", table(ROWS, |row| format!("{row} 0 0 0")));
    assert!(unset.vertices.colours.is_empty() && scalar(&unset, "intensity")[9] == 9.0);
}

#[test]
fn values_late_in_a_file_keep_their_digits() {
    for (early, late, kind) in [
        ("7", "7.25", ScalarType::F32),
        ("7", "5000000001", ScalarType::F64),
        ("0.5", "123456.789012", ScalarType::F64),
        ("0.5", "0.123456789012", ScalarType::F64),
        ("0", "16777217", ScalarType::I32),
        ("", "12", ScalarType::I32),
    ] {
        let rows = table(LATE, |row| (if row + 1 < LATE { early } else { late }).into());
        let cloud = read_with("a.xyz", format!("x y z time\n{rows}"), all_scalars).unwrap();
        assert_eq!(cloud.header.scalars[0].kind, kind, "{late}");
        assert_eq!(scalar(&cloud, "time").last(), Some(&late.parse().unwrap()));
    }
}

#[test]
fn the_whole_file_decides_what_columns_mean_and_what_is_white() {
    let ending_in = |early: &str, late: &str| table(LATE, |row| (if row + 1 < LATE { early } else { late }).into());
    for (early, late, first) in [("1 1 0", "255 51 99", [1, 1, 0]), ("256 256 0", "51200 10240 7680", [1, 1, 0])] {
        for header in ["", "x y z r g b\n"] {
            let cloud = read("a.xyz", format!("{header}{}", ending_in(early, late)));
            assert_eq!((cloud.vertices.colours[0], warnings(&cloud)), (opaque(first), vec![]));
        }
    }
    let no_colour = read_with("a.xyz", ending_in("90 80 70", "90 -80.5 70"), all_scalars).unwrap();
    assert!(no_colour.vertices.colours.is_empty() && scalar(&no_colour, "column_5").last() == Some(&-80.5));
    let no_normal = read("a.xyz", ending_in("0 0 1", "200 100 50"));
    assert!(no_normal.vertices.normals.is_empty() && no_normal.vertices.colours[0] == [0, 0, 1, 255]);
}

#[test]
fn plain_lines_read_as_quoted_ones_do() {
    let numbers = |row: u32| {
        let value = |seed| (f64::from(noise(row, seed)) - 99.0) * 1.37f64.powi(noise(row, seed + 1) as i32 % 40 - 20);
        [format!("{:.3}", value(0)), format!("{:e}", value(2)), value(4).to_string(), noise(row, 6).to_string()]
    };
    for separator in [" ", " \t ", "\t", ",", " , ", ";", "|"] {
        let [plain, quoted] = ["", "\""].map(|quote| {
            let line = |row| numbers(row).map(|number| format!("{quote}{number}{quote}")).join(separator) + "\n";
            read("a.csv", (0..ROWS).map(line).collect::<String>())
        });
        assert_eq!((plain.vertices, plain.header.scalars), (quoted.vertices, quoted.header.scalars), "{separator:?}");
    }
}

#[test]
fn three_unrelated_columns_are_refused() {
    let deviations = |row| [0, 1, 2].map(|seed| format!("{:.3}", 0.02 + f64::from(noise(row, seed)) / 850.0)).join(" ");
    let flight = |row| format!("{} {} {}", noise(row, 0), noise(row, 1) % 60, 100 + noise(row, 2) % 4);
    let echoes = |row| format!("{} {} {}", 500 + noise(row, 0) * 13, noise(row, 1) * 3, 2000 + noise(row, 2) * 109);
    for text in [table(ROWS, deviations), table(ROWS, flight), table(ROWS, echoes)] {
        assert_refused("a.xyz", text, &["columns 4 to 6 could be a colour"]);
    }
}

#[test]
fn three_columns_of_any_ordinary_colours_are_a_colour() {
    let colours: [fn(u32) -> [u32; 3]; 9] = [
        photograph,
        paint,
        |row| [0, 1, 2].map(|seed| noise(row, seed)),
        |row| [0, 1, 2].map(|seed| 20 + noise(row, seed) / 8),
        |row| [noise(row, 0); 3],
        |row| [220 + noise(row, 0) / 8, 30 + noise(row, 1) / 12, 30 + noise(row, 2) / 12],
        |row| [40 + row, 100 + row / 20, 128],
        |row| [[250, 90, 60], [40, 100, 70]][noise(row, 0) as usize % 2],
        |_| [200, 100, 50],
    ];
    let ranges: [fn(u32) -> String; 3] =
        [|byte| byte.to_string(), |byte| (byte * 257).to_string(), |byte| format!("{:.3}", f64::from(byte) / 255.0)];
    for (number, colour) in colours.into_iter().enumerate() {
        for (range, rows) in ranges.into_iter().flat_map(|range| [(range, 5), (range, ROWS)]) {
            let cloud = read("a.xyz", table(rows, |row| colour(row).map(range).join(" ")));
            let expected: Vec<_> = (0..rows).map(|row| opaque(colour(row))).collect();
            assert_eq!(cloud.vertices.colours, expected, "colours {number}, {rows} rows");
        }
    }
}
