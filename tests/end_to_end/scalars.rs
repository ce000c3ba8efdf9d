//! Named values of vertices, which a bake keeps unasked.

use std::fmt::Write;

use crate::support::Sandbox;

/// A text PLY of 50 points along X, whose point `p` has `1000 p + n` in property `n`.
fn cloud(properties: &[(&str, String)]) -> String {
    let mut text = String::from("ply\nformat ascii 1.0\nelement vertex 50\n");
    text += "property float x\nproperty float y\nproperty float z\n";
    for (kind, name) in properties {
        writeln!(text, "property {kind} {name}").unwrap();
    }
    text += "end_header\n";
    for point in 0..50 {
        let values: Vec<String> = (0..properties.len()).map(|number| (1000 * point + number).to_string()).collect();
        writeln!(text, "{point} 0 0 {}", values.join(" ")).unwrap();
    }
    text
}

fn assert_kept(sandbox: &Sandbox, properties: &[(&str, String)]) {
    let read = sandbox.extract("model.ptree");
    for (number, (_, name)) in properties.iter().enumerate() {
        let expected = read.mesh.positions.iter().map(|position| 1000.0 * position[0].round() + number as f64);
        assert_eq!(read.columns[name.as_str()], expected.collect::<Vec<_>>(), "{name}");
    }
}

#[test]
fn more_properties_than_fit_bake_and_are_named() {
    let sandbox = Sandbox::new();
    let properties: Vec<_> = (0..140).map(|number| ("double", format!("band{number}"))).collect();
    sandbox.write("in.ply", cloud(&properties));
    let report = sandbox.json("bake in.ply -o model.ptree --memory 4G");
    let left_out = report["left_out"][0].as_str().unwrap();
    assert!(left_out.contains("(band127, band128, ") && left_out.contains("and 5 more"), "{left_out}");
    assert_kept(&sandbox, &properties[..127]);
}

#[test]
fn names_that_differ_only_in_letter_case_stay_apart() {
    let sandbox = Sandbox::new();
    let properties = [("int", "Range".into()), ("float", "range".into())];
    sandbox.write("in.ply", cloud(&properties));
    sandbox.bake("in.ply", "");
    assert_kept(&sandbox, &properties);
}
