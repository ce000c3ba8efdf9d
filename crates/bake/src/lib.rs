//! Bakes meshes and point clouds of any size into multiresolution `.ptree` files, within a memory budget.
//!
//! ```
//! use std::sync::atomic::AtomicBool;
//!
//! use patchtree_bake::{Control, Options, Precision, Source, Triangles, Vertices};
//!
//! let vertices = Vertices { positions: vec![[0., 0., 0.], [1., 0., 0.], [0., 1., 0.]], ..Default::default() };
//! let triangles = Triangles { indices: vec![[0, 1, 2]], ..Default::default() };
//! let sources = [Source::mesh(&vertices, &triangles)]; // or Source::file("scan.ply")
//!
//! let mut options = Options::default();
//! options.precision = Precision::Bits(16);
//! options.memory = Some(256 << 20);
//!
//! let stop = AtomicBool::new(false);
//! let show = |progress: patchtree_bake::Progress| println!("{}: {:.0}%", progress.stage, 100.0 * progress.overall);
//! let control = Control::default().on_progress(&show).cancel_on(&stop);
//!
//! let folder = tempfile::tempdir()?;
//! let report = patchtree_bake::bake_with(&sources, folder.path().join("model.ptree"), &options, control)?;
//! assert_eq!(report.file.primitives, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! `docs/baking.md` describes the method.

pub mod assembly;

mod cluster;
mod detail;
mod driver;
mod error;
mod fields;
mod grid;
mod hash;
mod intake;
mod job;
mod join;
mod kd;
mod level;
mod options;
mod output;
mod piece;
mod points;
mod progress;
mod records;
mod renumber;
mod report;
mod resources;
mod resume;
mod source;
mod survey;
mod texture;
mod timeline;
mod triple;
mod weld;
mod work;

use std::path::Path;

pub use cluster::{Cluster, ClusterFault, batches, work};
pub use error::Error;
pub use options::{Coordinates, Options, PATCH_SIZES, Precision, Textures};
pub use patchtree::Kind;
pub use patchtree::format::Description;
pub use patchtree_control::{Control, Progress, Stage};
pub use patchtree_mesh_io::{Remedy, Scalar, ScalarType, Triangles, Vertices, Warning};
pub use report::Report;
pub use source::Source;
pub use timeline::{StepTimes, TaskTimes, Timeline, Traffic};
use work::runner::Executor;

/// Bakes `sources` into one model, welded where they meet.
///
/// The output is replaced whole or not at all, and its bytes depend neither on threads nor on memory. If an earlier
/// bake of the same content and options was killed or cancelled, this one resumes it.
pub fn bake(sources: &[Source<'_>], output: impl AsRef<Path>, options: &Options) -> Result<Report, Error> {
    bake_with(sources, output, options, Control::default())
}

/// Like [`bake`], with progress and cancellation.
pub fn bake_with(
    sources: &[Source<'_>],
    output: impl AsRef<Path>,
    options: &Options,
    control: Control<'_>,
) -> Result<Report, Error> {
    driver::run(sources, output.as_ref(), options, control, Executor::Threads)
}

/// Like [`bake_with`], but the tasks run on a cluster, and the caller only drives them. The bytes are the same.
///
/// The workers must see the input files and the temporary folder under the same paths as the caller. [`Options::memory`] is
/// what each running task may take, and [`Options::threads`] counts only the caller's. `docs/cluster.md` has the rest.
pub fn bake_on(
    cluster: &dyn Cluster,
    sources: &[Source<'_>],
    output: impl AsRef<Path>,
    options: &Options,
    control: Control<'_>,
) -> Result<Report, Error> {
    driver::run(sources, output.as_ref(), options, control, Executor::Cluster(cluster))
}
