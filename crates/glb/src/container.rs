//! A GLB under construction, whose binary data lies in the order that it was added.

use std::borrow::Cow;
use std::io::{self, Write};

use patchtree_mesh_io::gltf::{self, Array, INDEX_TARGET, VERTEX_TARGET, push};
use serde_json::{Map, Value, json};

use crate::mesh::{Geometry, TRIANGLES};

const MESHOPT: &str = "EXT_meshopt_compression";

#[derive(Default)]
pub struct Container<'a> {
    pub json: Value,
    /// Numbers that nothing uses any more, the next to be reused last. What passes through must keep its own number.
    pub free_accessors: Vec<usize>,
    pub free_views: Vec<usize>,
    /// Whether geometry is compressed.
    pub compresses: bool,
    pieces: Vec<Cow<'a, [u8]>>,
    binary_len: u64,
    /// The length of the buffer that compressed views unpack into.
    unpacked_len: u64,
}

/// The accessors of one level.
#[derive(Clone)]
pub struct Accessors {
    pub indices: Option<usize>,
    pub attributes: Value,
    pub targets: Vec<Value>,
}

impl Accessors {
    /// Makes a primitive show this level.
    pub fn bind(&self, primitive: &mut Value, mode: u64) {
        primitive["attributes"] = self.attributes.clone();
        if let Some(indices) = self.indices {
            primitive["indices"] = indices.into();
        }
        if !self.targets.is_empty() {
            primitive["targets"] = self.targets.clone().into();
        }
        if mode != TRIANGLES || primitive.get("mode").is_some() {
            primitive["mode"] = mode.into();
        }
    }
}

impl<'a> Container<'a> {
    pub fn new(json: Value) -> Self {
        Self { json, ..Self::default() }
    }

    pub fn binary_len(&self) -> u64 {
        self.binary_len
    }

    /// Appends bytes, and writes where they lie into `view`.
    pub fn place(&mut self, bytes: impl Into<Cow<'a, [u8]>>, mut view: Value) -> Value {
        let bytes = bytes.into();
        (view["buffer"], view["byteOffset"], view["byteLength"]) =
            (0.into(), self.binary_len.into(), bytes.len().into());
        self.binary_len += bytes.len().next_multiple_of(4) as u64;
        self.pieces.push(bytes);
        view
    }

    pub fn add_view(&mut self, bytes: impl Into<Cow<'a, [u8]>>) -> usize {
        let view = self.place(bytes, json!({}));
        self.number_view(view)
    }

    fn number_view(&mut self, view: Value) -> usize {
        put(&mut self.json, "bufferViews", self.free_views.pop(), view)
    }

    pub fn add_geometry(&mut self, geometry: &'a Geometry) -> Accessors {
        let indices = geometry.indices.as_deref().map(Array::of_indices).map(|indices| {
            let packed = (self.compresses && geometry.mode == TRIANGLES).then(|| gltf::compress_triangles(&indices));
            self.add_array(Cow::Owned(indices), INDEX_TARGET, packed.flatten(), false)
        });
        let mut sets = vec![Map::new(); 1 + geometry.targets];
        for attribute in &geometry.attributes {
            let packed = self.compresses.then(|| gltf::compress_attributes(&attribute.array)).flatten();
            let has_bounds = attribute.name == "POSITION";
            let accessor = self.add_array(Cow::Borrowed(&attribute.array), VERTEX_TARGET, packed, has_bounds);
            sets[attribute.target.map_or(0, |target| target + 1)].insert(attribute.name.clone(), accessor.into());
        }
        let attributes = sets.remove(0).into();
        Accessors { indices, attributes, targets: sets.into_iter().map(Value::from).collect() }
    }

    fn add_array(&mut self, array: Cow<'a, Array>, target: u32, packed: Option<Vec<u8>>, has_bounds: bool) -> usize {
        let mut accessor = array.describe();
        if has_bounds {
            [accessor["min"], accessor["max"]] = array.bounds().map(Value::from);
        }
        if array.count() > 0 {
            let mut view = match (packed, array) {
                (Some(packed), array) => self.place_packed(packed, &array, target),
                (None, Cow::Borrowed(array)) => self.place(&array.bytes, json!({})),
                (None, Cow::Owned(array)) => self.place(array.bytes, json!({})),
            };
            view["target"] = target.into();
            accessor["bufferView"] = self.number_view(view).into();
        }
        put(&mut self.json, "accessors", self.free_accessors.pop(), accessor)
    }

    fn place_packed(&mut self, packed: Vec<u8>, array: &Array, target: u32) -> Value {
        let mode = if target == INDEX_TARGET { "TRIANGLES" } else { "ATTRIBUTES" };
        let packed =
            self.place(packed, json!({ "byteStride": array.item_size(), "count": array.count(), "mode": mode }));
        let view = json!({
            "buffer": 1, "byteOffset": self.unpacked_len, "byteLength": array.bytes.len(), "extensions": { MESHOPT: packed }
        });
        self.unpacked_len += array.bytes.len().next_multiple_of(4) as u64;
        view
    }

    /// Gives the numbers that are still free something valid to stand for, or drops them if they come last.
    pub fn fill_gaps(&mut self) {
        let filler = json!({ "componentType": 5126, "count": 1, "type": "SCALAR" });
        fill(&mut self.json, "accessors", &std::mem::take(&mut self.free_accessors), &filler);
        let filler = json!({ "buffer": 0, "byteLength": 4 });
        fill(&mut self.json, "bufferViews", &std::mem::take(&mut self.free_views), &filler);
    }

    /// Returns the length of the file.
    pub fn write(mut self, file: &mut impl Write) -> io::Result<u64> {
        if self.unpacked_len > 0 {
            self.json["buffers"] =
                json!([{ "byteLength": self.unpacked_len, "extensions": { MESHOPT: { "fallback": true } } }]);
            push(&mut self.json, "extensionsUsed", MESHOPT.into());
            push(&mut self.json, "extensionsRequired", MESHOPT.into());
        }
        let mut opening = Vec::new();
        gltf::write_opening(&mut opening, self.json, 0, self.binary_len)?;
        file.write_all(&opening)?;
        for piece in &self.pieces {
            file.write_all(piece)?;
            file.write_all(&[0; 3][..piece.len().wrapping_neg() % 4])?;
        }
        Ok(opening.len() as u64 + self.binary_len)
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
        json.as_object_mut().map(|json| json.shift_remove(key));
    }
}
