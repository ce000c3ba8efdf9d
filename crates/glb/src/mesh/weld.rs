//! A primitive as the simplifier must see it.
//!
//! A *point* is a position on a fine grid. A *wedge* is the vertices at one point that differ in nothing but their
//! normals and tangents: hard edges are not seams, since the faces on each side hold them in place.

use glam::{DVec3, Vec3, Vec4};
use patchtree_mesh_io::gltf::Array;

use super::geometry::{Attribute, Geometry, classify, classify_rows};

/// The steps along the longest side of the primitive: about as fine as its floats.
const GRID_STEPS: f64 = (1 << 22) as f64;

/// Lists the items that have each number.
pub struct Members {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Members {
    fn new(numbers: &[u32], count: usize) -> Self {
        let mut starts = vec![0; count + 2];
        numbers.iter().for_each(|&number| starts[number as usize + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut items = vec![0; numbers.len()];
        for (item, &number) in (0..).zip(numbers) {
            let next = &mut starts[number as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        }
        Self { starts, items }
    }

    pub fn of(&self, number: u32) -> &[u32] {
        &self.items[self.starts[number as usize] as usize..self.starts[number as usize + 1] as usize]
    }
}

pub struct Welded {
    pub step: f64,
    /// The diagonal of the primitive's box.
    pub size: f64,
    /// For each point, its place on the grid.
    pub grid: Vec<[u32; 3]>,
    /// For each point, whether another primitive of the mesh has it.
    pub is_shared: Vec<bool>,
    pub wedges_at: Members,
    /// For each wedge, its point.
    pub points: Vec<u32>,
    /// For each wedge, a colour that changes where its own colour, skin weights or morphs do. Empty without those.
    pub tints: Vec<[u8; 4]>,
    /// For each wedge, a number that is the same where texture coordinates and custom attributes are.
    pub charts: Vec<u32>,
    pub vertices_of: Members,
    /// Of wedges, in the source's order.
    pub triangles: Vec<[u32; 3]>,
}

/// What an attribute belongs to, and so where a simplified vertex takes it from.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Where the vertex is in any pose.
    Motion,
    Shading,
    Colour,
    Chart,
}

impl Role {
    pub fn of(attribute: &Attribute) -> Self {
        match attribute.name.split('_').next() {
            Some("POSITION" | "JOINTS" | "WEIGHTS") => Self::Motion,
            Some("NORMAL" | "TANGENT") => Self::Shading,
            Some("COLOR") => Self::Colour,
            _ => Self::Chart,
        }
    }
}

pub fn vectors(array: &Array) -> Vec<Vec3> {
    array.to_floats().chunks_exact(3).map(Vec3::from_slice).collect()
}

impl Welded {
    /// `source` must be an indexed list of triangles with finite positions.
    pub fn new(source: &Geometry, is_shared: impl Fn(&[u8]) -> bool) -> Self {
        let stored = source.attribute("POSITION");
        let positions = stored.map(vectors).unwrap_or_default();
        let least = positions.iter().fold(Vec3::MAX, |least, &position| least.min(position)).as_dvec3();
        let sides = positions.iter().fold(DVec3::ZERO, |sides, position| sides.max(position.as_dvec3() - least));
        let step = (sides.max_element() / GRID_STEPS).max(f64::MIN_POSITIVE);
        let snap = |position: &Vec3| ((position.as_dvec3() - least) / step + 0.5).as_uvec3().to_array();
        let (vertex_points, firsts) = classify(positions.iter().map(snap));
        let grid: Vec<_> = firsts.iter().map(|&vertex| snap(&positions[vertex as usize])).collect();
        let mut shared = vec![false; grid.len()];
        for (position, &point) in stored.iter().flat_map(|array| array.bytes.chunks_exact(12)).zip(&vertex_points) {
            shared[point as usize] |= is_shared(position);
        }

        let is_position = |attribute: &Attribute| attribute.name == "POSITION" && attribute.target.is_none();
        let having = |wanted: &[Role]| -> Vec<&Array> {
            let others = source.attributes.iter().filter(|attribute| !is_position(attribute));
            others.filter(|attribute| wanted.contains(&Role::of(attribute))).map(|attribute| &attribute.array).collect()
        };
        let (mut wedges, mut firsts) = (vertex_points.clone(), firsts);
        let mut distinct = having(&[Role::Motion, Role::Colour, Role::Chart]);
        if !distinct.is_empty() {
            let points = Array::of_indices(&vertex_points);
            distinct.push(&points);
            (wedges, firsts) = classify_rows(&distinct);
        }
        let of_wedges = |values: &[u32]| firsts.iter().map(|&vertex| values[vertex as usize]).collect::<Vec<_>>();
        let points = of_wedges(&vertex_points);
        let charted = having(&[Role::Chart]);
        let triangles = source.indices.iter().flat_map(|indices| indices.as_chunks::<3>().0);
        Self {
            step,
            size: sides.length(),
            is_shared: shared,
            wedges_at: Members::new(&points, grid.len()),
            grid,
            points,
            tints: tints(source, &firsts),
            charts: if charted.is_empty() { Vec::new() } else { of_wedges(&classify_rows(&charted).0) },
            vertices_of: Members::new(&wedges, firsts.len()),
            triangles: triangles.map(|triangle| triangle.map(|vertex| wedges[vertex as usize])).collect(),
        }
    }
}

/// The simplifier keeps triangles where colour changes. Painting joints and morphs therefore keeps them at an elbow of
/// a straight arm, or round a mouth that is flat until it opens.
fn tints(source: &Geometry, vertices: &[u32]) -> Vec<[u8; 4]> {
    let mut sums = Vec::new();
    let mut add = |tints: &mut dyn Iterator<Item = Vec4>| {
        sums.resize(vertices.len(), Vec4::splat(0.5));
        sums.iter_mut().zip(tints).for_each(|(sum, tint)| *sum += tint);
    };
    for Attribute { name, target, array } in &source.attributes {
        let floats = || array.pick(vertices).to_floats();
        if target.is_some() && name == "POSITION" {
            let moves = vectors(&array.pick(vertices));
            let reach = moves.iter().fold(0f32, |reach, step| reach.max(step.abs().max_element()));
            if reach > 0.0 {
                let signs = spread_colour(target.unwrap_or(0) as u32).signum();
                add(&mut moves.iter().map(|&step| (step / reach * 0.5).extend(0.0) * signs));
            }
        } else if target.is_none() && name == "COLOR_0" && array.components >= 3 {
            // A square root is near enough to how linear light looks.
            let tint = |colour: &[f32]| Vec3::from_slice(colour).map(f32::sqrt).extend(*colour.get(3).unwrap_or(&1.0));
            add(&mut floats().chunks_exact(array.components).map(|colour| tint(colour) - 0.5));
        } else if let Some(set) = name.strip_prefix("JOINTS_")
            && let Some(weights) = source.attribute(&format!("WEIGHTS_{set}"))
        {
            let (joints, weights) = (floats(), weights.pick(vertices).to_floats());
            let tint = |(joints, weights): (&[f32], &[f32])| {
                joints.iter().zip(weights).map(|(&joint, &weight)| spread_colour(joint as u32) * weight).sum()
            };
            add(&mut joints.chunks_exact(4).zip(weights.chunks_exact(4)).map(tint));
        }
    }
    sums.into_iter().map(|sum| (sum * 255.0).to_array().map(|channel| channel as u8)).collect()
}

/// Three channels from -0.5 to 0.5, which differ widely between near numbers.
fn spread_colour(number: u32) -> Vec4 {
    let steps = [0xD1B5_4A33u32, 0xABC9_8389, 0x8CB9_2BA7];
    Vec3::from(steps.map(|step| step.wrapping_mul(number) as f32 / u32::MAX as f32 - 0.5)).extend(0.0)
}
