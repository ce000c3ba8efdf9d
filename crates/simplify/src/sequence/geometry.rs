//! What a collapse does to the geometry of a whole mesh.

use glam::{DVec3, Vec3A};

use crate::lattice::cross;
use crate::quadric::{LENGTH_COST, Quadric};

/// Lengths are scaled so that the mesh is this wide, which keeps their fourth powers within single precision.
const WIDTH: f64 = 65_536.0;

pub struct Geometry<'a> {
    positions: &'a [[f64; 3]],
    scale: f64,
    quadrics: Vec<Quadric>,
}

impl<'a> Geometry<'a> {
    pub fn new(positions: &'a [[f64; 3]], triangles: &[[u32; 3]]) -> Self {
        let used = triangles.as_flattened().iter().map(|&vertex| DVec3::from(positions[vertex as usize]));
        let (low, high) = used
            .filter(|point| point.is_finite())
            .fold((DVec3::INFINITY, DVec3::NEG_INFINITY), |(low, high), point| (low.min(point), high.max(point)));
        let scale = WIDTH / (high - low).max_element().max(f64::MIN_POSITIVE * WIDTH);
        let mut geometry = Self { positions, scale, quadrics: vec![Quadric::default(); positions.len()] };
        for &[a, b, c] in triangles {
            let normal = cross(geometry.edge(a, b), geometry.edge(a, c));
            if let Some(weight) = Some(normal.length().recip()).filter(|weight| weight.is_normal()) {
                let plane = Quadric::plane(normal, weight);
                for vertex in [a, b, c] {
                    geometry.quadrics[vertex as usize].add_planes(&plane);
                }
            }
        }
        geometry
    }

    fn edge(&self, from: u32, to: u32) -> Vec3A {
        let along = DVec3::from(self.positions[to as usize]) - DVec3::from(self.positions[from as usize]);
        (along * self.scale).as_vec3a()
    }

    fn merged(&self, kept: u32, removed: u32) -> Quadric {
        self.quadrics[removed as usize].moved(self.edge(removed, kept)).plus(&self.quadrics[kept as usize])
    }

    /// Always finite: an edge to a position that is no number comes last.
    pub fn cost(&self, kept: u32, removed: u32) -> f32 {
        let merged = self.merged(kept, removed);
        let for_length = LENGTH_COST * merged.weight().sqrt() * self.edge(removed, kept).length_squared();
        (merged.cost() + for_length).min(f32::MAX)
    }

    pub fn merge(&mut self, kept: u32, removed: u32) {
        self.quadrics[kept as usize] = self.merged(kept, removed);
    }

    /// Whether a face of `removed`, whose neighbours are `ring`, turns over or loses its area.
    pub fn flips(&self, kept: u32, removed: u32, ring: &[u32]) -> bool {
        let mut sides = ring.iter().zip(ring.iter().cycle().skip(1)).filter(|&(&a, &b)| a != kept && b != kept);
        sides.any(|(&a, &b)| {
            let side = self.edge(a, b);
            let before = cross(self.edge(removed, a), side);
            let after = cross(self.edge(kept, a), side);
            before != Vec3A::ZERO && before.dot(after) <= 0.0
        })
    }
}
