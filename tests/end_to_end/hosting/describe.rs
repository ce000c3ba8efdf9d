//! `patchtree describe`.

use serde_json::json;

use crate::support::{Outcome, baked_urn};

#[test]
fn an_edit_gives_the_file_that_a_bake_with_those_texts_gives() {
    let sandbox = baked_urn();
    let (plain, title) = (sandbox.read("urn.ptree"), "<b>Urne</b> \"à\"\n\u{1b}[2J");
    let texts = ["--title", title, "--credit", "A museum", "--license", "CC0", "--units", "mm", "--up", "-Z"];
    let shown = Outcome::of(sandbox.command("describe urn.ptree").args(texts)).succeeded().stdout;
    assert!(shown.lines().count() == 5 && shown.contains("A museum") && !shown.contains('\u{1b}'), "{shown}");
    Outcome::of(sandbox.command("bake urn.ply -o baked.ptree --patch-size 2000").args(texts)).succeeded();
    assert!(sandbox.read("urn.ptree") == sandbox.read("baked.ptree"));

    let left = sandbox.json("describe urn.ptree --credit= --up= --units m -o copy.ptree");
    assert_eq!(left, json!({ "title": title, "licence": "CC0", "units": "m" }));
    assert_eq!(sandbox.json("info copy.ptree")["description"], left);
    assert!(sandbox.read("urn.ptree") == sandbox.read("baked.ptree"));
    sandbox.succeed("describe copy.ptree --title= --licence= --units=");
    assert!(sandbox.read("copy.ptree") == plain);
}

#[test]
fn an_edit_that_cannot_be_whole_is_not_made() {
    let sandbox = baked_urn();
    sandbox.succeed("publish urn.ptree -o site --max-file-size 50k");
    let before = super::files_under(&sandbox.path(""));
    for output in ["", "-o site/models/urn.ptree"] {
        let line = format!("describe site/models/urn.ptree --title Urn {output}");
        sandbox.run(&line).failed_saying(&["urn.ptree", "parts", "publish"]);
    }
    for wrong in ["urn.ptree --up w", "urn.ptree -o urn.ply"] {
        assert_eq!(sandbox.run(&format!("describe {wrong}")).status, Some(2));
    }
    if cfg!(unix) {
        let small_disk = ["sh", "-c", "ulimit -f 20 && exec \"$0\" \"$@\""];
        Outcome::of(&mut sandbox.command_under(&small_disk, "describe urn.ptree --title Urn"))
            .failed_saying(&["urn.ptree"]);
    }
    assert!(super::files_under(&sandbox.path("")) == before);
}
