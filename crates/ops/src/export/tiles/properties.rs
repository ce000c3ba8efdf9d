//! A cloud's scalars, as properties that a style can name.
//!
//! Each point is a *feature*, and names a row in its tile's table of properties. Points with the same values share a row. Vertex
//! attributes would be simpler, but CesiumJS cannot style a GLB file by those, and they hold no doubles.

use foldhash::{HashMap, HashSet};
use patchtree::Model;
use patchtree::format::{ScalarType, Scaling};
use patchtree_gltf::json::enlist;
use patchtree_gltf::{Builder, Component};
use serde_json::{Value, json};

use super::encode::Encoded;
use crate::{Error, Result};

const METADATA: &str = "EXT_structural_metadata";
const FEATURES: &str = "EXT_mesh_features";

/// The attribute that holds each point's row.
pub(super) const ROW_ATTRIBUTE: &str = "_FEATURE_ID_0";

/// What people style by. Others, such as GPS time, would give every point a row of its own.
const USUAL_SCALARS: [&str; 2] = ["intensity", "classification"];

/// A scalar that is kept.
pub(super) struct Property {
    /// Its name, with only the letters that an identifier may have.
    pub id: String,
    /// Its place among the model's scalars.
    pub scalar: usize,
    pub columns: std::ops::Range<usize>,
    value_type: ScalarType,
    scaling: Option<Scaling>,
}

/// The scalars of these names, or else the usual ones.
pub(super) fn choose(model: &Model, names: Option<&[String]>) -> Result<Vec<Property>> {
    let header = model.header();
    let find = |name: &str| {
        let exact = header.scalars.iter().position(|scalar| scalar.name == name);
        exact.or_else(|| header.scalars.iter().position(|scalar| identifier(&scalar.name) == identifier(name)))
    };
    let missing = |name: &str| {
        let known: Vec<&str> = header.scalars.iter().map(|scalar| scalar.name.as_str()).collect();
        Error::Options(format!("{} has no scalar {name:?}; those that it has are {known:?}", model.name()))
    };
    let wanted: Vec<usize> = match names {
        Some(names) => names.iter().map(|name| find(name).ok_or_else(|| missing(name))).collect::<Result<_>>()?,
        None => USUAL_SCALARS.into_iter().filter_map(find).collect(),
    };
    let mut properties: Vec<Property> = Vec::new();
    for (place, (scalar, first)) in header.scalar_columns().enumerate().filter(|(place, _)| wanted.contains(place)) {
        let mut id = identifier(&scalar.name);
        while properties.iter().any(|taken| taken.id == id) {
            id.push('_');
        }
        let value_type = scalar.value_type;
        let columns = first..first + value_type.columns();
        properties.push(Property {
            id,
            scalar: place,
            columns,
            value_type,
            scaling: header.scaling_of(place).copied(),
        });
    }
    Ok(properties)
}

/// A name in lower case, with an underscore between its words.
fn identifier(name: &str) -> String {
    let name = name.to_ascii_lowercase();
    // CloudCompare puts this before the name of every scalar.
    let name = name.strip_prefix("scalar_").unwrap_or(&name);
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let joined = words.collect::<Vec<_>>().join("_");
    if joined.starts_with(|first: char| first.is_ascii_alphabetic()) { joined } else { format!("_{joined}") }
}

impl Property {
    /// The name and the bytes of its type in a table. A style cannot compute with integers of 64 bits, so they become doubles.
    fn stored_type(&self) -> (&'static str, usize) {
        match self.value_type {
            _ if self.scaling.is_some() => ("FLOAT64", 8),
            ScalarType::U8 => ("UINT8", 1),
            ScalarType::I8 => ("INT8", 1),
            ScalarType::U16 => ("UINT16", 2),
            ScalarType::I16 => ("INT16", 2),
            ScalarType::U32 => ("UINT32", 4),
            ScalarType::I32 => ("INT32", 4),
            ScalarType::F32 => ("FLOAT32", 4),
            ScalarType::U64 | ScalarType::I64 | ScalarType::F64 => ("FLOAT64", 8),
        }
    }

    /// The values of some points, as a table holds them. `columns` are all of the patch's.
    fn values(&self, columns: &[Vec<u32>], points: &[usize]) -> Vec<u8> {
        let columns = &columns[self.columns.clone()];
        let size = self.stored_type().1;
        let mut bytes = Vec::with_capacity(size * points.len());
        for &point in points {
            let low = columns[0][point];
            let wide = || u64::from(columns[1][point]) << 32 | u64::from(low);
            let stored = match self.value_type {
                ScalarType::U8 | ScalarType::U16 | ScalarType::U32 => f64::from(low),
                ScalarType::I8 | ScalarType::I16 | ScalarType::I32 => f64::from(low as i32),
                ScalarType::F32 => f64::from(f32::from_bits(low)),
                ScalarType::U64 => wide() as f64,
                ScalarType::I64 => wide() as i64 as f64,
                ScalarType::F64 => f64::from_bits(wide()),
            };
            let value = self.scaling.map_or(stored, |scaling| scaling.apply(stored));
            match size {
                // The specification forbids NaN and infinity.
                _ if !value.is_finite() => bytes.resize(bytes.len() + size, 0),
                8 => bytes.extend(value.to_le_bytes()),
                _ => bytes.extend(&low.to_le_bytes()[..size]),
            }
        }
        bytes
    }
}

/// A tile's table of properties. CesiumJS styles by only one, so all of the tile's primitives share it.
pub(super) struct Table {
    /// Each point's row.
    rows: Vec<u32>,
    count: usize,
}

impl Table {
    /// Tells a primitive of the table, and returns the content of its [`ROW_ATTRIBUTE`]. It has these `points`, or else all.
    pub fn attach(&self, primitive: &mut Value, points: Option<&[u16]>) -> Encoded {
        let mut rows = match points {
            Some(points) => points.iter().map(|&point| self.rows[usize::from(point)]).collect(),
            None => self.rows.clone(),
        };
        let used = if points.is_some() { HashSet::from_iter(&rows).len() } else { self.count };
        let features = json!({ "featureCount": used, "attribute": 0, "propertyTable": 0 });
        primitive["extensions"][FEATURES] = json!({ "featureIds": [features] });
        if self.count <= u16::MAX.into() {
            return Encoded::of_words(&rows, Component::U16);
        }
        rows.iter_mut().for_each(|row| *row = (*row as f32).to_bits());
        Encoded::of_words(&rows, Component::F32)
    }
}

/// Adds the table of a tile's points.
pub(super) fn add_table(
    builder: &mut Builder<Vec<u8>>,
    properties: &[Property],
    columns: &[Vec<u32>],
) -> Result<Table> {
    let rows = rows_of(properties.iter().flat_map(|property| &columns[property.columns.clone()]));
    let mut first_points = Vec::new();
    for (point, &row) in rows.iter().enumerate() {
        if row as usize == first_points.len() {
            first_points.push(point);
        }
    }
    let count = first_points.len();
    let mut class = json!({});
    let mut views = json!({});
    for property in properties {
        if !builder.binary_len().is_multiple_of(size_of::<f64>() as u64) {
            builder.place(&[0; 4], json!({}))?;
        }
        class[&property.id] = json!({ "type": "SCALAR", "componentType": property.stored_type().0 });
        views[&property.id] = json!({ "values": builder.add_bytes(&property.values(columns, &first_points))? });
    }
    builder.json["extensions"][METADATA] = json!({
        "schema": { "id": "patchtree", "classes": { "point": { "properties": class } } },
        "propertyTables": [{ "class": "point", "count": count, "properties": views }],
    });
    enlist(&mut builder.json, "extensionsUsed", METADATA);
    enlist(&mut builder.json, "extensionsUsed", FEATURES);
    Ok(Table { rows, count })
}

/// Each point's row. Points that are equal in every column share one, and rows are numbered as they are first used.
fn rows_of<'a>(columns: impl Iterator<Item = &'a Vec<u32>>) -> Vec<u32> {
    let mut rows = Vec::new();
    for column in columns {
        rows.resize(column.len(), 0);
        let mut finer_rows: HashMap<u64, u32> = HashMap::default();
        for (row, &word) in rows.iter_mut().zip(column) {
            let next = finer_rows.len() as u32;
            *row = *finer_rows.entry(u64::from(*row) << 32 | u64::from(word)).or_insert(next);
        }
    }
    rows
}
