//! `patchtree publish`, and the files of the user's that share its folder.

use std::fs;

use super::{files_under, listed};
use crate::support::{Outcome, baked_urn};

#[test]
fn a_scan_becomes_a_site_in_one_command() {
    let sandbox = baked_urn();
    sandbox.succeed("publish urn.ply -o www/deep --title Urn --up Z");
    sandbox.succeed("bake urn.ply -o plain.ptree --title Urn --up z");
    let site = files_under(&sandbox.path("www/deep"));
    assert!(site["models/urn.ptree"] == sandbox.read("plain.ptree"));
    assert_eq!(listed(&site["models.json"]), [["urn", "models/urn.ptree"]]);
    assert!(site.contains_key("src/patchtree.wasm") && !site.keys().any(|path| path.starts_with("vendor")));

    // Under a sub-path, only relative links work.
    let page = str::from_utf8(&site["index.html"]).unwrap();
    let links: Vec<_> = ["src=\"", "href=\""].iter().flat_map(|start| page.split(start).skip(1)).collect();
    assert!(!links.is_empty());
    for link in links.iter().map(|rest| rest.split('"').next().unwrap().trim_start_matches("./")) {
        assert!(site.contains_key(link), "{link}");
    }
}

#[cfg(unix)]
#[test]
fn odd_names_stay_text_and_make_plain_files() {
    let sandbox = baked_urn();
    let names = ["<img src=\"x\"> #1 & 50%?", "Été", "été", "_hidden", "..."].map(|name| format!("{name}.ptree"));
    names.iter().for_each(|name| sandbox.write(name, sandbox.read("urn.ptree")));
    Outcome::of(sandbox.command("publish -o site").args(&names)).succeeded();
    let files = ["img-src--x----1---50", "%C3%89t%C3%A9", "%C3%A9t%C3%A9-2", "hidden", "model"];
    let entry = |(name, file): (&String, &str)| [name.replace(".ptree", ""), format!("models/{file}.ptree")];
    assert_eq!(listed(&sandbox.read("site/models.json")), names.iter().zip(files).map(entry).collect::<Vec<_>>());
    assert!(sandbox.path("site/models/été-2.ptree").exists());
}

#[test]
fn publishing_again_replaces_the_site_and_keeps_the_users_files() {
    let sandbox = baked_urn();
    sandbox.succeed("publish urn.ptree -o site --max-file-size 50k");
    let own = ["CNAME", "models/notes.txt", "models/urn.ptree.002"];
    own.iter().for_each(|path| sandbox.write(&format!("site/{path}"), "mine"));
    sandbox.write("jar.ptree", sandbox.read("urn.ptree"));
    sandbox.succeed("publish jar.ptree -o site");
    sandbox.succeed("publish jar.ptree -o fresh");
    let mut site = files_under(&sandbox.path("site"));
    own.iter().for_each(|path| assert_eq!(site.remove(*path).unwrap(), b"mine"));
    assert!(site == files_under(&sandbox.path("fresh")));

    sandbox.succeed("publish site/models/jar.ptree -o site --title Jar --max-file-size 50k");
    assert_eq!(sandbox.json("describe site/models/jar.ptree")["title"], "Jar");

    sandbox.write("site/index.html", "edited");
    let before = files_under(&sandbox.path("site"));
    sandbox.run("publish urn.ptree -o site").failed_saying(&["index.html", "--force"]);
    assert!(files_under(&sandbox.path("site")) == before);
    sandbox.succeed("publish urn.ptree -o site --force");
    assert!(sandbox.read("site/index.html") == sandbox.read("fresh/index.html"));
}

#[test]
fn a_source_in_the_folder_is_never_taken_for_the_sites_own() {
    let sandbox = baked_urn();
    fs::create_dir(sandbox.path("models")).unwrap();
    sandbox.write("models/jar.ptree", sandbox.read("urn.ptree"));
    sandbox.succeed("publish models/jar.ptree -o .");
    sandbox.run("publish models/jar.ptree -o . --title Jar").failed_saying(&["jar.ptree", "--force"]);
    sandbox.succeed("publish urn.ptree -o .");
    assert!(sandbox.read("models/jar.ptree") == sandbox.read("urn.ptree"));
}

#[test]
fn a_failure_leaves_everything_as_it_was() {
    let sandbox = baked_urn();
    let mut damaged = sandbox.read("urn.ptree");
    *damaged.last_mut().unwrap() ^= 1;
    sandbox.write("bad.ptree", damaged);
    sandbox.succeed("publish urn.ptree -o site");
    fs::create_dir(sandbox.path("blocked")).unwrap();
    sandbox.write("blocked/models", "mine");
    let before = (sandbox.list(), files_under(&sandbox.path("")));
    for folder in ["site", "new/site"] {
        sandbox
            .run(&format!("publish urn.ptree bad.ptree -o {folder}"))
            .failed_saying(&[" bad.ptree: patch", "checksum"]);
        sandbox.run(&format!("publish urn.ptree -o {folder} --max-file-size 99")).failed_saying(&["--max-file-size"]);
    }
    sandbox.run("publish urn.ptree -o blocked --force").failed_saying(&["blocked/models", "in the way"]);
    sandbox.run("publish urn.ptree -o urn.ply").failed_saying(&["urn.ply"]);
    assert!((sandbox.list(), files_under(&sandbox.path(""))) == before);
}
