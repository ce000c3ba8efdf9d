//! One level of detail as one welded mesh or one cloud, in the source's coordinates or placed anew.

mod attributes;
mod gltf;
mod job;
mod las_records;
mod mesh;
mod placement;
mod points;
mod textured;
mod transform;
mod weld;

use std::path::{Path, PathBuf};

use patchtree::{Kind, Model};
use patchtree_mesh_io::{Scalar, Vertices};

use self::job::{Job, Written};
use crate::outputs::has_extension;
use crate::{CameraOptions, Context, Error, Limits, Resources, Result, Warning, with_threads};
pub(crate) use attributes::Attributes;
pub(crate) use gltf::{frame_of, stated_unit};
pub use placement::{Origin, Placement, Size, Turn};
pub use textured::Atlases;
pub use transform::Placed;
pub(crate) use weld::Welder;

const EXTENSIONS: [&str; 6] = ["ply", "obj", "stl", "glb", "las", "laz"];

/// What to extract. The default is full detail, with every attribute that the model has.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How much detail, and of which part.
    pub limits: Limits,
    /// A camera that is placed coarsens what is far or out of its view, and drops nothing.
    pub camera: CameraOptions,
    /// Keep normals. Leaving them out also joins the two sides of a hard edge.
    pub normals: bool,
    /// Keep colours.
    pub colours: bool,
    /// Keep per-vertex values, such as intensity or GPS time.
    pub scalars: bool,
    /// Keep textures, which only OBJ and GLB files can hold. Leaving them out also welds across their seams.
    pub textures: bool,
    /// How many atlases those are repacked into, and how large.
    pub atlases: Atlases,
    /// How the result is moved, turned and scaled. Limits and the camera stay in the source's coordinates.
    pub placement: Placement,
    /// The memory and threads to use.
    pub resources: Resources,
    /// Where temporary files go. The default is beside an output file, or else the system's folder.
    pub temp_dir: Option<PathBuf>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            limits: Limits::default(),
            camera: CameraOptions::default(),
            normals: true,
            colours: true,
            scalars: true,
            textures: true,
            atlases: Atlases::default(),
            placement: Placement::default(),
            resources: Resources::default(),
            temp_dir: None,
        }
    }
}

/// What was extracted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The vertices of a mesh, or the points of a cloud.
    pub vertices: u64,
    /// The triangles of a mesh.
    pub triangles: u64,
    /// A mesh's error or a cloud's spacing, in the result's units. It is zero at full detail.
    pub error: f32,
    /// What each column of the vertices' scalars holds.
    pub scalars: Vec<Scalar>,
    /// The width and height of each atlas.
    pub atlases: Vec<[u32; 2]>,
    /// Where the result lies, unless that is in the source's coordinates.
    pub placed: Option<Placed>,
}

/// A mesh or a cloud in memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Geometry {
    /// The vertices or points, with their attributes.
    pub vertices: Vertices,
    /// Indices of vertices. A cloud has none.
    pub triangles: Vec<[u32; 3]>,
    /// Their counts and error, and the names of the scalars.
    pub report: Report,
}

/// Refuses a name that ends in no format that [`to_file`] writes.
pub fn check_format(output: &Path) -> Result<()> {
    if !has_extension(output, &EXTENSIONS) {
        let formats = ".ply, .obj, .stl or .glb, or for a cloud .las, .laz or .copc.laz";
        return Err(Error::Options(format!("{}: end the name in {formats}", output.display())));
    }
    Ok(())
}

/// Writes a PLY, OBJ, STL or GLB file, or for a cloud also LAS, LAZ or COPC. The end of the name chooses the format.
pub fn to_file(model: &Model, output: &Path, options: &Options, context: &Context) -> Result<Report> {
    check_format(output)?;
    let job = Job::plan(model, Some(output), options, context)?;
    let written = with_threads(job.shares.threads, || match model.header().kind {
        Kind::Mesh => mesh::write(&job, output),
        Kind::Points => points::write(&job, output),
    })?;
    Ok(job.report(written))
}

/// Hands the result to `sink` a piece at a time, so that it need not fit in memory. It has no textures.
///
/// Each call gives new vertices, and triangles that index all the vertices given so far.
pub fn to_sink(
    model: &Model,
    options: &Options,
    context: &Context,
    mut sink: impl FnMut(&Vertices, &[[u32; 3]]) -> Result<()> + Send,
) -> Result<Report> {
    let job = Job::plan(model, None, options, context)?;
    if job.wants_textures() {
        context.warn(Warning::Loss(format!("{}: the textures are left out; only a file keeps them", model.name())));
    }
    let written = with_threads(job.shares.threads, || match model.header().kind {
        Kind::Mesh => job.weld(job.attributes(), |_, vertices, triangles| sink(vertices, triangles)),
        Kind::Points => points::stream(&job, &points::withheld_patches(&job)?, None, |points| sink(points, &[])),
    })?;
    Ok(job.report(written))
}

/// Gathers what [`to_sink`] gives. The result itself does not count against the memory budget.
pub fn to_memory(model: &Model, options: &Options, context: &Context) -> Result<Geometry> {
    let mut vertices = Vertices::default();
    let mut triangles = Vec::new();
    let report = to_sink(model, options, context, |more_vertices, more_triangles| {
        vertices.append(more_vertices);
        triangles.extend_from_slice(more_triangles);
        Ok(())
    })?;
    Ok(Geometry { vertices, triangles, report })
}
