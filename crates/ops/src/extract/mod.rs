//! One level of detail as one welded mesh or one cloud, in the source's coordinates.

mod attributes;
mod gltf;
mod las_records;
mod points;
mod textured;
mod weld;

use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use patchtree::{Cut, Kind, Model, Selection};
use patchtree_mesh_io::{MeshWriter, Scalar, Vertices, WriteOptions};

use crate::error::Within;
use crate::memory::{Shares, WRITER_BYTES};
use crate::outputs::has_extension;
use crate::region::error_within;
use crate::{CameraOptions, Context, Error, Limits, Resources, Result, Stage, Warning, with_threads};
pub(crate) use attributes::Attributes;
pub(crate) use weld::Welder;

const DEFAULT_PIXEL_ERROR: f64 = 1.0;
const EXTENSIONS: [&str; 6] = ["ply", "obj", "stl", "glb", "las", "laz"];

/// Triangles wait in memory up to this many bytes, and come back from disk this many at a time.
const SPOOL_BYTES: usize = 1 << 20;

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
    /// A mesh's error or a cloud's spacing, in the model's units. It is zero at full detail.
    pub error: f32,
    /// What each column of the vertices' scalars holds.
    pub scalars: Vec<Scalar>,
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
        let formats = ".ply, .obj, .stl or .glb, or for a cloud .las or .laz";
        return Err(Error::Options(format!("{}: end the name in {formats}", output.display())));
    }
    Ok(())
}

/// Writes a PLY, OBJ, STL or GLB file, or for a cloud also LAS or LAZ. The name's extension chooses the format.
pub fn to_file(model: &Model, output: &Path, options: &Options, context: &Context) -> Result<Report> {
    check_format(output)?;
    let job = Job::plan(model, Some(output), options, context)?;
    let counts = with_threads(job.shares.threads, || match model.header().kind {
        Kind::Mesh => job.write_mesh(output),
        Kind::Points => points::write(&job, output),
    })?;
    Ok(job.report(counts))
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
    let counts = with_threads(job.shares.threads, || match model.header().kind {
        Kind::Mesh => job.weld(&mut sink),
        Kind::Points => points::stream(&job, &points::withheld_patches(&job)?, None, |points| sink(points, &[])),
    })?;
    Ok(job.report(counts))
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

/// An extraction whose cut has been chosen.
struct Job<'a> {
    model: &'a Model,
    cut: Cut,
    options: &'a Options,
    shares: Shares,
    context: &'a Context<'a>,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    vertices: u64,
    triangles: u64,
}

impl<'a> Job<'a> {
    fn plan(model: &'a Model, output: Option<&Path>, options: &'a Options, context: &'a Context<'a>) -> Result<Self> {
        let Options { limits, camera, .. } = options;
        let selection = if camera.is_placed() || limits.pixel_error.is_some() {
            limits.seen_by(camera.resolve(model)?.camera(), DEFAULT_PIXEL_ERROR).keep_out_of_view()
        } else {
            Selection::finest()
        };
        let cut = limits.select(model, selection, context)?;
        let keeps_images = model.header().schema.uvs && options.textures && output.is_some_and(textured::holds_images);
        let held_bytes = if keeps_images { cut.drawn().len() as u64 * textured::BYTES_PER_PATCH } else { 0 };
        let mut shares = options.resources.share_beside(model, held_bytes)?;
        // Temporary files go beside the output, as the system's folder may be in memory.
        if let Some(folder) = options.temp_dir.as_deref().or(output.map(folder_of)) {
            shares.temp_dir = folder.into();
        }
        Ok(Self { model, cut, options, shares, context })
    }

    fn wants_textures(&self) -> bool {
        self.model.header().schema.uvs && self.options.textures
    }

    fn attributes(&self) -> Attributes {
        let &Options { normals, colours, scalars, .. } = self.options;
        // A cloud's scalars are chosen one by one, after decoding.
        Attributes { normals, colours, scalars: scalars || self.model.header().kind == Kind::Points }
    }

    fn write_options(&self, output: &Path) -> WriteOptions {
        let mut options = self.attributes().write_options(self.model.header());
        gltf::describe(&mut options, self.model.header(), output, self.context);
        options
    }

    fn write_mesh(&self, output: &Path) -> Result<Counts> {
        let mut options = self.write_options(output);
        options.temp_dir = Some(self.shares.temp_dir.clone());
        options.memory = Some(WRITER_BYTES);
        if self.wants_textures() {
            if textured::holds_images(output) {
                return textured::write(self, output, &options);
            }
            let loss = format!("{}: the textures are left out; .obj and .glb keep them", output.display());
            self.context.warn(Warning::Loss(loss));
        }
        self.write_welded(output, &options)
    }

    fn write_welded(&self, output: &Path, options: &WriteOptions) -> Result<Counts> {
        let mut writer = MeshWriter::create(output, options)?;

        // Every format wants the vertices first, so the triangles wait.
        let mut waiting = BufWriter::new(tempfile::spooled_tempfile_in(SPOOL_BYTES, &self.shares.temp_dir));
        let spool_failed = || format!("{}: cannot keep a temporary file beside it", output.display());
        let counts = self.weld(|vertices, triangles| {
            writer.write_vertices(vertices)?;
            waiting.write_all(bytemuck::cast_slice(triangles)).within(spool_failed)
        })?;

        let mut waiting = waiting.into_inner().map_err(io::Error::from).within(spool_failed)?;
        waiting.rewind().within(spool_failed)?;
        let mut triangles = vec![[0u32; 3]; SPOOL_BYTES / size_of::<[u32; 3]>()];
        for first in (0..counts.triangles).step_by(triangles.len()) {
            self.context.control.check()?;
            triangles.truncate((counts.triangles - first) as usize);
            waiting.read_exact(bytemuck::cast_slice_mut(&mut triangles)).within(spool_failed)?;
            writer.write_triangles(&triangles)?;
        }
        self.context.warn_of_losses(output, &writer.finish()?);
        Ok(counts)
    }

    fn weld(&self, mut sink: impl FnMut(&Vertices, &[[u32; 3]]) -> Result<()>) -> Result<Counts> {
        let welder = Welder {
            model: self.model,
            attributes: self.attributes(),
            region: self.options.limits.region,
            shares: &self.shares,
            stage: Stage::Extract,
            context: self.context,
        };
        let mut counts = Counts::default();
        welder.run(&self.cut, |vertices, triangles| {
            counts.vertices += vertices.len() as u64;
            counts.triangles += triangles.len() as u64;
            sink(vertices, triangles)
        })?;
        self.require_something(counts)
    }

    fn require_something(&self, counts: Counts) -> Result<Counts> {
        if counts.vertices == 0 { Err(Error::EmptyRegion { name: self.model.name().into() }) } else { Ok(counts) }
    }

    fn report(&self, Counts { vertices, triangles }: Counts) -> Report {
        let mut scalars = self.attributes().write_options(self.model.header()).scalars;
        if self.model.header().kind == Kind::Points {
            scalars.retain(|scalar| points::is_wanted(self.options, scalar));
        }
        let error = error_within(self.model, &self.cut, self.options.limits.region.as_ref());
        Report { vertices, triangles, error, scalars }
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
