use crate::support::*;

const POINTS: [[f64; 3]; 2] = [[1.5, -2.25, 30.0], [4.0, 5.5, 6.125]];

#[test]
fn every_usual_table_gives_the_same_points() {
    for text in [
        "1.5 -2.25 30\n4 5.5 6.125",
        "  1.5\t\t-2.25   30 \n\n4\t5.5 6.125 # last\n",
        "1.5,-2.25,30,\n,,,\n4,5.5,6.125,\n",
        "1.5, -2.25, 30\n4, 5.5, 6.125\n",
        "1,5;-2,25;30\n4;5,5;6,125\n",
        "1,5 -2,25 30\n4 5,5 6,125\n",
        "1.5|-2.25|30\n4|5.5|6.125\n",
        "\"X\",\"Y\",\"Z\"\n\"1,5\",\"-2,25\",\"30\"\n\"4\",\"5,5\",\"6,125\"\n",
        "Survey of 12 March 2024 at site 7\n1.5 -2.25 30\n4 5.5 6.125\n",
        "sep=;\nSite plan\n\nid;Z (m);X (m);Y (m);note\n1;30;1.5;-2.25;a b\n2;6.125;4;5.5;\n",
        "//X Y Z\n2\n1.5 -2.25 30\n4 5.5 6.125\n",
        "Point\tNorthing\tEasting\tElevation\nA 1\t-2.25\t1.5\t30\nA 2\t5.5\t4\t6.125\n",
        "P1,1.5,-2.25,30,kerb\nP2,4,5.5,6.125,\"tree, old\"\n",
        "1\n1.5 -2.25 30\n1\n4 5.5 6.125\n",
        "x y z\n1.5 -2.25 30\nx y z\n4 5.5 6.125\nEnd of file\n",
    ] {
        assert_eq!(read("a.csv", text).vertices.positions, POINTS, "{text}");
    }
    assert_eq!(read("no_extension", "1.5 -2.25 30\r\n4 5.5 6.125").vertices.positions, POINTS);
}

#[test]
fn unnamed_columns_are_told_by_their_values() {
    let (normal, colour) = (vec![[0.0, 0.6, 0.8]], vec![[255, 51, 0, 255]]);
    for (name, more, normals, colours, intensity) in [
        ("a.xyz", "0 0.6 0.8", &normal, &vec![], None),
        ("a.xyz", "255 51 0", &vec![], &colour, None),
        ("a.xyz", "255 51 0 0 0.6 0.8", &normal, &colour, None),
        ("a.xyz", "0 0.6 0.8 255 51 0", &normal, &colour, None),
        ("a.xyz", "0.25", &vec![], &vec![], Some(0.25)),
        ("a.xyz", "-1200 255 51 0", &vec![], &colour, Some(-1200.0)),
        ("a.pts", "17 255 51 0", &vec![], &colour, Some(17.0)),
    ] {
        let vertices = read(name, format!("1.5 2 3 {more}\n")).vertices;
        assert_eq!((&vertices.normals, &vertices.colours), (normals, colours), "{more}");
        assert_eq!(vertices.scalars.first().map(|column| column[0]), intensity, "{more}");
    }
}

#[test]
fn named_columns_keep_their_names() {
    let cloud =
        read_with("a.csv", "lat,lon,alt,Time,B,G,R\n48.1,11.5,520,1234567.891,0,51,255\n", all_scalars).unwrap();
    assert_eq!((cloud.vertices.positions[0], cloud.vertices.colours[0]), ([11.5, 48.1, 520.0], [255, 51, 0, 255]));
    assert_eq!((scalar(&cloud, "Time")[0], cloud.header.crs.as_deref()), (1234567.891, Some("EPSG:4326")));
}

#[test]
fn a_column_of_point_numbers_is_noticed_aloud() {
    let cloud = read("a.txt", "1,10.5,20.5,3.5\n2,11.5,21.5,3.25\n3,12.5,20.5,3.75\n");
    assert_eq!((cloud.vertices.positions[0], warnings(&cloud).len()), ([10.5, 20.5, 3.5], 1));
}

#[test]
fn doubt_and_damage_are_named() {
    assert_refused("a.csv", "1,5,2,25,3,0\n4,0,5,5,6,125\n", &["line 1", "decimal comma"]);
    assert_refused("a.csv", "x,y,z\n1,5,2,25,3,0\n", &["line 2", "decimal comma"]);
    assert_refused("a.csv", "x;y;z\n1.5;2;3\n1,234;2;3\n", &["line 3", "thousands"]);
    assert_refused("a.xyz", "1 2 3\n4 5 6\n7 8", &["line 3", "expected 3 values, found 2"]);
    assert_refused("a.xyz", "1 2 3\n4 5 6\n7 8x 9\n", &["line 3", "column 2", "\"8x\""]);
    assert_refused("a.csv", "x,y,z\nn/a,2,3\n4,5,6\n", &["line 2", "\"n/a\""]);
    assert_refused("a.xyz", "1 ? 3\n4 5 6\n", &["line 1", "column 2"]);
    assert_refused("a.csv", "665.187,5;5.648.349,8;241,7;117;73;49\n", &["line 1", "thousands"]);
    assert_refused("a.csv", "1,2,3\n#DIV/0!,5,6\n", &["line 2", "#DIV/0!"]);
    assert_refused("a.pts", "3\n1 2 3\n4 5 6\n", &["expected 3 points, found 2"]);
    assert_refused("a.txt", "Dear reader,\nthere are no points here.\n", &["three numbers"]);
}

#[test]
fn the_position_is_found_behind_numbering_and_under_other_names() {
    const ROWS: [[f64; 3]; 3] = [[10.5, 20.25, 3.5], [11.5, 21.75, 3.25], [12.5, 20.5, 3.75]];
    let (counted, gappy, grid) = (["1 ", "2 ", "3 "], ["1004 ", "1001 ", "1020 "], ["0 0 ", "0 1 ", "1 0 "]);
    for (header, before, after, warning) in [
        ("", gappy, "", Some("point number")),
        ("", gappy, " TOPO", Some("point number")),
        ("", counted, " 17", Some("point number")),
        ("", counted, " 0 0.6 0.8 9 99 255", Some("point number")),
        ("", grid, " 9 99 255", Some("row and column")),
        ("\"x\" \"y\" \"z\"\n", ["\"1\" ", "\"2\" ", "\"3\" "], "", Some("point number")),
        ("time_s x_mm y_mm z_mm\n", ["0.5 "; 3], "", None),
        ("id Easting_m Northing_m Level\n", ["7 "; 3], "", None),
        ("Nr Rechtswert Hochwert Höhe\n", ["7 "; 3], "", None),
        ("laser Points_m_XYZ:0 Points_m_XYZ:1 Points_m_XYZ:2\n", ["7 "; 3], "", None),
        ("u v w\n", [""; 3], "", Some("\"u\", \"v\" and \"w\"")),
    ] {
        let rows: String = before.iter().zip(ROWS).map(|(id, [x, y, z])| format!("{id}{x} {y} {z}{after}\n")).collect();
        let cloud = read("a.txt", format!("{header}{rows}"));
        assert_eq!(cloud.vertices.positions, ROWS, "{header}{rows}");
        assert_eq!(warnings(&cloud).len(), warning.iter().len(), "{header}{rows}");
        assert!(warning.is_none_or(|words| warnings(&cloud)[0].contains(words)), "{header}{rows}");
    }
}

#[test]
fn whole_numbers_stay_coordinates_where_nothing_says_otherwise() {
    for (after, warned) in [("", 0), (" 0.6 0.8 0", 0), (" 0.25 0.5 0.75", 0), (" 7.5", 1)] {
        let cloud = read("a.xyz", format!("1 2.5 3.5{after}\n1 3.5 4.5{after}\n2 2.5 5.5{after}\n"));
        assert_eq!((cloud.vertices.positions[0], warnings(&cloud).len()), ([1.0, 2.5, 3.5], warned), "{after}");
    }
}

#[test]
fn other_formats_made_of_numbers_are_not_taken_for_points() {
    assert_refused("a.asc", "ncols 3\nnrows 2\ncellsize 1\n1 2 3\n4 5 6\n", &["Esri grid"]);
    assert_refused("a.txt", "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n", &["OFF mesh"]);
}

#[test]
fn alpha_has_a_range_of_its_own() {
    for (colour, alpha) in [("255,51,0,1.0", 255), ("255,51,0,0.2", 51), ("65535,13107,0,255", 255), ("1,.2,0,51", 51)]
    {
        let cloud = read("a.csv", format!("x,y,z,r,g,b,a\n1,2,3,{colour}\n"));
        assert_eq!(cloud.vertices.colours, [[255, 51, 0, alpha]], "{colour}");
    }
}
