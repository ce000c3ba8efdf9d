//! Text clouds whose columns need names.

use patchtree_synth::random::mix;

use crate::support::{Sandbox, number};

#[test]
fn ambiguous_columns_are_refused_with_the_option_that_names_them() {
    let values = |row: u64| -> [u8; 4] { (mix(row + 1) as u32).to_le_bytes() };
    let line = |row: u64| format!("{}.5 {row}.0 0.25 {}\n", row % 7, values(row).map(|v| v.to_string()).join(" "));
    let sandbox = Sandbox::new();
    sandbox.write("in.xyz", (0..60).map(line).collect::<String>());
    let columns = "--columns y,x,z,intensity,r,g,b";
    for command in ["bake in.xyz -o model.ptree", "verify model.ptree --against in.xyz"] {
        sandbox.run(command).failed_saying(&["in.xyz", "line 1", "columns 4 to 7", "--columns"]);
        sandbox.succeed(&format!("{command} {columns}"));
    }
    sandbox.succeed(&format!("publish in.xyz -o site {columns}"));
    let report = sandbox.json(&format!("verify model.ptree --against in.xyz {columns}"));
    assert!(number(&report["against"]["cuts"][0]["max"]) < 0.25);
    let cloud = sandbox.extract("model.ptree");
    assert_eq!(cloud.mesh.positions.len(), 60);
    for (vertex, [x, ..]) in (0..).zip(&cloud.mesh.positions) {
        assert_eq!(cloud.colour(vertex), values(x.round() as u64)[1..]);
    }
}
