//! A model in parts, which every reader opens as one.

use std::fs;

use patchtree::{ErrorKind, Model, PatchDecoder};

use super::{files_under, static_host};
use crate::support::geometry::open_edges;
use crate::support::{Sandbox, baked_urn};

const FIRST: &str = "site/models/urn.ptree";

/// Publishes the urn in parts, and gives each one's path and bytes.
fn cut(part_bytes: usize) -> (Sandbox, Vec<(String, Vec<u8>)>) {
    let sandbox = baked_urn();
    sandbox.succeed(&format!("publish urn.ptree -o site --max-file-size {part_bytes}"));
    let parts = files_under(&sandbox.path("site/models")).into_iter();
    (sandbox, parts.map(|(name, bytes)| (format!("site/models/{name}"), bytes)).collect())
}

#[test]
fn parts_read_as_the_whole_file_does_from_disk_and_from_a_host() {
    let bytes = baked_urn().read("urn.ptree");
    // The shortest that holds the header, which gains 14 bytes, puts the first page in the second part.
    let shortest = u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize + 14;
    for part_bytes in [shortest, bytes.len() - 1] {
        let (sandbox, parts) = cut(part_bytes);
        assert_eq!((parts.len(), &*parts[1].0), ((bytes.len() + 14).div_ceil(part_bytes), "site/models/urn.ptree.001"));
        assert!(parts[..parts.len() - 1].iter().all(|(_, bytes)| bytes.len() == part_bytes));
        sandbox.write("joined.ptree", parts.iter().flat_map(|(_, bytes)| bytes.clone()).collect::<Vec<_>>());

        let (host, _) = static_host::serve(&sandbox);
        let urls = [format!("signed/{FIRST}?key=sesame"), format!("whole/{FIRST}"), "ranges/joined.ptree".into()];
        for source in urls.map(|url| format!("{host}/{url}")).into_iter().chain([FIRST.into(), "joined.ptree".into()]) {
            sandbox.succeed(&format!("describe {source} -o copy.ptree"));
            assert!(sandbox.read("copy.ptree") == bytes, "{source}");
        }
        sandbox.succeed(&format!("verify {FIRST}"));
        let [mapped, whole] = [FIRST, "urn.ptree"].map(|path| Model::open(sandbox.path(path)).unwrap());
        let decode = |model, id| PatchDecoder::new().mesh(model, id).unwrap().to_patch();
        assert!((0..whole.summary().patches).all(|id| decode(&mapped, id) == decode(&whole, id)));
        assert_eq!(mapped.header().part_bytes, Some(part_bytes as u64));
    }
    assert!(cut(bytes.len()).1 == [(FIRST.to_owned(), bytes)]);
}

#[test]
fn a_part_that_is_missing_short_long_or_damaged_is_named() {
    let (sandbox, parts) = cut(40_000);
    let (host, _) = static_host::serve(&sandbox);
    let fails = |words: &[&str]| {
        sandbox.run(&format!("verify {FIRST}")).failed_saying(words);
        sandbox.run(&format!("verify {host}/ranges/{FIRST}")).failed_saying(words);
    };
    for (path, bytes) in [&parts[0], &parts[2], parts.last().unwrap()] {
        for wrong in [&bytes[..bytes.len() - 1], &[bytes, &b"x"[..]].concat()] {
            sandbox.write(path, wrong);
            fails(&[path]);
        }
        sandbox.write(path, bytes);
    }
    sandbox.write(&parts[2].0, &parts[3].1);
    fails(&["patch", "checksum"]);
    fs::remove_file(sandbox.path(&parts[2].0)).unwrap();
    fails(&[&parts[2].0]);

    let saved = sandbox.extract(&format!("{FIRST} --avoid-damage")).mesh;
    assert!((2_000..59_000).contains(&saved.triangles.len()) && open_edges(&saved) == 0);
    let error = Model::from_bytes("urn.ptree", parts[0].1.clone()).unwrap_err();
    assert!(error.kind() == ErrorKind::Truncated && error.to_string().contains("urn.ptree.001"), "{error}");
}
