use patchtree_mesh_io::{Crs, LocalFrame, Unit};

fn crs(text: &str) -> Crs {
    Crs::parse(text).expect(text)
}

#[test]
fn units_are_read_as_people_write_them() {
    let names = [
        ("m", "Meters"),
        ("mm", " millimetre "),
        ("um", "\u{b5}m"),
        ("in", "Inches"),
        ("ft", "feet"),
        ("us-ft", "US survey feet"),
        ("us-ft", "us-ft"),
        ("cm", "10 mm"),
        ("0.3047972654 m", "0.3047972654 m"),
    ];
    for (symbol, name) in names {
        assert_eq!(name.parse::<Unit>().unwrap().to_string(), symbol);
    }
    assert!(["", "ms", "0 m", "1.2.3 m", "cubits"].iter().all(|name| name.parse::<Unit>().is_err()));
}

#[test]
fn systems_that_differ_in_one_thing_are_not_the_same() {
    let wkt = crs("EPSG:26910").to_wkt();
    let in_feet = wkt.replace(r#""metre",1,"#, r#""foot",0.3048,"#);
    let moved = wkt.replace("500000", "500001");
    for other in ["EPSG:26911", "EPSG:32610", "EPSG:6339", "EPSG:26910+5703", "EPSG:4269", &in_feet, &moved] {
        assert!(!crs(other).is_same_as(&crs("epsg:26910")), "{other}");
    }
    assert!(crs("EPSG:4269+5703").is_same_as(&crs("EPSG:5498")));
    assert!(crs("+proj=utm +zone=32 +datum=WGS84").is_same_as(&crs("EPSG:32632")));
    assert!(crs("EPSG:26910+5703").includes(&crs("EPSG:26910")));
    assert!(!crs("EPSG:26910+6360").includes(&crs("EPSG:26910")));
    assert!(!crs("EPSG:26910+5703").includes(&crs("EPSG:26910+3855")));
}

#[test]
fn damaged_texts_are_refused() {
    let wkt = crs("EPSG:2991+6360").to_wkt();
    for end in 0..wkt.len() {
        assert!(Crs::parse(&wkt[..end]).is_none());
    }
    let deep = "PROJCS[".repeat(10_000) + &"]".repeat(10_000);
    assert!(["", "my grid", "EPSG:", "EPSG:99999", "EPSG:5703", &deep].iter().all(|text| Crs::parse(text).is_none()));
}

#[test]
fn a_degree_has_its_known_length() {
    // At 45 degrees north, a degree of longitude is 78,847 m and one of latitude 111,132 m.
    let source = crs("EPSG:4269+6360");
    let frame = LocalFrame::near([10.001, 45.002, 0.0], Some(&source));
    let [east, north, up] = frame.to_local([10.001, 45.001, 100.0]).unwrap();
    assert!((east - 78.847).abs() < 0.01 && (north - 111.132).abs() < 0.01 && (up - 30.48).abs() < 0.01);

    let again = LocalFrame::parse(&frame.to_string(), Some(&source)).unwrap();
    for point in [[10.001, 45.001, 100.0], [190.0, -89.0, 29_000.0], [-60.0, 0.0, -1000.0]] {
        let back = again.to_source(frame.to_local(point).unwrap(), point[0]);
        assert!((0..3).all(|axis| (back[axis] - point[axis]).abs() < [1e-11, 1e-11, 1e-6][axis]), "{back:?}");
    }
}
