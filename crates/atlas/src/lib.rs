//! Texture atlases for the patches of a multiresolution mesh: charts, packing and resampling.
//!
//! Vertices have no UVs here. Each triangle has a [`UvTriangle`] instead: its corners on a *page*, which is an image that
//! a [`PageStore`] keeps in tiles. So welding and simplifying never see a seam.
//!
//! 1. [`Images`] checks the source's images, and a [`Census`] of the faces says which sizes of them are needed.
//!    [`Images::tile`] writes those as the pages of level 0.
//! 2. [`TexturedPatch::repack`] copies the texels of a patch's triangles from their pages to an atlas of its own, which
//!    [`TexturedPatch::encode`] makes a JPEG or PNG image.
//! 3. Once the patch is simplified, [`TexturedPatch::coarsen`] cuts the result into charts and resamples the atlas onto
//!    them. That is a new page, which the patches of the next level repack in turn.
//!
//! The crate starts no threads, and writes only to the store. `docs/textures.md` describes the method.

mod coarsen;
mod duplicates;
mod encode;
mod error;
mod lanes;
mod linear;
mod paint;
mod patch;
mod raster;
mod reduce;
mod repack;
mod repeats;
mod source;
mod store;
mod tiles;
mod uv;
mod ycbcr;

pub use error::Error;
pub use paint::paint_vertices;
pub use patch::{ROOT_TEXELS, TexturedPatch, WORKING_MEMORY, fit_a_patch, texel_share, with_uvs};
pub use patchtree_images::{Fault, Loss};
pub use repack::sheet::{Arrangement, Outline, Pieces, Sheet, SheetPacker};
pub use source::census::Census;
pub use source::{Images, Picture};
pub use store::{MemoryStore, PageStore, PatchAddress, StoredPage, TileSink, TileSource};
pub use uv::{UvTriangle, texels};

/// The most texels that an edge may span along either axis. The caller must split longer ones.
pub const LONGEST_EDGE: f32 = 1024.0;

/// How far from a triangle bilinear filtering reads, in texels.
const FILTER_REACH: f32 = 1.0;

/// Stands for no page, triangle or other index.
const NONE: u32 = u32::MAX;

const MIB: u64 = 1 << 20;
