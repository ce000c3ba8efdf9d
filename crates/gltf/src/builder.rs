//! A GLB under construction.

use std::io::{self, Write};

use serde_json::{Value, json};

use crate::json::{enlist, push, remove};
use crate::{Array, Component, container, meshopt};

/// What an array is to a primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    /// The attribute `POSITION`, whose accessor must state its bounds.
    Positions,
    /// Any other attribute.
    Attribute,
    /// The indices of a list of triangles.
    Triangles,
    /// Any other indices.
    Indices,
}

impl Usage {
    /// The `target` of a buffer view that is used so.
    pub fn target(self) -> u32 {
        match self {
            Self::Positions | Self::Attribute => 34962,
            Self::Triangles | Self::Indices => 34963,
        }
    }
}

/// Builds a GLB. The binary data goes to `W` as it is added, and only the JSON is held.
///
/// The JSON comes first in the file, but is complete last. So `W` is a vector or a temporary file, which the caller
/// copies after [`finish`](Self::finish), or the output itself, if room for the JSON has been left at its start.
pub struct Builder<W> {
    /// The file's JSON, without `buffers`.
    pub json: Value,
    /// Numbers of accessors that nothing uses any more, the next to be reused last.
    pub free_accessors: Vec<usize>,
    /// The same for buffer views.
    pub free_views: Vec<usize>,
    /// Whether arrays are compressed with `EXT_meshopt_compression`, where they can be.
    pub compresses: bool,
    binary: W,
    binary_len: u64,
    /// The length of the buffer that compressed views unpack into.
    unpacked_len: u64,
}

impl<W: Write> Builder<W> {
    /// Starts from `json`, which must be an object.
    pub fn new(json: Value, binary: W) -> Self {
        Self {
            json,
            free_accessors: Vec::new(),
            free_views: Vec::new(),
            compresses: false,
            binary,
            binary_len: 0,
            unpacked_len: 0,
        }
    }

    /// The bytes of binary data so far.
    pub fn binary_len(&self) -> u64 {
        self.binary_len
    }

    /// Notes in `view` that the next `len` bytes of binary data are its own. The caller writes them, and pads them to a
    /// multiple of 4.
    pub fn reserve(&mut self, len: u64, mut view: Value) -> Value {
        view["buffer"] = 0.into();
        view["byteOffset"] = self.binary_len.into();
        view["byteLength"] = len.into();
        self.binary_len += len.next_multiple_of(4);
        view
    }

    /// Appends bytes, and notes in `view` where they lie.
    pub fn place(&mut self, bytes: &[u8], view: Value) -> io::Result<Value> {
        let view = self.reserve(bytes.len() as u64, view);
        container::file_len(0, self.binary_len)?;
        self.binary.write_all(bytes)?;
        self.binary.write_all(&[0; 3][..bytes.len().wrapping_neg() % 4])?;
        Ok(view)
    }

    /// Appends bytes as a buffer view of their own, and returns its number.
    pub fn add_bytes(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let view = self.place(bytes, json!({}))?;
        Ok(self.add_view(view))
    }

    /// Gives a buffer view its number.
    pub fn add_view(&mut self, view: Value) -> usize {
        put(&mut self.json, "bufferViews", self.free_views.pop(), view)
    }

    /// Gives an accessor its number.
    pub fn add_accessor(&mut self, accessor: Value) -> usize {
        put(&mut self.json, "accessors", self.free_accessors.pop(), accessor)
    }

    /// Appends an array with a buffer view and an accessor of its own, and returns the accessor's number.
    pub fn add_array(&mut self, array: &Array, usage: Usage) -> io::Result<usize> {
        let mut accessor = array.describe();
        if usage == Usage::Positions {
            [accessor["min"], accessor["max"]] = array.bounds().map(Value::from);
        }
        if array.count() > 0 {
            let mut view = self.place_array(array, usage)?;
            view["target"] = usage.target().into();
            accessor["bufferView"] = self.add_view(view).into();
        }
        Ok(self.add_accessor(accessor))
    }

    fn place_array(&mut self, array: &Array, usage: Usage) -> io::Result<Value> {
        let compressed = match usage {
            _ if !self.compresses => None,
            Usage::Positions | Usage::Attribute => meshopt::compress_attributes(array).zip(Some("ATTRIBUTES")),
            Usage::Triangles => meshopt::compress_triangles(array).zip(Some("TRIANGLES")),
            Usage::Indices => None,
        };
        let Some((bytes, mode)) = compressed else { return self.place(&array.bytes, json!({})) };
        let extension = json!({ "byteStride": array.item_size(), "count": array.count(), "mode": mode });
        let extension = self.place(&bytes, extension)?;
        let view = json!({
            "buffer": 1,
            "byteOffset": self.unpacked_len,
            "byteLength": array.bytes.len(),
            "extensions": { (meshopt::EXTENSION): extension },
        });
        self.unpacked_len += array.bytes.len().next_multiple_of(4) as u64;
        Ok(view)
    }

    /// Gives the numbers that are still free something valid to stand for, or drops them if they come last.
    pub fn fill_gaps(&mut self) {
        let filler = json!({ "componentType": Component::F32.code(), "count": 1, "type": "SCALAR" });
        fill(&mut self.json, "accessors", &std::mem::take(&mut self.free_accessors), &filler);
        let filler = json!({ "buffer": 0, "byteLength": 4 });
        fill(&mut self.json, "bufferViews", &std::mem::take(&mut self.free_views), &filler);
    }

    /// Writes all that comes before the binary data, and gives `W` back. The JSON is padded to at least `json_room`
    /// bytes, a multiple of 4.
    pub fn finish(mut self, file: &mut impl Write, json_room: usize) -> io::Result<W> {
        if self.binary_len > 0 {
            self.json["buffers"] = json!([{ "byteLength": self.binary_len }]);
        }
        if self.unpacked_len > 0 {
            let extensions = json!({ (meshopt::EXTENSION): { "fallback": true } });
            push(&mut self.json, "buffers", json!({ "byteLength": self.unpacked_len, "extensions": extensions }));
            enlist(&mut self.json, "extensionsUsed", meshopt::EXTENSION);
            enlist(&mut self.json, "extensionsRequired", meshopt::EXTENSION);
        }
        container::write_opening(file, serde_json::to_vec(&self.json)?, json_room, self.binary_len)?;
        Ok(self.binary)
    }
}

fn put(json: &mut Value, key: &str, free: Option<usize>, item: Value) -> usize {
    let Some(number) = free else { return push(json, key, item) };
    json[key][number] = item;
    number
}

/// `free` must fall.
fn fill(json: &mut Value, key: &str, free: &[usize], filler: &Value) {
    let Some(items) = json.get_mut(key).and_then(Value::as_array_mut) else { return };
    for &number in free {
        items[number] = filler.clone();
        if number + 1 == items.len() {
            items.pop();
        }
    }
    if items.is_empty() {
        remove(json, key);
    }
}
