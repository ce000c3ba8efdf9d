//! The error that cameras use: the size of a pixel below which a picture of the result differs from one of the input.
//!
//! Two things can show. *Shading* changes where normals or colours do, and samples of that change predict how much of its
//! SSIM the picture loses. A *silhouette* changes where the surface has moved. Each counts by the area that it covers, so a
//! few crumbs decide neither.

use glam::Vec3A;
use patchtree_patch::{MeshPatch, unpack_normal};

use super::Measured;
use crate::fans::LIVE;
use crate::lattice::cross;
use crate::surface::SEAM;

/// So many of the input's triangles are sampled, each at one corner.
const SAMPLES: usize = 512;

// These were fitted to the SSIM of lit pictures of scans. Variances are in units of SSIM's constant C₂.

/// The variance in a picture for a squared radian between normals, and for a squared step in one channel of colour.
const NORMAL_VARIANCE: f32 = 23.0;
const COLOUR_VARIANCE: f32 = 0.00135;
/// What rounding alone gives.
const ROUNDING_VARIANCE: f32 = 0.002;
/// The most that one sample counts for in the mean by area, and in the mean by triangles.
const SATURATION: f32 = 3.0;
const PEAK_SATURATION: f32 = 20.0;
/// How much the contrast across a triangle that is one pixel wide hides a change.
const MASKING: f32 = 2.0;

/// The loss of SSIM at which a patch is needed. Each level loses about half as much as the next coarser, so a picture loses
/// about two thirds of this.
const MOST_LOSS: f32 = 0.045;
/// An inscription is a small share of a wall, but has most of its triangles. So a patch is also needed once the mean change
/// by triangles, over a triangle of the mean size, comes to so many whole pixels.
const MOST_PIXELS_LOST: f32 = 3.0;
/// In that mean, a triangle with less than this share of the mean area counts for less.
const CRUMB_SHARE: f32 = 1.0 / 16.0;
/// Thin strokes spoil whole windows of SSIM, so the loss is at least this share of that mean, however little they cover.
const TYPICAL_SHARE: f32 = 0.335;
/// What that mean has beyond so many times the mean by area comes from specks, not strokes, and counts for this share.
const SPECK_SHARE: f32 = 0.2;
const SPECK_RATIO: f32 = 9.0;
/// Changes average out within a pixel that is so many triangles wide.
const WIDEST_PIXEL: f32 = 1.5;

/// The surface may move by this many pixels. Earlier levels add to that, so silhouettes stay within two.
const SILHOUETTE_PIXELS: f32 = 1.4;
/// A part of it that is less than so many pixels across, if it were square, may move farther.
const CRUMB_PIXELS: f32 = 2.0;

#[derive(Default)]
pub struct PictureError {
    samples: Vec<Sample>,
    /// The distance and area of each vertex that has moved far.
    faults: Vec<(f32, f32)>,
}

/// What a picture shows of a point.
#[derive(Clone, Copy)]
struct Look {
    normal: Vec3A,
    colour: Vec3A,
}

impl Look {
    #[inline(always)]
    fn of(mesh: &MeshPatch, vertex: u16, normal_bits: u8) -> Self {
        let vertex = usize::from(vertex);
        let [red, green, blue, _] = mesh.colours.get(vertex).copied().unwrap_or_default();
        let normal = mesh.normals.get(vertex).map(|&normal| unpack_normal(normal, normal_bits)).unwrap_or_default();
        Self { normal: normal.into(), colour: Vec3A::new(red.into(), green.into(), blue.into()) }
    }

    fn blend([a, b, c]: [Self; 3], weights: Vec3A) -> Self {
        let normal = a.normal * weights.x + b.normal * weights.y + c.normal * weights.z;
        Self {
            normal: normal.normalize_or_zero(),
            colour: a.colour * weights.x + b.colour * weights.y + c.colour * weights.z,
        }
    }

    #[inline(always)]
    fn variance_from(self, other: Self) -> f32 {
        NORMAL_VARIANCE * self.normal.distance_squared(other.normal)
            + COLOUR_VARIANCE * self.colour.distance_squared(other.colour)
    }
}

/// Of one corner of one of the input's triangles.
struct Sample {
    /// That triangle's.
    area: f32,
    /// Of the result's triangle there.
    width: f32,
    /// The variance of the change, and that across the result's triangle.
    change: f32,
    contrast: f32,
}

impl Sample {
    fn take(measured: &Measured<'_>, mesh: &MeshPatch, number: usize, corner: usize) -> Self {
        let Measured { surface, result, input, samples, .. } = *measured;
        let triangle = &surface.input_triangles[number];
        let wedge = input.mesh.triangles[number][corner];
        let hit = samples.hits[usize::from(wedge)];
        let look = |vertex: u16| Look::of(mesh, vertex, input.normal_bits);
        let [a, b, c] = mesh.triangles[usize::from(hit.triangle())];
        let [a, b, c] = [look(a), look(b), look(c)];
        let own = Look::of(input.mesh, wedge, input.normal_bits);
        let mut change = own.variance_from(Look::blend([a, b, c], hit.weights()));
        if surface.has(triangle[corner], SEAM) {
            // It may have been given the triangle on the wrong side of its seam.
            change = result.heir_of(wedge).map_or(change, |heir| change.min(own.variance_from(look(heir))));
        }
        let mut contrast = (a.variance_from(b) + b.variance_from(c) + c.variance_from(a)) / 3.0;
        let before = surface.input_points.normal(triangle);
        let after = result.points.normal(&result.welded[usize::from(hit.triangle())]);
        if mesh.normals.is_empty() {
            // Faces are then lit as they lie, and the steps between them are about as large as the change.
            let tilt = NORMAL_VARIANCE * cross(before.normalize_or_zero(), after.normalize_or_zero()).length_squared();
            change += tilt;
            contrast += tilt;
        }
        let area = if triangle[3] == LIVE { 0.5 * before.length() } else { 0.0 };
        Self { area, width: after.length().sqrt().max(1.0), change: (change - ROUNDING_VARIANCE).max(0.0), contrast }
    }
}

/// Near `value` while that is small, and never above `most`.
fn saturated(value: f32, most: f32) -> f32 {
    value * most / (value + most)
}

/// The largest pixel at which shading loses too much.
///
/// With pixels of size p, a picture loses about `change / (1 + MASKING * p * contrast / width)` of its SSIM, where the
/// change and the contrast over the width are means by area. `growth` is the input's triangles over the result's.
fn shading_error(samples: &[Sample], growth: f32) -> f32 {
    let mean = |value: &dyn Fn(&Sample) -> f32| samples.iter().map(value).sum::<f32>() / samples.len() as f32;
    let lost_area = |sample: &Sample| sample.area * saturated(sample.change, SATURATION);
    let area = mean(&|sample| sample.area);
    let change = mean(&lost_area);
    if change == 0.0 {
        return 0.0;
    }
    let weight = |sample: &Sample| (sample.area / (CRUMB_SHARE * area)).min(1.0);
    let typical_change = mean(&|sample| weight(sample) * saturated(sample.change, PEAK_SATURATION));
    let of_specks = (typical_change - SPECK_RATIO * change / area).max(0.0);
    let loss = (change / area).max(TYPICAL_SHARE * typical_change + (SPECK_SHARE - TYPICAL_SHARE) * of_specks);
    let masking = MASKING * mean(&|sample| sample.area * sample.contrast / sample.width) / area;
    let by_share = (loss / MOST_LOSS - 1.0) / masking.max(f32::MIN_POSITIVE);
    let by_pixels = (typical_change * area * growth / MOST_PIXELS_LOST).sqrt();

    // A change is no wider than the triangles that it lies on, before or after.
    let width = mean(&|sample| lost_area(sample) * sample.width.min(2.0 * (2.0 * sample.area).sqrt())) / change;
    by_share.max(by_pixels).min(WIDEST_PIXEL * width)
}

impl PictureError {
    /// In lattice steps.
    pub(super) fn measure(&mut self, measured: &Measured<'_>, mesh: &MeshPatch) -> f32 {
        let triangles = measured.input.mesh.triangles.len();
        let count = SAMPLES.min(3 * triangles);
        self.samples.clear();
        self.samples.extend((0..count).map(|at| {
            // Each takes a place of its own within its stretch, so that no regular grid can hide from them.
            let place = (at as u64) << 16 | u64::from((at as u16).wrapping_mul(40_503));
            let number = (place * triangles as u64 / count as u64) >> 16;
            Sample::take(measured, mesh, number as usize, at % 3)
        }));
        let shading = shading_error(&self.samples, triangles as f32 / mesh.triangles.len() as f32);
        self.silhouette_error(measured, shading)
    }

    /// The largest pixel at which more than a crumb has moved too far, or `least` if that is larger.
    fn silhouette_error(&mut self, measured: &Measured<'_>, least: f32) -> f32 {
        let Measured { surface, result, samples, overhangs, .. } = *measured;
        let far = least * SILHOUETTE_PIXELS;
        self.faults.clear();
        for (vertex, hit) in (0..surface.input_points.len() as u16).zip(&samples.hits) {
            if hit.height.abs() > far {
                let fan =
                    surface.input_fans.of(vertex).iter().map(|corner| &surface.input_triangles[corner.triangle()]);
                // A third of each of its triangles.
                let area = fan.map(|triangle| surface.input_points.doubled_area(triangle)).sum::<f32>() / 6.0;
                self.faults.push((hit.height.abs(), area));
            }
        }
        for (triangle, &overhang) in result.welded.iter().zip(overhangs).filter(|&(_, &overhang)| overhang > far) {
            self.faults.push((overhang, result.points.doubled_area(triangle) / 6.0));
        }
        self.faults.sort_unstable_by_key(|&(distance, area)| std::cmp::Reverse([distance.to_bits(), area.to_bits()]));
        let mut covered = 0.0;
        let mut error = least;
        for &(distance, area) in &self.faults {
            covered += area;
            error = error.max((distance / SILHOUETTE_PIXELS).min(covered.sqrt() / CRUMB_PIXELS));
        }
        error
    }
}
