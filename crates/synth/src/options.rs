//! Which model to generate.

use std::ops::RangeInclusive;

use crate::{Error, Quantity};

/// The sizes that a mesh can have. The largest keeps vertex indices within a PLY `int`.
pub const TRIANGLE_RANGE: RangeInclusive<u64> = 6..=4_000_000_000;

/// The sizes that a cloud can have. Its points are the vertices of a mesh, which has twice as many triangles.
pub const POINT_RANGE: RangeInclusive<u64> = 1..=*TRIANGLE_RANGE.end() / 2;

/// How many images a mesh can have.
pub const IMAGE_COUNT_RANGE: RangeInclusive<u64> = 1..=4096;

/// The sides that an image can have, in texels.
pub const IMAGE_SIDE_RANGE: RangeInclusive<u64> = 16..=16_384;

/// Which mesh to generate.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ScanOptions {
    /// How many triangles, within [`TRIANGLE_RANGE`]. A closed surface rounds this down to an even number.
    pub triangles: u64,
    /// Chooses the corrosion, noise, holes and triangulation.
    pub seed: u64,
    /// Leaves out the holes.
    pub watertight: bool,
    /// Puts the same vertices and triangles in random order.
    pub shuffle: bool,
    /// Colours the written mesh with images, in place of vertex colours.
    pub images: Option<Images>,
}

impl ScanOptions {
    /// A scan of `triangles` with holes and vertex colours, in scanning order.
    pub fn new(triangles: u64) -> Self {
        Self { triangles, seed: 1, watertight: false, shuffle: false, images: None }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        Quantity::Triangles.check(self.triangles, TRIANGLE_RANGE)?;
        if let Some(images) = self.images {
            Quantity::ImageCount.check(images.count, IMAGE_COUNT_RANGE)?;
            Quantity::ImageSide.check(images.side, IMAGE_SIDE_RANGE)?;
        }
        Ok(())
    }
}

/// The square JPEG images of a textured mesh.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Images {
    /// How many, within [`IMAGE_COUNT_RANGE`].
    pub count: u64,
    /// The side of each in texels, within [`IMAGE_SIDE_RANGE`].
    pub side: u64,
}

impl Images {
    /// `count` images of `side` by `side` texels.
    pub fn new(count: u64, side: u64) -> Self {
        Self { count, side }
    }
}

/// Which cloud to generate.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CloudOptions {
    /// How many points, within [`POINT_RANGE`].
    pub points: u64,
    /// Chooses the corrosion and the noise.
    pub seed: u64,
    /// Puts the points in random order.
    pub shuffle: bool,
}

impl CloudOptions {
    /// A cloud of `points` in scanning order.
    pub fn new(points: u64) -> Self {
        Self { points, seed: 1, shuffle: false }
    }
}
