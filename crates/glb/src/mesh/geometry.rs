//! One level of one primitive.

use std::sync::atomic::{AtomicU64, Ordering};

use foldhash::HashMap;
use patchtree_gltf::json::{list, whole};
use patchtree_gltf::{Array, Component};
use patchtree_mesh_io::gltf::Asset;
use serde_json::Value;

use super::mend;

pub const TRIANGLES: u64 = 4;
const STRIP: u64 = 5;
const FAN: u64 = 6;

pub struct Attribute {
    pub name: String,
    /// The morph target that it belongs to, if any.
    pub target: Option<usize>,
    pub array: Array,
}

pub struct Geometry {
    pub mode: u64,
    pub indices: Option<Vec<u32>>,
    /// All of one length. Each item is a multiple of 4 bytes, and a `POSITION` is three floats.
    pub attributes: Vec<Attribute>,
    /// How many morph targets there are.
    pub targets: usize,
}

impl Geometry {
    /// Leaves out the vertices that are not used, unless they must keep their numbers. Fails with the cause.
    ///
    /// Primitives that share accessors each get a copy, so `loaded_bytes` counts what all have taken.
    pub fn load(
        asset: &Asset,
        primitive: &Value,
        keeps_numbers: bool,
        loaded_bytes: &AtomicU64,
    ) -> Result<Self, String> {
        let array = |number: &Value| whole(number).map(|number| &asset.arrays[number as usize]);
        let targets = list(&primitive["targets"]);
        let sets = [(None, &primitive["attributes"])].into_iter().chain((0..).map(Some).zip(targets));
        let mut named = Vec::new();
        for (target, set) in sets {
            let entries = set.as_object().into_iter().flatten();
            named.extend(entries.filter_map(|(name, number)| Some((name, target, array(number)?))));
        }
        let first = array(&primitive["attributes"]["POSITION"]).or(named.first().map(|named| named.2));
        let count = first.map_or(0, Array::count);
        for &(name, _, array) in &named {
            let components = if matches!(name.as_str(), "POSITION" | "NORMAL") { 3 } else { array.components };
            if array.count() < count || array.components != components {
                return Err(format!("expected {} to have {count} items of {components} numbers", name.escape_debug()));
            }
        }
        let mut indices = array(&primitive["indices"]).map(|indices| checked(indices, count)).transpose()?;
        let used = match &mut indices {
            Some(indices) if !keeps_numbers => compact(indices),
            _ => (0..count as u32).collect(),
        };
        let vertex_bytes: usize = named.iter().map(|named| named.2.item_size()).sum();
        let bytes = (used.len() * vertex_bytes + 2 * indices.as_ref().map_or(0, Vec::len)) as u64;
        if loaded_bytes.fetch_add(bytes, Ordering::Relaxed) + bytes > u32::MAX.into() {
            return Err("the primitives come to more than the 4 GiB that a GLB holds".into());
        }
        let attribute = |(name, target, array): (&String, _, &Array)| {
            let mut array = array.pick(&used);
            // Vertices must lie 4 bytes apart, and readers of ranges know nothing of padding.
            if name == "POSITION" || !array.item_size().is_multiple_of(4) {
                array = Array::of_floats(&array.to_floats(), array.components);
            }
            Attribute { name: name.clone(), target, array }
        };
        let mut attributes: Vec<_> = named.into_iter().map(attribute).collect();
        mend::mend(&mut attributes);
        Ok(Self { mode: whole(&primitive["mode"]).unwrap_or(TRIANGLES), indices, attributes, targets: targets.len() })
    }

    pub fn attribute(&self, name: &str) -> Option<&Array> {
        let found = self.attributes.iter().find(|attribute| attribute.target.is_none() && attribute.name == name);
        found.map(|attribute| &attribute.array)
    }

    pub fn vertex_count(&self) -> usize {
        self.attributes.first().map_or(0, |attribute| attribute.array.count())
    }

    pub fn corner_count(&self) -> usize {
        self.indices.as_ref().map_or(self.vertex_count(), Vec::len)
    }

    /// Those that are drawn: none without positions.
    pub fn triangle_count(&self) -> usize {
        match self.mode {
            _ if self.attribute("POSITION").is_none() => 0,
            TRIANGLES => self.corner_count() / 3,
            STRIP | FAN => self.corner_count().saturating_sub(2),
            _ => 0,
        }
    }

    pub fn is_finite(&self) -> bool {
        let bytes = self.attribute("POSITION").map_or(&[][..], |positions| &positions.bytes);
        bytes.as_chunks().0.iter().all(|&bytes| f32::from_le_bytes(bytes).is_finite())
    }

    /// Makes the same triangles an indexed list, as all levels of a primitive share one mode.
    pub fn make_triangle_list(&mut self) {
        let count = self.triangle_count();
        let mut corners = self.indices.take().unwrap_or_else(|| self.merge_equal_vertices());
        let triangle = |(face, at): (usize, &[u32])| match (self.mode, face % 2) {
            (FAN, _) => [at[1], at[2], corners[0]],
            (_, 0) => [at[0], at[1], at[2]],
            _ => [at[0], at[2], at[1]],
        };
        if self.mode != TRIANGLES {
            corners = corners.windows(3).enumerate().flat_map(triangle).collect();
        }
        corners.truncate(3 * count);
        (self.mode, self.indices) = (TRIANGLES, Some(corners));
    }

    /// Returns each old vertex's new number.
    fn merge_equal_vertices(&mut self) -> Vec<u32> {
        let arrays: Vec<_> = self.attributes.iter().map(|attribute| &attribute.array).collect();
        let (numbers, firsts) = classify_rows(&arrays);
        self.attributes.iter_mut().for_each(|attribute| attribute.array = attribute.array.pick(&firsts));
        numbers
    }
}

/// Numbers the distinct keys as they first appear. Returns each key's number, and where each number first appears.
pub fn classify<K: std::hash::Hash + Eq>(keys: impl ExactSizeIterator<Item = K>) -> (Vec<u32>, Vec<u32>) {
    let mut known = HashMap::with_capacity_and_hasher(keys.len() / 2, Default::default());
    let mut firsts = Vec::new();
    let number = |(at, key)| {
        *known.entry(key).or_insert_with(|| {
            firsts.push(at as u32);
            firsts.len() as u32 - 1
        })
    };
    (keys.enumerate().map(number).collect(), firsts)
}

/// As [`classify`], with a vertex's items in all of `arrays` as its key. There must be at least one.
pub fn classify_rows(arrays: &[&Array]) -> (Vec<u32>, Vec<u32>) {
    let width = arrays.iter().map(|array| array.item_size()).sum();
    let mut rows = Vec::with_capacity(width * arrays[0].count());
    for vertex in 0..arrays[0].count() as u32 {
        arrays.iter().for_each(|array| rows.extend_from_slice(array.item(vertex)));
    }
    classify(rows.chunks_exact(width))
}

fn checked(array: &Array, vertices: usize) -> Result<Vec<u32>, String> {
    if array.kind == Component::F32 || array.components != 1 {
        return Err("expected the indices to be integers".into());
    }
    let indices = array.to_indices();
    match indices.iter().position(|&index| index as usize >= vertices) {
        Some(at) => Err(format!("index {at} is {}, out of range: there are {vertices} vertices, from 0", indices[at])),
        None => Ok(indices),
    }
}

/// Renumbers the vertices in use, keeping their order. Returns their old numbers.
fn compact(indices: &mut [u32]) -> Vec<u32> {
    let (Some(&least), Some(&most)) = (indices.iter().min(), indices.iter().max()) else { return Vec::new() };
    let mut numbers = vec![0; (most - least) as usize + 1];
    indices.iter().for_each(|&index| numbers[(index - least) as usize] = 1);
    let mut used = Vec::new();
    for (old, number) in (least..=most).zip(&mut numbers).filter(|(_, is_used)| **is_used == 1) {
        *number = used.len() as u32;
        used.push(old);
    }
    indices.iter_mut().for_each(|index| *index = numbers[(*index - least) as usize]);
    used
}
