//! What `verify` says of a host.

use super::static_host;
use crate::support::baked_urn;

#[test]
fn each_fault_of_a_host_comes_with_its_remedy() {
    let sandbox = baked_urn();
    sandbox.succeed("publish urn.ptree -o . --max-file-size 100k");
    let (host, _) = static_host::serve(&sandbox);
    for (target, fault) in [
        ("ranges/urn.ptree", None),
        ("ranges/models/urn.ptree", None),
        ("one-origin/urn.ptree --origin https://museum.example/hall/", None),
        ("whole/urn.ptree", Some(("ranges", "206"))),
        ("gzip-if-offered/urn.ptree", Some(("compression", "no-transform"))),
        ("gzip-parts/models/urn.ptree", Some(("compression", "no-transform"))),
        ("no-cors/urn.ptree", Some(("cors", "Access-Control-Allow-Origin"))),
        ("twice/urn.ptree", Some(("cors", "Access-Control-Allow-Origin"))),
        ("one-origin/urn.ptree", Some(("cors", "Access-Control-Allow-Origin"))),
        ("hidden/urn.ptree", Some(("cors", "Access-Control-Expose-Headers"))),
        ("private/urn.ptree --header Key:sesame", Some(("cors", "Access-Control-Allow-Headers: key"))),
    ] {
        let outcome = sandbox.succeed(&format!("verify {host}/{target} --json"));
        let report: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
        let found = report["host_faults"].as_array().unwrap();
        assert_eq!(found.len(), fault.iter().len(), "{target}: {found:?}");
        match fault {
            Some((kind, remedy)) => {
                assert!(found[0]["kind"] == kind && found[0]["remedy"].as_str().unwrap().contains(remedy), "{target}");
                outcome.said(&["warning", remedy]);
            }
            None => assert_eq!(outcome.stderr, ""),
        }
    }
    let unreadable = sandbox.run(&format!("verify {host}/gzip/urn.ptree")).said(&["gzip", "turn compression off"]);
    assert_eq!(unreadable.status, Some(1));
    sandbox.run(&format!("verify {host}/ranges/absent.ptree")).failed_saying(&["absent.ptree", "404"]);
}
