//! No change to a baked file of any kind goes unnoticed.

use patchtree::format::checksum;
use patchtree::{Error, ErrorKind, Model};

use crate::support::{Sandbox, baked_urn};

/// A small file of each kind, of several patches.
fn small_files(sandbox: &Sandbox) -> [Vec<u8>; 4] {
    let places = || (0..144).map(|place| (place % 12, place / 12));
    let vertex = |(x, y): (i32, i32)| format!("v {x} {y} {}\nvt {} {}\n", x * y % 3, x as f32 / 11., y as f32 / 11.);
    let face = |(x, y)| format!("f{}\n", [1, 2, 14, 13].map(|step| format!(" {0}/{0}", 12 * y + x + step)).concat());
    let lines = places().map(vertex).chain(places().filter(|&(x, y)| x < 11 && y < 11).map(face));
    sandbox.write("sheet.obj", format!("mtllib sheet.mtl\nusemtl paint\n{}", lines.collect::<String>()));
    sandbox.write("sheet.mtl", "newmtl paint\nmap_Kd sheet.png\n");
    let paint = image::RgbImage::from_fn(16, 16, |x, y| [16 * x as u8, 16 * y as u8, 0].into());
    paint.save(sandbox.path("sheet.png")).unwrap();
    ["", "--no-textures", "--no-textures --progressive", "--points"].map(|options| {
        let info = sandbox.bake("sheet.obj", &format!("--patch-size 128 {options}"));
        assert!(info["patches"] != 1 && info["attributes"].to_string().contains("uv") == options.is_empty(), "{info}");
        sandbox.read("model.ptree")
    })
}

/// The checks that `verify` begins with, the quickest first.
fn check(bytes: Vec<u8>) -> Result<(), Error> {
    let model = Model::from_bytes("bad.ptree", bytes)?;
    (0..model.summary().patches).try_for_each(|id| model.check_patch(id))?;
    model.check_index()
}

#[test]
fn every_flipped_bit_and_every_truncation_is_noticed_and_a_patch_is_named() {
    let sandbox = Sandbox::new();
    for bytes in small_files(&sandbox) {
        let model = Model::from_bytes("good.ptree", bytes.clone()).unwrap();
        let payloads: Vec<_> =
            (0..model.summary().patches).map(|id| (id, model.patch(id).unwrap().byte_range())).collect();
        let flipped = |place: usize, bit: u8| {
            let mut bad = bytes.clone();
            bad[place] ^= 1 << bit;
            bad
        };
        for place in 0..bytes.len() {
            let owner = payloads.iter().find(|(_, range)| range.contains(&(place as u64))).map(|&(id, _)| id);
            (0..8).for_each(|bit| assert_eq!(check(flipped(place, bit)).unwrap_err().patch(), owner, "byte {place}"));
            let expected = if place == 0 { ErrorKind::NotPatchtree } else { ErrorKind::Truncated };
            assert_eq!(check(bytes[..place].to_vec()).unwrap_err().kind(), expected, "length {place}");
        }
        // A payload's last byte is its image's, where it has one.
        for (id, range) in payloads {
            sandbox.write("bad.ptree", flipped(range.end as usize - 1, 0));
            sandbox.run("verify bad.ptree").failed_saying(&["bad.ptree", &format!("patch {id} ")]);
        }
        for wrong in [&bytes[..bytes.len() - 1], &[&bytes, &[0][..]].concat()] {
            sandbox.write("bad.ptree", wrong);
            sandbox.run("verify bad.ptree").failed_saying(&["bad.ptree", "byte"]);
        }
    }
}

#[test]
fn a_file_from_a_newer_version_says_so() {
    let sandbox = baked_urn();
    let mut bytes = sandbox.read("urn.ptree");
    let sum_start = u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize - 8;
    bytes[8] = 2;
    let sum = checksum(&bytes[..sum_start]);
    bytes[sum_start..][..8].copy_from_slice(&sum.to_le_bytes());
    sandbox.write("new.ptree", bytes);
    for command in ["info", "verify", "describe", "view --no-open --port 0", "publish -o site", "extract -o out.ply"] {
        sandbox.run(&format!("{command} new.ptree")).failed_saying(&["new.ptree", "version 2", "newer version"]);
    }
}
