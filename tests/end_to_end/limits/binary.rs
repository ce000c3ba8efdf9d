//! Counts in binary headers: STL, LAS, 3P and `.ptree`.

use super::{TRIANGLE, assert_refused, numbered, run_capped};
use crate::support::Sandbox;

fn changed(mut bytes: Vec<u8>, at: usize, field: &[u8]) -> Vec<u8> {
    bytes[at..][..field.len()].copy_from_slice(field);
    bytes
}

#[test]
fn a_count_that_the_file_cannot_hold_is_refused() {
    assert_refused("a.stl", changed(vec![0; 134], 80, &[0xFF; 4]), &["expected 4294967295 triangles, found 1"]);
    let sandbox = Sandbox::new();
    for name in ["a.las", "a.laz"] {
        sandbox.succeed(&format!("generate --points 100 -o {name}"));
        let (bytes, count) = (sandbox.read(name), 1u64 << 40);
        assert_refused(name, changed(bytes.clone(), 247, &count.to_le_bytes()), &[&format!("expected {count} points")]);
        assert_refused(name, changed(bytes, 105, &[0xFF; 2]), &["byte 105", "at most 4096 bytes"]);
    }
}

#[test]
fn a_ptree_header_cannot_ask_for_much() {
    let sandbox = Sandbox::new();
    sandbox.write("a.obj", TRIANGLE);
    sandbox.succeed("bake a.obj");
    // The header's length, and that of the first page and the root.
    for at in [12, 16] {
        sandbox.write("bad.ptree", changed(sandbox.read("a.ptree"), at, &[0xFF; 4]));
        run_capped(&sandbox, "info bad.ptree").failed_saying(&["bad.ptree", "length is impossible"]);
    }
}

fn three_p(totals: [usize; 2], attributes: &str, base: &str, splits: &str) -> String {
    let [vertices, cells] = totals;
    format!(
        r#"{{"header":{{"vertexCount":{vertices},"cellCount":{cells},"vertexAttributeTypes":[{attributes}]}},
            "initialComplex":{base},"vertexSplits":[{splits}]}}"#
    )
}

#[test]
fn a_3p_stream_cannot_ask_for_much() {
    // These streams have no positions, which `bake` would refuse first.
    let assert_not_decoded = |stream: String, words: &[&str]| {
        let sandbox = Sandbox::new();
        sandbox.write("a.3pj", stream);
        run_capped(&sandbox, "3p decode a.3pj -o out.ply").failed_saying(words).said(&["a.3pj"]);
    };
    let bare = three_p([4_000_000_000, 0], "", r#"{"vertexCount":4000000000}"#, "");
    assert_not_decoded(bare, &["claims 4000000000 vertices"]);
    let attributes = vec![r#"{"count":1,"type":"uint8"}"#; 4097].join(",");
    assert_not_decoded(three_p([0, 0], &attributes, "{}", ""), &["4096 attributes"]);
    let wide = r#"{"count":4000000000,"type":"uint8"}"#;
    assert_not_decoded(three_p([0, 0], wide, "{}", ""), &["16 MiB"]);
    assert_not_decoded(three_p([0, 0], "", &("[".repeat(100_000) + &"]".repeat(100_000)), ""), &["recursion"]);

    let fan = numbered(1025, |rim| format!(",[0,{rim},{}]", rim % 1025 + 1));
    let split = r#"{"baseVertex":0,"left":0,"right":1,"leftOrientation":0,"rightOrientation":1}"#;
    let stream = three_p([1027, 1027], "", &format!(r#"{{"cells":[{}]}}"#, &fan[1..]), split);
    assert_not_decoded(stream, &["split 0", "1025 neighbours"]);
}
