//! Lays a chart flat, and finds which facet each of its texels shows.
//!
//! The chart is projected along its axis, and turned to whichever of a few directions gives the smallest box. Its facets are
//! then rasterised with their depths, as into a z-buffer. Where two meet at very different depths the surface folds over
//! itself, and the later facet is left for another chart.

use glam::{Mat3A, Vec2, Vec3A};

use super::charts::{Chart, WIDEST};
use super::facets::Facet;
use crate::raster::for_each_span;
use crate::{FILTER_REACH, LONGEST_EDGE, NONE};

/// A little more than repacking will read, whatever the rounding.
const REACH: f32 = FILTER_REACH + 0.02;

/// The texels left clear round a chart.
const MARGIN: f32 = 2.0;

/// The most texels along a side of a chart, margins included.
pub(super) const MOST_CHART_SIDE: usize = (WIDEST + 2.0 * MARGIN) as usize + 1;

/// Two facets that meet at a texel with a greater difference in depth, in texels, are different layers of the surface.
const LAYER_GAP: f32 = 5.0;

/// How many turns of a quarter circle are tried for the smallest box.
const TURNS: usize = 6;

/// A later turn is taken only if its box has less than this share of the area.
const CLEAR_GAIN: f32 = 0.98;

/// A chart's box, for one way of turning it in its plane.
struct Turn {
    across: Vec3A,
    down: Vec3A,
    low: Vec2,
    extent: Vec2,
}

/// From space to a chart's texels, with depth in the same unit.
pub(super) struct Projection {
    /// The point at the top left corner.
    pub origin: Vec3A,
    /// The lengths in space of a texel across, down and deep.
    pub axes: Mat3A,
    inverse: Mat3A,
    pub size: [usize; 2],
    /// Its texels' length, in steps.
    pub texel: f32,
    /// Whether that is longer than was asked, because the chart would not have fitted.
    pub reduced: bool,
}

impl Projection {
    pub fn new(chart: &Chart, facets: &[Facet], densities: &[f32]) -> Self {
        let members = || chart.facets.iter().map(|&facet| &facets[facet as usize]);
        let [a, b, c] = facets[chart.facets[0] as usize].corners;
        let extents = |across: Vec3A| {
            let down = chart.axis.cross(across);
            let points =
                members().flat_map(|facet| facet.corners).map(|p| Vec2::new(across.dot(p - a), down.dot(p - a)));
            let (low, high) = points.fold((Vec2::MAX, Vec2::MIN), |(low, high), p| (low.min(p), high.max(p)));
            Turn { across, down, low, extent: high - low }
        };
        // Edges come first, since those of walls and floors follow the rows of their images.
        let (x, y) = chart.axis.any_orthonormal_pair();
        let edges = [b - a, c - b, a - c].map(|edge| edge.reject_from_normalized(chart.axis).normalize_or(x));
        let turns = (0..TURNS).map(|turn| Vec2::from_angle(turn as f32 * std::f32::consts::FRAC_PI_2 / TURNS as f32));
        let candidates = edges.into_iter().chain(turns.map(|turn| x * turn.x + y * turn.y)).map(extents);
        let area = |turn: &Turn| turn.extent.element_product();
        let smallest = candidates.reduce(|best, next| if area(&next) < CLEAR_GAIN * area(&best) { next } else { best });
        let Turn { mut across, extent, .. } = smallest.unwrap_or_else(|| extents(x));
        // Wide charts make low shelves.
        if extent.y > extent.x {
            across = chart.axis.cross(across);
        }
        let Turn { across, down, low, extent } = extents(across);

        let (texels, area) = chart.facets.iter().fold((0.0, 0.0), |(texels, area), &facet| {
            let own = facets[facet as usize].area.max(1e-3);
            (texels + own * densities[facet as usize], area + own)
        });
        let wanted = (area / texels).sqrt();
        let longest = members().map(Facet::longest_edge).fold(0.0, f32::max);
        let texel = wanted.max(longest / LONGEST_EDGE).max(extent.max_element() / WIDEST);
        let unit = Mat3A::from_cols(across, down, chart.axis);
        let corner = low - MARGIN * texel;
        Self {
            origin: a + across * corner.x + down * corner.y,
            axes: unit * texel,
            inverse: unit.transpose() * texel.recip(),
            size: (extent / texel + 2.0 * MARGIN).to_array().map(|side| side as usize + 1),
            texel,
            reduced: texel > wanted,
        }
    }

    /// A facet's corners in texels, with their depths. Where f32 cannot tell texels apart, they still stay in the chart.
    #[inline]
    pub fn corners(&self, facet: &Facet) -> ([Vec2; 3], Vec3A) {
        let most = Vec2::new(self.size[0] as f32, self.size[1] as f32) - MARGIN + 0.25;
        let [a, b, c] = facet.corners.map(|corner| self.inverse * (corner - self.origin));
        ([a, b, c].map(|p| Vec2::new(p.x, p.y).max(Vec2::splat(MARGIN - 0.25)).min(most)), Vec3A::new(a.z, b.z, c.z))
    }
}

/// The facet that a texel shows, or [`NONE`], and the depth there.
pub(super) type Covered = (u32, f32);

/// What each texel of a chart shows.
#[derive(Default)]
pub(super) struct Coverage {
    pub texels: Vec<Covered>,
    /// The texels and depths of the facet in hand, which count only if none of them clashes.
    pending: Vec<(u32, f32)>,
}

impl Coverage {
    /// Draws a chart. Facets that would cover another layer of it move from the chart to `evicted`.
    pub fn draw(&mut self, chart: &mut Chart, projection: &Projection, facets: &[Facet], evicted: &mut Vec<u32>) {
        let Self { texels, pending } = self;
        texels.clear();
        texels.resize(projection.size[0] * projection.size[1], (NONE, 0.0));
        chart.facets.retain(|&facet| {
            let (corners @ [a, b, c], depths) = projection.corners(&facets[facet as usize]);
            let area = (b - a).perp_dot(c - a);
            let nearest = depths.min_element();
            let furthest = depths.max_element();
            let per_area = if area.abs() > 1e-6 { area.recip() } else { 0.0 };
            // How the three weights change from one texel to the next.
            let across = Vec3A::new(b.y - c.y, c.y - a.y, a.y - b.y) * per_area;
            let down = Vec3A::new(c.x - b.x, a.x - c.x, b.x - a.x) * per_area;
            let mut clashes = false;
            pending.clear();
            for_each_span(corners, REACH, projection.size, |row, columns| {
                let first = Vec3A::X + down * (row as f32 + 0.5 - a.y) + across * (0.5 - a.x);
                for column in columns {
                    let weights = first + across * column as f32;
                    let place = row * projection.size[0] + column;
                    let depth = weights.dot(depths).max(nearest).min(furthest);
                    let (owner, known) = texels[place];
                    clashes |= (owner != NONE) & ((depth - known).abs() > LAYER_GAP);
                    if owner == NONE || weights.cmpge(Vec3A::ZERO).all() {
                        pending.push((place as u32, depth));
                    }
                }
            });
            if clashes {
                evicted.push(facet);
            } else {
                for &(place, depth) in pending.iter() {
                    texels[place as usize] = (facet, depth);
                }
            }
            !clashes
        });
    }
}
