//! What a textured model adds to each step of a bake. `docs/textures.md` describes the method.
//!
//! Every triangle carries a [`Skin`]: its place on a page of tiles. Each patch *repacks* its triangles' texels into an
//! atlas, and when it is halved it *coarsens* that atlas onto a new page, for its parents to repack.

mod coarsen;
mod encode;
mod light;
mod paint;
mod raster;
mod repack;
mod skin;
mod source;
mod tiles;

use glam::Vec2;
use patchtree::Grid;
use patchtree::format::Texture;
use patchtree_images::Loss;
use patchtree_patch::{MAX_VERTICES, MeshPatch};
use patchtree_simplify::Simplified;

use self::repack::{Atlas, Layout};
pub(crate) use self::skin::{Skin, texels};
pub(crate) use self::source::Images;
use self::source::census::Census;
use self::source::split::{Splits, long_edges};
use self::tiles::TileCache;
use crate::grid::Quantiser;
use crate::intake::Intake;
use crate::intake::blocks::FaceBlock;
use crate::join::{self, Joined};
use crate::piece::{COLOURS, Piece, pick};
use crate::work::budget::MIB;
use crate::work::parts::write_whole;
use crate::work::runner::Runner;
use crate::work::store::Store;
use crate::{Error, Options, Precision, Textures};

/// The most texels that an edge may span along either axis. Longer ones are split.
const LONGEST_EDGE: f32 = 1024.0;

/// How far from a triangle bilinear filtering reads, in texels.
const FILTER_REACH: f32 = 1.0;

/// The most texels in the root's triangles, and the bytes that its image and geometry aim to stay under.
pub(crate) const ROOT_TEXELS: u64 = 1 << 18;
const ROOT_BYTES: usize = 280_000;

/// What a thread holds for one patch: its atlas, the encoder's copy, a chart, a shelf and the tile cache.
pub(crate) const THREAD_MEMORY: u64 = 64 * MIB;

/// The textures of a model, tiled and ready.
pub(crate) struct Texturing<'a> {
    store: &'a Store,
    images: &'a Images,
    options: &'a Options,
    census: Census,
    /// No face spans more than 2 to this power of texels.
    octaves: u32,
    mips: Vec<u32>,
    splits: Splits,
    /// What the images hold and their tiles lack.
    losses: Vec<Loss>,
}

/// A patch with its atlas.
pub(crate) struct Dressed {
    /// With UVs, and vertices split along the seams.
    pub mesh: MeshPatch,
    pub texture: Texture,
    corners: Vec<[Vec2; 3]>,
    atlas: Atlas,
}

/// A patch's level, and its number there.
pub(crate) type Address = (u32, u32);

/// The file in which a patch's encoded atlas waits.
pub(crate) fn atlas_file((level, patch): Address) -> String {
    format!("atlas-{level}-{patch}")
}

/// The share of its texels that a level hands on, when `halvings` of its triangles are still to come.
///
/// Texels should reach the root's number when triangles do. They are most of a file, so where there are many they fall
/// faster at first. `must_shrink` says that they are what keeps patches small.
pub(crate) fn share_kept(texels: u64, halvings: u32, must_shrink: bool) -> f32 {
    let even = (0.9 * ROOT_TEXELS as f64 / texels.max(1) as f64).powf(1.0 / f64::from(halvings.max(1))) as f32;
    if even < 0.55 || must_shrink { (0.8 * even).clamp(0.25, 0.4) } else { even.min(1.0) }
}

impl<'a> Texturing<'a> {
    /// Tiles the images that faces use, if any do.
    pub fn prepare(
        runner: &Runner<'a>,
        intake: &'a Intake,
        options: &'a Options,
        memory: u64,
    ) -> Result<Option<Self>, Error> {
        let images = &intake.images;
        if images.materials() == 0 {
            return Ok(None);
        }
        let census = Census::run(runner, intake)?;
        if !census.has_textured_faces() {
            return Ok(None);
        }
        let octaves = census.affordable_octaves(images);
        let mips = census.mips(images, octaves);
        let losses = images.tile(runner, &mips, memory)?;
        Ok(Some(Self {
            store: runner.store,
            images,
            options,
            census,
            octaves,
            mips,
            splits: Splits::default(),
            losses,
        }))
    }

    /// Whether patches get atlases. Otherwise the images become vertex colours.
    pub fn has_atlases(&self) -> bool {
        self.options.textures == Textures::Atlases
    }

    /// Whether vertices need colours, given whether the source has any.
    pub fn needs_colours(&self, source_has_them: bool) -> bool {
        !self.has_atlases() || source_has_them && (self.census.plain > 0 || self.images.has_tints())
    }

    /// What the images hold and the bake lacks.
    pub fn left_out(&self) -> impl Iterator<Item = String> {
        self.losses.iter().map(Loss::to_string)
    }

    pub fn warning(&self) -> Option<String> {
        let (faces, side) = (self.census.faces_beyond(self.octaves), 1 << self.octaves);
        (faces > 0 && self.has_atlases()).then(|| {
            format!(
                "its images repeat too often to be stored at full size; faces reduced to at most {side} texels across: {faces}"
            )
        })
    }

    /// Makes an automatic grid fine enough that rounding a vertex does not drag its texels, and finds the edges that
    /// must be split on it. `side` is the longest of the model's box.
    pub fn fit_grid(&mut self, runner: &Runner<'_>, intake: &Intake, mut grid: Grid, side: f64) -> Result<Grid, Error> {
        if !self.has_atlases() {
            return Ok(grid);
        }
        if let (Precision::Automatic, Some(texel)) = (self.options.precision, self.census.texel_size()) {
            let steps = (1..=32).map(|bits| side / ((1u64 << bits) - 1) as f64).filter(|&step| step > 1e-36);
            let mut finer = steps.filter(|&step| step <= grid.largest_step());
            grid.step = finer.find(|&step| step <= texel / 4.0).map_or(grid.step, |step| [step; 3]);
        }
        if self.census.faces_beyond(LONGEST_EDGE.log2() as u32) > 0 {
            let quantiser = Quantiser::new(grid);
            let task = |_, Joined { faces, vertices }: Joined| {
                let points = |face: &[u32; 3]| face.map(|vertex| quantiser.point(vertices.positions[vertex as usize]));
                let skinned = faces.indices.iter().zip(self.skins(&faces));
                Ok(skinned.flat_map(|(face, skin)| long_edges(points(face), skin)).collect::<Vec<_>>())
            };
            let edges = join::for_each_block(runner, ("long-edges", intake.face_blocks()), &[], task, |_| {})?;
            self.splits = Splits::new(edges.into_iter().flatten());
        }
        Ok(grid)
    }

    pub fn skins(&self, faces: &FaceBlock) -> Vec<Skin> {
        let given = faces.materials.iter().zip(&faces.uvs);
        let mut skins: Vec<Skin> =
            given.map(|(&material, &uvs)| self.images.skin(material, uvs, self.octaves)).collect();
        skins.resize(faces.indices.len(), Skin::PLAIN);
        skins
    }

    /// Takes the colours from textured faces, since a renderer multiplies the two, unless their material asks for just
    /// that. Each corner must have its own vertex.
    pub fn whiten(&self, piece: &mut Piece) {
        for (colours, skin) in piece.columns[COLOURS].chunks_mut(3).zip(&piece.skins) {
            if !skin.is_plain() && !self.images.is_tinted(skin.page) {
                colours.fill(u32::MAX);
            }
        }
    }

    /// Splits the triangles that span too many texels. Says whether the model has any.
    pub fn split(&self, piece: &mut Piece) -> bool {
        self.splits.apply(piece, self.options.normal_bits)
    }

    pub fn paint_vertices(&self, piece: &mut Piece, sites: &[u32]) -> Result<(), Error> {
        paint::vertices(self.store, self.images, piece, sites)
    }

    /// Gives a patch its atlas, and stores the encoded image.
    pub fn dress(&self, at: Address, mesh: &MeshPatch, skins: &[Skin], is_root: bool) -> Result<Dressed, Error> {
        let layout = Layout::new(skins, at.0 == 0);
        let corners = layout.corners(skins);
        let page = |page: u32| if at.0 == 0 { self.images.page(page) } else { coarsen::page(at.0 - 1, page) };
        let atlas = layout.fill(skins, &mut TileCache::new(self.store), page)?;
        let mesh = repack::with_uvs(mesh, &corners);
        let geometry_bytes = 9 * mesh.positions.len() + mesh.triangles.len();
        let most_bytes = if is_root { ROOT_BYTES.saturating_sub(geometry_bytes) } else { usize::MAX };
        let quality = encode::quality_at(at.0, self.options.texture_quality);
        let (texture, image) = encode::encode(&atlas, quality, most_bytes)?;
        write_whole(self.store, &atlas_file(at), &image)?;
        Ok(Dressed { mesh, texture, corners, atlas })
    }

    /// The skins of a patch's simplified self, with `share` of its texels, and the length of a texel in steps.
    pub fn coarsen(
        &self,
        (level, number): Address,
        Dressed { mesh, corners, atlas, .. }: &Dressed,
        skins: &[Skin],
        half: &Simplified,
        share: f32,
    ) -> Result<(Vec<Skin>, f32), Error> {
        coarsen::run(self.store, &coarsen::Fine { level, number, mesh, skins, corners, atlas }, half, share)
    }

    /// Removes the pages that a finished level has read. `children` is how many patches the level below has.
    pub fn release_pages(&self, level: u32, children: usize) {
        match level.checked_sub(1) {
            None => Images::remove_tiles(self.store, &self.mips),
            Some(below) => (0..children as u32).for_each(|child| self.store.remove(&coarsen::page(below, child).file)),
        }
    }
}

/// Whether some triangles can be one patch, as far as their skins decide it.
pub(crate) fn fit_a_patch(skins: &[Skin], triangles: &[u32]) -> bool {
    let mut picked = Vec::new();
    pick(skins, triangles, &mut picked);
    // Seams may give every corner a vertex of its own.
    3 * picked.len() <= MAX_VERTICES && repack::fits(&picked)
}

/// The mesh as [`Texturing::dress`] would give it, without reading any texel.
pub(crate) fn with_uvs(level: u32, mesh: MeshPatch, skins: &[Skin]) -> MeshPatch {
    if skins.is_empty() { mesh } else { repack::with_uvs(&mesh, &Layout::new(skins, level == 0).corners(skins)) }
}
