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
