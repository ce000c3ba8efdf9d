//! One level of a primitive, as accessors in a file.

use std::io::{self, Write};

use patchtree_gltf::{Array, Builder, Usage};
use serde_json::{Map, Value};

use crate::mesh::{Geometry, TRIANGLES};

/// The numbers of one level's accessors.
pub struct Accessors {
    pub indices: Option<usize>,
    pub attributes: Value,
    pub targets: Vec<Value>,
}

impl Accessors {
    /// Appends a level to a file.
    pub fn add(builder: &mut Builder<impl Write>, geometry: &Geometry) -> io::Result<Self> {
        let usage = if geometry.mode == TRIANGLES { Usage::Triangles } else { Usage::Indices };
        let indices = geometry.indices.as_deref().map(|indices| builder.add_array(&Array::of_indices(indices), usage));
        let indices = indices.transpose()?;
        let mut sets = vec![Map::new(); 1 + geometry.targets];
        for attribute in &geometry.attributes {
            let usage = if attribute.name == "POSITION" { Usage::Positions } else { Usage::Attribute };
            let accessor = builder.add_array(&attribute.array, usage)?;
            sets[attribute.target.map_or(0, |target| target + 1)].insert(attribute.name.clone(), accessor.into());
        }
        let attributes = sets.remove(0).into();
        Ok(Self { indices, attributes, targets: sets.into_iter().map(Value::from).collect() })
    }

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
