//! A URL as the source, from a small server on the loopback interface.

use std::sync::atomic::Ordering;

use crate::hosting::static_host::serve;
use crate::support::{Sandbox, baked_urn, count};

#[test]
fn every_command_gives_from_a_url_what_it_gives_from_disk() {
    let sandbox = baked_urn();
    let url = serve(&sandbox).0 + "/ranges/urn.ptree";
    for command in ["info", "verify"] {
        let mut remote = sandbox.json(&format!("{command} {url}"));
        remote.as_object_mut().unwrap().remove("host_faults");
        assert_eq!(remote, sandbox.json(&format!("{command} urn.ptree")));
    }
    for (command, name, options) in [("extract", "cut.ply", "--triangles 20k"), ("render", "cut.png", "--size 99x99")] {
        let [remote, local] = [&url, "urn.ptree"].map(|source| {
            sandbox.succeed(&format!("{command} {source} -o {name} {options}"));
            sandbox.read(name)
        });
        assert!(remote == local, "{command}");
    }
    assert!(count(&sandbox.json(&format!("bench {url} --seconds 0"))["triangles"]) > 60_000);
}

#[test]
fn a_twentieth_of_the_triangles_takes_under_15_percent_of_the_file() {
    let sandbox = Sandbox::new();
    sandbox.succeed("generate --triangles 300k -o scan.ply");
    let bytes = count(&sandbox.bake("scan.ply", "")["bytes"]) as usize;
    let (server, sent) = serve(&sandbox);
    assert!(sandbox.extract(&format!("{server}/ranges/model.ptree --triangles 15k")).mesh.triangles.len() >= 9_000);
    assert!(sent.load(Ordering::Relaxed) * 100 < bytes * 15, "{sent:?} of {bytes}");
}

#[test]
fn a_server_that_ignores_ranges_or_refuses_is_explained() {
    let sandbox = baked_urn();
    let (server, _) = serve(&sandbox);
    sandbox.succeed(&format!("verify {server}/whole/urn.ptree")).said(&["warning", "Range"]);
    sandbox.run(&format!("info {server}/ranges/absent")).failed_saying(&["/absent", "404"]);
    sandbox.run(&format!("info {server}/private/urn.ptree")).failed_saying(&["/private", "403"]);
    sandbox.succeed(&format!("info {server}/private/urn.ptree --header Key:sesame"));
}
