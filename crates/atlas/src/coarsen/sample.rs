//! The colour of a patch near a point in space, filtered in linear light.
//!
//! A texel of a chart is taken back to its point in space, and from there to the nearest place on the finer patch, and so to
//! the atlas. Its colour is the mean of a square there, as wide as the texel itself: a box filter.

use glam::{Vec2, Vec3A};

use super::facets::Facet;
use super::nearest::{Finder, Hit};
use super::projection::{Coverage, Projection};
use crate::NONE;
use crate::linear::{Mean, SRGB, SrgbTables, Texel};
use crate::repack::Atlas;

/// The widest box that stays within a gutter, in the atlas's texels. A wider texel is gathered from several.
const WIDEST_BOX: f32 = 3.0;
const MOST_BOXES_ACROSS: usize = 4;

/// Where a facet is in the atlas.
struct Place {
    origin: Vec2,
    edges: [Vec2; 2],
    texels_per_step: f32,
}

pub(super) struct Sampler<'a> {
    atlas: &'a Atlas,
    finder: Finder<'a>,
    places: Vec<Place>,
    /// For each facet of the simplified patch, where its last search ended.
    starts: Vec<u32>,
    srgb: &'static SrgbTables,
}

impl<'a> Sampler<'a> {
    /// `corners` are the `facets`' in the atlas, and `starts` the facets that the simplified ones descend from.
    pub fn new(
        atlas: &'a Atlas,
        facets: &'a [Facet],
        corners: impl Iterator<Item = [Vec2; 3]>,
        starts: Vec<u32>,
        tolerance: f32,
    ) -> Self {
        let place = |(facet, [a, b, c]): (&Facet, [Vec2; 3])| {
            let density = (b - a).perp_dot(c - a).abs() / (2.0 * facet.area).max(1.0);
            Place { origin: a, edges: [b - a, c - a], texels_per_step: density.sqrt() }
        };
        let places = facets.iter().zip(corners).map(place).collect();
        Self { atlas, finder: Finder::new(facets, tolerance), places, starts, srgb: &SRGB }
    }

    /// Colours the covered texels of a chart of `facets`, giving `rows` of the page.
    pub fn paint<'p>(
        &mut self,
        projection: &Projection,
        coverage: &Coverage,
        facets: &[Facet],
        rows: impl Iterator<Item = &'p mut [Texel]>,
    ) {
        let Projection { origin, axes, texel: length, .. } = *projection;
        for (y, (covered, row)) in coverage.texels.chunks(projection.size[0]).zip(rows).enumerate() {
            let first = origin + axes.x_axis * 0.5 + axes.y_axis * (y as f32 + 0.5);
            for (x, (&(facet, depth), texel)) in covered.iter().zip(row).enumerate() {
                if facet == NONE {
                    continue;
                }
                let point = first + axes.x_axis * x as f32 + axes.z_axis * depth;
                let normal = facets[facet as usize].normal;
                let start = &mut self.starts[facet as usize];
                let hit = self.finder.find(point, *start, normal, 2.0 * length);
                *start = hit.facet;
                let width = length * self.places[hit.facet as usize].texels_per_step;
                let mut mean = Mean::default();
                if width <= WIDEST_BOX {
                    self.add_box(&mut mean, hit, width);
                } else {
                    self.add_boxes(&mut mean, hit, width, (point, normal), projection);
                }
                *texel = self.srgb.texel(mean);
            }
        }
    }

    #[cold]
    fn add_boxes(&self, mean: &mut Mean, centre: Hit, width: f32, (point, normal): (Vec3A, Vec3A), on: &Projection) {
        let count = ((width / WIDEST_BOX) as usize + 1).min(MOST_BOXES_ACROSS);
        let offset = |n: usize| (n as f32 + 0.5) / count as f32 - 0.5;
        for n in 0..count * count {
            let point = point + on.axes.x_axis * offset(n % count) + on.axes.y_axis * offset(n / count);
            self.add_box(mean, self.finder.find(point, centre.facet, normal, 3.0 * on.texel), width / count as f32);
        }
    }

    /// Adds the mean of a square of the atlas. One texel wide, that is bilinear filtering.
    #[inline(always)]
    fn add_box(&self, mean: &mut Mean, hit: Hit, width: f32) {
        let place = &self.places[hit.facet as usize];
        let [columns, rows] = self.atlas.size;
        let width = width.clamp(1.0, WIDEST_BOX);
        let low = place.origin + place.edges[0] * hit.weights.x + place.edges[1] * hit.weights.y - width / 2.0;
        let weights = |low: f32, size: usize| {
            let first = (low as usize).min(size - 4);
            let edges = glam::Vec4::new(0.0, 1.0, 2.0, 3.0) + (first as f32 - low);
            let overlaps = (edges + 1.0).min(glam::Vec4::splat(width)) - edges.max(glam::Vec4::ZERO);
            (first, (overlaps.max(glam::Vec4::ZERO) / width).to_array())
        };
        let (x, across) = weights(low.x, columns);
        let (y, down) = weights(low.y, rows);
        let wide = across[3] > 0.0;
        let tall = down[3] > 0.0;
        for (row, &weight) in down[..3 + usize::from(tall)].iter().enumerate() {
            let texels = &self.atlas.texels[(y + row) * columns + x..][..4];
            for column in 0..3 {
                self.srgb.add(mean, texels[column], weight * across[column]);
            }
            if wide {
                self.srgb.add(mean, texels[3], weight * across[3]);
            }
        }
    }
}
