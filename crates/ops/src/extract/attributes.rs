//! From a patch's stored attributes to a mesh writer's.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::quality::FixedState;
use patchtree::format::ScalarType;
use patchtree::{ColourFormat, Header};
use patchtree_mesh_io::{self as mesh_io, Vertices, WriteOptions};
use patchtree_patch::{MeshPatch, unpack_normal};

use crate::degrees::Degrees;

/// Which attributes to keep, where the model has them. The default is none.
#[derive(Clone, Copy, Default)]
pub(crate) struct Attributes {
    pub normals: bool,
    pub colours: bool,
    pub scalars: bool,
}

impl Attributes {
    pub fn write_options(self, header: &Header) -> WriteOptions {
        let mut options = WriteOptions::default();
        options.refuse_stray_prj = true;
        options.normals = self.normals && header.schema.normal_bits.is_some();
        options.colours = self.colours && header.schema.colour.is_some();
        options.alpha = options.colours && header.schema.colour == Some(ColourFormat::Rgba8);
        for (number, scalar) in header.scalars.iter().enumerate().filter(|_| self.scalars) {
            let value_type = if header.scaling_of(number).is_some() { ScalarType::F64 } else { scalar.value_type };
            options.scalars.push(mesh_io::Scalar { name: scalar.name.clone(), kind: written_type(value_type) });
        }
        options.bounds = [header.bounds().min, header.bounds().max];
        options.step = header.grid.step.into_iter().fold(f64::INFINITY, f64::min);
        options.crs = Degrees::of(header).map(|degrees| degrees.frame.to_wkt()).or_else(|| header.crs.clone());
        options.comments = header.description.iter().map(|(key, text)| format!("{key}: {text}")).collect();
        options
    }

    /// Drops the attributes that are not wanted.
    pub(super) fn strip(self, patch: &mut MeshPatch) {
        if !self.normals {
            patch.normals = Vec::new();
        }
        if !self.colours {
            patch.colours = Vec::new();
        }
        if !self.scalars {
            patch.scalars = Vec::new();
        }
    }
}

/// A hash of everything but a vertex's position. Vertices at one position are the same if this is.
pub(super) fn fingerprint(patch: &MeshPatch, vertex: usize) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    (patch.normals.get(vertex).map(|&[u, v]| (u, v)), patch.colours.get(vertex).copied().map(u32::from_le_bytes))
        .hash(&mut hasher);
    for column in patch.scalars.iter() {
        hasher.write_u32(column[vertex]);
    }
    hasher.finish()
}

/// Replaces the contents of `out` with some vertices of a patch.
pub(super) fn gather(header: &Header, patch: &MeshPatch, vertices: &[u16], out: &mut Vertices) {
    fn refill<S: Copy, T>(out: &mut Vec<T>, values: &[S], vertices: &[u16], convert: impl Fn(S) -> T) {
        out.clear();
        out.extend(vertices.iter().map_while(|&vertex| values.get(usize::from(vertex)).copied()).map(convert));
    }
    let normal_bits = header.schema.normal_bits.unwrap_or_default();
    refill(&mut out.positions, &patch.positions, vertices, header.source_positions());
    refill(&mut out.normals, &patch.normals, vertices, |normal| unpack_normal(normal, normal_bits));
    refill(&mut out.colours, &patch.colours, vertices, |colour| colour);
    out.scalars.clear();
    for (scalar, first) in header.scalar_columns().filter(|_| !patch.scalars.is_empty()) {
        let [low, high] = [first, first + scalar.value_type.columns() - 1].map(|column| &patch.scalars[column]);
        let value =
            |&vertex: &u16| scalar_value(scalar.value_type, low[usize::from(vertex)], high[usize::from(vertex)]);
        out.scalars.push(vertices.iter().map(value).collect());
    }
    for scaling in &header.scalings {
        for value in out.scalars.get_mut(scaling.scalar).into_iter().flatten() {
            *value = scaling.apply(*value);
        }
    }
}

fn scalar_value(value_type: ScalarType, low: u32, high: u32) -> f64 {
    let wide = u64::from(high) << 32 | u64::from(low);
    match value_type {
        ScalarType::U8 | ScalarType::U16 | ScalarType::U32 => low.into(),
        ScalarType::I8 | ScalarType::I16 | ScalarType::I32 => low.cast_signed().into(),
        ScalarType::F32 => mesh_io::ScalarType::widen(f32::from_bits(low)),
        ScalarType::U64 => wide as f64,
        ScalarType::I64 => wide.cast_signed() as f64,
        ScalarType::F64 => f64::from_bits(wide),
    }
}

fn written_type(value_type: ScalarType) -> mesh_io::ScalarType {
    match value_type {
        ScalarType::U8 => mesh_io::ScalarType::U8,
        ScalarType::I8 => mesh_io::ScalarType::I8,
        ScalarType::U16 => mesh_io::ScalarType::U16,
        ScalarType::I16 => mesh_io::ScalarType::I16,
        ScalarType::U32 => mesh_io::ScalarType::U32,
        ScalarType::I32 => mesh_io::ScalarType::I32,
        ScalarType::F32 => mesh_io::ScalarType::F32,
        ScalarType::U64 | ScalarType::I64 | ScalarType::F64 => mesh_io::ScalarType::F64,
    }
}
