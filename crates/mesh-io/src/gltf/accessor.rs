//! Typed arrays: strided, normalised and sparse.

use std::ops::Range;

use patchtree_gltf::json::whole;
use patchtree_gltf::{Array, Component, VECTOR_TYPES};

use super::buffers::Buffers;
use super::data::Data;
use super::document::Item;
use crate::field::{Field, Records};
use crate::{Error, ScalarType};

/// The most items that an accessor with no bytes of its own may claim, unless the file has more bytes than that.
const MOST_IMPLIED: u64 = 1 << 20;

#[derive(Clone)]
pub(super) struct Accessor {
    /// None means zeros.
    data: Option<Data>,
    stride: usize,
    pub kind: Component,
    pub components: usize,
    is_normalised: bool,
    pub count: usize,
    /// Items that replace others: their numbers, rising, and their packed values.
    sparse: Option<(Vec<u32>, Data)>,
}

pub(super) fn component_type(item: &Item<'_>) -> Result<Component, Error> {
    let code = item.required("componentType")?;
    Component::from_code(code)
        .ok_or_else(|| item.malformed(format!("expected a componentType from 5120 to 5126, found {code}")))
}

pub(super) fn scalar_type(kind: Component) -> ScalarType {
    match kind {
        Component::I8 => ScalarType::I8,
        Component::U8 => ScalarType::U8,
        Component::I16 => ScalarType::I16,
        Component::U16 => ScalarType::U16,
        Component::I32 => ScalarType::I32,
        Component::U32 => ScalarType::U32,
        Component::F32 => ScalarType::F32,
        Component::F64 => ScalarType::F64,
    }
}

/// The bytes that an accessor's items take with no gaps. One that is malformed is found when it is opened.
pub(super) fn stated_bytes(item: &Item<'_>) -> u64 {
    stated_count(item) * stated_components(item) * component_type(item).map_or(0, |kind| kind.size() as u64)
}

/// Any matrix counts as the largest.
pub(super) fn stated_components(item: &Item<'_>) -> u64 {
    VECTOR_TYPES.iter().position(|&name| item.json["type"] == name).map_or(16, |at| at as u64 + 1)
}

pub(super) fn stated_count(item: &Item<'_>) -> u64 {
    whole(&item.json["count"]).unwrap_or(0).min(u32::MAX.into())
}

impl Accessor {
    pub fn packed(data: Data, kind: Component, components: usize, is_normalised: bool) -> Self {
        let stride = kind.size() * components;
        Self {
            count: data.len as usize / stride,
            data: Some(data),
            stride,
            kind,
            components,
            is_normalised,
            sparse: None,
        }
    }

    pub fn normalised(self) -> Self {
        Self { is_normalised: true, ..self }
    }

    pub fn open(buffers: &mut Buffers<'_>, number: u64) -> Result<Self, Error> {
        let item = buffers.document.item("accessors", number)?;
        let components = VECTOR_TYPES.iter().position(|&name| item.json["type"] == name);
        let components =
            1 + components.ok_or_else(|| item.malformed("expected the type SCALAR, VEC2, VEC3 or VEC4"))?;
        Self::with_components(buffers, &item, components)
    }

    /// Opens matrices too. The padding that aligns their columns counts among their components.
    pub fn open_any(buffers: &mut Buffers<'_>, number: u64) -> Result<Self, Error> {
        let item = buffers.document.item("accessors", number)?;
        let Some(side) = ["MAT2", "MAT3", "MAT4"].iter().position(|&name| item.json["type"] == name) else {
            return Self::open(buffers, number);
        };
        let (side, size) = (side + 2, component_type(&item)?.size());
        Self::with_components(buffers, &item, side * (side * size).next_multiple_of(4) / size)
    }

    fn with_components(buffers: &mut Buffers<'_>, item: &Item<'_>, components: usize) -> Result<Self, Error> {
        let (kind, count) = (component_type(item)?, item.required("count")?);
        let size = (kind.size() * components) as u64;
        let mut stride = size;
        let data = match item.optional("bufferView")? {
            Some(view) => {
                let view = buffers.document.item("bufferViews", view)?;
                stride = view.optional("byteStride")?.filter(|&stride| stride > 0).unwrap_or(size);
                if !(size..=256).contains(&stride) {
                    return Err(item.malformed(format!("expected a byteStride from {size} to 256, found {stride}")));
                }
                Some(items_in(&buffers.view(&view)?, item, count, stride, size)?)
            }
            None if count > MOST_IMPLIED.max(buffers.document.source.len()) => {
                return Err(item.malformed(format!("expected a bufferView for {count} items")));
            }
            None => None,
        };
        let sparse =
            item.json.get("sparse").map(|sparse| read_sparse(buffers, &item.with(sparse), count, size)).transpose()?;
        let is_normalised = item.json["normalized"] == true;
        Ok(Self { data, stride: stride as usize, kind, components, is_normalised, count: count as usize, sparse })
    }

    /// Every item as it is stored, with no gaps.
    pub fn to_array(&self) -> Result<Array, Error> {
        let size = self.kind.size() * self.components;
        let mut bytes = Vec::with_capacity(self.count * size);
        match &self.data {
            Some(data) if self.stride == size => bytes = data.read(0, data.len)?.into_owned(),
            Some(data) => {
                // The view may be far longer than the items, so it is read in pieces.
                let step = (self.stride << 12) as u64;
                for start in (0..data.len).step_by(step as usize) {
                    for item in data.read(start, step.min(data.len - start))?.chunks(self.stride) {
                        bytes.extend_from_slice(&item[..size]);
                    }
                }
            }
            None => bytes.resize(self.count * size, 0),
        }
        if let Some((numbers, data)) = &self.sparse {
            for (&number, item) in numbers.iter().zip(data.read(0, data.len)?.chunks_exact(size)) {
                bytes[number as usize * size..][..size].copy_from_slice(item);
            }
        }
        Ok(Array { kind: self.kind, components: self.components, is_normalised: self.is_normalised, bytes })
    }

    /// The first `N` components of the items in `range`. One that the accessor lacks repeats its last.
    pub fn read<const N: usize>(&self, range: Range<usize>) -> Result<Vec<[f64; N]>, Error> {
        let mut values = match &self.data {
            Some(data) => self.gather(data, self.stride, range.clone())?,
            None => vec![[0.0; N]; range.len()],
        };
        if let Some((numbers, data)) = &self.sparse {
            let [first, end] = [range.start, range.end].map(|bound| numbers.partition_point(|&n| (n as usize) < bound));
            let replacements = self.gather(data, self.kind.size() * self.components, first..end)?;
            for (&number, value) in numbers[first..end].iter().zip(replacements) {
                values[number as usize - range.start] = value;
            }
        }
        if self.is_normalised && !self.kind.is_float() {
            let one = self.kind.normalised_one();
            values.as_flattened_mut().iter_mut().for_each(|value| *value = (*value / one).max(-1.0));
        }
        Ok(values)
    }

    fn gather<const N: usize>(&self, data: &Data, stride: usize, range: Range<usize>) -> Result<Vec<[f64; N]>, Error> {
        if range.is_empty() {
            return Ok(Vec::new());
        }
        let (offset, len) = ((range.start * stride) as u64, range.len() * stride);
        let mut bytes = data.read(offset, (len as u64).min(data.len - offset))?;
        if bytes.len() < len {
            // The last item needs no padding after it.
            bytes.to_mut().resize(len, 0);
        }
        let kind = scalar_type(self.kind);
        let field = |component: usize| Field { offset: component.min(self.components - 1) * kind.size(), kind };
        Ok(Records { bytes: &bytes, stride }.gather(std::array::from_fn(field), |value| value))
    }
}

/// The bytes of `count` items, from the `byteOffset` of `item`.
fn items_in(view: &Data, item: &Item<'_>, count: u64, stride: u64, size: u64) -> Result<Data, Error> {
    let len = count.checked_sub(1).map_or(0, |last| last * stride + size);
    view.part(item.optional("byteOffset")?.unwrap_or(0), len)
        .ok_or_else(|| item.malformed(format!("its buffer view, of {} bytes, cannot hold {count} items", view.len)))
}

fn read_sparse(buffers: &mut Buffers<'_>, sparse: &Item<'_>, count: u64, size: u64) -> Result<(Vec<u32>, Data), Error> {
    let changed = sparse.required("count")?;
    let [indices, values] = ["indices", "values"].map(|key| sparse.with(&sparse.json[key]));
    let kind = component_type(&indices)?;
    let data = items_in(&buffers.view_of(&indices)?, &indices, changed, kind.size() as u64, kind.size() as u64)?;
    let numbers: Vec<u32> = data.read(0, data.len)?.chunks_exact(kind.size()).map(|n| kind.read(n) as u32).collect();
    if !numbers.is_sorted() || numbers.last().is_some_and(|&last| u64::from(last) >= count) {
        return Err(sparse.malformed(format!("expected rising sparse indices below {count}")));
    }
    Ok((numbers, items_in(&buffers.view_of(&values)?, &values, changed, size, size)?))
}
