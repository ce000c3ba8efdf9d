//! Named per-vertex values, as the codec's 32-bit columns.
//!
//! The model has every scalar that any input has, matched by name in any letter case, as far as the columns go.
//! Values that LAS makes from integers and a scale go back to those integers, which take a fraction of the room.

use std::ops::Range;

use patchtree::format::{Scalar, ScalarType, Scaling};
use patchtree_mesh_io::{ScalarType as Read, Vertices};

use crate::Options;
use crate::source::Probe;

const MOST_COLUMNS: usize = u8::MAX as usize;

/// How many of the scalars that do not fit are named to the user.
const MOST_NAMES_LISTED: usize = 8;

/// The scalars that hold LAS's 16-bit colour.
const CHANNELS: [&str; 3] = ["red", "green", "blue"];

/// The scalars of all inputs.
pub(crate) struct Merged {
    pub scalars: Vec<Scalar>,
    pub scalings: Vec<Scaling>,
    /// Names those for which no column was left.
    pub left_out: Option<String>,
}

pub(crate) fn merge(probes: &[Probe], options: &Options) -> Merged {
    let mut offered: Vec<Scalar> = Vec::new();
    for probe in probes {
        for (index, scalar) in probe.scalars.iter().enumerate() {
            let value_type = stored_type(scalar.kind);
            let known = counterpart(index, &probe.scalars, |own| &own.name, offered.iter().map(|known| &known.name));
            match known {
                // An f64 holds both types.
                Some(known) if offered[known].value_type != value_type => offered[known].value_type = ScalarType::F64,
                Some(_) => {}
                None => offered.push(Scalar::new(&scalar.name, value_type)),
            }
        }
    }
    if !options.colours && options.scalars.is_empty() {
        offered.retain(|scalar| channel_of(scalar).is_none());
    }

    let mut scalars = Vec::new();
    let mut scalings = Vec::new();
    let mut surplus = Vec::new();
    for mut scalar in offered {
        // Scalars that are asked for by name are stored as their values.
        let scaling = common_scaling(probes, &scalar.name).filter(|_| options.scalars.is_empty());
        scalar.value_type = scaling.map_or(scalar.value_type, |scaling| stored_type(scaling.integer));
        if column_count(&scalars) + scalar.value_type.columns() <= MOST_COLUMNS {
            scalings.extend(scaling.map(|it| Scaling { scalar: scalars.len(), scale: it.scale, offset: it.offset }));
            scalars.push(scalar);
        } else {
            surplus.push(scalar.name);
        }
    }
    Merged { scalars, scalings, left_out: (!surplus.is_empty()).then(|| describe_surplus(&surplus)) }
}

/// The scale and offset of a scalar, if every input has it with the same.
fn common_scaling<'a>(probes: &'a [Probe], name: &str) -> Option<&'a patchtree_mesh_io::Scaling> {
    let first = probes.first()?.scalings.iter().find(|scaling| scaling.name == name)?;
    probes.iter().all(|probe| probe.scalings.contains(first)).then_some(first)
}

/// The place among `others` of the name of `list[index]`. Where a list repeats a name, its second use matches the
/// others' second, and so on.
fn counterpart<'a, T>(
    index: usize,
    list: &[T],
    name_of: impl Fn(&T) -> &String,
    others: impl Iterator<Item = &'a String>,
) -> Option<usize> {
    let name = name_of(&list[index]);
    let earlier_uses = list[..index].iter().filter(|earlier| name_of(earlier).eq_ignore_ascii_case(name)).count();
    let (place, _) = others.enumerate().filter(|(_, other)| other.eq_ignore_ascii_case(name)).nth(earlier_uses)?;
    Some(place)
}

fn describe_surplus(names: &[String]) -> String {
    let listed: Vec<_> = names.iter().take(MOST_NAMES_LISTED).map(|name| name.escape_debug().to_string()).collect();
    let rest = match names.len() - listed.len() {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    format!("scalars past the {MOST_COLUMNS} columns that a file holds ({}{rest})", listed.join(", "))
}

fn stored_type(kind: Read) -> ScalarType {
    match kind {
        Read::U8 => ScalarType::U8,
        Read::I8 => ScalarType::I8,
        Read::U16 => ScalarType::U16,
        Read::I16 => ScalarType::I16,
        Read::U32 => ScalarType::U32,
        Read::I32 => ScalarType::I32,
        Read::F32 => ScalarType::F32,
        Read::F64 => ScalarType::F64,
    }
}

fn channel_of(scalar: &Scalar) -> Option<usize> {
    CHANNELS.iter().position(|&name| name == scalar.name).filter(|_| scalar.value_type == ScalarType::U16)
}

pub(crate) fn column_count(scalars: &[Scalar]) -> usize {
    scalars.iter().map(|scalar| scalar.value_type.columns()).sum()
}

/// Where one input has the values of one of the model's scalars.
pub(super) enum Origin {
    /// In this one of its own scalars.
    Scalar(usize, ScalarType),
    /// Likewise, as multiples of a scale.
    Scaled(usize, Scaling),
    /// It has only 8-bit colours, which are widened.
    Channel(usize),
    /// Nowhere, so they are zero.
    Missing(ScalarType),
}

/// The origin of each of the model's scalars.
pub(super) fn origins(scalars: &[Scalar], scalings: &[Scaling], probe: &Probe) -> Vec<Origin> {
    let origin = |(index, scalar): (usize, &Scalar)| {
        let own = counterpart(index, scalars, |scalar| &scalar.name, probe.scalars.iter().map(|own| &own.name));
        match (own, scalings.iter().find(|scaling| scaling.scalar == index)) {
            (Some(own), Some(&scaling)) => Origin::Scaled(own, scaling),
            (Some(own), None) => Origin::Scalar(own, scalar.value_type),
            (None, _) => channel_of(scalar).map_or(Origin::Missing(scalar.value_type), Origin::Channel),
        }
    };
    scalars.iter().enumerate().map(origin).collect()
}

impl Origin {
    pub fn column_count(&self) -> usize {
        match self {
            Self::Scalar(_, value_type) | Self::Missing(value_type) => value_type.columns(),
            Self::Scaled(..) | Self::Channel(_) => 1,
        }
    }

    /// Adds the words of some vertices to the scalar's columns, if the run has them.
    pub fn extend(&self, columns: &mut [Vec<u32>], run: &Vertices, range: Range<usize>) {
        let values =
            |own: usize| run.scalars.get(own).and_then(|all| all.get(range.clone())).unwrap_or_default().iter();
        match *self {
            Self::Scalar(own, value_type) => {
                let values = values(own);
                match value_type {
                    ScalarType::F64 => {
                        columns[0].extend(values.clone().map(|value| value.to_bits() as u32));
                        columns[1].extend(values.map(|value| (value.to_bits() >> 32) as u32));
                    }
                    ScalarType::F32 => columns[0].extend(values.map(|&value| Read::narrow(value).to_bits())),
                    _ => columns[0].extend(values.map(|&value| integer_word(value))),
                }
            }
            Self::Scaled(own, Scaling { scale, offset, .. }) => {
                columns[0].extend(values(own).map(|value| integer_word((value - offset) / scale)));
            }
            Self::Channel(channel) => {
                let colours = run.colours.get(range.clone()).unwrap_or_default();
                columns[0].extend(colours.iter().map(|colour| u32::from(colour[channel]) * 257));
            }
            Self::Missing(_) => {}
        }
    }
}

/// The low 32 bits of the nearest integer. Unlike a cast, this runs on vectors.
#[inline]
fn integer_word(value: f64) -> u32 {
    // Near this number a double's last bit is worth one, and its low 32 bits are zero.
    const SHIFT: f64 = (3u64 << 51) as f64;
    (value + SHIFT).to_bits() as u32
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_integers_word_is_that_of_a_cast() {
        for value in [0.0, -0.0, 1.0, -1.0, 6.999_999, -6.999_999, 65_535.0, i32::MIN.into(), u32::MAX.into()] {
            assert_eq!(super::integer_word(value), f64::round(value) as i64 as u32, "{value}");
        }
    }
}
