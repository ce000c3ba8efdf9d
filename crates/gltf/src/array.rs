//! An accessor's items, in memory.

use serde_json::{Value, json};

use crate::Component;

/// An accessor's `type`, for items of one to four numbers.
pub const VECTOR_TYPES: [&str; 4] = ["SCALAR", "VEC2", "VEC3", "VEC4"];

/// Items of a few numbers each, little-endian and with no gaps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Array {
    /// The type of each number.
    pub kind: Component,
    /// How many numbers an item has; at least 1.
    pub components: usize,
    /// Whether integers stand for fractions.
    pub is_normalised: bool,
    /// The items.
    pub bytes: Vec<u8>,
}

impl Array {
    /// An array of floats.
    pub fn of_floats(values: &[f32], components: usize) -> Self {
        let bytes = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        Self { kind: Component::F32, components, is_normalised: false, bytes }
    }

    /// Indices, in 16 bits if they fit. glTF reserves each type's greatest value.
    pub fn of_indices(indices: &[u32]) -> Self {
        let (kind, bytes) = if indices.iter().all(|&index| index < u16::MAX.into()) {
            (Component::U16, indices.iter().flat_map(|&index| (index as u16).to_le_bytes()).collect())
        } else {
            (Component::U32, indices.iter().flat_map(|index| index.to_le_bytes()).collect())
        };
        Self { kind, components: 1, is_normalised: false, bytes }
    }

    /// The bytes of one item.
    pub fn item_size(&self) -> usize {
        self.kind.size() * self.components
    }

    /// The number of items.
    pub fn count(&self) -> usize {
        self.bytes.len() / self.item_size()
    }

    /// One item, which must exist.
    #[inline]
    pub fn item(&self, number: u32) -> &[u8] {
        &self.bytes[number as usize * self.item_size()..][..self.item_size()]
    }

    /// The items with these numbers, which must exist.
    pub fn pick(&self, numbers: &[u32]) -> Self {
        let mut bytes = Vec::with_capacity(numbers.len() * self.item_size());
        for &number in numbers {
            bytes.extend_from_slice(self.item(number));
        }
        Self { bytes, ..*self }
    }

    fn stored(&self) -> impl Iterator<Item = f64> {
        self.bytes.chunks_exact(self.kind.size()).map(|bytes| self.kind.read(bytes))
    }

    /// What every number stands for.
    pub fn to_floats(&self) -> Vec<f32> {
        if self.is_normalised && !self.kind.is_float() {
            let one = self.kind.normalised_one();
            return self.stored().map(|value| (value / one).max(-1.0) as f32).collect();
        }
        self.stored().map(|value| value as f32).collect()
    }

    /// Every number as an index. A negative one becomes the greatest.
    pub fn to_indices(&self) -> Vec<u32> {
        self.stored().map(|value| if value < 0.0 { u32::MAX } else { value as u32 }).collect()
    }

    /// The least and greatest finite value of each component, as an accessor's `min` and `max` give them.
    pub fn bounds(&self) -> [Vec<f64>; 2] {
        let mut bounds = [f64::INFINITY, f64::NEG_INFINITY].map(|start| vec![start; self.components]);
        for (value, at) in self.stored().zip((0..self.components).cycle()).filter(|(value, _)| value.is_finite()) {
            bounds[0][at] = bounds[0][at].min(value);
            bounds[1][at] = bounds[1][at].max(value);
        }
        for bound in bounds.iter_mut().flatten().filter(|bound| bound.is_infinite()) {
            *bound = 0.0;
        }
        bounds
    }

    /// An accessor for the array, without its buffer view. Items of over four numbers are taken for 4 x 4 matrices.
    pub fn describe(&self) -> Value {
        let shape = VECTOR_TYPES.get(self.components - 1).unwrap_or(&"MAT4");
        let mut accessor = json!({ "componentType": self.kind.code(), "count": self.count(), "type": shape });
        if self.is_normalised {
            accessor["normalized"] = true.into();
        }
        accessor
    }
}
