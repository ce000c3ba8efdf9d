//! A generated scan, whose vertices and triangles are each a function of their number.

use std::io::{self, Write};
use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::holes::Holes;
use super::islands::Islands;
use super::numbering::Numbering;
use super::profile::Profile;
use super::rings::{Rings, Side};
use super::urn::{Urn, Vertex};
use crate::mesh::Mesh;
use crate::random::Permutation;

/// The sizes that can be generated. The largest keeps vertex numbers within a PLY `int`.
pub const TRIANGLE_RANGE: RangeInclusive<u64> = 6..=4_000_000_000;

/// Records that one thread makes at a time, and that are written at a time.
const TASK_RECORDS: usize = 1 << 12;
const BLOCK_RECORDS: u64 = 1 << 18;

/// Which scan to generate.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ScanOptions {
    /// How many triangles, brought within [`TRIANGLE_RANGE`]. A closed surface rounds this down to an even number.
    pub triangles: u64,
    /// Chooses the corrosion, noise, holes and triangulation.
    pub seed: u64,
    /// Leaves out the holes.
    pub watertight: bool,
    /// Puts the same vertices and triangles in random order.
    pub shuffle: bool,
}

impl ScanOptions {
    /// A scan of `triangles` with holes, in scanning order.
    pub fn new(triangles: u64) -> Self {
        Self { triangles, seed: 1, watertight: false, shuffle: false }
    }
}

/// A scan-like surface of any size, which is never held whole.
pub struct Scan {
    rings: Rings,
    urn: Urn,
    vertices: Numbering,
    triangles: Numbering,
    vertex_order: Option<Permutation>,
    triangle_order: Option<Permutation>,
}

impl Scan {
    /// Lays the surface out, in milliseconds at any size.
    pub fn new(options: &ScanOptions) -> Self {
        let wanted = options.triangles.clamp(*TRIANGLE_RANGE.start(), *TRIANGLE_RANGE.end());
        let wanted = if options.watertight { wanted & !1 } else { wanted };
        let profile = Profile::new();
        let mut slots = wanted / 2;
        loop {
            let rings = Rings::new(&profile, slots, options.seed);
            let mut holes = Holes::none(&rings);
            if !options.watertight {
                holes.scatter(wanted, options.seed);
                holes.prick_down_to(wanted, options.seed);
            }
            let (vertices, triangles) = (holes.number_vertices(), holes.number_triangles());
            if triangles.count() == wanted {
                let order = |count, salt| options.shuffle.then(|| Permutation::new(count, options.seed ^ salt));
                let (vertex_order, triangle_order) = (order(vertices.count(), 0), order(wanted, u64::MAX));
                let urn = Urn::new(rings.spacing, options.seed);
                return Self { rings, urn, vertices, triangles, vertex_order, triangle_order };
            }
            // Make up for what the holes took.
            slots += (wanted - triangles.count()).div_ceil(2);
        }
    }

    /// How many vertices there are.
    pub fn vertex_count(&self) -> u64 {
        self.vertices.count()
    }

    /// How many triangles there are.
    pub fn triangle_count(&self) -> u64 {
        self.triangles.count()
    }

    /// The vertex with this number, which is below [`vertex_count`](Self::vertex_count).
    pub fn vertex(&self, number: u64) -> Vertex {
        let (ring, slot) =
            self.vertices.locate(self.vertex_order.as_ref().map_or(number, |order| order.inverse(number)));
        self.urn.vertex(&self.rings.site(ring, slot))
    }

    /// The triangle with this number, which is below [`triangle_count`](Self::triangle_count).
    pub fn triangle(&self, number: u64) -> [u32; 3] {
        self.vertex_numbers(self.corners(number))
    }

    /// The ring and slot of each corner of a triangle.
    fn corners(&self, number: u64) -> [(usize, u32); 3] {
        let (row, slot) =
            self.triangles.locate(self.triangle_order.as_ref().map_or(number, |order| order.inverse(number)));
        self.rings.triangle(row / 2, slot, Side::BOTH[row % 2])
    }

    fn vertex_numbers(&self, corners: [(usize, u32); 3]) -> [u32; 3] {
        corners.map(|(ring, slot)| {
            let vertex = self.vertices.number(ring, slot);
            self.vertex_order.as_ref().map_or(vertex, |order| order.forward(vertex)) as u32
        })
    }

    /// The whole surface in memory, without its colours.
    pub fn to_mesh(&self) -> Mesh {
        let position = |number| self.vertex(number as u64).position.map(f64::from);
        Mesh {
            positions: (0..self.vertex_count() as usize).into_par_iter().map(position).collect(),
            triangles: (0..self.triangle_count() as usize).into_par_iter().map(|at| self.triangle(at as u64)).collect(),
        }
    }

    /// Writes a binary PLY file, a few megabytes at a time.
    pub fn write_ply(&self, out: &mut (impl Write + Send)) -> io::Result<()> {
        out.write_all(self.ply_header().as_bytes())?;
        write_records(out, self.vertex_count(), |number, record: &mut [u8; 15]| {
            let vertex = self.vertex(number);
            record[..12].copy_from_slice(vertex.position.map(f32::to_le_bytes).as_flattened());
            record[12..].copy_from_slice(&vertex.colour);
        })?;
        write_records(out, self.triangle_count(), |number, record: &mut [u8; 13]| {
            record[0] = 3;
            record[1..].copy_from_slice(self.triangle(number).map(u32::to_le_bytes).as_flattened());
        })
    }

    pub(super) fn islands(&self, images: usize, side: usize, seed: u64) -> Islands {
        Islands::new(&self.rings, self.triangle_count(), images, side, seed)
    }

    pub(super) fn paint(&self, islands: &Islands, image: usize) -> Vec<u8> {
        islands.paint(&self.rings, image)
    }

    /// Writes a binary PLY file whose faces have UVs and the number of one of `images`. Returns its length.
    pub(super) fn write_textured_ply(
        &self,
        out: &mut (impl Write + Send),
        islands: &Islands,
        images: &[String],
    ) -> io::Result<u64> {
        let comments: String = images.iter().map(|name| format!("comment TextureFile {name}\n")).collect();
        let header = self.header_with(&comments, "", "property list uchar float texcoord\nproperty int texnumber\n");
        out.write_all(header.as_bytes())?;
        write_records(out, self.vertex_count(), |number, record: &mut [u8; 12]| {
            record.copy_from_slice(self.vertex(number).position.map(f32::to_le_bytes).as_flattened());
        })?;
        write_records(out, self.triangle_count(), |number, record: &mut [u8; 42]| {
            let corners = self.corners(number);
            let (image, uvs) = islands.place(&self.rings, corners);
            (record[0], record[13]) = (3, 6);
            record[1..13].copy_from_slice(self.vertex_numbers(corners).map(u32::to_le_bytes).as_flattened());
            record[14..38].copy_from_slice(uvs.map(|uv| uv.map(f32::to_le_bytes)).as_flattened().as_flattened());
            record[38..].copy_from_slice(&(image as u32).to_le_bytes());
        })?;
        Ok(header.len() as u64 + 12 * self.vertex_count() + 42 * self.triangle_count())
    }

    /// How many bytes [`write_ply`](Self::write_ply) writes.
    pub fn ply_bytes(&self) -> u64 {
        self.ply_header().len() as u64 + 15 * self.vertex_count() + 13 * self.triangle_count()
    }

    fn ply_header(&self) -> String {
        self.header_with("", "property uchar red\nproperty uchar green\nproperty uchar blue\n", "")
    }

    fn header_with(&self, comments: &str, of_vertices: &str, of_faces: &str) -> String {
        format!(
            "ply\nformat binary_little_endian 1.0\ncomment made by patchtree generate\n{comments}\
             element vertex {}\nproperty float x\nproperty float y\nproperty float z\n{of_vertices}\
             element face {}\nproperty list uchar int vertex_indices\n{of_faces}end_header\n",
            self.vertex_count(),
            self.triangle_count()
        )
    }
}

/// Fills each block of records on all threads while the one before it is written.
fn write_records<const SIZE: usize>(
    out: &mut (impl Write + Send),
    count: u64,
    fill: impl Fn(u64, &mut [u8; SIZE]) + Sync,
) -> io::Result<()> {
    let (mut ready, mut next) = (Vec::<[u8; SIZE]>::new(), Vec::new());
    for first in (0..count).step_by(BLOCK_RECORDS as usize) {
        next.resize((count - first).min(BLOCK_RECORDS) as usize, [0; SIZE]);
        let fill_next = || {
            next.par_chunks_mut(TASK_RECORDS).enumerate().for_each(|(task, records)| {
                (first + (task * TASK_RECORDS) as u64..).zip(records).for_each(|(number, record)| fill(number, record));
            });
        };
        rayon::join(|| out.write_all(ready.as_flattened()), fill_next).0?;
        std::mem::swap(&mut ready, &mut next);
    }
    out.write_all(ready.as_flattened())
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use glam::DVec3;

    use super::*;

    fn mesh(triangles: u64, watertight: bool, shuffle: bool) -> Mesh {
        Scan::new(&ScanOptions { watertight, shuffle, ..ScanOptions::new(triangles) }).to_mesh()
    }

    fn open_edges(mesh: &Mesh) -> usize {
        let edges: HashSet<_> = mesh.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]).collect();
        assert_eq!(edges.len(), 3 * mesh.triangles.len(), "an edge is used twice in one direction");
        edges.iter().filter(|&&(from, to)| !edges.contains(&(to, from))).count()
    }

    #[test]
    fn every_size_is_met_exactly() {
        for triangles in (6..120).chain([8_001, 33_333, 100_000]) {
            assert_eq!(mesh(triangles, false, false).triangles.len() as u64, triangles);
            let closed = mesh(triangles, true, false);
            assert_eq!(closed.triangles.len() as u64, triangles & !1);
            assert_eq!(closed.positions.len(), closed.triangles.len() / 2 + 2);
            assert_eq!(open_edges(&closed), 0);
        }
        let largest = Scan::new(&ScanOptions::new(*TRIANGLE_RANGE.end()));
        assert_eq!(largest.triangle_count(), *TRIANGLE_RANGE.end());
        assert!(largest.vertex_count() <= i32::MAX as u64);
    }

    #[test]
    fn the_surface_has_holes_and_mixed_valences_and_faces_outwards() {
        let mesh = mesh(100_000, false, false);
        assert!((30..2_000).contains(&open_edges(&mesh)));
        let mut valences = vec![0; mesh.positions.len()];
        mesh.triangles.as_flattened().iter().for_each(|&vertex| valences[vertex as usize] += 1);
        let regular = valences.iter().filter(|&&valence| valence == 6).count() as f64 / valences.len() as f64;
        assert!((0.35..0.85).contains(&regular), "{regular}");
        let volume: f64 = mesh.corners().map(|[a, b, c]| DVec3::dot(a, b.cross(c)) / 6.0).sum();
        assert!(volume > 0.2, "{volume}");
    }

    #[test]
    fn shuffling_changes_only_the_order() {
        let [plain, shuffled] = [false, true].map(|shuffle| {
            let bits = |corners: [DVec3; 3]| corners.map(|corner| corner.to_array().map(f64::to_bits));
            mesh(20_000, false, shuffle).corners().map(bits).collect::<Vec<_>>()
        });
        assert!(plain.iter().zip(&shuffled).filter(|(a, b)| a == b).count() < 10);
        assert_eq!(plain.iter().collect::<HashSet<_>>(), shuffled.iter().collect::<HashSet<_>>());
    }
}
