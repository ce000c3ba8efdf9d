//! Reading and changing glTF's JSON, in which any member may be absent or of the wrong type.

use std::collections::BTreeMap;

use serde_json::value::RawValue;
use serde_json::{Value, json};

/// Parses JSON as exporters write it: perhaps with a byte order mark, padded with zeros, or with names that are not
/// UTF-8.
pub fn parse(text: &[u8]) -> serde_json::Result<Value> {
    serde_json::from_str(trimmed(&String::from_utf8_lossy(text)))
}

/// Like [`parse`], but keeps only the members at these paths of keys. A tree of values takes many times its text.
pub fn parse_members(text: &[u8], paths: &[&[&str]]) -> serde_json::Result<Value> {
    type Members<'a> = BTreeMap<String, &'a RawValue>;
    let text = String::from_utf8_lossy(text);
    let top: Members<'_> = serde_json::from_str(trimmed(&text))?;
    let mut kept = json!({});
    for path in paths {
        let Some((first, rest)) = path.split_first() else { continue };
        let found = rest.iter().fold(top.get(*first).copied(), |owner, key| {
            serde_json::from_str::<Members<'_>>(owner?.get()).ok()?.get(*key).copied()
        });
        if let Some(found) = found {
            *path.iter().fold(&mut kept, |owner, key| &mut owner[*key]) = serde_json::from_str(found.get())?;
        }
    }
    Ok(kept)
}

fn trimmed(text: &str) -> &str {
    text.trim_start_matches('\u{feff}').trim_end_matches(|letter| letter <= ' ')
}

/// The JSON of a file with nothing in it.
pub fn root() -> Value {
    json!({ "asset": { "version": "2.0", "generator": "patchtree" } })
}

/// A count or an index. JSON does not tell 3 from 3.0.
pub fn whole(value: &Value) -> Option<u64> {
    value.as_f64().filter(|number| number.fract() == 0.0 && (0.0..9e15).contains(number)).map(|number| number as u64)
}

/// The items of an array, or none if the value is something else.
pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// The keys and values of an object, or none if the value is something else.
pub fn members(value: &Value) -> impl Iterator<Item = (&str, &Value)> {
    value.as_object().into_iter().flatten().map(|(key, value)| (key.as_str(), value))
}

/// Adds to an array, which is made if need be since glTF forbids empty ones. Returns the item's number.
pub fn push(owner: &mut Value, key: &str, item: Value) -> usize {
    let mut items = if let Value::Array(items) = owner[key].take() { items } else { Vec::new() };
    let number = items.len();
    items.push(item);
    owner[key] = items.into();
    number
}

/// Takes a member from an object, and keeps the others in their order.
pub fn remove(owner: &mut Value, key: &str) {
    if let Some(owner) = owner.as_object_mut() {
        owner.retain(|other, _| other != key);
    }
}

/// Takes an extension from an object, and `extensions` too if that was the last.
pub fn remove_extension(owner: &mut Value, name: &str) {
    let Some(extensions) = owner.get_mut("extensions").and_then(Value::as_object_mut) else { return };
    if extensions.remove(name).is_some() && extensions.is_empty() {
        remove(owner, "extensions");
    }
}

/// Adds a name to a list such as `extensionsUsed`, unless it is there.
pub fn enlist(root: &mut Value, key: &str, name: &str) {
    if !list(&root[key]).iter().any(|listed| listed == name) {
        push(root, key, name.into());
    }
}

/// Takes a name from such a list, and the list too if that was the last.
pub fn unlist(root: &mut Value, key: &str, name: &str) {
    let Some(names) = root.get_mut(key).and_then(Value::as_array_mut) else { return };
    names.retain(|listed| listed != name);
    if names.is_empty() {
        remove(root, key);
    }
}

/// The objects of a texture that name an image as their `source`, in the commonest format first.
pub fn source_holders(texture: &Value) -> impl Iterator<Item = &Value> {
    let others = ["EXT_texture_webp", "EXT_texture_avif", "KHR_texture_basisu", "MSFT_texture_dds"];
    let holders = [texture].into_iter().chain(others.map(|name| &texture["extensions"][name]));
    holders.filter(|holder| !holder["source"].is_null())
}

/// The numbers of the images that a texture offers, in the commonest format first.
pub fn texture_sources(texture: &Value) -> Vec<usize> {
    source_holders(texture).filter_map(|holder| whole(&holder["source"])).map(|image| image as usize).collect()
}
