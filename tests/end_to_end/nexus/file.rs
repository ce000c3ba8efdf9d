//! A `.nxs` file as its viewers see it, read without the project's own code.

use std::ops::Range;

use glam::DVec3;
use patchtree_ops::distance::Mesh;

pub struct Node {
    pub error: f64,
    centre: DVec3,
    outer_radius: f64,
    radius: f64,
    pub mesh: Mesh,
    /// With v upwards. Empty if the file has none.
    pub uvs: Vec<[f64; 2]>,
    /// A child, its triangles, and their image.
    groups: Vec<(usize, Range<usize>, usize)>,
}

pub struct NexusFile {
    /// Without the sink.
    pub nodes: Vec<Node>,
    pub images: Vec<Vec<u8>>,
}

impl NexusFile {
    /// Also asserts the rules of the layout.
    pub fn read(bytes: &[u8]) -> Self {
        let short = |at: usize| usize::from(u16::from_le_bytes([bytes[at], bytes[at + 1]]));
        let long = |at: usize| short(at) | short(at + 2) << 16;
        let float = |at: usize| f64::from(f32::from_bits(long(at) as u32));
        let point = |at: usize| [0, 4, 8].map(|axis| float(at + axis));
        assert_eq!([long(0), long(4), long(56)], [0x4E78_7320, 2, 0]);
        let (sink, groups_at) = (long(60) - 1, 88 + 44 * long(60));
        let images_at = groups_at + 12 * long(64);
        let vertex_bytes: usize =
            [(24, 12), (26, 6), (28, 4), (30, 8)].map(|(slot, size)| size * usize::from(bytes[slot] > 0)).iter().sum();
        assert_eq!(256 * long(88), (images_at + 68 * long(68)).next_multiple_of(256));
        assert_eq!(long(groups_at - 4), long(64), "the sink's first patch");

        let node = |at: usize| {
            let (start, vertices, triangles) = (256 * long(at), short(at + 4), short(at + 6));
            let indices = start + vertices * vertex_bytes;
            assert_eq!(256 * long(at + 44), (indices + 6 * triangles).next_multiple_of(256));
            let triangle = |number: usize| [0, 2, 4].map(|corner| short(indices + 6 * number + corner) as u32);
            let positions = (0..vertices).map(|vertex| point(start + 12 * vertex)).collect();
            let uv = |vertex: usize| [0, 4].map(|axis| float(start + 12 * vertices + 8 * vertex + axis));
            let uvs = (0..vertices).filter(|_| bytes[30] > 0).map(uv).collect();
            let mut end = 0;
            let groups = (long(at + 40)..long(at + 84)).map(|group| groups_at + 12 * group);
            let groups =
                groups.map(|at| (long(at), std::mem::replace(&mut end, long(at + 4))..end, long(at + 8))).collect();
            assert_eq!(end, if bytes[40] > 0 { triangles } else { vertices });
            let (centre, mesh) =
                (point(at + 20).into(), Mesh { positions, triangles: (0..triangles).map(triangle).collect() });
            Node {
                error: float(at + 8),
                centre,
                outer_radius: float(at + 32),
                radius: float(at + 36),
                mesh,
                uvs,
                groups,
            }
        };
        let nodes: Vec<Node> = (0..sink).map(|number| node(88 + 44 * number)).collect();
        let totals =
            nodes.iter().fold([0; 2], |[v, t], node| [v + node.mesh.positions.len(), t + node.mesh.triangles.len()]);
        assert_eq!([long(8), long(16)], totals);
        let mut vertices = nodes.iter().flat_map(|node| &node.mesh.positions);
        assert!(vertices.all(|&at| DVec3::from(at).distance(point(72).into()) <= float(84)));

        let offsets: Vec<usize> = (0..long(68)).map(|image| 256 * long(images_at + 68 * image)).collect();
        assert_eq!(*offsets.last().unwrap_or(&(256 * long(88 + 44 * sink))), bytes.len());
        let file = Self { nodes, images: offsets.windows(2).map(|ends| bytes[ends[0]..ends[1]].to_vec()).collect() };
        file.assert_viewable();
        file
    }

    fn assert_viewable(&self) {
        for (number, node) in self.nodes.iter().enumerate() {
            assert!(node.error > 0.0 && node.radius <= node.outer_radius && !node.mesh.positions.is_empty());
            assert!(node.mesh.positions.iter().all(|&at| node.centre.distance(at.into()) <= node.radius));
            assert!(node.groups.is_sorted_by_key(|group| group.0 == self.nodes.len()), "the sink's patches come last");
            for &(child, _, image) in &node.groups {
                assert!(child > number && child <= self.nodes.len() && image == node.groups[0].2);
                assert!(if self.images.is_empty() { image == 0xFFFF_FFFF } else { image < self.images.len() });
                let Some(child) = self.nodes.get(child) else { continue };
                assert!(child.error < node.error);
                assert!(child.centre.distance(node.centre) + child.outer_radius <= node.outer_radius);
            }
        }
    }

    /// A threshold for each cut that Nexus's rule can choose, from the finest to the root.
    pub fn thresholds(&self) -> Vec<f64> {
        let mut errors: Vec<f64> = self.nodes.iter().map(|node| node.error).chain([0.0]).collect();
        errors.sort_by(f64::total_cmp);
        errors.dedup();
        errors.pop();
        errors
    }

    /// The patches whose node's error exceeds the threshold, and whose child's does not.
    pub fn cut(&self, threshold: f64) -> Mesh {
        let is_chosen = |node: usize| self.nodes.get(node).is_some_and(|node| node.error > threshold);
        let mut cut = Mesh::default();
        for Node { mesh, groups, .. } in self.nodes.iter().filter(|node| node.error > threshold) {
            let drawn = groups.iter().filter(|group| !is_chosen(group.0) && !mesh.triangles.is_empty());
            let triangles = drawn.flat_map(|group| &mesh.triangles[group.1.clone()]);
            cut.triangles.extend(triangles.map(|triangle| triangle.map(|vertex| vertex + cut.positions.len() as u32)));
            cut.positions.extend(&mesh.positions);
        }
        cut
    }
}

/// The median error of the nodes whose first patch is at full detail, in a file from any writer.
pub fn finest_error(bytes: &[u8]) -> f32 {
    let long = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
    let (sink, groups_at) = (long(60) - 1, 88 + 44 * long(60));
    let finest = (0..sink).map(|node| 88 + 44 * node).filter(|at| long(groups_at + 12 * long(at + 40)) == sink);
    let mut errors: Vec<f32> = finest.map(|at| f32::from_bits(long(at + 8) as u32)).collect();
    errors.sort_by(f32::total_cmp);
    errors[errors.len() / 2]
}
