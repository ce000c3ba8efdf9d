//! Files that are damaged, and files whose checksums are right but whose contents are not.

use patchtree::format::{Blob, Writer};
use patchtree::{Model, PatchDecoder, PatchId};
use patchtree_codec::{Codebook, Encoder, MeshPatch};

use crate::support::geometry::open_edges;
use crate::support::{Sandbox, baked_urn, ply};

const READERS: [&str; 4] =
    ["verify bad.ptree", "bench bad.ptree", "extract bad.ptree -o out.ply", "render bad.ptree --error 0 -o out.png"];

fn open(sandbox: &Sandbox) -> Model {
    Model::from_bytes("urn.ptree", sandbox.read("urn.ptree")).unwrap()
}

#[test]
fn a_damaged_patch_is_named_and_can_be_avoided() {
    let sandbox = baked_urn();
    let model = open(&sandbox);
    let id = model.summary().patches - 3;
    let mut bytes = sandbox.read("urn.ptree");
    bytes[model.patch(id).unwrap().byte_range().start as usize + 100] ^= 4;
    sandbox.write("bad.ptree", bytes);
    sandbox.write("out.ply", "old");
    for line in READERS {
        sandbox.run(line).failed_saying(&["bad.ptree", &format!("patch {id} "), "checksum"]);
    }
    assert_eq!(sandbox.read("out.ply"), b"old");
    assert_eq!(sandbox.list(), ["bad.ptree", "out.ply", "urn.ply", "urn.ptree"]);

    sandbox.succeed("extract bad.ptree -o out.ply --avoid-damage").said(&["warning", "damaged"]);
    let saved = ply::read(&sandbox.read("out.ply")).mesh;
    assert!((58_000..60_000).contains(&saved.triangles.len()) && open_edges(&saved) == 0);
}

#[test]
fn a_cut_off_file_is_refused_but_still_holds_a_coarser_model() {
    let sandbox = baked_urn();
    let bytes = sandbox.read("urn.ptree");
    for length in [0, 5, 100, bytes.len() - 1, bytes.len() / 2] {
        sandbox.write("bad.ptree", &bytes[..length]);
        for line in READERS.into_iter().chain(["info bad.ptree"]) {
            sandbox.run(line).failed_saying(&["bad.ptree"]);
        }
    }
    let saved = sandbox.extract("bad.ptree --avoid-damage").mesh;
    assert!((15_000..45_000).contains(&saved.triangles.len()) && open_edges(&saved) == 0);
}

#[test]
fn verify_notices_a_flipped_bit_anywhere() {
    let sandbox = baked_urn();
    let bytes = sandbox.read("urn.ptree");
    let places = std::iter::successors(Some(0), |place| Some(place + 1 + place / 6));
    for place in places.take_while(|&place| place < bytes.len()).chain([bytes.len() - 1]) {
        let mut bad = bytes.clone();
        bad[place] ^= 1 << (place % 8);
        sandbox.write("bad.ptree", bad);
        sandbox.run("verify bad.ptree").failed_saying(&["bad.ptree"]);
    }
}

/// Writes `bad.ptree`: the urn with one patch edited, and every checksum right.
fn rewrite(sandbox: &Sandbox, id: PatchId, edit: impl FnOnce(&mut MeshPatch)) {
    let (model, bytes) = (open(sandbox), sandbox.read("urn.ptree"));
    let header = model.header();
    let mut records: Vec<_> = (0..model.summary().patches).map(|id| model.patch(id).unwrap().clone()).collect();
    let stored = |range: std::ops::Range<u64>| bytes[range.start as usize..range.end as usize].to_vec();
    let mut payloads: Vec<_> = records.iter().map(|record| stored(record.byte_range())).collect();

    let (record, payload) = (&mut records[id as usize], &mut payloads[id as usize]);
    let mut patch = PatchDecoder::new().mesh(&model, id).unwrap().to_patch();
    edit(&mut patch);
    let codebook = Codebook::from_bytes(header.schema, &header.codebooks[usize::from(record.codebook)]).unwrap();
    payload.clear();
    record.vertices = Encoder::new().encode_mesh(&codebook, &patch, payload).unwrap().vertices;
    record.geometry = Blob::of(payload);

    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file, header.clone(), records).unwrap();
    payloads.iter().for_each(|payload| writer.write_payload(payload).unwrap());
    writer.finish().unwrap();
    sandbox.write("bad.ptree", file);
}

/// A vertex that is on the patch's border, or not, and on no side of its box.
fn inner_vertex(patch: &MeshPatch, on_border: bool) -> usize {
    let edges: Vec<_> = patch.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]).collect();
    let is_on_border =
        |vertex| edges.iter().any(|&(from, to)| usize::from(from) == vertex && !edges.contains(&(to, from)));
    let can_move = |vertex: usize| patch.positions.iter().any(|other| other[0] > patch.positions[vertex][0]);
    (0..patch.positions.len()).find(|&vertex| can_move(vertex) && is_on_border(vertex) == on_border).unwrap()
}

#[test]
fn verify_finds_cracks_that_no_checksum_shows() {
    let sandbox = baked_urn();
    let last = open(&sandbox).summary().patches - 1;
    let nudge = |on_border| {
        move |patch: &mut MeshPatch| {
            let vertex = inner_vertex(patch, on_border);
            patch.positions[vertex][0] += 1;
        }
    };
    rewrite(&sandbox, last, nudge(false));
    sandbox.succeed("verify bad.ptree");

    for id in [last, last / 3] {
        rewrite(&sandbox, id, nudge(true));
        sandbox.run("verify bad.ptree").failed_saying(&["bad.ptree", "patch", "crack"]);
    }
    rewrite(&sandbox, 0, |root| root.triangles[0][1] = root.triangles[0][0]);
    assert!(open_edges(&sandbox.extract("bad.ptree --triangles 1").mesh) > 0);
    sandbox.run("verify bad.ptree").failed_saying(&["bad.ptree", "patch", "crack"]);

    rewrite(&sandbox, last, |patch| patch.positions[0] = [0; 3]);
    sandbox.run("verify bad.ptree").failed_saying(&["bad.ptree", &format!("patch {last} "), "box"]);
}
