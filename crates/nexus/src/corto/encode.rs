//! Writing a stream, with the attributes and strategies that Nexus's viewers know.

use super::normals::{self, Surface};
use super::traverse::{self, Traversal};
use super::{COLOUR_CODEC, GENERIC_CODEC, JOINT, MAGIC, NORMAL_CODEC, PARALLELOGRAM, VERSION, Value};
use super::{in_sequence, residuals};
use crate::bytes::put_count;
use crate::{Error, Geometry};

const TUNSTALL: u8 = 1;
const FORMAT_U8: u8 = 4;
const FORMAT_F32: u8 = 6;

/// A residual is at most four times this, which keeps its width below the 31 bits that other decoders can read.
const MOST_STEPS: f64 = (1 << 26) as f64;

/// How finely a stream keeps each attribute. Values are rounded to the nearest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Precision {
    /// Positions become multiples of this. All nodes of a file must share it, or their borders crack.
    pub position_step: f32,
    /// Texture coordinates become multiples of this.
    pub uv_step: f32,
    /// The steps from the middle of the octahedral square to its edge. Nexus's 10 bits are 512.
    pub normal_steps: u16,
    /// Whether to leave inner normals for the decoder to compute, even if they only roughly follow the triangles.
    pub compute_normals: bool,
    /// Bits for each of red, green and blue, from 1 to 8. Alpha keeps all of its own.
    pub colour_bits: u8,
}

pub(crate) fn encode(geometry: &Geometry, precision: &Precision) -> Result<Vec<u8>, Error> {
    let Geometry { normals, colours, uvs, triangles, .. } = geometry;
    if precision.normal_steps == 0 || !(1..=8).contains(&precision.colour_bits) {
        return Err(Error::unsupported(0, "the precision of normals or colours is out of range"));
    }
    if triangles.iter().any(|&[a, b, c]| a == b || b == c || c == a) {
        return Err(Error::unsupported(0, "a triangle names a vertex twice"));
    }
    let strategy = if triangles.is_empty() { JOINT } else { JOINT | PARALLELOGRAM };
    let positions = quantise(&geometry.positions, precision.position_step)?;
    let mut out = header(geometry, precision, strategy);
    let Traversal { order, predictors, triangles } =
        if triangles.is_empty() { in_morton_order(&positions) } else { traverse::write(&mut out, geometry) };
    if order.len() < positions.len() {
        return Err(Error::unsupported(0, "no triangle uses one of the vertices"));
    }
    let order = || order.iter().map(|&vertex| usize::from(vertex));
    let positions: Vec<Value> = order().map(|vertex| positions[vertex]).collect();

    if !colours.is_empty() {
        let shift = 8 - precision.colour_bits;
        out.extend([1 << shift, 1 << shift, 1 << shift, 1]);
        let values: Vec<Value> = order().map(|vertex| colour(colours[vertex], shift)).collect();
        let mut residuals = residuals::subtract_predictions(&values, &predictors, 0);
        residuals.as_flattened_mut().iter_mut().for_each(|part| *part = (*part as i8).into());
        residuals::write(&mut out, &residuals, 4, 0);
    }
    if !normals.is_empty() {
        let surface = Surface { positions: &positions, triangles: &triangles, predictors: &predictors };
        let normals: Vec<[f32; 3]> = order().map(|vertex| normals[vertex]).collect();
        normals::write(&mut out, &normals, precision, surface);
    }
    residuals::write(&mut out, &residuals::subtract_predictions(&positions, &predictors, strategy), 3, strategy);
    if !uvs.is_empty() {
        let values = quantise(&order().map(|vertex| uvs[vertex]).collect::<Vec<_>>(), precision.uv_step)?;
        residuals::write(&mut out, &residuals::subtract_predictions(&values, &predictors, 0), 2, 0);
    }
    Ok(out)
}

fn header(geometry: &Geometry, precision: &Precision, strategy: u8) -> Vec<u8> {
    // Decoders expect them in the order of their names.
    let attributes = [
        (!geometry.colours.is_empty()).then_some(("color", COLOUR_CODEC, 0.0, [4, FORMAT_U8, 0])),
        (!geometry.normals.is_empty()).then_some((
            "normal",
            NORMAL_CODEC,
            precision.normal_steps.into(),
            [3, FORMAT_F32, JOINT],
        )),
        Some(("position", GENERIC_CODEC, precision.position_step, [3, FORMAT_F32, strategy])),
        (!geometry.uvs.is_empty()).then_some(("uv", GENERIC_CODEC, precision.uv_step, [2, FORMAT_F32, 0])),
    ];
    let mut out = [MAGIC, VERSION].map(u32::to_le_bytes).concat();
    out.push(TUNSTALL);
    let notes = 0;
    put_count(&mut out, notes);
    put_count(&mut out, attributes.iter().flatten().count());
    for (name, codec, step, form) in attributes.into_iter().flatten() {
        out.extend((name.len() as u16 + 1).to_le_bytes());
        out.extend(name.bytes().chain([0]).chain(codec.to_le_bytes()).chain(step.to_le_bytes()).chain(form));
    }
    for count in [geometry.positions.len(), geometry.triangles.len(), geometry.group_ends.len()] {
        put_count(&mut out, count);
    }
    let properties = 0;
    geometry.group_ends.iter().for_each(|end| out.extend(end.to_le_bytes().into_iter().chain([properties])));
    out
}

fn quantise<T: Copy + Into<f64>, const N: usize>(points: &[[T; N]], step: f32) -> Result<Vec<Value>, Error> {
    let (per_unit, mut fits) = (f64::from(step).recip(), step.is_finite() && step > 0.0);
    let mut round = |part: &T| {
        let steps = (*part).into() * per_unit;
        fits &= steps.abs() <= MOST_STEPS;
        (steps + 0.5f64.copysign(steps)) as i32
    };
    let values = points.iter().map(|point| std::array::from_fn(|lane| point.get(lane).map_or(0, &mut round))).collect();
    if fits { Ok(values) } else { Err(Error::unsupported(0, format!("a step of {step:e} cannot reach every value"))) }
}

fn colour([red, green, blue, alpha]: [u8; 4], shift: u8) -> Value {
    let [red, green, blue] = [red, green, blue].map(|part| i32::from(part.saturating_add(1 << shift >> 1) >> shift));
    [green, blue - green, red - green, alpha.into()]
}

/// Neighbours along a Morton curve are near in space, so each point predicts the next.
fn in_morton_order(positions: &[Value]) -> Traversal {
    const BITS: u32 = 16;
    let least = [0, 1, 2].map(|axis| positions.iter().map(|point| point[axis]).min().unwrap_or(0));
    let local = |point: &Value| [0, 1, 2].map(|axis| point[axis].abs_diff(least[axis]));
    let used_bits = u32::BITS - positions.iter().flat_map(local).fold(0, |all, part| all | part).leading_zeros();
    let spread = |part: u32| {
        let masks = [(16, 0xFF00_00FF), (8, 0xF0_0F00_F00F), (4, 0x0C30_C30C_30C3), (2, 0x2492_4924_9249)];
        let part = u64::from(part >> used_bits.saturating_sub(BITS));
        masks.into_iter().fold(part, |bits, (shift, mask)| (bits | bits << shift) & mask)
    };
    let keys = positions.iter().zip(0..).map(|(point, number)| {
        let [x, y, z] = local(point).map(spread);
        (x | y << 1 | z << 2) << BITS | number
    });
    let mut keys: Vec<u64> = keys.collect();
    keys.sort_unstable();
    let order = keys.into_iter().map(|key| key as u16).collect();
    Traversal { order, predictors: in_sequence(positions.len()), triangles: Vec::new() }
}
