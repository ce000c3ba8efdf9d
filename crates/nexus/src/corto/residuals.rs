//! Attributes as differences from a prediction, stored as widths and raw bits.

use std::array::from_fn;

use super::blocks::{BitWriter, Blocks, write_bytes};
use super::{JOINT, PARALLELOGRAM, Predictor, Value};
use crate::Error;

pub(super) fn sum(a: Value, b: Value) -> Value {
    from_fn(|lane| a[lane].wrapping_add(b[lane]))
}

pub(super) fn difference(a: Value, b: Value) -> Value {
    from_fn(|lane| a[lane].wrapping_sub(b[lane]))
}

#[inline]
fn prediction(values: &[Value], predictor: Predictor, strategy: u8) -> Value {
    let [x, y, z] = predictor.map(usize::from);
    if strategy & PARALLELOGRAM == 0 { values[x] } else { difference(sum(values[x], values[y]), values[z]) }
}

/// Turns residuals into values. There must be one for each predictor.
pub(super) fn add_predictions(values: &mut [Value], predictors: &[Predictor], strategy: u8) {
    for (vertex, &predictor) in predictors.iter().enumerate().skip(1) {
        values[vertex] = sum(values[vertex], prediction(values, predictor, strategy));
    }
}

pub(super) fn subtract_predictions(values: &[Value], predictors: &[Predictor], strategy: u8) -> Vec<Value> {
    let later = values.iter().zip(predictors).skip(1);
    let later = later.map(|(&value, &predictor)| difference(value, prediction(values, predictor, strategy)));
    values.iter().copied().take(1).chain(later).collect()
}

/// Reads at most `most` residuals. Components after the fourth are passed over.
pub(super) fn read(blocks: &mut Blocks<'_>, components: u8, strategy: u8, most: usize) -> Result<Vec<Value>, Error> {
    let (mut bits, mut values) = (blocks.bits()?, Vec::new());
    let mut widths = || {
        let (offset, widths) = (blocks.cursor.at, blocks.bytes(most)?);
        match widths.iter().copied().max() {
            Some(width @ 33..) => Err(Error::malformed(offset, format!("a value is said to have {width} bits"))),
            _ => Ok(widths),
        }
    };
    let half = |width: u8| (1u64 << width >> 1) as u32;
    let lanes = usize::from(components).min(4);
    if strategy & JOINT != 0 {
        values.extend(widths()?.into_iter().map(|width| {
            from_fn(|lane| if lane < lanes { (bits.read(width) as u32).wrapping_sub(half(width)) as i32 } else { 0 })
        }));
    } else {
        for lane in 0..usize::from(components) {
            let widths = widths()?;
            values.resize(if lane == 0 { widths.len() } else { values.len().min(widths.len()) }, [0; 4]);
            for (value, width) in values.iter_mut().zip(widths).filter(|_| lane < lanes) {
                let (stored, half) = (bits.read(width) as u32, half(width));
                value[lane] = if stored >= half { stored } else { (stored + half).wrapping_neg() } as i32;
            }
        }
    }
    bits.finish().map(|()| values)
}

/// The fewest bits that hold every component, once half their range is added.
#[inline]
pub(super) fn joint_width(value: Value) -> u8 {
    let magnitudes = value.iter().fold(0, |all, &part| all | (part ^ (part >> 31)));
    if value == [0; 4] { 0 } else { (33 - magnitudes.leading_zeros()) as u8 }
}

/// Writes residuals whose magnitudes are below 2^29.
pub(super) fn write(out: &mut Vec<u8>, residuals: &[Value], components: usize, strategy: u8) {
    let mut bits = BitWriter::default();
    let half = |width: u8| 1i32 << width >> 1;
    let widths: Vec<Vec<u8>> = if strategy & JOINT != 0 {
        let widths = residuals.iter().map(|residual| {
            let width = joint_width(*residual);
            residual[..components].iter().for_each(|&part| bits.write((part + half(width)) as u32, width));
            width
        });
        vec![widths.collect()]
    } else {
        let mut put = |part: i32| {
            let width = (32 - part.abs().leading_zeros()) as u8;
            bits.write(if part < 0 { -part - half(width) } else { part } as u32, width);
            width
        };
        (0..components).map(|lane| residuals.iter().map(|residual| put(residual[lane])).collect()).collect()
    };
    bits.finish(out);
    widths.iter().for_each(|widths| write_bytes(out, widths));
}
