//! Quantised and decompressed values, brought back within glTF's rules for floats. Sound ones keep their bits.

use glam::Vec3;
use patchtree_gltf::{Array, Component};

use super::Attribute;

/// How far a direction's length may be from 1.
const LENGTH_TOLERANCE: f32 = 5e-4;
/// How far the weights of a vertex may add up from 1, for each that is not zero.
const WEIGHT_TOLERANCE: f64 = 2e-7;

pub fn mend(attributes: &mut [Attribute]) {
    let mut weights = Vec::new();
    for Attribute { name, target, array } in attributes {
        match (name.as_str(), array.components) {
            _ if target.is_some() || array.kind != Component::F32 => {}
            ("NORMAL", 3) | ("TANGENT", 4) => mend_directions(array),
            _ if name.starts_with("WEIGHTS_") => weights.push(array),
            _ => {}
        }
    }
    mend_weights(&mut weights);
}

fn mend_directions(array: &mut Array) {
    let mut values = array.to_floats();
    for item in values.chunks_exact_mut(array.components) {
        let direction = Vec3::from_slice(item);
        if !(1.0 - LENGTH_TOLERANCE..=1.0 + LENGTH_TOLERANCE).contains(&direction.length()) {
            direction.normalize_or(Vec3::Z).write_to_slice(item);
        }
        if let Some(handedness) = item.get_mut(3) {
            *handedness = if *handedness < 0.0 { -1.0 } else { 1.0 };
        }
    }
    *array = Array::of_floats(&values, array.components);
}

fn mend_weights(sets: &mut [&mut Array]) {
    let mut sums = vec![(0.0, 0.0); sets.first().map_or(0, |set| set.count())];
    for set in sets.iter() {
        for (at, weight) in set.to_floats().into_iter().enumerate().filter(|&(_, weight)| weight > 0.0) {
            let (sum, tolerance) = &mut sums[at / set.components];
            (*sum, *tolerance) = (*sum + f64::from(weight), *tolerance + WEIGHT_TOLERANCE);
        }
    }
    for set in sets {
        let mut weights = set.to_floats();
        for (at, weight) in weights.iter_mut().enumerate() {
            let (sum, tolerance) = sums[at / set.components];
            if sum > 0.0 && (sum - 1.0).abs() > tolerance {
                *weight = (f64::from(weight.max(0.0)) / sum) as f32;
            }
        }
        **set = Array::of_floats(&weights, set.components);
    }
}
