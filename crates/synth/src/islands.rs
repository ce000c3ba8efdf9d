//! Textures for a generated scan: it is cut into islands, which are scattered over the images as a photogrammetry
//! program scatters them.
//!
//! The rings are grouped into bands, and each band is cut into sectors. A sector is an island, and gets one cell of one
//! image, in random order. A triangle finds its island from its ring and its angle alone, so no table of UVs is kept.

use glam::{DVec2, Vec3};
use rayon::prelude::*;

use crate::Images;
use crate::random::{Permutation, mix};
use crate::rings::{Rings, Site};
use crate::urn::Urn;

/// Roughly how many triangles an island has, where the images have room for islands that small.
const ISLAND_TRIANGLES: u64 = 600;
const LEAST_CELL: usize = 32;

/// The texels between an island and the edge of its cell.
const MARGIN: f64 = 2.0;

/// The urn's colour is computed this many texels apart, and a finer grain is laid over it.
const LATTICE: usize = 8;

/// A run of rings, cut into equal sectors.
struct Band {
    first_island: u64,
    sectors: u64,
    /// How far its triangles reach from the middle of their sector, in turns.
    reach: f64,
}

/// Each image is a square of cells, with one island in each.
pub(crate) struct Islands {
    side: usize,
    cells_across: usize,
    band_rings: usize,
    bands: Vec<Band>,
    cells: Permutation,
    seed: u64,
}

impl Islands {
    pub fn new(rings: &Rings, triangles: u64, images: Images, seed: u64) -> Self {
        let image_count = images.count as usize;
        let side = images.side as usize;
        let cells_across =
            ((triangles / ISLAND_TRIANGLES) as usize / image_count).isqrt().clamp(1, (side / LEAST_CELL).max(1));
        let cells = image_count * cells_across * cells_across;
        let strips = rings.rings.len() - 1;
        let band_rings = (triangles as usize / cells * 4 / 7).isqrt().max(strips.div_ceil(cells));
        // The fewest and the most slots in a ring of the band.
        let slots = |band: usize| {
            let own = &rings.rings[band * band_rings..=strips.min((band + 1) * band_rings)];
            own.iter().map(|ring| u64::from(ring.slots).max(3)).fold([u64::MAX, 0], |[a, b], n| [a.min(n), b.max(n)])
        };
        let count = strips.div_ceil(band_rings);
        let total: u64 = (0..count).map(|band| slots(band)[1]).sum();
        let mut next = 0;
        let band = |band: usize| {
            let [fewest, most] = slots(band);
            let sectors = 1 + (cells - count) as u64 * most / total;
            next += sectors;
            Band { first_island: next - sectors, sectors, reach: 0.5 / sectors as f64 + 1.2 / fewest as f64 }
        };
        let bands = (0..count).map(band).collect();
        Self { side, cells_across, band_rings, bands, cells: Permutation::new(cells as u64, seed), seed }
    }

    fn cell_side(&self) -> usize {
        self.side / self.cells_across
    }

    /// The image of a triangle with these rings and slots, and its UVs, with v upwards.
    pub fn place(&self, rings: &Rings, corners: [(usize, u32); 3]) -> (usize, [[f32; 2]; 3]) {
        let first = rings.site(corners[0].0, corners[0].1).turns;
        let mut turns = corners.map(|(ring, slot)| first + (rings.site(ring, slot).turns - first + 2.5).fract() - 0.5);
        if rings.rings[corners[2].0].slots == 1 {
            turns[2] = turns[0].midpoint(turns[1]);
        }
        let number = corners[0].0.min(corners[2].0) / self.band_rings;
        let band = &self.bands[number];
        let sector = (turns.iter().sum::<f64>() / 3.0 * band.sectors as f64).floor();
        let cell =
            self.cells.forward(band.first_island + (sector as i64).rem_euclid(band.sectors as i64) as u64) as usize;
        let place = [cell % self.cells_across, cell / self.cells_across % self.cells_across];
        let origin = DVec2::from(place.map(|at| (at * self.cell_side()) as f64)) + MARGIN;
        let uvs = [0, 1, 2].map(|corner| {
            let across = 0.5 + (turns[corner] - (sector + 0.5) / band.sectors as f64) / (2.0 * band.reach);
            let down = corners[corner].0 as f64 / self.band_rings as f64 - number as f64;
            let uv = (origin + DVec2::new(across, down) * (self.cell_side() as f64 - 2.0 * MARGIN)) / self.side as f64;
            [uv.x as f32, 1.0 - uv.y as f32]
        });
        (cell / self.cells_across.pow(2), uvs)
    }

    /// One image's red, green and blue bytes. Cells with no island stay black.
    pub fn paint(&self, rings: &Rings, image: usize) -> Vec<u8> {
        let cell_side = self.cell_side();
        let mut bytes = vec![0; 3 * self.side * self.side];
        let urn = Urn::new(rings.spacing * (self.band_rings * LATTICE) as f64 / cell_side as f64, self.seed);
        let rows = bytes.par_chunks_mut(3 * self.side * cell_side).take(self.cells_across);
        rows.enumerate().for_each(|(row, bytes)| {
            for column in 0..self.cells_across {
                let cell = (image * self.cells_across + row) * self.cells_across + column;
                if let Some(lattice) = self.lattice(rings, &urn, self.cells.inverse(cell as u64)) {
                    let lines = bytes.chunks_mut(3 * self.side).map(|line| &mut line[3 * column * cell_side..]);
                    fill(lines, cell_side, &lattice, mix(self.seed ^ cell as u64));
                }
            }
        });
        bytes
    }

    /// The urn's colours over an island's cell, in rows, [`LATTICE`] texels apart. None for a spare cell.
    fn lattice(&self, rings: &Rings, urn: &Urn, island: u64) -> Option<Vec<Vec<Vec3>>> {
        let number = self.bands.partition_point(|band| band.first_island <= island) - 1;
        let band = &self.bands[number];
        let sector = island - band.first_island;
        let count = self.cell_side() / LATTICE + 2;
        let shares =
            || (0..count).map(|n| ((n * LATTICE) as f64 + 0.5 - MARGIN) / (self.cell_side() as f64 - 2.0 * MARGIN));
        let row = |down: f64| {
            let ring = ((number as f64 + down) * self.band_rings as f64).clamp(0.0, (rings.rings.len() - 1) as f64);
            let station = rings.rings[ring as usize].station.advanced(ring.fract() * rings.spacing);
            let turns = |across: f64| (sector as f64 + 0.5) / band.sectors as f64 + (2.0 * across - 1.0) * band.reach;
            let colour = |across| urn.vertex(&Site { station, turns: turns(across), bits: 0 }).colour;
            shares().map(|across| Vec3::from(colour(across).map(f32::from))).collect()
        };
        (sector < band.sectors).then(|| shares().map(row).collect())
    }
}

/// Paints a cell by blending the colours of `lattice`, and adds grain.
fn fill<'a>(lines: impl Iterator<Item = &'a mut [u8]>, side: usize, lattice: &[Vec<Vec3>], seed: u64) {
    let share = |at: usize| (at % LATTICE) as f32 / LATTICE as f32;
    for (y, line) in lines.enumerate() {
        let pairs = lattice[y / LATTICE].iter().zip(&lattice[y / LATTICE + 1]);
        let row: Vec<Vec3> = pairs.map(|(upper, lower)| upper.lerp(*lower, share(y))).collect();
        for (x, texel) in line.as_chunks_mut().0.iter_mut().take(side).enumerate() {
            let grain = mix(seed.wrapping_add((y as u64 / 2) << 32 | (x as u64 / 2))) as i8;
            let colour = row[x / LATTICE].lerp(row[x / LATTICE + 1], share(x)) + f32::from(grain) / 20.0;
            *texel = [colour.x as u8, colour.y as u8, colour.z as u8];
        }
    }
}
