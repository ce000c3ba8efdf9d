//! Longitude and latitude, which no single step can quantise together with heights in metres.

use glam::DVec3;
use patchtree::Bounds;
use patchtree::format::Geographic;
use patchtree_mesh_io::{Crs, Lattice, LocalFrame};

/// Whether a box is a needle at a place on the globe. A kilometre of ground with a metre of relief is over a hundred
/// times as high as it is wide; a real rod is seldom so thin, and seldom lies so many of its widths from the Z axis.
pub(crate) fn looks_like_degrees(Bounds { min, max }: Bounds) -> bool {
    let width = (max[0] - min[0]).max(max[1] - min[1]);
    let on_globe = min[0] >= -180.0 && max[0] <= 360.0 && min[1] >= -90.0 && max[1] <= 90.0;
    let distance = min[0].abs().max(min[1].abs());
    on_globe && width > 0.0 && width < 5.0 && max[2] - min[2] > 100.0 * width && distance > (4.0 * width).max(0.5)
}

/// Converts a model's points to a local frame, and keeps what is needed to convert them back.
#[derive(Debug)]
pub(crate) struct Degrees {
    pub frame: LocalFrame,
    /// The box of the points so far, in their own coordinates.
    min: DVec3,
    max: DVec3,
}

impl Degrees {
    pub fn near(first: [f64; 3], source: Option<&Crs>) -> Self {
        Self { frame: LocalFrame::near(first, source), min: first.into(), max: first.into() }
    }

    /// None if X and Y cannot be longitude and latitude.
    pub fn convert(&mut self, point: [f64; 3]) -> Option<[f64; 3]> {
        self.min = self.min.min(point.into());
        self.max = self.max.max(point.into());
        self.frame.to_local(point)
    }

    /// The header's record of the source, but for its lattice.
    pub fn record(&self, source: Option<&Crs>) -> Geographic {
        let bounds = Bounds { min: self.min.into(), max: self.max.into() };
        Geographic::new(source.map(Crs::to_string), bounds)
    }

    /// Steps in the frame so fine that a point, rounded and converted back, is still nearest to its own place on the
    /// source's lattice.
    ///
    /// Rounding moves a point by up to half a step on each axis of the frame. Along an axis of the lattice, that comes
    /// to at most half the step of the matching axis, plus half of each other step times the angle between frame and
    /// lattice. These steps hold the first to 0.4 of the lattice's step, and the other two to 0.04 each.
    pub fn exact_steps(&self, lattice: Lattice) -> [f64; 3] {
        let corners = [self.min.into(), self.max.into()];
        let lengths = DVec3::from(self.frame.least_unit_lengths(corners)) * DVec3::from(lattice.scale);
        let across = 0.08 * lengths.min_element() / self.frame.greatest_turn(corners).min(1.0);
        (0.8 * lengths).min(DVec3::splat(across)).into()
    }
}
