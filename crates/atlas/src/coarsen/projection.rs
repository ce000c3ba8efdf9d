//! Lays a chart flat: it is projected along its axis, and turned to whichever of a few directions gives the smallest box.

use glam::{Mat3A, Vec2, Vec3A};

use super::charts::{Chart, WIDEST};
use super::cross;
use super::facets::Facet;
use crate::LONGEST_EDGE;
use crate::lanes::{LANES, Lanes, with_lanes};
use crate::repack::CELL;

/// The texels left clear round a chart. This is just room for a gutter, so its outline wastes no cells at the top or left.
const MARGIN: f32 = 2.5;

/// The most texels along a side of a chart, margins included.
pub(super) const MOST_CHART_SIDE: usize = ((WIDEST + 2.0 * MARGIN) as usize + 1).next_multiple_of(CELL);

/// The sines of the turns that are tried for the smallest box, 15 degrees apart. Backwards, they are their cosines.
const SINES: [f32; 7] = [0.0, 0.258_819_04, 0.5, std::f32::consts::FRAC_1_SQRT_2, 0.866_025_4, 0.965_925_8, 1.0];

/// A facet's three edges, and each turn short of a right angle.
const DIRECTIONS: usize = 3 + SINES.len() - 1;

/// A later turn is taken only if its box has less than this share of the area.
const CLEAR_GAIN: f32 = 0.98;

/// From space to a chart's texels, with depth in the same unit.
pub(super) struct Projection {
    /// The point at the top left corner.
    pub origin: Vec3A,
    /// The lengths in space of a texel across, down and deep.
    pub axes: Mat3A,
    inverse: Mat3A,
    /// In texels, which make whole cells.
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
        // Edges come first, since those of walls and floors follow the rows of their images.
        let (x, y) = chart.axis.any_orthonormal_pair();
        let directions: [Vec3A; DIRECTIONS] = std::array::from_fn(|index| match index.checked_sub(3) {
            None => [b - a, c - b, a - c][index].reject_from_normalized(chart.axis).normalize_or(x),
            Some(turn) => x * SINES[SINES.len() - 1 - turn] + y * SINES[turn],
        });
        let plane = [x, cross(chart.axis, x)];
        let boxes = with_lanes!(L => boxes::<L>(chart, facets, plane, &directions));
        let area = |turn: usize| (boxes[turn][1] - boxes[turn][0]).element_product();
        let turn = (1..DIRECTIONS).fold(0, |best, next| if area(next) < CLEAR_GAIN * area(best) { next } else { best });
        let [mut low, high] = boxes[turn];
        let mut extent = high - low;
        let mut across = directions[turn];
        // Wide charts make low shelves.
        if extent.y > extent.x {
            across = cross(chart.axis, across);
            low = Vec2::new(low.y, -high.x);
            extent = Vec2::new(extent.y, extent.x);
        }
        let down = cross(chart.axis, across);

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
            size: (extent / texel + 2.0 * MARGIN).to_array().map(|side| (side as usize + 1).next_multiple_of(CELL)),
            texel,
            reduced: texel > wanted,
        }
    }

    /// A facet's corners in texels, with their depths. Where f32 cannot tell texels apart, they still stay in the chart.
    #[inline]
    pub fn corners(&self, facet: &Facet) -> ([Vec2; 3], Vec3A) {
        let most = Vec2::new(self.size[0] as f32, self.size[1] as f32) - MARGIN + 0.25;
        let [a, b, c] = facet.corners;
        let [a, b, c] =
            [self.inverse * (a - self.origin), self.inverse * (b - self.origin), self.inverse * (c - self.origin)];
        let flat = |point: Vec3A| Vec2::new(point.x, point.y).max(Vec2::splat(MARGIN - 0.25)).min(most);
        ([flat(a), flat(b), flat(c)], Vec3A::new(a.z, b.z, c.z))
    }
}

/// The low and high corner of a chart's box, from its first corner, with each of some directions in its `plane` as across.
#[inline(always)]
fn boxes<L: Lanes>(
    chart: &Chart,
    facets: &[Facet],
    plane: [Vec3A; 2],
    directions: &[Vec3A; DIRECTIONS],
) -> [[Vec2; 2]; DIRECTIONS] {
    let mut cosines = [0.0; LANES];
    let mut sines = [0.0; LANES];
    for (lane, direction) in directions.iter().enumerate() {
        cosines[lane] = direction.dot(plane[0]);
        sines[lane] = direction.dot(plane[1]);
    }
    let [cosines, sines] = [L::load(&cosines), L::load(&sines)];
    let origin = facets[chart.facets[0] as usize].corners[0];
    let mut lows = [L::splat(0.0); 2];
    let mut highs = [L::splat(0.0); 2];
    for &facet in &chart.facets {
        for corner in facets[facet as usize].corners {
            let x = plane[0].dot(corner - origin);
            let y = plane[1].dot(corner - origin);
            let across = cosines.times(x) + sines.times(y);
            let down = cosines.times(y) - sines.times(x);
            lows = [lows[0].min(across), lows[1].min(down)];
            highs = [highs[0].max(across), highs[1].max(down)];
        }
    }
    let [left, top, right, bottom] = [lows[0].to_array(), lows[1].to_array(), highs[0].to_array(), highs[1].to_array()];
    std::array::from_fn(|lane| [Vec2::new(left[lane], top[lane]), Vec2::new(right[lane], bottom[lane])])
}
