//! Named per-vertex values, as the codec's 32-bit columns.

use patchtree::format::{Scalar, ScalarType};
use patchtree_mesh_io::ScalarType as Read;

use crate::Error;
use crate::source::Probe;

/// The scalars of all inputs, matched by name. Where two inputs differ in type, f64 holds both.
pub(crate) fn merge(probes: &[Probe]) -> Result<Vec<Scalar>, Error> {
    let mut merged: Vec<Scalar> = Vec::new();
    for probe in probes {
        for scalar in &probe.scalars {
            let value_type = match scalar.kind {
                Read::U8 => ScalarType::U8,
                Read::I8 => ScalarType::I8,
                Read::U16 => ScalarType::U16,
                Read::I16 => ScalarType::I16,
                Read::U32 => ScalarType::U32,
                Read::I32 => ScalarType::I32,
                Read::F32 => ScalarType::F32,
                Read::F64 => ScalarType::F64,
            };
            match merged.iter_mut().find(|known| known.name.eq_ignore_ascii_case(&scalar.name)) {
                Some(known) if known.value_type != value_type => known.value_type = ScalarType::F64,
                Some(_) => {}
                None => merged.push(Scalar { name: scalar.name.clone(), value_type }),
            }
        }
        if column_count(&merged) > u8::MAX.into() {
            return Err(Error::model(&probe.name, "its scalars take more than 255 columns; name fewer to keep"));
        }
    }
    Ok(merged)
}

pub(crate) fn column_count(scalars: &[Scalar]) -> usize {
    scalars.iter().map(|scalar| scalar.value_type.columns()).sum()
}

/// A value's first and second column.
pub(super) fn words(value: f64, value_type: ScalarType) -> [u32; 2] {
    match value_type {
        ScalarType::F64 => [value.to_bits() as u32, (value.to_bits() >> 32) as u32],
        ScalarType::F32 => [(value as f32).to_bits(), 0],
        _ => [value as i64 as u32, ((value as i64) >> 32) as u32],
    }
}
