//! The rasteriser: keeps the nearest surface at each sample, to be lit once all of them are in.

use std::ops::Range;

use glam::{DVec2, DVec3, Vec3};
use rayon::prelude::*;

use super::project::{Corner, Lens, Projected, ScreenTriangle};
use crate::atlas::Atlas;

/// Each thread has a band of rows to itself and draws in the order given, so the picture is the same for any count.
const BANDS_PER_THREAD: usize = 4;

/// The nearest surface at one place on the screen.
#[derive(Clone, Copy, Default)]
pub struct Sample {
    /// One over the depth; zero where there is no surface.
    pub nearness: f32,
    /// In view space, on the eye's side of the surface.
    pub normal: [i8; 3],
    /// sRGB.
    pub colour: [u8; 3],
    /// Whether the eye sees the back of a triangle.
    pub back: bool,
}

pub struct Frame {
    pub lens: Lens,
    pub samples: Vec<Sample>,
    /// Half the width of the lines drawn along edges, in samples; zero for none.
    edge_width: f64,
}

impl Frame {
    pub fn new(lens: Lens, edge_width: f64) -> Self {
        Self { lens, samples: vec![Sample::default(); lens.size[0] * lens.size[1]], edge_width }
    }

    pub fn draw(&mut self, pieces: &[Projected]) {
        let [width, height] = self.lens.size;
        let band_rows = height.div_ceil(BANDS_PER_THREAD * rayon::current_num_threads());
        self.samples.par_chunks_mut(band_rows * width).enumerate().for_each(|(number, samples)| {
            let mut band = Band { samples, width, first_row: number * band_rows, edge_width: self.edge_width };
            for piece in pieces {
                for triangle in piece.triangles.iter() {
                    band.fill(triangle, piece);
                }
            }
        });
    }
}

struct Band<'a> {
    samples: &'a mut [Sample],
    width: usize,
    first_row: usize,
    edge_width: f64,
}

impl Band<'_> {
    fn fill(&mut self, triangle: &ScreenTriangle, piece: &Projected) {
        let end_row = self.first_row + self.samples.len() / self.width;
        let rows = self.first_row.max(triangle.from[1].into())..end_row.min(triangle.to[1].into());
        if rows.is_empty() {
            return;
        }
        let corners = triangle.corners.map(|vertex| &piece.corners[vertex as usize]);
        let screen = corners.map(|corner| corner.screen.as_dvec2());
        let area = (screen[1] - screen[0]).perp_dot(screen[2] - screen[0]);
        if area == 0.0 {
            return;
        }
        let nearness = DVec3::from_array(corners.map(|corner| 1.0 / f64::from(corner.view.z))) / area;
        for row in rows {
            for column in span(&screen, row, triangle.from[0].into()..triangle.to[0].into()) {
                let [a, b, c] = screen.map(|corner| corner - DVec2::new(column as f64 + 0.5, row as f64 + 0.5));
                // The two triangles of an edge get exactly opposite values for it, so no sample falls between them.
                let edges = DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b));
                let weights = edges * nearness;
                let total = weights.element_sum();
                let sample = &mut self.samples[(row - self.first_row) * self.width + column];
                if weights.min_element() >= 0.0 && total as f32 > sample.nearness {
                    let on_edge = self.edge_width > 0.0
                        && (edges.abs() / DVec3::new(b.distance(c), c.distance(a), a.distance(b))).min_element()
                            < self.edge_width;
                    let mut found = surface(corners, (weights / total).as_vec3(), total as f32, area > 0.0, on_edge);
                    if let Some(atlas) = &piece.atlas {
                        let across = DVec3::new(b.y - c.y, c.y - a.y, a.y - b.y) * nearness;
                        let down = DVec3::new(c.x - b.x, a.x - c.x, b.x - a.x) * nearness;
                        let texel = texel(atlas, corners, weights, [across, down]);
                        if atlas.texture.cut_out && texel[3] < 128 {
                            continue;
                        }
                        for (own, texel) in found.colour.iter_mut().zip(texel) {
                            *own = (u16::from(*own) * u16::from(texel) / 255) as u8;
                        }
                    }
                    *sample = found;
                }
            }
        }
    }
}

/// Narrows a wide box's `columns` to about those that a triangle covers in `row`, or needles would cost their whole box.
fn span(&[a, b, c]: &[DVec2; 3], row: usize, columns: Range<usize>) -> Range<usize> {
    if columns.len() < 8 {
        return columns;
    }
    let y = row as f64 + 0.5;
    let crossing =
        [(a, b), (b, c), (c, a)].into_iter().filter(|(from, to)| from.y != to.y && (from.y - y) * (to.y - y) <= 0.0);
    let places = crossing.map(|(from, to)| from.x + (to.x - from.x) * (y - from.y) / (to.y - from.y));
    let (left, right) = places.fold((f64::INFINITY, f64::NEG_INFINITY), |(left, right), x| (left.min(x), right.max(x)));
    columns.start.max(left as usize)..columns.end.min((right + 1.0) as usize)
}

/// What the atlas shows at a sample. `steps` are how its `weights` change to the next column and the next row.
fn texel(atlas: &Atlas, [a, b, c]: [&Corner; 3], weights: DVec3, steps: [DVec3; 2]) -> [u8; 4] {
    let blend = |weights: Vec3| (b.uv - a.uv) * weights.y + (c.uv - a.uv) * weights.z;
    let total = weights.element_sum();
    let side = |step: DVec3| blend(((step - weights * (step.element_sum() / total)) / total).as_vec3());
    atlas.sample(a.uv + blend((weights / total).as_vec3()), [side(steps[0]), side(steps[1])])
}

fn surface([a, b, c]: [&Corner; 3], weights: Vec3, nearness: f32, back: bool, on_edge: bool) -> Sample {
    let blend = |a: Vec3, b: Vec3, c: Vec3| a * weights.x + b * weights.y + c * weights.z;
    let facing = (b.view - a.view).as_dvec3().cross((c.view - a.view).as_dvec3()).normalize_or_zero().as_vec3();
    let normal = blend(a.normal, b.normal, c.normal).normalize_or(facing);
    let colour = blend(a.colour, b.colour, c.colour) * if on_edge { 0.4 } else { 1.0 };
    Sample {
        nearness,
        normal: (normal * if back { -127.0 } else { 127.0 }).to_array().map(|part| part as i8),
        colour: colour.to_array().map(|channel| (channel + 0.5) as u8),
        back,
    }
}

#[cfg(test)]
mod tests {
    use glam::Mat3;

    use super::super::project::Piece;
    use super::*;

    fn draw(positions: &[[f32; 3]], triangles: &[[u32; 3]]) -> Frame {
        let lens = Lens { rotation: Mat3::IDENTITY, focal_length: 16.0, size: [32, 32] };
        let colours = (0..positions.len() as u8).map(|vertex| [vertex / 3; 4]).collect();
        let piece = Piece { positions: positions.into(), colours, triangles: triangles.into(), ..Piece::default() };
        let mut frame = Frame::new(lens, 0.0);
        frame.draw(&[Projected::new(piece, &lens)]);
        frame
    }

    #[test]
    fn a_floor_that_runs_behind_the_eye_has_no_gaps_and_true_depths() {
        let floor = [[-99.0, 1.0, -99.0], [99.0, 1.0, -99.0], [99.0, 1.0, 99.0], [-99.0, 1.0, 99.0]];
        let frame = draw(&floor, &[[0, 1, 2], [0, 2, 3]]);
        for (row, samples) in frame.samples.chunks(32).enumerate() {
            let expected = ((row as f32 + 0.5 - 16.0) / 16.0).max(0.0);
            assert!(samples.iter().all(|sample| (sample.nearness - expected).abs() < 1e-4), "row {row}");
        }
        let sample = frame.samples[1000];
        assert_eq!((sample.normal, sample.back), ([0, -127, 0], false));
    }

    #[test]
    fn the_nearest_triangle_wins_in_either_order() {
        let positions = [2.0, 1.0].map(|depth| [[-9.0, -9.0, depth], [9.0, -9.0, depth], [0.0, 9.0, depth]]);
        for triangles in [[[0, 1, 2], [3, 4, 5]], [[3, 4, 5], [0, 1, 2]]] {
            let frame = draw(positions.as_flattened(), &triangles);
            assert!(frame.samples.iter().all(|sample| sample.colour == [1; 3] && sample.back));
        }
    }
}
