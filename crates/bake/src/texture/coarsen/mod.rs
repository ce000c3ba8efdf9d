//! Gives a simplified patch fresh charts, and paints them from the patch's atlas onto a page for the next level.
//!
//! The simplifier never sees UVs, so no seam of the source holds it back.

mod charts;
mod facets;
mod nearest;
mod projection;
mod sample;

use glam::Vec2;
use patchtree_codec::MeshPatch;
use patchtree_mesh_io::Wrap;
use patchtree_simplify::Simplified;

use self::charts::Charter;
use self::facets::Facet;
use self::projection::{Coverage, Projection};
use self::sample::Sampler;
use super::light::{BLACK, Texel};
use super::repack::Atlas;
use super::skin::Skin;
use super::tiles::{Page, TileWriter};
use crate::Error;
use crate::triple::Triple;
use crate::work::store::Store;

const PAGE_WIDTH: usize = 2048;

/// The page that halving a patch makes. Nothing beyond its charts is read, so its height does not matter.
pub(super) fn page(level: u32, patch: u32) -> Page {
    Page { file: format!("page-{level}-{patch}"), size: [PAGE_WIDTH, 1 << 24], wrap: [Wrap::Clamp; 2] }
}

/// A patch with its atlas.
pub(super) struct Fine<'a> {
    pub level: u32,
    /// Its number within the level.
    pub number: u32,
    pub mesh: &'a MeshPatch,
    pub skins: &'a [Skin],
    /// Each triangle's corners in the atlas.
    pub corners: &'a [[Vec2; 3]],
    pub atlas: &'a Atlas,
}

/// Writes the page of `half`, with `share` of the patch's texels. Returns its skins, and its texels' length in steps.
pub(super) fn run(store: &Store, fine: &Fine<'_>, half: &Simplified, share: f32) -> Result<(Vec<Skin>, f32), Error> {
    let source_of = |triangle: u32| u32::from(half.source_triangles[triangle as usize]);
    let is_textured = |triangle: u32| !fine.skins[triangle as usize].is_plain();
    let sources: Vec<u32> = (0..fine.skins.len() as u32).filter(|&triangle| is_textured(triangle)).collect();
    let targets: Vec<u32> = (0..half.mesh.triangles.len() as u32).filter(|&n| is_textured(source_of(n))).collect();
    let mut skins = vec![Skin::PLAIN; half.mesh.triangles.len()];
    if targets.is_empty() {
        return Ok((skins, 0.0));
    }
    let origin = fine.mesh.positions[usize::from(fine.mesh.triangles[sources[sources.len() / 2] as usize][0])];
    let (below, facets) = (facets::of(fine.mesh, &sources, origin), facets::of(&half.mesh, &targets, origin));
    let starts: Vec<u32> = targets.iter().map(|&n| sources.partition_point(|&m| m < source_of(n)) as u32).collect();
    let density = |&start: &u32| match fine.skins[sources[start as usize] as usize].area() {
        Some(texels) => texels / below[start as usize].area.max(0.5),
        // A colour picked from a palette has edges as sharp as the mesh's.
        None => f32::MAX,
    };
    let mut densities: Vec<f32> = starts.iter().map(density).collect();
    let mut texel = limit_densities(&mut densities, &facets, share * super::skin::texels(fine.skins) as f32);

    let corners = sources.iter().map(|&triangle| fine.corners[triangle as usize]);
    let mut sampler = Sampler::new(fine.atlas, &below, corners, starts, 2.0 * half.geometric_error + texel);
    let mut shelves = Shelves::new(TileWriter::create(store, &page(fine.level, fine.number).file, PAGE_WIDTH)?);
    let (mut charter, mut coverage) = (Charter::new(&facets, &densities), Coverage::default());
    let mut waiting: Vec<u32> = (0..facets.len() as u32).collect();
    while !waiting.is_empty() {
        let charts = charter.chart(std::mem::take(&mut waiting)).into_iter();
        let mut charts: Vec<_> = charts.map(|chart| (Projection::new(&chart, &facets, &densities), chart)).collect();
        charts.sort_by_key(|(projection, _)| std::cmp::Reverse(projection.size[1]));
        for (projection, mut chart) in charts {
            coverage.draw(&mut chart, &projection, &facets, &mut waiting);
            let place = shelves.reserve(projection.size)?;
            sampler.paint(&projection, &coverage, &facets, shelves.rows_from(place[0]));
            let place = Vec2::new(place[0] as f32, place[1] as f32);
            for facet in chart.facets.into_iter().map(|facet| facet as usize) {
                let uvs = projection.corners(&facets[facet]).0.each(|corner| (corner + place).to_array());
                skins[targets[facet] as usize] = Skin { page: fine.number, uvs };
            }
            if projection.reduced {
                texel = texel.max(projection.texel);
            }
        }
    }
    shelves.close()?;
    shelves.tiles.publish().map(|()| (skins, texel))
}

/// Lowers the highest densities to one level, at which the facets have `texels` in all. Parts that were coarse already
/// lose nothing. Returns the length of a texel at that level.
fn limit_densities(densities: &mut [f32], facets: &[Facet], texels: f32) -> f32 {
    let mut sorted: Vec<(f32, f64)> =
        densities.iter().zip(facets).map(|(&d, f)| (d, f64::from(f.area.max(0.5)))).collect();
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut texels, mut area) = (f64::from(texels), sorted.iter().map(|facet| facet.1).sum::<f64>());
    let (mean, mut limit) = ((texels / area) as f32, 0.0);
    for (density, own) in sorted {
        limit = (texels / area) as f32;
        if density >= limit {
            break;
        }
        (texels, area) = (texels - f64::from(density) * own, area - own);
    }
    // When nearly nothing must go, resampling still blurs. And a wide blur beside a sharp part must not vanish.
    let limit = limit.max(mean).min(16.0 * mean);
    densities.iter_mut().for_each(|density| *density = density.min(limit).max(mean / 1024.0));
    limit.sqrt().recip()
}

/// A page that is filled shelf by shelf. It is never stored in the file, so wasted room costs little.
struct Shelves<'a> {
    tiles: TileWriter<'a>,
    /// The open shelf.
    texels: Vec<Texel>,
    top: usize,
    used: usize,
}

impl<'a> Shelves<'a> {
    fn new(tiles: TileWriter<'a>) -> Self {
        Self { tiles, texels: Vec::new(), top: 0, used: 0 }
    }

    /// The column and row of the page where a chart goes.
    fn reserve(&mut self, [width, height]: [usize; 2]) -> Result<[usize; 2], Error> {
        if self.used + width > PAGE_WIDTH {
            self.close()?;
        }
        self.texels.resize(self.texels.len().max(height * PAGE_WIDTH), BLACK);
        self.used += width;
        Ok([self.used - width, self.top])
    }

    fn rows_from(&mut self, column: usize) -> impl Iterator<Item = &mut [Texel]> {
        self.texels.chunks_mut(PAGE_WIDTH).map(move |row| &mut row[column..])
    }

    fn close(&mut self) -> Result<(), Error> {
        self.texels.chunks(PAGE_WIDTH).try_for_each(|row| self.tiles.add_row(row))?;
        (self.top, self.used) = (self.top + self.texels.len() / PAGE_WIDTH, 0);
        self.texels.clear();
        Ok(())
    }
}
