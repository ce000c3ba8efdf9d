//! Bakes levels of detail into a glTF scene, as the extension `EP_progressive_lod`. `docs/gltf.md` describes the result.
//!
//! ```no_run
//! use patchtree_glb::{Options, Storage, bake};
//!
//! let mut options = Options::default();
//! options.storage = Storage::Siblings;
//! let report = bake("hall.gltf".as_ref(), "hall.glb".as_ref(), &options)?;
//! assert!(report.base_triangles <= report.triangles);
//! # Ok::<(), patchtree_glb::Error>(())
//! ```

mod container;
mod foreign_image;
mod images;
mod import;
mod mesh;
mod passing;
mod siblings;
mod store;
mod textures;

use std::path::{Path, PathBuf};

pub use patchtree_mesh_io::Error;
use patchtree_mesh_io::gltf::Asset;
use patchtree_mesh_io::{ErrorKind, OutputFile, ReadOptions};

const EXTENSION: &str = "EP_progressive_lod";

/// Where the levels finer than the base go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Storage {
    /// After the base in the same file, to be fetched by range: `single-glb-range`.
    Ranges,
    /// In files of their own, under `lods/`: `sibling-file`.
    Siblings,
    /// The same, with meshes compressed by `EXT_meshopt_compression`.
    CompressedSiblings,
}

/// How to bake.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Where the levels go.
    pub storage: Storage,
    /// The share of each primitive's triangles that each level should have: above 0 and at most 1, in any order.
    /// The source is always a level.
    pub ratios: Vec<f64>,
    /// A folder under which the model may name any file, besides those that [`patchtree_mesh_io::Reach`] always allows.
    pub root: Option<PathBuf>,
}

impl Default for Options {
    fn default() -> Self {
        Self { storage: Storage::Ranges, ratios: vec![0.4, 0.15, 0.04], root: None }
    }
}

/// What was written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The source's triangles, counting each mesh once.
    pub triangles: u64,
    /// The same for the base.
    pub base_triangles: u64,
    /// How much of the output must arrive before the base can be shown.
    pub base_bytes: u64,
    /// The size of the output and its siblings.
    pub bytes: u64,
    /// How many sibling files there are.
    pub siblings: u64,
    /// What was skipped or mended, a line each.
    pub warnings: Vec<String>,
}

/// Reads a glTF, GLB or VRM file, or a mesh in another format, and writes it as a GLB with levels. The work runs on
/// the current rayon pool, and the bytes do not depend on its size.
///
/// # Errors
/// When the input is malformed, has levels already or is a cloud, when a ratio is out of range, or when a write fails.
pub fn bake(input: &Path, output: &Path, options: &Options) -> Result<Report, Error> {
    let mut warnings = Vec::new();
    let mut reading = ReadOptions::default();
    reading.root.clone_from(&options.root);
    reading.outputs.push(output.into());
    if options.storage != Storage::Ranges {
        reading.outputs.push(output.with_file_name(siblings::folder_name(output)));
    }
    reading.keep_pipe(input)?;
    let mut asset = match Asset::read_with(input, reading.clone())? {
        Some(asset) => asset,
        None => import::import(input, reading.clone(), &mut warnings)?,
    };
    if asset.json["extensions"].get(EXTENSION).is_some() || asset.json["extras"].get("LOCAL_progressive").is_some() {
        return Err(asset.error(ErrorKind::Unsupported, "it has levels already; bake the file that it was made from"));
    }
    if let Some(ratio) = options.ratios.iter().find(|&&ratio| !(ratio > 0.0 && ratio <= 1.0)) {
        return Err(asset.error(ErrorKind::Request, format!("expected ratios above 0 and at most 1, found {ratio}")));
    }
    let mut ratios: Vec<f64> = options.ratios.iter().copied().filter(|&ratio| ratio < 1.0).collect();
    ratios.sort_by(|a, b| b.total_cmp(a));
    let file = OutputFile::create(output)?;
    let meshes = mesh::bake(&asset, &ratios, &mut warnings)?;
    let images = textures::bake(&mut asset, &mut warnings);
    let report = store::write(asset, &meshes, &images, options.storage, file)?;
    Ok(Report { warnings, ..report })
}
