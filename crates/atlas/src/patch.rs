//! A patch with its atlas, and the limits that texels put on patches and levels.

mod decoded;

use glam::Vec2;
use patchtree::format::{ReducedTexture, Texture};
use patchtree_patch::{MAX_VERTICES, MeshPatch};
use patchtree_simplify::Simplified;

use crate::repack::{self, Atlas, Layout};
use crate::tiles::Gatherer;
use crate::{Error, Images, MIB, PageStore, PatchAddress, UvTriangle, coarsen, encode, reduce};

/// The most texels in the root's triangles.
pub const ROOT_TEXELS: u64 = 1 << 18;

/// The bytes that the root's image and geometry aim to stay under.
const ROOT_BYTES: usize = 280_000;

/// Generous guesses at a patch's encoded geometry, which is not known yet when its atlas is encoded.
const ENCODED_VERTEX_BYTES: usize = 9;
const ENCODED_TRIANGLE_BYTES: usize = 1;

/// Shared repeats are drawn from much further off than their texels suit, since the next level must store each of them.
const REPEAT_MIP_LEVELS: u8 = 8;

/// The bytes that work on one patch takes: its atlas, as much again for the encoder, the runs of texels that wait to be
/// copied, and resampling.
pub const WORKING_MEMORY: u64 = ((2 * Atlas::MEMORY + Gatherer::MEMORY + coarsen::MEMORY) as u64).next_multiple_of(MIB);

/// A patch with its atlas.
pub struct TexturedPatch<'a> {
    /// With UVs, and vertices split along the seams.
    pub mesh: MeshPatch,
    address: PatchAddress,
    /// Each triangle's corners on its page.
    uv_triangles: &'a [UvTriangle],
    /// Each triangle's corners in the atlas, in texels.
    corners: Vec<[Vec2; 3]>,
    atlas: Atlas,
}

impl<'a> TexturedPatch<'a> {
    /// Gives `mesh` an atlas, by copying its triangles' texels from their pages. They must [`fit_a_patch`].
    pub fn repack(
        store: &dyn PageStore,
        images: &Images,
        address: PatchAddress,
        mesh: &MeshPatch,
        uv_triangles: &'a [UvTriangle],
    ) -> Result<Self, Error> {
        let layout = Layout::new(uv_triangles, address.level == 0);
        let corners = layout.corners(uv_triangles);
        let page = |index: u32| match address.level.checked_sub(1) {
            None => images.page(index),
            Some(level) => coarsen::page(PatchAddress { level, index }),
        };
        let atlas = layout.fill(uv_triangles, store, page)?;
        Ok(Self { mesh: repack::with_uvs(mesh, &corners), address, uv_triangles, corners, atlas })
    }

    /// The atlas's record and its encoded image. `quality` is that of level 0, from 1 to 100 on JPEG's scale.
    pub fn encode(&self, quality: u8, is_root: bool) -> Result<(Texture, Vec<u8>), Error> {
        let geometry_bytes =
            ENCODED_VERTEX_BYTES * self.mesh.positions.len() + ENCODED_TRIANGLE_BYTES * self.mesh.triangles.len();
        let most_bytes = if is_root { ROOT_BYTES.saturating_sub(geometry_bytes) } else { usize::MAX };
        let (mut texture, image) =
            encode::encode(&self.atlas, encode::quality_at(self.address.level, quality), most_bytes)?;
        if self.shows_only_repeats() {
            texture.mip_levels = REPEAT_MIP_LEVELS;
        }
        Ok((texture, image))
    }

    /// Whether the atlas is one box of shared repeats, in which no mip can mix charts.
    fn shows_only_repeats(&self) -> bool {
        let is_one_page = self.uv_triangles.windows(2).all(|pair| pair[0].page == pair[1].page);
        is_one_page && !crate::repeats::shared_pages(self.uv_triangles).is_empty()
    }

    /// Smaller copies of the atlas, with errors in grid steps, and their encoded images one after another.
    /// `texture` is what [`encode`](Self::encode) gave.
    pub fn reduce(&self, texture: &Texture) -> Result<(Vec<ReducedTexture>, Vec<u8>), Error> {
        reduce::copies((&self.mesh, &self.atlas, texture), self.address.level == 0)
    }

    /// Resamples the atlas onto a page for the `simplified` patch, with `share` of its texels.
    ///
    /// Returns each simplified triangle's corners on that page, and the length of the page's texels in grid steps.
    pub fn coarsen(
        &self,
        store: &dyn PageStore,
        simplified: &Simplified,
        share: f32,
    ) -> Result<(Vec<UvTriangle>, f32), Error> {
        let Self { mesh, address, uv_triangles, corners, atlas } = self;
        coarsen::run(
            store,
            &coarsen::FinePatch { address: *address, mesh, uv_triangles, corners, atlas },
            simplified,
            share,
        )
    }
}

/// The mesh that [`TexturedPatch::repack`] would give at `level`, without reading any texel.
pub fn with_uvs(level: u32, mesh: MeshPatch, uv_triangles: &[UvTriangle]) -> MeshPatch {
    if uv_triangles.is_empty() {
        mesh
    } else {
        repack::with_uvs(&mesh, &Layout::new(uv_triangles, level == 0).corners(uv_triangles))
    }
}

/// Whether some triangles can be one patch, as far as their UVs decide it.
pub fn fit_a_patch(uv_triangles: &[UvTriangle]) -> bool {
    // Seams may give every corner a vertex of its own.
    3 * uv_triangles.len() <= MAX_VERTICES && repack::fits(uv_triangles)
}

/// The share of its `texels` that a level hands on, when `halvings` of its triangles are still to come.
///
/// Texels should reach the root's number when triangles do, and the *even share* at every level would do that. But texels
/// are most of a file. So where they must fall about as fast as triangles or faster, they fall faster still at first.
/// They do so too if `must_shrink`, which says that they are what keeps patches small.
pub fn texel_share(texels: u64, halvings: u32, must_shrink: bool) -> f32 {
    /// Resampling gives only roughly the texels that were asked for, so the aim is a little under the root's limit.
    const AIM: f64 = 0.9 * ROOT_TEXELS as f64;
    /// An even share under this is about the half that triangles keep, or less.
    const STEEP: f32 = 0.55;
    /// A fast fall keeps this much of the even share, but from a quarter, which is one mip, to two fifths of the texels.
    const FAST: f32 = 0.8;
    const LEAST_FAST_SHARE: f32 = 0.25;
    const MOST_FAST_SHARE: f32 = 0.4;

    let even_share = libm::pow(AIM / texels.max(1) as f64, 1.0 / f64::from(halvings.max(1))) as f32;
    if even_share < STEEP || must_shrink {
        (FAST * even_share).clamp(LEAST_FAST_SHARE, MOST_FAST_SHARE)
    } else {
        even_share.min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use patchtree_simplify::{Input, Options, Simplifier};

    use super::*;
    use crate::lanes::tests::alike_in_all_lanes;
    use crate::store::MemoryStore;
    use crate::tiles::{Fidelity, TileWriter};

    /// A rough, open sheet. Its left half is one island, and each square of its right half is one too, at twice the density.
    fn sheet(random: &mut fastrand::Rng) -> (MeshPatch, Vec<UvTriangle>) {
        const SIDE: u16 = 12;
        let mut mesh = MeshPatch::default();
        let mut uv_triangles = Vec::new();
        for [x, y] in (0..SIDE * SIDE).map(|vertex| [vertex % SIDE, vertex / SIDE]) {
            mesh.positions.push([100 * u32::from(x), 100 * u32::from(y), random.u32(..150)]);
            if x + 1 == SIDE || y + 1 == SIDE {
                continue;
            }
            let (origin, scale) = match x < SIDE / 2 {
                true => (Vec2::new(x.into(), y.into()) * 8.0 + 5.0, 8.0),
                false => (Vec2::new(random.f32(), random.f32()) * 90.0 + 5.0, 16.0),
            };
            for corners in [[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 1], [0, 1]]] {
                mesh.triangles.push(corners.map(|[across, down]| (y + down) * SIDE + x + across));
                let uvs = corners.map(|corner| (origin + Vec2::from(corner.map(f32::from)) * scale).to_array());
                uv_triangles.push(UvTriangle { page: 0, uvs });
            }
        }
        (mesh, uv_triangles)
    }

    #[test]
    fn atlases_and_coarser_pages_are_alike_with_all_instructions() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mesh, uv_triangles) = sheet(&mut random);
        let mut half = Simplified::default();
        let input = Input { mesh: &mesh, normal_bits: 0, locked: &[], witnesses: &[] };
        Simplifier::new().simplify(&input, &Options::new(120), &mut half).unwrap();
        for (least_alpha, share) in [(255, 0.1), (255, 0.6), (0, 0.3)] {
            let noise = |_| [random.u8(..), random.u8(..), random.u8(..), random.u8(least_alpha..)];
            let texels: Vec<[u8; 4]> = (0..128 * 128).map(noise).collect();
            alike_in_all_lanes(|| {
                let store = MemoryStore::default();
                let page = coarsen::page(PatchAddress { level: 0, index: 0 });
                let mut writer = TileWriter::create(&store, &page.name, page.size[0], Fidelity::Exact).unwrap();
                texels.chunks(128).for_each(|row| writer.add_row(row).unwrap());
                writer.finish().unwrap();
                let address = PatchAddress { level: 1, index: 0 };
                let patch = TexturedPatch::repack(&store, &Images::default(), address, &mesh, &uv_triangles).unwrap();
                assert_eq!(patch.atlas.cut_out, least_alpha == 0);
                let coarser = patch.coarsen(&store, &half, share).unwrap().0;
                (patch.atlas.texels, Vec::from_iter(coarser.iter().map(|triangle| triangle.uvs)), store)
            });
        }
    }

    #[test]
    fn the_working_memory_is_what_the_manual_says() {
        assert_eq!(WORKING_MEMORY, 64 << 20);
    }
}
