//! Where a triangle's colours are, while it travels between tasks.

use bytemuck::{Pod, Zeroable};
use glam::Vec2;

use crate::piece::NONE;

/// What a triangle counts for when its UVs span no area, as when they pick one colour from a palette.
const POINT_TEXELS: f32 = 16.0;

/// A triangle's place on a *page*: a source image at level 0, and above that the image made when its child was halved.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Skin {
    pub(super) page: u32,
    /// In texels from the page's top left corner.
    pub(super) uvs: [[f32; 2]; 3],
}

impl Skin {
    /// A triangle with no image. Its vertices have its colours.
    pub(crate) const PLAIN: Self = Self { page: NONE, uvs: [[0.5; 2]; 3] };

    #[inline]
    pub(super) fn is_plain(&self) -> bool {
        self.page == NONE
    }

    #[inline]
    pub(super) fn corners(&self) -> [Vec2; 3] {
        let [a, b, c] = self.uvs;
        [a.into(), b.into(), c.into()]
    }

    /// Its area in texels, unless it has none.
    #[inline]
    pub(super) fn area(&self) -> Option<f32> {
        let [a, b, c] = self.corners();
        Some((b - a).perp_dot(c - a).abs() / 2.0).filter(|&area| area > 1e-5)
    }

    /// How many texels it stands for.
    #[inline]
    pub(super) fn texels(&self) -> f32 {
        if self.is_plain() { 0.0 } else { self.area().unwrap_or(POINT_TEXELS) }
    }
}

/// How many texels some triangles stand for.
pub(crate) fn texels<'a>(skins: impl IntoIterator<Item = &'a Skin>) -> u64 {
    skins.into_iter().map(|skin| f64::from(skin.texels())).sum::<f64>().ceil() as u64
}
