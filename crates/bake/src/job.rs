//! One bake, from its checks to its report.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use glam::DVec3;
use patchtree::{Bounds, ColourFormat, Description, Grid, GridBox, Header, Kind, Schema, Summary};
use patchtree_atlas::Images;
use patchtree_mesh_io::{OutputFile, PipeCopy, ReadOptions, Temporary};

use crate::fields::Fields;
use crate::grid::{self, TriangleSizes, finest, small_triangles};
use crate::intake::{Inputs, Intake, degrees, scalars};
use crate::level::{Bake, Levels, Smoothing};
use crate::progress::Tracker;
use crate::resume::{self, IDENTITY};
use crate::survey::Survey;
use crate::texture::{self, Texturing};
use crate::work::budget::{Budget, MIB};
use crate::work::machine;
use crate::work::runner::Runner;
use crate::work::store::Store;
use crate::{Control, Error, Options, Precision, Remedy, Report, Source, Textures, Warning, output, points, resources};

/// The most triangles whose sizes choose the grid.
const SIZE_SAMPLES: u64 = 1 << 15;

/// Soups and models of few triangles come from CAD programs more often than not, and get this crease angle.
const CAD_CREASE_ANGLE: f32 = 50.0;
const FEW_TRIANGLES: u64 = 4096;

pub(crate) struct Job<'a> {
    pub inputs: Inputs<'a>,
    pub output: &'a Path,
    pub options: &'a Options,
    store: &'a Store,
    tracker: Tracker<'a>,
    memory: u64,
    began: Instant,
}

pub(crate) fn run(sources: &[Source<'_>], output: &Path, options: &Options, control: Control) -> Result<Report, Error> {
    let began = Instant::now();
    options.check()?;
    if sources.is_empty() {
        return Err(Error::Options("there is no input to bake".into()));
    }
    let memory = resources::memory_budget(options);
    let mut read_options = ReadOptions::default();
    read_options.columns.clone_from(&options.columns);
    read_options.normals = options.normals;
    read_options.textures = options.textures != Textures::Dropped && !options.points;
    read_options.vertices_only = options.points;
    read_options.scalars.clone_from(&options.scalars);
    read_options.memory = resources::reader_memory(memory, 0);
    read_options.drop_scalars = options.drop_scalars;
    read_options.root.clone_from(&options.root);
    read_options.outputs.push(output.into());
    // Finds an output that cannot be written now, not after the work. A pipe must be opened only once.
    if !OutputFile::is_stream(output) {
        drop(OutputFile::create(output)?);
    }

    let store = open_store(output, options)?;
    read_options.temp_dir = Some(store.folder().into());
    output::remove_unfinished(&store);
    let opened = copy_pipes(sources, &store, control).and_then(|pipes| {
        read_options.pipes = pipes;
        let mut inputs = Inputs::open(sources, options, read_options)?;
        inputs.read_options.memory = resources::reader_memory(memory, resources::held_whole(&inputs.probes));
        let tracker = Tracker::new(control, inputs.kind);
        let job = Job { inputs, output, options, store: &store, tracker, memory, began };
        let guess = job.reserve(job.inputs.probes.iter().map(|probe| probe.primitives).sum(), None);
        Ok((guess.map_err(|refusal| job.count_images_in(refusal))?, job))
    });
    // A refusal before any work is no reason to lose an earlier bake's.
    let refused = opened.is_err();
    let resuming = store.contains(IDENTITY);
    let result = opened.and_then(|(guess, job)| match job.run(guess) {
        // Temporary files are not flushed to the disk, so a power cut can leave them damaged.
        Err(Error::DamagedWork { path }) if resuming => {
            store.clear(IDENTITY)?;
            let mut report = job.run(guess)?;
            report.warnings.push(Warning::new("damaged or missing, so the bake began again").about(path.display()));
            Ok(report)
        }
        // Images are read from their models long after the reader has finished.
        Err(error @ (Error::Model { .. } | Error::Io { .. })) => {
            let mut inputs = sources.iter().zip(&job.inputs.probes);
            Err(inputs.find_map(|(source, probe)| source.check_length(probe).err()).unwrap_or(error))
        }
        other => other,
    });
    match result {
        Err(Error::Cancelled { .. }) if store.contains(IDENTITY) => {
            Err(Error::Cancelled { kept: Some(store.folder().into()) })
        }
        Err(error) if refused && resuming => Err(error),
        result => {
            store.discard(IDENTITY);
            result
        }
    }
}

/// Unrelated bakes may all write to `/dev/stdout` at once, so for a stream a busy folder is passed over.
fn open_store(output: &Path, options: &Options) -> Result<Store, Error> {
    let mut folder = Store::folder_for(output, options.temp_dir.as_deref());
    loop {
        match Store::open(folder.clone()) {
            Err(Error::Busy { .. }) if OutputFile::is_stream(output) => folder.as_mut_os_string().push("+"),
            opened => return opened,
        }
    }
}

/// Reads each input that is a pipe into the store's folder, since a bake opens its inputs more than once.
fn copy_pipes(sources: &[Source<'_>], store: &Store, control: Control) -> Result<Vec<PipeCopy>, Error> {
    Temporary::remove_leftovers(store.folder());
    let mut copies: Vec<PipeCopy> = sources.iter().filter_map(Source::pipe_copy).cloned().collect();
    for path in sources.iter().filter_map(Source::path).filter(|path| PipeCopy::is_needed(path)) {
        if !copies.iter().any(|copy| copy.origin() == path) {
            match PipeCopy::new(path, Some(store.folder()), || control.is_cancelled()) {
                Err(_) if control.is_cancelled() => return Err(Error::Cancelled { kept: None }),
                copy => copies.push(copy?),
            }
        }
    }
    Ok(copies)
}

fn thread_pool(budget: Budget) -> Result<rayon::ThreadPool, Error> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(budget.threads).thread_name(|n| format!("bake-{n}"));
    builder.build().map_err(|error| Error::internal("start threads", error))
}

impl Job<'_> {
    /// `guess` is the budget for as many triangles or points as the inputs' headers suggest.
    fn run(&self, guess: Budget) -> Result<Report, Error> {
        let mut pool = thread_pool(guess)?;
        let intake = pool.install(|| resume::read_inputs(&self.inputs, self.options, self.store, &self.tracker))?;
        let is_cloud = self.inputs.kind == Kind::Points;
        let budget = self.reserve(if is_cloud { intake.vertices } else { intake.triangles }, Some(&intake.images))?;
        if budget.threads != guess.threads {
            pool = thread_pool(budget)?;
        }
        machine::keep_freed_blocks(budget.spare_per_lane.min(24 * MIB));
        let runner = Runner { store: self.store, tracker: &self.tracker, budget, reused: 0.into() };
        pool.install(|| if is_cloud { points::bake(self, runner, intake) } else { self.bake(runner, intake) })
    }

    /// Checks that memory and disks will do for a model of this size.
    fn reserve(&self, primitives: u64, images: Option<&Images>) -> Result<Budget, Error> {
        let threads = self.options.threads.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
        let columns = scalars::column_count(&self.inputs.scalars);
        let (mut needs, disk) = match self.inputs.kind {
            Kind::Mesh => (resources::needs(self.options, primitives, columns), resources::disk(primitives)),
            Kind::Points => points::needs(self.options, primitives, columns),
        };
        let expects_images = || self.inputs.probes.iter().any(|probe| probe.has_images());
        if images.map_or_else(expects_images, |images| images.materials() > 0) {
            needs.thread += patchtree_atlas::WORKING_MEMORY;
        }
        if let Some(images) = images {
            texture::check_memory(images, self.memory, needs.least())?;
        }
        resources::check_reading(self.memory, resources::held_whole(&self.inputs.probes), needs)?;
        let budget = needs.share(self.memory, threads)?;
        resources::check_disks(self.store, self.output, disk).map(|()| budget)
    }

    /// Headers do not tell of images, so a refusal of the memory budget may name too little. If the inputs are quick to
    /// read, this finds the figure that will do for their images too.
    fn count_images_in(&self, refusal: Error) -> Error {
        let inputs = &self.inputs;
        let may_have_images = inputs.kind == Kind::Mesh && inputs.read_options.textures;
        if !matches!(refusal, Error::Memory { .. }) || !may_have_images || !resources::are_quick_to_read(&inputs.probes)
        {
            return refusal;
        }
        match inputs.read(None, &self.tracker) {
            Ok(intake) => self.reserve(intake.triangles, Some(&intake.images)).err().unwrap_or(refusal),
            Err(_) => refusal,
        }
    }

    fn bake(&self, runner: Runner<'_>, intake: Intake) -> Result<Report, Error> {
        let Self { inputs, options, .. } = self;
        let survey = Survey::run(&runner, &intake)?;
        if survey.triangles == 0 {
            let cause =
                if intake.triangles == 0 { "it has no triangles" } else { "every face has a NaN or infinite corner" };
            return Err(Error::model(inputs.name(), cause));
        }
        if survey.without_area == survey.triangles {
            return Err(Error::model(inputs.name(), "no face is left, since none has any area"));
        }
        let Bounds { min, max } = survey.bounds();
        self.refuse_degrees(&intake, survey.bounds())?;

        let mut grid = self.choose_grid(&runner, &intake, &survey)?;
        let mut textures = Texturing::prepare(&runner, &intake, options, self.memory)?;
        if let Some(textures) = &mut textures {
            grid = textures.fit_grid(&runner, &intake, grid, (DVec3::from(max) - DVec3::from(min)).max_element())?;
        }
        let texture_warning = textures.as_ref().and_then(Texturing::warning);
        let schema = self.schema(&intake, textures.as_ref());
        let bake = Bake {
            runner: &runner,
            name: inputs.name(),
            schema,
            fields: Fields::new(&inputs.scalars, Kind::Mesh, schema),
            progressive: options.progressive && !schema.uvs,
            grid,
            textures: textures.as_ref(),
            patch_size: options.patch_size,
            smoothing: self.smoothing(&intake),
            normals_are_computed: options.normals && !intake.has_normals,
        };
        let Levels { stored, codebooks, field_codebook, bounds, degenerate } = bake.build_levels(&intake, &survey)?;
        if degenerate == survey.triangles {
            let step = grid.largest_step();
            let cause = format!("no face is left at a step of {step:.2e}; a finer precision would keep them");
            return Err(Error::model(inputs.name(), cause));
        }
        let mut header = self.header(&intake, Kind::Mesh, grid, bounds, bake.schema);
        header.codebooks = codebooks;
        bake.fields.describe(&field_codebook, &mut header);
        header.progressive = bake.progressive;
        let grid = header.grid;
        let file = output::write(&runner, self.output, header, field_codebook, stored)?;

        let mut report = self.report(&runner, &intake, grid, file);
        report.degenerate_triangles = degenerate;
        report.collapsed_triangles = degenerate.saturating_sub(survey.without_area);
        report.non_finite_triangles = intake.triangles - survey.triangles;
        report.left_out.extend(textures.iter().flat_map(Texturing::left_out));
        report.warnings.extend(texture_warning.map(|text| Warning::new(text).about(inputs.name())));
        if options.progressive && schema.uvs {
            let warning = Warning::new("textured patches stay whole, not progressive");
            report.warnings.push(warning.about(inputs.name()).with_remedy(Remedy::AvoidAtlases));
        }
        report.add_warnings(&inputs.name(), intake.local_crs().as_deref());
        Ok(report)
    }

    /// A point with the offset added. Degrees were shifted before they were converted.
    pub fn shifted(&self, intake: &Intake, point: [f64; 3]) -> [f64; 3] {
        if intake.degrees.is_some() { point } else { (DVec3::from(point) + DVec3::from(self.options.offset)).into() }
    }

    pub fn refuse_degrees(&self, intake: &Intake, Bounds { min, max }: Bounds) -> Result<(), Error> {
        let (inputs, shifted) = (&self.inputs, |point| self.shifted(intake, point));
        if inputs.place.in_degrees.is_none()
            && degrees::looks_like_degrees(Bounds { min: shifted(min), max: shifted(max) })
        {
            let cause = "X and Y look like degrees of longitude and latitude, with heights in metres";
            return Err(Error::model_with_remedy(inputs.name(), cause, Remedy::StateCoordinates));
        }
        Ok(())
    }

    /// The header but for its codebooks. `grid` is the one that the inputs were rounded to.
    pub fn header(&self, intake: &Intake, kind: Kind, grid: Grid, bounds: GridBox, schema: Schema) -> Header {
        let mut header = Header::new(kind, Grid { origin: self.shifted(intake, grid.origin), ..grid }, bounds, schema);
        header.scalars.clone_from(&self.inputs.scalars);
        header.scalings.clone_from(&self.inputs.scalings);
        let place = &self.inputs.place;
        header.crs = intake.local_crs().or_else(|| place.crs_text.clone());
        header.geographic = intake.degrees.as_ref().map(|degrees| degrees.record(place.geographic_crs()));
        header.offset = self.options.offset;
        header.description = place.describe(&self.options.description);
        if !intake.has_lit && header.description.get(Description::SHADING).is_none() {
            header.description.set(Description::SHADING, Description::UNLIT);
        }
        header.source_triangles = intake.triangles;
        header.source_points = intake.vertices;
        header
    }

    /// The report but for what was dropped.
    pub fn report(&self, runner: &Runner<'_>, intake: &Intake, grid: Grid, file: Summary) -> Report {
        Report {
            kind: self.inputs.kind,
            grid,
            source_triangles: intake.triangles,
            source_vertices: intake.vertices,
            degenerate_triangles: 0,
            collapsed_triangles: 0,
            merged_points: 0,
            non_finite_triangles: 0,
            non_finite_points: 0,
            file,
            warnings: intake.warnings.clone(),
            left_out: intake.left_out.iter().cloned().collect(),
            stages: self.tracker.times(),
            elapsed: self.began.elapsed(),
            threads: runner.budget.threads,
            peak_memory: machine::peak_memory(),
            peak_temporary_bytes: self.store.peak_bytes(),
            resumed_steps: runner.reused.load(Relaxed),
        }
    }

    pub fn schema(&self, intake: &Intake, textures: Option<&Texturing<'_>>) -> Schema {
        let has_colours = textures.map_or(intake.has_colours, |textures| textures.needs_colours(intake.has_colours));
        Schema::POSITIONS
            .with_normal_bits(self.options.normals.then_some(self.options.normal_bits))
            .with_colour(has_colours.then_some(if intake.has_alpha { ColourFormat::Rgba8 } else { ColourFormat::Rgb8 }))
            .with_uvs(textures.is_some_and(Texturing::has_atlases))
            .with_scalar_columns(scalars::column_count(&self.inputs.scalars) as u8)
    }

    fn smoothing(&self, intake: &Intake) -> Option<Smoothing> {
        let like_cad = intake.triangles <= FEW_TRIANGLES || intake.vertices >= 2 * intake.triangles;
        let angle = self.options.crease_angle.or(like_cad.then_some(CAD_CREASE_ANGLE)).filter(|&angle| angle < 180.0);
        let crease = angle.map(|angle| angle.to_radians().cos());
        self.options.normals.then_some(Smoothing { bits: self.options.normal_bits, crease })
    }

    fn choose_grid(&self, runner: &Runner<'_>, intake: &Intake, survey: &Survey) -> Result<Grid, Error> {
        let mut sizes = TriangleSizes::default();
        let mut wanted = (0..survey.samples.div_ceil(SIZE_SAMPLES)).map(|place| place == 0).cycle();
        survey.for_each_sample(self.store, |corners| {
            if wanted.next() == Some(true) {
                sizes.add(corners);
            }
        })?;
        let refusal = |cause| Error::model(self.inputs.name(), cause);
        let precision = self.options.precision;
        let usual = grid::choose(survey.bounds(), precision, survey.triangles, sizes.unseen_step()).map_err(refusal)?;
        if precision != Precision::Automatic {
            return Ok(usual);
        }
        let part = small_triangles::finest_part(runner, intake, survey, finest::least_size(usual))?;
        finest::refine(usual, survey.bounds(), part).map_err(refusal)
    }
}
