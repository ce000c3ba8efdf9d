//! Models to bake.

use std::f64::consts::TAU;

use glam::DVec3;
use patchtree_bake::{Source, Triangles, Vertices};

#[derive(Clone, Default)]
pub struct Shape {
    pub vertices: Vertices,
    pub triangles: Triangles,
}

impl Shape {
    pub fn new(positions: Vec<[f64; 3]>, indices: Vec<[u32; 3]>) -> Self {
        Self {
            vertices: Vertices { positions, ..Vertices::default() },
            triangles: Triangles { indices, ..Triangles::default() },
        }
    }

    /// A closed, bumpy torus of `4 * rings * rings` triangles.
    pub fn torus(rings: u32) -> Self {
        let around = 2 * rings;
        let position = |number: u32| {
            let (u, v) = (
                f64::from(number / rings) / f64::from(around) * TAU,
                f64::from(number % rings) / f64::from(rings) * TAU,
            );
            // Off centre, since symmetry would put vertices exactly halfway between grid points.
            let (u, v) = (u + 0.1234, v + 0.4321);
            let tube = 0.4 + 0.03 * (7.0 * u).sin() * (5.0 * v).cos() + 0.004 * (41.0 * u + 23.0 * v).sin();
            [(1.0 + tube * v.cos()) * u.cos(), (1.0 + tube * v.cos()) * u.sin(), tube * v.sin()]
        };
        let at = |u: u32, v: u32| u % around * rings + v % rings;
        let quad = |number: u32| {
            let (u, v) = (number / rings, number % rings);
            [[at(u, v), at(u + 1, v), at(u + 1, v + 1)], [at(u, v), at(u + 1, v + 1), at(u, v + 1)]]
        };
        Self::new((0..around * rings).map(position).collect(), (0..around * rings).flat_map(quad).collect())
    }

    pub fn cuboid(size: [f64; 3]) -> Self {
        let corner = |number: usize| std::array::from_fn(|axis| size[axis] * (number >> axis & 1) as f64);
        let sides = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
        Self::new((0..8).map(corner).collect(), sides.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect())
    }

    pub fn source(&self) -> Source<'_> {
        Source::mesh(&self.vertices, &self.triangles)
    }

    pub fn corners(&self) -> Vec<[DVec3; 3]> {
        let corner = |vertex: u32| DVec3::from(self.vertices.positions[vertex as usize]);
        self.triangles.indices.iter().map(|face| face.map(corner)).collect()
    }

    pub fn soup(&self) -> Self {
        let positions = self.corners().as_flattened().iter().map(DVec3::to_array).collect();
        Self::new(positions, (0..self.triangles.len() as u32).map(|face| [0, 1, 2].map(|c| 3 * face + c)).collect())
    }

    pub fn moved(mut self, map: impl Fn(DVec3) -> DVec3) -> Self {
        self.vertices.positions.iter_mut().for_each(|position| *position = map(DVec3::from(*position)).to_array());
        self
    }

    pub fn add_triangle(&mut self, corners: [[f64; 3]; 3]) {
        self.triangles.indices.push([0, 1, 2].map(|corner| self.vertices.len() as u32 + corner));
        self.vertices.positions.extend(corners);
    }

    /// Puts vertices and faces in random order. Only positions are kept.
    pub fn shuffled(&self) -> Self {
        let mut random = fastrand::Rng::with_seed(3);
        let mut places: Vec<u32> = (0..self.vertices.len() as u32).collect();
        random.shuffle(&mut places);
        let mut positions = self.vertices.positions.clone();
        places
            .iter()
            .zip(&self.vertices.positions)
            .for_each(|(&place, &position)| positions[place as usize] = position);
        let mut faces: Vec<_> = self.triangles.indices.iter().map(|face| face.map(|v| places[v as usize])).collect();
        random.shuffle(&mut faces);
        Self::new(positions, faces)
    }
}
