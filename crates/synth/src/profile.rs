//! The outline of the urn, from the middle of its base to the tip of its lid.

use std::f64::consts::TAU;

use glam::DVec2;

/// Control points of a cubic B-spline, as radius and height in metres.
#[rustfmt::skip]
const OUTLINE: [[f64; 2]; 28] = [
    [0.0, 0.012], [0.10, 0.012], [0.19, 0.0], [0.255, -0.005], [0.255, 0.055], [0.19, 0.06], [0.12, 0.09],
    [0.085, 0.135], [0.14, 0.16], [0.09, 0.19], [0.22, 0.22], [0.34, 0.31], [0.405, 0.43], [0.42, 0.55],
    [0.395, 0.67], [0.31, 0.755], [0.21, 0.79], [0.17, 0.85], [0.20, 0.90], [0.27, 0.91], [0.255, 0.96],
    [0.18, 0.965], [0.12, 1.015], [0.035, 1.03], [0.03, 1.065], [0.075, 1.09], [0.04, 1.145], [0.0, 1.155],
];

const SAMPLES_PER_SPAN: usize = 256;

/// A place on the outline.
#[derive(Clone, Copy)]
pub(crate) struct Station {
    pub radius: f64,
    pub height: f64,
    /// The outline's direction, as radius and height.
    pub tangent: DVec2,
}

impl Station {
    /// The place a short `distance` further on.
    pub fn advanced(self, distance: f64) -> Self {
        Self {
            radius: self.radius + self.tangent.x * distance,
            height: self.height + self.tangent.y * distance,
            ..self
        }
    }
}

/// The outline, measured along its length.
pub(crate) struct Profile {
    lengths: Vec<f64>,
    area: f64,
}

impl Profile {
    pub fn new() -> Self {
        let mut this = Self { lengths: vec![0.0], area: 0.0 };
        for sample in 0..(OUTLINE.len() - 1) * SAMPLES_PER_SPAN {
            let from = spline(sample as f64);
            let to = spline(sample as f64 + 1.0);
            this.lengths.push(this.length() + from.distance(to));
            this.area += TAU * from.midpoint(to).x * from.distance(to);
        }
        this
    }

    pub fn length(&self) -> f64 {
        self.lengths[self.lengths.len() - 1]
    }

    /// The area of the surface that the outline sweeps.
    pub fn area(&self) -> f64 {
        self.area
    }

    pub fn station(&self, distance: f64) -> Station {
        let after = self.lengths.partition_point(|&length| length < distance).clamp(1, self.lengths.len() - 1);
        let sample = after as f64 - (self.lengths[after] - distance) / (self.lengths[after] - self.lengths[after - 1]);
        let point = spline(sample);
        let tangent = (spline(sample + 0.01) - spline(sample - 0.01)).normalize();
        Station { radius: point.x.max(0.0), height: point.y, tangent }
    }
}

fn spline(sample: f64) -> DVec2 {
    let parameter = sample / SAMPLES_PER_SPAN as f64;
    let span = parameter.floor() as isize;
    let t = parameter - parameter.floor();
    let basis = |t: f64| (t.powi(3), 4.0 - 6.0 * t * t + 3.0 * t.powi(3));
    let (fourth, second) = basis(t);
    let (first, third) = basis(1.0 - t);
    [first, second, third, fourth].into_iter().zip(span - 1..).map(|(weight, at)| control(at) * weight / 6.0).sum()
}

/// The outline continues past each end as its mirror image, so the surface is smooth at the poles.
fn control(index: isize) -> DVec2 {
    let last = OUTLINE.len() as isize - 1;
    let inside = last - (last - index.abs()).abs();
    let [radius, height] = OUTLINE[inside as usize];
    DVec2::new(if inside == index { radius } else { -radius }, height)
}
