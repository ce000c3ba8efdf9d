//! `docs/format.md`: what a file keeps of its source, in the sections `SCAL` and `SRCE`.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};
use twox_hash::XxHash3_64;

use super::bytes::Cursor;
use super::met;

/// What the two sections say, under the keys of `patchtree info --json`, and the bytes that they take at the file's end.
pub fn read(sections: &mut BTreeMap<&str, Cursor>, file: &[u8]) -> (Map<String, Value>, usize) {
    let mut keys = Map::new();
    if let Some(mut input) = sections.remove("SCAL") {
        met("scaled scalars", true);
        let names = scalar_names(sections["MODL"].rest);
        let scalings = input.list(|input| (input.count(), f64::from_bits(input.u64()), f64::from_bits(input.u64())));
        assert!(scalings.is_sorted_by(|a, b| a.0 < b.0));
        let describe =
            |(place, scale, offset)| json!({ "scalar": names.get::<usize>(place), "scale": scale, "offset": offset });
        keys.insert("scalings".into(), scalings.into_iter().map(describe).collect());
    }
    let Some(mut input) = sections.remove("SRCE") else { return (keys, 0) };
    met("source records", true);
    let format = str::from_utf8(input.take(4)).unwrap();
    let records = &file[file.len() - input.u64() as usize..];
    assert_eq!(XxHash3_64::oneshot(records), input.u64(), "the checksum of the source's records");
    // A LAS file starts with the same four bytes, and counts its points at byte 107.
    assert!(format != "LASF" || records.starts_with(b"LASF") && records[107..111] == [0; 4]);
    keys.insert("source_records".into(), json!({ "format": format, "bytes": records.len() }));
    (keys, records.len())
}

fn scalar_names(model: &[u8]) -> Vec<String> {
    let mut input = Cursor::new(model);
    // The kind and the grid; the box; the counts and the other attributes.
    input.take(1 + 6 * 8);
    for _ in 0..6 {
        input.var();
    }
    input.take(2 * 8 + 3);
    input.list(|input| (input.text(), input.u8()).0)
}
