//! A primitive as the simplifier must see it.
//!
//! A *point* is a position on a fine grid. A *wedge* is the vertices at one point that differ in nothing but their
//! normals and tangents: hard edges are not seams, since the faces on each side hold them in place.

use glam::{DVec3, Vec3};
use patchtree_gltf::Array;

use super::geometry::{Attribute, Geometry, classify, classify_rows};
use super::pose;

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
    /// For each wedge, how far a trial pose moves it, in grid steps. Empty without a skin or morphs.
    pub offsets: Vec<[i32; 3]>,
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
        let in_steps = |offset: Vec3| (offset.as_dvec3() / step).clamp_length_max(GRID_STEPS).as_ivec3().to_array();
        Self {
            step,
            size: sides.length(),
            is_shared: shared,
            wedges_at: Members::new(&points, grid.len()),
            grid,
            points,
            tints: pose::tints(source, &firsts),
            offsets: pose::offsets(source, &firsts).into_iter().map(in_steps).collect(),
            charts: if charted.is_empty() { Vec::new() } else { of_wedges(&classify_rows(&charted).0) },
            vertices_of: Members::new(&wedges, firsts.len()),
            triangles: triangles.map(|triangle| triangle.map(|vertex| wedges[vertex as usize])).collect(),
        }
    }
}
