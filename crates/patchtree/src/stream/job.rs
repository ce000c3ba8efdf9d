//! One range to fetch and decode, on any thread.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::cache::Decoded;
use super::layout::local_origin;
use super::{Handle, ModelId, Upload, VertexLayout};
use crate::index::Part;
use crate::{Error, ErrorKind, Index, Model, Patch, PatchDecoder, PatchId, Result};

pub(super) enum Content {
    Part(Part),
    /// Neighbours in the file.
    Patches(Range<PatchId>),
}

/// Work for the caller's scheduler: fetch [`range`](Self::range), [`run`](Self::run) the job on those bytes, and give
/// the outcome to [`Streamer::finish`](super::Streamer::finish). Dropping a job, or its outcome, cancels it.
pub struct Job {
    pub(super) model: ModelId,
    pub(super) index: Arc<Index>,
    pub(super) layout: Arc<VertexLayout>,
    /// Whether progressive patches keep their splits.
    pub(super) gradual: bool,
    pub(super) content: Content,
    pub(super) range: Range<u64>,
    /// Shared with the streamer, which also knows the job by it.
    pub(super) stale: Arc<AtomicBool>,
}

/// What came of a [`Job`].
pub struct Outcome {
    pub(super) stale: Arc<AtomicBool>,
    /// For each patch, or for the one part of the index, which decodes to nothing.
    pub(super) results: Vec<Result<Option<Box<Decoded>>>>,
}

impl Job {
    /// The model whose file is to be read.
    pub fn model(&self) -> ModelId {
        self.model
    }

    /// The bytes to fetch. The range is empty if they came with the header.
    pub fn range(&self) -> Range<u64> {
        if self.index.at_hand(&self.range).is_some() { 0..0 } else { self.range.clone() }
    }

    /// Whether the view has moved on, so that the job is better dropped.
    pub fn is_stale(&self) -> bool {
        self.stale.load(Ordering::Relaxed)
    }

    /// Checks and decodes the bytes of the range.
    pub fn run(self, bytes: &[u8], decoder: &mut PatchDecoder) -> Outcome {
        let bytes = self.index.at_hand(&self.range).unwrap_or(bytes);
        let Range { start, end } = self.range;
        if bytes.len() as u64 != end - start {
            let message = format!("{} bytes arrived for the {} at byte {start}", bytes.len(), end - start);
            return self.fail(Error::new(ErrorKind::Io, message));
        }
        let results = match &self.content {
            Content::Part(part) => vec![self.index.supply(*part, bytes).map(|()| None)],
            Content::Patches(ids) => ids.clone().map(|id| self.decode(id, bytes, decoder).map(Some)).collect(),
        };
        Outcome { stale: self.stale, results }
    }

    /// Reports that the range could not be fetched. An error of kind [`ErrorKind::Unavailable`] is tried again later.
    pub fn fail(self, error: Error) -> Outcome {
        let named = error.at(self.index.name());
        self.fail_named(named)
    }

    /// Reads the range from the job's model, and runs. This waits for the source.
    pub fn run_on(self, model: &Model) -> Outcome {
        model.workers.with(|worker| match model.read(self.range(), &mut worker.bytes) {
            Ok(bytes) => self.run(bytes, &mut worker.decoder),
            Err(error) => self.fail_named(error),
        })
    }

    pub(super) fn fail_named(&self, error: Error) -> Outcome {
        let count = if let Content::Patches(ids) = &self.content { ids.len() } else { 1 };
        Outcome { stale: Arc::clone(&self.stale), results: (0..count).map(|_| Err(error.clone())).collect() }
    }

    /// The record of one of the job's patches, and the fetched bytes from its payload on.
    pub(super) fn payload<'a>(&self, id: PatchId, bytes: &'a [u8]) -> (&Patch, &'a [u8]) {
        let patch = self.index.get(id).expect("jobs are made from records");
        (patch, &bytes[(patch.offset - self.range.start) as usize..])
    }

    fn decode(&self, id: PatchId, bytes: &[u8], decoder: &mut PatchDecoder) -> Result<Box<Decoded>> {
        let (patch, payload) = self.payload(id, bytes);
        let mut upload = Upload::empty(self.model, &self.index, id, patch);
        upload.fill(&self.index, &self.layout, self.gradual, payload, decoder)?;
        Ok(Box::new(Decoded { upload, geometry: payload[..patch.geometry.bytes as usize].into() }))
    }
}

impl Upload {
    /// What the record alone says. The cache fills in the handle.
    pub(super) fn empty(model: ModelId, index: &Index, id: PatchId, patch: &Patch) -> Self {
        Self {
            handle: Handle(0),
            model,
            patch: id,
            origin: local_origin(index.header(), patch),
            vertex_count: patch.vertices,
            index_count: 3 * patch.triangles,
            spacing: 0.0,
            texture: patch.texture,
            vertices: Vec::new(),
            indices: Vec::new(),
            image: Vec::new(),
            refinement: None,
        }
    }

    /// Checks and decodes the bytes that start with the patch's payload.
    pub(super) fn fill(
        &mut self,
        index: &Index,
        layout: &VertexLayout,
        gradual: bool,
        payload: &[u8],
        decoder: &mut PatchDecoder,
    ) -> Result<()> {
        let (id, patch) = (self.patch, index.get(self.patch).expect("uploads are made from records"));
        let (geometry, rest) = payload.split_at(patch.geometry.bytes as usize);
        if let Some(texture) = &patch.texture {
            self.image = rest[..texture.image.bytes as usize].to_vec();
            texture.image.check(&self.image).map_err(|error| error.in_patch(id, patch.offset).at(index.name()))?;
        }
        let decode = if layout.is_shape_only() { PatchDecoder::patch_shape_from } else { PatchDecoder::patch_from };
        let mesh = decode(decoder, index, id, geometry)?;
        self.refinement = mesh.mesh().filter(|mesh| gradual && mesh.split_count() > 0).map(|mesh| mesh.refinement());
        self.indices = match &mut self.refinement {
            Some(refinement) => layout.base_indices(refinement),
            None => layout.indices(&mesh),
        };
        self.spacing = mesh.points().map_or(0.0, |points| points.spacing());
        self.vertices = layout.vertices(&mesh, index.header(), patch);
        Ok(())
    }
}
