//! The steps of `patchtree-atlas` on the finest level of a model, each timed alone, with the pages in memory.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use patchtree_atlas::{Images, LONGEST_EDGE, MemoryStore, PatchAddress, TexturedPatch, UvTriangle, fit_a_patch};
use patchtree_mesh_io::Mesh;
use patchtree_patch::MeshPatch;
use patchtree_simplify::{Input, Simplified, Simplifier};

use super::{QUALITY, cpu_seconds};

pub(super) const NAMES: [&str; 4] = ["Decode and tile", "Repack", "Encode", "Coarsen"];

const PATCH_TRIANGLES: usize = 16_384;
const GRID_STEPS: f64 = 65_535.0;

/// The share of the texels that the next level gets, which is usual for a scan.
const SHARE: f32 = 1.0 / 3.0;

/// A triangle's corners on the grid, and on its page.
type Face = ([[u32; 3]; 3], UvTriangle);

/// A model's finest level, cut into patches by halving.
pub(super) struct Level {
    pub images: Images,
    patches: Vec<(MeshPatch, Vec<UvTriangle>, Simplified)>,
}

impl Level {
    /// Faces that a bake would split are left out.
    pub fn of(mesh: &Mesh, name: &str) -> Result<Self> {
        let mut images = Images::default();
        images.add(name, mesh.summary.materials.clone())?;
        ensure!(images.materials() > 0, "{name}: it has no images");
        let positions = &mesh.vertices.positions;
        let extreme = |pick: fn(f64, f64) -> f64, axis: usize| positions.iter().map(|at| at[axis]).fold(f64::NAN, pick);
        let low = [0, 1, 2].map(|axis| extreme(f64::min, axis));
        let side = (0..3).map(|axis| extreme(f64::max, axis) - low[axis]).fold(0.0, f64::max);
        let point =
            |vertex: u32| [0, 1, 2].map(|n| ((positions[vertex as usize][n] - low[n]) / side * GRID_STEPS) as u32);

        let mut faces: Vec<Face> = Vec::new();
        let triangles = &mesh.triangles;
        for ((triangle, &material), &uvs) in triangles.indices.iter().zip(&triangles.materials).zip(&triangles.uvs) {
            let points @ [first, second, third] = triangle.map(point);
            // No face spans so many octaves that it is put on a mip.
            let uv_triangle = images.uv_triangle(material, uvs, u64::BITS);
            let [a, b, c] = uv_triangle.corners();
            let is_short = (a.max(b).max(c) - a.min(b).min(c)).max_element() <= LONGEST_EDGE;
            if is_short && first != second && second != third && third != first {
                faces.push((points, uv_triangle));
            }
        }
        ensure!(!faces.is_empty(), "{name}: it has no face that is small enough for a patch");
        let mut level = Self { images, patches: Vec::new() };
        level.add(&mut faces)?;
        Ok(level)
    }

    fn add(&mut self, faces: &mut [Face]) -> Result<()> {
        let uv_triangles: Vec<UvTriangle> = faces.iter().map(|face| face.1).collect();
        if faces.len() > PATCH_TRIANGLES || !fit_a_patch(&uv_triangles) {
            let along = |axis: usize| faces.iter().map(move |face| face.0[0][axis]);
            let extent = |&axis: &usize| along(axis).max().unwrap_or(0) - along(axis).min().unwrap_or(0);
            let axis = (0..3).max_by_key(extent).unwrap_or(0);
            faces.sort_by_key(|face| face.0[0][axis]);
            let (low, high) = faces.split_at_mut(faces.len() / 2);
            return self.add(low).and_then(|()| self.add(high));
        }
        let mut mesh = MeshPatch::default();
        let mut vertices = HashMap::new();
        for (points, _) in faces.iter() {
            let triangle = points.map(|point| {
                *vertices.entry(point).or_insert_with(|| {
                    mesh.positions.push(point);
                    (mesh.positions.len() - 1) as u16
                })
            });
            mesh.triangles.push(triangle);
        }
        let mut half = Simplified::default();
        let input = Input { mesh: &mesh, normal_bits: 0, locked: &[], witnesses: &[] };
        Simplifier::new().simplify(&input, &patchtree_simplify::Options::new(faces.len().div_ceil(2)), &mut half)?;
        self.patches.push((mesh, uv_triangles, half));
        Ok(())
    }

    /// The CPU time of each of [`NAMES`].
    pub fn time(&self) -> Result<[f64; 4]> {
        let store = MemoryStore::default();
        let mut seconds = [0.0; 4];
        let mut last = cpu_seconds()?;
        let mut finish =
            |step: usize| cpu_seconds().map(|now| seconds[step] += now - std::mem::replace(&mut last, now));
        for picture in 0..self.images.pictures().len() {
            self.images.tile(&store, picture, 1, Some(QUALITY), &|_| Ok(()))?;
        }
        finish(0)?;
        for (mesh, uv_triangles, half) in &self.patches {
            // Each coarser page replaces the last.
            let address = PatchAddress { level: 0, index: 0 };
            let patch = TexturedPatch::repack(&store, &self.images, address, mesh, uv_triangles)?;
            finish(1)?;
            patch.encode(QUALITY, false)?;
            finish(2)?;
            patch.coarsen(&store, half, SHARE)?;
            finish(3)?;
        }
        Ok(seconds)
    }
}
