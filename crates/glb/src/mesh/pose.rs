//! What skins and morphs do to a surface, in terms that the simplifier knows: a trial pose, and colours.

use foldhash::HashMap;
use glam::{Vec3, Vec4};

use super::geometry::Geometry;
use super::weld::vectors;

/// How far the trial pose may move a joint, beside the radius of what it carries.
const JOINT_REACH: f32 = 0.25;
/// How far it applies a morph. All the way, one that closes an eye would leave faces with no area.
const MORPH_REACH: f32 = 0.5;

/// For each morph target that has positions, how it moves each of `vertices`.
fn morphs(source: &Geometry, vertices: &[u32]) -> impl Iterator<Item = Vec<Vec3>> {
    let targets =
        source.attributes.iter().filter(|attribute| attribute.target.is_some() && attribute.name == "POSITION");
    targets.map(|attribute| vectors(&attribute.array.pick(vertices)))
}

/// Each pull of a joint on one of `vertices`: the vertex's place in that list, the joint and the weight.
fn pulls(source: &Geometry, vertices: &[u32]) -> Vec<(usize, u32, f32)> {
    let set = |set: usize| source.attribute(&format!("JOINTS_{set}")).zip(source.attribute(&format!("WEIGHTS_{set}")));
    let mut pulls = Vec::new();
    for (joints, weights) in (0..).map_while(set).filter(|(joints, weights)| joints.components == weights.components) {
        let pairs = joints.pick(vertices).to_indices().into_iter().zip(weights.pick(vertices).to_floats());
        let pull = |(at, (joint, weight))| (at / joints.components, joint, weight);
        pulls.extend(pairs.enumerate().map(pull).filter(|pull| pull.2 > 0.0));
    }
    pulls
}

/// A pose with a kink wherever any pose could have one: each joint is nudged its own way, and all morphs are part
/// applied. Empty if nothing moves.
pub fn offsets(source: &Geometry, vertices: &[u32]) -> Vec<Vec3> {
    let pulls = pulls(source, vertices);
    if pulls.is_empty() && source.targets == 0 {
        return Vec::new();
    }
    // Where morphs overlap, they go no farther together than the longest alone. Unequal shares keep opposites from cancelling.
    let mut sums = vec![(Vec3::ZERO, 0f32, 0f32); vertices.len()];
    for (number, moves) in (0..).zip(morphs(source, vertices)) {
        for ((sum, total, longest), step) in sums.iter_mut().zip(moves) {
            let step = step * (0.75 - scatter(number).x / 2.0);
            (*sum, *total, *longest) = (*sum + step, *total + step.length(), longest.max(step.length()));
        }
    }
    let morphed =
        |(sum, total, longest): (Vec3, f32, f32)| sum * (MORPH_REACH * longest / total.max(f32::MIN_POSITIVE));
    let mut offsets: Vec<Vec3> = sums.into_iter().map(morphed).collect();

    let positions = source.attribute("POSITION").map(|array| vectors(&array.pick(vertices))).unwrap_or_default();
    let mut boxes = HashMap::default();
    for &(vertex, joint, _) in pulls.iter().filter(|pull| pull.2 >= 0.25) {
        let [least, most] = boxes.entry(joint).or_insert([positions[vertex]; 2]);
        (*least, *most) = (positions[vertex].min(*least), positions[vertex].max(*most));
    }
    for (vertex, joint, weight) in pulls {
        let radius = boxes.get(&joint).map_or(0.0, |&[least, most]| least.distance(most) / 2.0);
        offsets[vertex] += scatter(joint) * (JOINT_REACH * radius * weight);
    }
    offsets
}

/// A colour that changes where the vertices' own colours, weights or morphs do. The simplifier measures how far colours
/// slide, and holds a seam between two. Empty without any of those.
pub fn tints(source: &Geometry, vertices: &[u32]) -> Vec<[u8; 4]> {
    let (colours, pulls) = (source.attribute("COLOR_0").filter(|array| array.components >= 3), pulls(source, vertices));
    if colours.is_none() && pulls.is_empty() && source.targets == 0 {
        return Vec::new();
    }
    let mut tints = vec![Vec4::splat(0.5); vertices.len()];
    if let Some(colours) = colours {
        for (tint, colour) in tints.iter_mut().zip(colours.pick(vertices).to_floats().chunks_exact(colours.components))
        {
            // A square root is near enough to how linear light looks.
            *tint = Vec3::from_slice(colour).map(f32::sqrt).extend(*colour.get(3).unwrap_or(&1.0));
        }
    }
    for (number, moves) in (0..).zip(morphs(source, vertices)) {
        let reach = moves.iter().fold(f32::MIN_POSITIVE, |reach, step| reach.max(step.abs().max_element()));
        let signs = scatter(number).signum();
        tints.iter_mut().zip(moves).for_each(|(tint, step)| *tint += (step / reach * 0.5 * signs).extend(0.0));
    }
    pulls.into_iter().for_each(|(vertex, joint, weight)| tints[vertex] += (scatter(joint) * weight).extend(0.0));
    tints.into_iter().map(|tint| (tint * 255.0).to_array().map(|channel| channel as u8)).collect()
}

/// A vector with components from -0.5 to 0.5, which differs widely between near numbers.
fn scatter(number: u32) -> Vec3 {
    let steps = [0xD1B5_4A33u32, 0xABC9_8389, 0x8CB9_2BA7];
    steps.map(|step| step.wrapping_mul(number) as f32 / u32::MAX as f32 - 0.5).into()
}
