//! The nearest point of a mesh, found through a hierarchy of boxes.

use glam::DVec3;
use rayon::prelude::*;

use super::Mesh;

const LEAF_TRIANGLES: usize = 6;

/// Subtrees smaller than this are built on one thread.
const PARALLEL_TRIANGLES: usize = 8_192;

type Bounds = [DVec3; 2];

/// A mesh whose triangles are ordered so that halving their range again and again gives compact boxes.
pub struct TriangleTree {
    mesh: Mesh,
    /// A complete binary tree, depth first: a node, its left subtree, then its right one.
    boxes: Vec<Bounds>,
}

/// A triangle and three times its centre.
type Item = ([u32; 3], [f32; 3]);

impl TriangleTree {
    /// Orders the triangles of `mesh`, whose corners must be finite.
    pub fn new(mut mesh: Mesh) -> Self {
        let origin = mesh.corners().next().map_or(DVec3::ZERO, |corners| corners[0]);
        let centre = |triangle| mesh.corners_of(triangle).map(|corner| corner - origin).iter().sum::<DVec3>().as_vec3();
        let mut items: Vec<Item> =
            mesh.triangles.par_iter().map(|&triangle| (triangle, centre(triangle).into())).collect();
        let mut boxes = vec![[DVec3::ZERO; 2]; 2 * items.len().div_ceil(LEAF_TRIANGLES).next_power_of_two() - 1];
        build(&mesh, &mut items, &mut boxes);
        for (triangle, item) in mesh.triangles.iter_mut().zip(items) {
            *triangle = item.0;
        }
        Self { mesh, boxes }
    }

    /// The mesh, with its triangles in the tree's order.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The distance from each point to the mesh; infinite if it has no triangles.
    pub fn distances(&self, points: &[DVec3]) -> Vec<f64> {
        let distance = |&point| {
            let mut nearest = f64::INFINITY;
            self.search(point, &self.mesh.triangles, &self.boxes, &mut nearest);
            nearest.sqrt()
        };
        points.par_iter().map(distance).collect()
    }

    fn search(&self, point: DVec3, triangles: &[[u32; 3]], boxes: &[Bounds], nearest_squared: &mut f64) {
        if boxes.len() == 1 {
            for &triangle in triangles {
                let corners @ [a, b, c] = self.mesh.corners_of(triangle);
                if box_distance_squared(point, [a.min(b).min(c), a.max(b).max(c)]) < *nearest_squared {
                    *nearest_squared = nearest_squared.min(triangle_distance_squared(point, corners));
                }
            }
            return;
        }
        let (left, right) = triangles.split_at(triangles.len() / 2);
        let (left_boxes, right_boxes) = boxes[1..].split_at(boxes.len() / 2);
        let mut halves = [(left, left_boxes), (right, right_boxes)]
            .map(|(triangles, boxes)| (box_distance_squared(point, boxes[0]), triangles, boxes));
        if halves[1].0 < halves[0].0 {
            halves.swap(0, 1);
        }
        for (gap_squared, triangles, boxes) in halves {
            if gap_squared < *nearest_squared {
                self.search(point, triangles, boxes, nearest_squared);
            }
        }
    }
}

fn build(mesh: &Mesh, items: &mut [Item], boxes: &mut [Bounds]) {
    if boxes.len() == 1 {
        boxes[0] = enclose(items.iter().flat_map(|item| mesh.corners_of(item.0)));
        return;
    }
    let [min, max] = enclose(items.iter().map(|item| item.1.map(f64::from).into()));
    let axis = (max - min).max_position();
    let middle = items.len() / 2;
    items.select_nth_unstable_by(middle, |a, b| a.1[axis].total_cmp(&b.1[axis]));
    let (left, right) = items.split_at_mut(middle);
    let (own, below) = boxes.split_at_mut(1);
    let (left_boxes, right_boxes) = below.split_at_mut(below.len() / 2);
    if 2 * middle < PARALLEL_TRIANGLES {
        build(mesh, left, left_boxes);
        build(mesh, right, right_boxes);
    } else {
        rayon::join(|| build(mesh, left, left_boxes), || build(mesh, right, right_boxes));
    }
    own[0] = enclose(left_boxes[0].into_iter().chain(right_boxes[0]));
}

fn enclose(points: impl Iterator<Item = DVec3>) -> Bounds {
    points.fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[min, max], point| [min.min(point), max.max(point)])
}

fn box_distance_squared(point: DVec3, [min, max]: Bounds) -> f64 {
    (min - point).max(point - max).max(DVec3::ZERO).length_squared()
}

/// The distance to the plane where the point lies over the triangle, and otherwise to the nearest edge. A triangle
/// with no area is only its edges.
fn triangle_distance_squared(point: DVec3, corners: [DVec3; 3]) -> f64 {
    let [a, b, c] = corners.map(|corner| corner - point);
    let edges = [(a, b - a), (b, c - b), (c, a - c)];
    let normal = (b - a).cross(c - a);
    if edges.iter().all(|&(start, along)| start.cross(along).dot(normal) > 0.0) {
        return a.dot(normal).powi(2) / normal.length_squared();
    }
    let to_edge = |(start, along): (DVec3, DVec3)| {
        let share = -start.dot(along) / along.length_squared().max(f64::MIN_POSITIVE);
        (start + along * share.clamp(0.0, 1.0)).length_squared()
    };
    edges.into_iter().map(to_edge).fold(f64::INFINITY, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;
    use patchtree_synth::random::uniform;

    fn random_point(seed: u64) -> DVec3 {
        DVec3::from_array([0, 1, 2].map(|axis| uniform(seed, axis)))
    }

    #[test]
    fn the_distance_to_a_triangle_is_the_least_over_a_fine_lattice_on_it() {
        for seed in 0..300 {
            let [point, a, b, c] = [0, 1, 2, 3].map(|corner| random_point(4 * seed + corner));
            let [b, c] = [[b, c], [b, b], [a, a], [b, a.lerp(b, 0.3)], [b, c]][seed as usize % 5];
            let lattice = (0..=100).flat_map(|i| (0..=100 - i).map(move |j| (f64::from(i), f64::from(j))));
            let least =
                lattice.map(|(i, j)| point.distance(a + ((b - a) * i + (c - a) * j) / 100.0)).fold(9.0, f64::min);
            let exact = triangle_distance_squared(point, [a, b, c]).sqrt();
            assert!(exact <= least + 1e-12 && least < exact + 0.01, "{seed}: {exact} {least}");
        }
    }

    #[test]
    fn the_tree_finds_what_trying_every_triangle_finds() {
        for count in [0, 1, 6, 7, 13, 500] {
            let corner = |at: u32| random_point(u64::from(at / 3)) + random_point(u64::from(at) + 9_000) * 0.2;
            let mesh = Mesh {
                positions: (0..3 * count).map(|at| corner(at).into()).collect(),
                triangles: (0..count).map(|at| [3 * at, 3 * at + 1, 3 * at + 2]).collect(),
            };
            let points: Vec<DVec3> = (5_000..5_200).map(random_point).collect();
            let least = |point| {
                mesh.corners().map(|corners| triangle_distance_squared(point, corners)).fold(f64::INFINITY, f64::min)
            };
            let expected: Vec<f64> = points.iter().map(|&point| least(point).sqrt()).collect();
            assert_eq!(TriangleTree::new(mesh).distances(&points), expected);
        }
    }
}
