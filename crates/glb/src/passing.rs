//! The data that only passes through: skins, animations and whatever extensions own.
//!
//! An unknown extension may name any accessor or buffer view, so these keep their numbers.

use std::collections::BTreeMap;
use std::io::{self, Write};

use patchtree_gltf::json::{list, whole};
use patchtree_gltf::{Array, Builder};
use serde_json::Value;

/// Starts the output with all that is neither a primitive's geometry nor an image.
pub fn pass_through(
    root: &mut Builder<impl Write>,
    arrays: &[Array],
    views: &BTreeMap<usize, Vec<u8>>,
) -> io::Result<()> {
    let is_replaced = only_geometry(&root.json, arrays.len());
    let view_count = list(&root.json["bufferViews"]).len();
    root.free_accessors = (0..arrays.len()).rev().filter(|&number| is_replaced[number]).collect();
    root.free_views = (0..view_count).rev().filter(|number| !views.contains_key(number)).collect();
    for (&number, bytes) in views {
        let view = root.json["bufferViews"][number].take();
        root.json["bufferViews"][number] = root.place(bytes, view)?;
    }
    for (number, array) in arrays.iter().enumerate().filter(|&(number, _)| !is_replaced[number]) {
        let view = (array.count() > 0).then(|| root.add_bytes(&array.bytes)).transpose()?;
        let Some(accessor) = root.json["accessors"][number].as_object_mut() else { continue };
        accessor.retain(|key, _| !["bufferView", "byteOffset", "sparse"].contains(&key.as_str()));
        accessor.extend(view.map(|view| ("bufferView".to_owned(), view.into())));
        // Bounds that were taken before lossy compression do not hold after it.
        for (key, bound) in ["min", "max"].into_iter().zip(array.bounds()) {
            let is_stale = |stated: &[Value]| {
                let differs =
                    |(stated, &found): (&Value, &f64)| stated.as_f64().map(|x| x as f32) != Some(found as f32);
                stated.len() == bound.len() && stated.iter().zip(&bound).any(differs)
            };
            if let Some(stated) = accessor.get_mut(key).filter(|stated| is_stale(list(stated))) {
                *stated = bound.into();
            }
        }
    }
    Ok(())
}

/// For each accessor, whether primitives use it and nothing else is known to.
fn only_geometry(json: &Value, count: usize) -> Vec<bool> {
    let mut marks = vec![false; count];
    let mut mark = |number: &Value, to: bool| {
        if let Some(mark) = whole(number).and_then(|number| marks.get_mut(number as usize)) {
            *mark = to;
        }
    };
    fn values(object: &Value) -> impl Iterator<Item = &Value> {
        object.as_object().into_iter().flat_map(|object| object.values())
    }
    for primitive in list(&json["meshes"]).iter().flat_map(|mesh| list(&mesh["primitives"])) {
        let sets = [&primitive["attributes"]].into_iter().chain(list(&primitive["targets"]));
        sets.flat_map(values).chain([&primitive["indices"]]).for_each(|number| mark(number, true));
    }
    let samplers = list(&json["animations"]).iter().flat_map(|animation| list(&animation["samplers"]));
    let animated = samplers.flat_map(|sampler| [&sampler["input"], &sampler["output"]]);
    let matrices = list(&json["skins"]).iter().map(|skin| &skin["inverseBindMatrices"]);
    let nodes = list(&json["nodes"]).iter();
    let instances = nodes.flat_map(|node| values(&node["extensions"]["EXT_mesh_gpu_instancing"]["attributes"]));
    animated.chain(matrices).chain(instances).for_each(|number| mark(number, false));
    marks
}
