//! One range to fetch and decode, on any thread.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::cache::Decoded;
use super::layout::local_origin;
use super::{Handle, ModelId, Upload, VertexLayout};
use crate::index::Part;
use crate::{Error, ErrorKind, Index, Model, PatchDecoder, PatchId, Result};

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

    fn decode(&self, id: PatchId, bytes: &[u8], decoder: &mut PatchDecoder) -> Result<Box<Decoded>> {
        let (header, patch) = (self.index.header(), self.index.get(id).expect("jobs are made from records"));
        let payload = &bytes[(patch.offset - self.range.start) as usize..];
        let (geometry, rest) = payload.split_at(patch.geometry.bytes as usize);
        let image = &rest[..patch.texture.map_or(0, |texture| texture.image.bytes as usize)];
        if let Some(texture) = &patch.texture {
            texture.image.check(image).map_err(|error| error.in_patch(id, patch.offset).at(self.index.name()))?;
        }
        let mesh = decoder.patch_from(&self.index, id, geometry)?;
        let mut refinement = mesh.mesh().filter(|mesh| self.gradual && mesh.split_count() > 0).map(|m| m.refinement());
        let indices = match &mut refinement {
            Some(refinement) => self.layout.base_indices(refinement),
            None => self.layout.indices(&mesh),
        };
        let upload = Upload {
            // The cache fills this in.
            handle: Handle(0),
            model: self.model,
            patch: id,
            origin: local_origin(header, patch),
            vertex_count: patch.vertices,
            index_count: 3 * patch.triangles,
            spacing: mesh.points().map_or(0.0, |points| points.spacing()),
            texture: patch.texture,
            vertices: self.layout.vertices(&mesh, header, patch),
            indices,
            image: image.to_vec(),
            refinement,
        };
        Ok(Box::new(Decoded { upload, geometry: geometry.into() }))
    }
}
