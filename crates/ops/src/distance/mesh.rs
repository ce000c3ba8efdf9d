//! A bare mesh in memory, for measuring.

use glam::DVec3;

/// Positions in the source's coordinates, and triangles over them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    /// The vertices, which triangles need not all use.
    pub positions: Vec<[f64; 3]>,
    /// Vertex indices.
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// The corners of one triangle.
    pub fn corners_of(&self, triangle: [u32; 3]) -> [DVec3; 3] {
        triangle.map(|vertex| self.positions[vertex as usize].into())
    }

    /// The corners of each triangle.
    pub fn corners(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.triangles.iter().map(|&triangle| self.corners_of(triangle))
    }

    /// The area of each triangle.
    pub fn areas(&self) -> impl Iterator<Item = f64> {
        self.corners().map(|[a, b, c]| (b - a).cross(c - a).length() / 2.0)
    }

    /// The vertices that some triangle uses.
    pub fn used_positions(&self) -> Vec<DVec3> {
        let mut used = vec![false; self.positions.len()];
        for &vertex in self.triangles.as_flattened() {
            used[vertex as usize] = true;
        }
        self.positions.iter().zip(used).filter(|&(_, used)| used).map(|(&position, _)| position.into()).collect()
    }

    /// The least and greatest corner of the triangles' box.
    pub fn bounds(&self) -> [DVec3; 2] {
        let empty = [DVec3::INFINITY, DVec3::NEG_INFINITY];
        self.corners().flatten().fold(empty, |[min, max], corner| [min.min(corner), max.max(corner)])
    }
}
