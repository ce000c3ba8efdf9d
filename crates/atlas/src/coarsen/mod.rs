//! Gives a simplified patch fresh charts, and paints them from the patch's atlas onto a page for the next level.
//!
//! The simplifier never sees UVs, so no seam of the source holds it back. Afterwards:
//!
//! 1. Each simplified triangle takes the texel *density* of the triangle that it descends from, and the highest densities are
//!    lowered until the patch has its share of texels.
//! 2. The triangles are grouped into charts that face one way (`charts`), and each chart is laid flat (`projection`).
//!    Triangles that would hide another layer of their chart wait for a further round of charts (`coverage`).
//! 3. Each texel of a chart (`sample`) finds the point of the finer patch under it (`walk`, `nearest`), and takes the atlas's mean
//!    there (`filter`). That is done for a cell of 4 x 4 texels at a time.
//! 4. The charts are put side by side on the page, in shelves.

mod charts;
mod coverage;
mod facets;
mod filter;
mod nearest;
mod projection;
mod redraw;
mod sample;
mod tree;
mod walk;

use glam::{Vec2, Vec3A, Vec3Swizzles};
use patchtree_mesh_io::Wrap;
use patchtree_patch::{MAX_VERTICES, MeshPatch};
use patchtree_simplify::Simplified;

use self::charts::ChartBuilder;
use self::coverage::Coverage;
use self::facets::Facet;
use self::projection::{MOST_CHART_SIDE, Projection};
pub(crate) use self::redraw::Charts;
use self::sample::Sampler;
use crate::linear::Texel;
use crate::repack::Atlas;
use crate::tiles::{Fidelity, Page, TileWriter};
use crate::uv::UvTriangle;
use crate::{Error, PageStore, PatchAddress};

const PAGE_WIDTH: usize = 2048;

/// Roughly the bytes for each triangle of a patch: its facets, their neighbours, frames and tree, and its corners.
const TRIANGLE_MEMORY: usize = 576;

/// The bytes that the largest chart takes, for its coverage, its shelf and the page's row of tiles, and the most triangles.
pub(crate) const MEMORY: usize = Coverage::MEMORY
    + MOST_CHART_SIDE * PAGE_WIDTH * size_of::<Texel>()
    + PAGE_WIDTH * TileWriter::COLUMN_MEMORY
    + MAX_VERTICES / 3 * TRIANGLE_MEMORY;

/// The least area that a facet counts for, in square steps: that of the smallest triangle on the grid.
const LEAST_AREA: f32 = 0.5;

/// No facet keeps more than this many times the patch's mean density, and none less than the mean over this. Along a side,
/// those are 4 and 32 times.
const MOST_DENSITY_RATIO: f32 = 16.0;
const MOST_SPARSITY_RATIO: f32 = 1024.0;

/// A limit on densities that would rise by less than this factor has settled.
const SETTLED: f32 = 1.0001;

/// The page that halving a patch makes. Nothing beyond its charts is read, so its height does not matter.
pub(crate) fn page(patch: PatchAddress) -> Page {
    Page { name: patch.page_name(), size: [PAGE_WIDTH, 1 << 24], wrap: [Wrap::Clamp; 2] }
}

/// A patch before it is simplified.
pub(crate) struct FinePatch<'a> {
    pub address: PatchAddress,
    pub mesh: &'a MeshPatch,
    pub uv_triangles: &'a [UvTriangle],
    /// Each triangle's corners in the atlas.
    pub corners: &'a [[Vec2; 3]],
    pub atlas: &'a Atlas,
}

/// Writes the page of `half`, with `share` of the patch's texels. Returns its UVs, and its texels' length in steps.
pub(crate) fn run(
    store: &dyn PageStore,
    fine: &FinePatch<'_>,
    half: &Simplified,
    share: f32,
) -> Result<(Vec<UvTriangle>, f32), Error> {
    let source_of = |triangle: u32| u32::from(half.source_triangles[triangle as usize]);
    let is_textured = |triangle: u32| !fine.uv_triangles[triangle as usize].is_plain();
    // The textured triangles of the finer patch, and of the simplified one.
    let sources: Vec<u32> = (0..fine.uv_triangles.len() as u32).filter(|&triangle| is_textured(triangle)).collect();
    let targets: Vec<u32> = (0..half.mesh.triangles.len() as u32).filter(|&n| is_textured(source_of(n))).collect();
    let mut uv_triangles = vec![UvTriangle::PLAIN; half.mesh.triangles.len()];
    if targets.is_empty() {
        return Ok((uv_triangles, 0.0));
    }
    // Positions are taken from a vertex of the patch, so that f32 holds them well.
    let origin = fine.mesh.positions[usize::from(fine.mesh.triangles[sources[sources.len() / 2] as usize][0])];
    let fine_facets = facets::of(fine.mesh, &sources, origin);
    let facets = facets::of(&half.mesh, &targets, origin);
    // For each facet, the finer one that it descends from.
    let mut facet_of = vec![0; fine.uv_triangles.len()];
    for (facet, &triangle) in (0..).zip(&sources) {
        facet_of[triangle as usize] = facet;
    }
    let starts: Vec<u32> = targets.iter().map(|&triangle| facet_of[source_of(triangle) as usize]).collect();
    let density = |&start: &u32| match fine.uv_triangles[sources[start as usize] as usize].area() {
        Some(texels) => texels / fine_facets[start as usize].area.max(LEAST_AREA),
        // A colour picked from a palette has edges as sharp as the mesh's.
        None => f32::MAX,
    };
    let mut densities: Vec<f32> = starts.iter().map(density).collect();
    let mut texel = limit_densities(&mut densities, &facets, share * crate::uv::texels(fine.uv_triangles) as f32);

    let corners = sources.iter().map(|&triangle| fine.corners[triangle as usize]);
    let mut sampler = Sampler::new(fine.atlas, &fine_facets, corners, starts, half.geometric_error, texel);
    let mut shelves = Shelves::new(TileWriter::create(store, &fine.address.page_name(), PAGE_WIDTH, Fidelity::Exact)?);
    let mut builder = ChartBuilder::new(&facets, &densities);
    let mut coverage = Coverage::default();
    let mut waiting: Vec<u32> = (0..facets.len() as u32).collect();
    while !waiting.is_empty() {
        let charts = builder.chart(std::mem::take(&mut waiting)).into_iter();
        let mut charts: Vec<_> = charts.map(|chart| (Projection::new(&chart, &facets, &densities), chart)).collect();
        charts.sort_by_key(|(projection, _)| std::cmp::Reverse(projection.size[1]));
        for (projection, mut chart) in charts {
            coverage.draw(&mut chart, &projection, &facets, &mut waiting);
            let place = shelves.reserve(projection.size[0])?;
            let stride = shelves.tiles.stride();
            let rows = &mut shelves.tiles.open_rows(projection.size[1])[place[0]..];
            sampler.paint(&projection, &coverage, &facets, rows, stride);
            let place = Vec2::new(place[0] as f32, place[1] as f32);
            for facet in chart.facets.into_iter().map(|facet| facet as usize) {
                let [a, b, c] = projection.corners(&facets[facet]).0;
                let uvs = [(a + place).to_array(), (b + place).to_array(), (c + place).to_array()];
                uv_triangles[targets[facet] as usize] = UvTriangle { page: fine.address.index, uvs };
            }
            if projection.reduced {
                texel = texel.max(projection.texel);
            }
        }
    }
    shelves.tiles.finish().map(|()| (uv_triangles, texel))
}

/// Lowers the highest densities to one level, at which the facets have `texels` in all. Parts that were coarse already
/// lose nothing. Returns the length of a texel at that level.
fn limit_densities(densities: &mut [f32], facets: &[Facet], texels: f32) -> f32 {
    let areas: Vec<f64> = facets.iter().map(|facet| f64::from(facet.area.max(LEAST_AREA))).collect();
    let mean = (f64::from(texels) / areas.iter().sum::<f64>()) as f32;
    let mut limit = mean;
    // A facet under the limit keeps its texels, and the others share what is left. That raises the limit, until it settles.
    while limit < MOST_DENSITY_RATIO * mean {
        let mut texels_left = f64::from(texels);
        let mut area_left = 0.0;
        let mut densest = 0.0;
        for (&density, &area) in densities.iter().zip(&areas) {
            let is_under = density < limit;
            texels_left -= if is_under { f64::from(density) * area } else { 0.0 };
            area_left += if is_under { 0.0 } else { area };
            densest = density.max(densest);
        }
        let raised = if area_left > 0.0 { (texels_left / area_left) as f32 } else { densest };
        if raised <= limit * SETTLED {
            break;
        }
        limit = raised;
    }
    // When nearly all texels stay, the limit found is that of the sharpest facet, however small. The texel's length is the
    // patch's error, and resampling blurs the rest as well, so the limit is kept near the mean.
    let limit = limit.min(MOST_DENSITY_RATIO * mean);
    // A large, blurred facet beside sharp ones would otherwise shrink to no texels at all.
    let floor = mean / MOST_SPARSITY_RATIO;
    for density in densities {
        *density = density.min(limit).max(floor);
    }
    limit.sqrt().recip()
}

/// A page that is filled shelf by shelf. It is never stored in the file, so wasted room costs little.
struct Shelves<'a> {
    tiles: TileWriter<'a>,
    /// The first row of the open shelf, and how many of its columns are taken.
    top: usize,
    used: usize,
}

impl<'a> Shelves<'a> {
    fn new(tiles: TileWriter<'a>) -> Self {
        Self { tiles, top: 0, used: 0 }
    }

    /// The column and row of the page where a chart goes.
    fn reserve(&mut self, width: usize) -> Result<[usize; 2], Error> {
        if self.used + width > PAGE_WIDTH {
            self.top += self.tiles.close_rows()?;
            self.used = 0;
        }
        self.used += width;
        Ok([self.used - width, self.top])
    }
}

/// The cross product, rounded alike everywhere. That of glam is fused on some processors.
#[inline(always)]
fn cross(one: Vec3A, other: Vec3A) -> Vec3A {
    (one.zxy() * other - one * other.zxy()).zxy()
}
