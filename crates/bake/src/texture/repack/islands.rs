//! Groups a patch's triangles into the islands that move to its atlas as one.

use glam::{IVec2, Vec2};

use super::{CELL, GUTTER};
use crate::hash::of_point;
use crate::piece::{Grouped, NONE};
use crate::texture::LONGEST_EDGE;
use crate::texture::raster::floor;
use crate::texture::skin::Skin;

/// A wider island is cut in two, which bounds an atlas's width.
const WIDEST: f32 = 1.25 * LONGEST_EDGE;

/// The gutter round the white texel of faces with no image: enough that no JPEG block mixes it with a neighbour.
const WHITE_GUTTER: f32 = 17.0;

/// Triangles that are joined on one page.
pub(super) struct Island {
    pub page: u32,
    pub triangles: Vec<u32>,
    pub gutter: f32,
    /// The texel of the page at the top left of its first cell.
    pub origin: IVec2,
    /// The cells across and down its box, gutter included.
    pub cells: [usize; 2],
}

impl Island {
    /// A triangle's corners in texels from the origin.
    #[inline]
    pub fn corners(&self, skin: &Skin) -> [Vec2; 3] {
        let (origin, [a, b, c]) = (self.origin.as_vec2(), skin.corners());
        [a - origin, b - origin, c - origin]
    }

    pub fn box_texels(&self) -> usize {
        self.cells[0] * self.cells[1] * CELL * CELL
    }
}

pub(super) fn find(skins: &[Skin]) -> Vec<Island> {
    let mut islands = Vec::new();
    for (_, triangles) in Grouped::new(&components(skins), skins.len()).iter() {
        add(skins, triangles.to_vec(), &mut islands);
    }
    islands
}

/// For each triangle, the first of those that it is joined to through corners at the same place on the same page.
fn components(skins: &[Skin]) -> Vec<u32> {
    let key = |corner: usize| {
        let (skin, [u, v]) = (&skins[corner / 3], skins[corner / 3].uvs[corner % 3]);
        [skin.page, u.to_bits(), v.to_bits()]
    };
    let mut leaders: Vec<u32> = (0..skins.len() as u32).collect();
    let mut slots = vec![NONE; (6 * skins.len()).next_power_of_two().max(2)];
    let (mask, shift) = (slots.len() - 1, 64 - slots.len().trailing_zeros());
    for corner in 0..3 * skins.len() {
        let mut slot = (of_point(key(corner)) >> shift) as usize;
        while slots[slot] != NONE && key(slots[slot] as usize) != key(corner) {
            slot = (slot + 1) & mask;
        }
        slots[slot] = slots[slot].min(corner as u32);
        let (a, b) = (leader(&mut leaders, slots[slot] / 3), leader(&mut leaders, corner as u32 / 3));
        leaders[a.max(b) as usize] = a.min(b);
    }
    (0..skins.len() as u32).map(|triangle| leader(&mut leaders, triangle)).collect()
}

fn leader(leaders: &mut [u32], mut triangle: u32) -> u32 {
    while leaders[triangle as usize] != triangle {
        leaders[triangle as usize] = leaders[leaders[triangle as usize] as usize];
        triangle = leaders[triangle as usize];
    }
    triangle
}

fn add(skins: &[Skin], mut triangles: Vec<u32>, islands: &mut Vec<Island>) {
    let corners = triangles.iter().flat_map(|&triangle| skins[triangle as usize].corners());
    let (low, high) = corners.fold((Vec2::MAX, Vec2::MIN), |(low, high), corner| (low.min(corner), high.max(corner)));
    if (high - low).max_element() > WIDEST && triangles.len() > 1 {
        let axis = (high - low).max_position();
        let centre = |triangle: &u32| skins[*triangle as usize].uvs.iter().map(|uv| uv[axis]).sum::<f32>();
        triangles.sort_by(|a, b| centre(a).total_cmp(&centre(b)));
        let rest = triangles.split_off(triangles.len() / 2);
        add(skins, triangles, islands);
        return add(skins, rest, islands);
    }
    let first = &skins[triangles[0] as usize];
    let gutter = if first.is_plain() { WHITE_GUTTER } else { GUTTER };
    let cell = |point: Vec2| IVec2::new(floor(point.x / CELL as f32), floor(point.y / CELL as f32));
    let (start, end) = (cell(low - gutter), cell(high + gutter) + 1);
    let cells = (end - start).to_array().map(|count| count as usize);
    islands.push(Island { page: first.page, triangles, gutter, origin: start * CELL as i32, cells });
}
