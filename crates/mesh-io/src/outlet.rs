//! Where every reader puts what it finds: keeps the promises that chunks make, and the totals.

use std::path::Path;

use crate::source::Source;
use crate::{Chunk, Error, LasRecords, MAX_CHUNK, Material, ReadOptions, Summary, Triangles, Vertices, Warning, udim};

pub(crate) const SKIPPED_BYTES: &str = "bytes skipped after the last record that the header counts";
pub(crate) const SKIPPED_FACES: &str = "faces of one corner or none skipped";
pub(crate) const UNUSED_UVS: &str = "texture coordinates without an image";
const SKIPPED_LINES: &str = "lines skipped";
const MOST_WARNINGS: usize = 64;

pub(crate) struct Outlet<'a> {
    source: &'a Source,
    options: &'a ReadOptions,
    is_cloud: bool,
    sink: &'a mut dyn FnMut(Chunk<'_>) -> Result<(), Error>,
    summary: Summary,
    progress: u64,
    has_lines: bool,
    udim_sets: udim::Sets,
}

impl<'a> Outlet<'a> {
    pub fn new(
        source: &'a Source,
        options: &'a ReadOptions,
        is_cloud: bool,
        sink: &'a mut dyn FnMut(Chunk<'_>) -> Result<(), Error>,
    ) -> Self {
        Self {
            source,
            options,
            is_cloud,
            sink,
            summary: Summary::default(),
            progress: 0,
            has_lines: false,
            udim_sets: udim::Sets::default(),
        }
    }

    pub fn vertex_count(&self) -> u64 {
        self.summary.vertices
    }

    pub fn vertices(&mut self, run: &mut Vertices) -> Result<(), Error> {
        let len = run.len();
        self.summary.vertices += len as u64;
        if !self.is_cloud && self.summary.vertices > u64::from(u32::MAX) {
            return Err(self.source.unsupported("a mesh in one file may have at most 4,294,967,295 vertices"));
        }
        if !self.options.normals {
            run.normals.clear();
        }
        clear_non_finite(&mut run.normals);
        match len {
            0 => Ok(()),
            1..=MAX_CHUNK => (self.sink)(Chunk::Vertices(run)),
            _ => pieces(len).try_for_each(|range| (self.sink)(Chunk::Vertices(&run.part(range)))),
        }
    }

    /// Gives `run`, and empties it. Columns that stop short are completed.
    pub fn triangles(&mut self, run: &mut Triangles) -> Result<(), Error> {
        let len = if self.is_cloud { 0 } else { run.len() };
        self.summary.triangles += len as u64;
        if !self.options.normals {
            run.normals.clear();
        }
        crate::chunk::pad(&mut run.normals, len, [[0.0; 3]; 3]);
        crate::chunk::pad(&mut run.colours, len, crate::NO_COLOUR);
        crate::chunk::pad(&mut run.uvs, len, [[0.0; 2]; 3]);
        crate::chunk::pad(&mut run.materials, len, crate::NO_MATERIAL);
        clear_non_finite(run.normals.as_flattened_mut());
        clear_non_finite(run.uvs.as_flattened_mut());
        let find = |owner: &Path, name: &str| self.source.companions().find_image(owner, name);
        let strays = self.udim_sets.resolve(run, &find, &mut self.summary.materials)?;
        self.count(
            "faces that cross the edge of a UDIM tile, and show only the tile of their middle",
            strays.straddling,
        );
        self.count("faces that lie in no UDIM tile, and have no image", strays.outside);
        match len {
            0 => {}
            1..=MAX_CHUNK => (self.sink)(Chunk::Triangles(run))?,
            _ => pieces(len).try_for_each(|range| (self.sink)(Chunk::Triangles(&run.part(range))))?,
        }
        run.clear();
        Ok(())
    }

    /// Reports that the source has been read up to `offset`.
    pub fn progress(&mut self, offset: u64) -> Result<(), Error> {
        self.progress_of(offset, self.source.len())
    }

    pub fn progress_of(&mut self, done: u64, total: u64) -> Result<(), Error> {
        let bytes = u128::from(done.min(total)) * u128::from(self.source.stored_len()) / u128::from(total.max(1));
        self.progress = self.progress.max(bytes as u64);
        (self.sink)(Chunk::Progress(self.progress))
    }

    pub fn add_material(&mut self, material: Material) -> u32 {
        self.summary.materials.push(material);
        self.summary.materials.len() as u32 - 1
    }

    /// As [`add_material`](Self::add_material), where the image's `name` in the file `owner` may stand for a UDIM set.
    pub fn add_named_material(&mut self, material: Material, owner: &Path, name: &str) -> u32 {
        self.udim_sets.add(material, owner, name, &mut self.summary.materials)
    }

    pub fn mark_unlit(&mut self) {
        self.summary.is_unlit = true;
    }

    pub fn keep_las_records(&mut self, records: LasRecords) {
        self.summary.las_records = Some(records);
    }

    pub fn note_las_white(&mut self, white: u16) {
        self.summary.las_white = Some(white);
    }

    pub fn warn(&mut self, message: impl Into<String>) {
        self.add_warning(Warning::new(message));
    }

    pub fn add_warning(&mut self, warning: Warning) {
        match self.summary.warnings.len() {
            _ if self.summary.warnings.contains(&warning) => {}
            ..MOST_WARNINGS => self.summary.warnings.push(warning),
            _ => self.count("further warnings", 1),
        }
    }

    /// Notes a kind of content that the file holds and the chunks lack, as a noun phrase: "normal maps".
    pub fn leave_out(&mut self, what: impl Into<String>) {
        let what = what.into();
        if !self.summary.left_out.contains(&what) {
            self.summary.left_out.push(what);
        }
    }

    pub fn count(&mut self, message: &str, count: u64) {
        if count == 0 {
            return;
        }
        match self.summary.warnings.iter_mut().find(|warning| warning.message == message) {
            Some(warning) => warning.count = Some(warning.count.unwrap_or(0).saturating_add(count)),
            None => self.summary.warnings.push(Warning::counted(message, count)),
        }
    }

    pub fn skip_lines(&mut self, count: u64) {
        if !self.options.vertices_only {
            self.has_lines |= count > 0;
            self.count(SKIPPED_LINES, count);
            if count > 0 {
                self.leave_out("lines");
            }
        }
    }

    pub fn finish(mut self) -> Result<Summary, Error> {
        if self.summary.vertices == 0 {
            return Err(self.source.unsupported("the file has no vertices"));
        }
        if !self.is_cloud && self.summary.triangles == 0 {
            let no_faces = self.source.unsupported("the file has no face with three or more corners");
            return Err(if self.has_lines { only_lines(self.source) } else { no_faces });
        }
        self.progress_of(1, 1)?;
        Ok(self.summary)
    }
}

pub(crate) fn only_lines(source: &Source) -> Error {
    source.unsupported("the file has only lines, and no faces; export a surface, or take its vertices as points")
}

fn pieces(len: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..len).step_by(MAX_CHUNK).map(move |first| first..len.min(first + MAX_CHUNK))
}

fn clear_non_finite<const N: usize>(vectors: &mut [[f32; N]]) {
    // The first test has no branch, so it runs on vectors.
    if vectors.as_flattened().iter().fold(false, |found, value| found | !value.is_finite()) {
        vectors.iter_mut().filter(|vector| !vector.iter().all(|value| value.is_finite())).for_each(|v| *v = [0.0; N]);
    }
}
