//! Distances between two surfaces, measured exactly and in `f64`. Nothing here is shared with the baker's estimate.
//!
//! Each surface gives its vertices, and points drawn evenly by area. A tree of boxes over the other surface's triangles finds
//! the nearest place to each of them.

mod mesh;
mod triangle_tree;

use glam::DVec3;
use patchtree_synth::random::uniform;
use rayon::prelude::*;

pub use mesh::Mesh;
pub use triangle_tree::TriangleTree;

/// Points drawn from each surface, evenly by area.
pub const AREA_SAMPLES: usize = 300_000;

/// How far one surface lies from another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OneWay {
    /// The root mean square over the area samples.
    pub rms: f64,
    /// The greatest over the area samples and every vertex.
    pub max: f64,
    /// The greatest over the vertices alone.
    pub vertex_max: f64,
    /// The distance within which 99.9% of the vertices lie.
    pub vertex_p999: f64,
}

/// How far two surfaces lie from each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BothWays {
    /// From points of the first surface to the second.
    pub forward: OneWay,
    /// From points of the second surface to the first.
    pub backward: OneWay,
}

impl BothWays {
    /// The root mean square over the samples of both surfaces.
    pub fn rms(&self) -> f64 {
        self.forward.rms.hypot(self.backward.rms) / 2f64.sqrt()
    }

    /// The greatest distance either way.
    pub fn max(&self) -> f64 {
        self.forward.max.max(self.backward.max)
    }
}

/// A surface made ready to be measured against any number of others.
pub struct Surface {
    tree: TriangleTree,
    vertices: Vec<DVec3>,
    samples: Vec<DVec3>,
}

impl Surface {
    /// Prepares a mesh whose triangles have finite corners.
    pub fn new(mesh: Mesh) -> Self {
        // The tree puts triangles in spatial order, which the samples inherit.
        let tree = TriangleTree::new(mesh);
        Self { vertices: tree.mesh().used_positions(), samples: area_samples(tree.mesh(), AREA_SAMPLES), tree }
    }

    /// The mesh, with its triangles in another order.
    pub fn mesh(&self) -> &Mesh {
        self.tree.mesh()
    }

    /// Measures from this surface to `other` and back.
    pub fn compare(&self, other: &Self) -> BothWays {
        BothWays { forward: self.distance_to(other), backward: other.distance_to(self) }
    }

    /// Measures from this surface to `other`.
    pub fn distance_to(&self, other: &Self) -> OneWay {
        let samples = other.tree.distances(&self.samples);
        let mut vertices = other.tree.distances(&self.vertices);
        vertices.par_sort_unstable_by(f64::total_cmp);
        let vertex_max = vertices.last().copied().unwrap_or(0.0);
        OneWay {
            rms: (samples.iter().map(|distance| distance * distance).sum::<f64>() / samples.len().max(1) as f64).sqrt(),
            max: samples.into_iter().fold(vertex_max, f64::max),
            vertex_max,
            vertex_p999: vertices.get(vertices.len() * 999 / 1000).copied().unwrap_or(0.0),
        }
    }
}

/// One random point from each of `count` equal shares of the area.
fn area_samples(mesh: &Mesh, count: usize) -> Vec<DVec3> {
    let share = mesh.areas().sum::<f64>() / count as f64;
    let mut samples = Vec::with_capacity(count);
    let mut area_so_far = 0.0;
    for ([a, b, c], area) in mesh.corners().zip(mesh.areas()) {
        area_so_far += area;
        while samples.len() < count {
            let draw = |sequence| uniform(sequence, samples.len() as u64);
            if (samples.len() as f64 + draw(0)) * share >= area_so_far {
                break;
            }
            let out = draw(1).sqrt();
            let across = draw(2);
            samples.push(a + (b - a).lerp(c - a, across) * out);
        }
    }
    samples
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_and_a_ramp_over_it_are_as_far_apart_as_calculus_says() {
        // The small triangle's area must not count as much as the large ones'.
        let triangles = vec![[0, 1, 2], [0, 2, 4], [4, 2, 3]];
        let [flat, ramp] = [0.0, 0.75].map(|slope| {
            let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.99], [50.0, 50.0]];
            let positions = corners.map(|[x, y]| [x + 5e6, y, x * slope]).to_vec();
            Surface::new(Mesh { positions, triangles: triangles.clone() })
        });
        let BothWays { forward, backward } = flat.compare(&ramp);
        for (measured, farthest) in [(forward, 0.6), (backward, 0.75)] {
            assert!((measured.max - farthest).abs() < 1e-8, "{measured:?}");
            assert!((measured.rms - farthest / 3f64.sqrt()).abs() < 2e-3, "{measured:?}");
        }
    }
}
