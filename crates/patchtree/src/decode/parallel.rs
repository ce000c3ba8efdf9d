//! Decodes many patches at once, reading neighbours together where reads are slow to start.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

#[cfg(feature = "rayon")]
use rayon::prelude::*;

use super::{DecodedPatch, PatchDecoder, Wanted, decode_patch, decode_with_fields};
use crate::{Cut, Error, Model, PatchId, Result};

/// The most that one merged read takes, unless a single patch is larger.
const MERGED_BYTES: u64 = 1 << 20;

/// Unwanted bytes that cost less than another request.
const GAP_BYTES: u64 = 2 << 10;

/// What one thread needs to read and decode.
#[derive(Default)]
pub(crate) struct Worker {
    pub decoder: PatchDecoder,
    pub bytes: Vec<u8>,
    indices: Vec<u32>,
}

/// Workers that are not in use, kept so that their buffers stay warm from call to call.
#[derive(Default)]
pub(crate) struct Workers(Mutex<Vec<Worker>>);

impl Workers {
    pub fn with<T>(&self, work: impl FnOnce(&mut Worker) -> T) -> T {
        let spare = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = spare().pop();
        let mut worker = taken.unwrap_or_default();
        let result = work(&mut worker);
        spare().push(worker);
        result
    }
}

impl Model {
    /// Decodes patches and hands each to `visit`, in no fixed order. With the `rayon` feature that happens in
    /// parallel, on the current pool. Give the patches in rising order, so that remote reads merge.
    ///
    /// If several fail, the error is that of the first in the list.
    pub fn decode_each<E: From<Error> + Send>(
        &self,
        ids: &[PatchId],
        visit: impl Fn(PatchId, &DecodedPatch) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let mut tasks: Vec<_> = ids.iter().map(|&id| (id, ())).collect();
        self.decode_tasks(&mut tasks, Wanted::Everything, None, |id, (), patch, _| visit(id, patch))
    }

    /// As [`decode_each`](Self::decode_each), but faster, as it decodes only positions and triangles.
    pub fn decode_each_shape<E: From<Error> + Send>(
        &self,
        ids: &[PatchId],
        visit: impl Fn(PatchId, &DecodedPatch) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let mut tasks: Vec<_> = ids.iter().map(|&id| (id, ())).collect();
        self.decode_tasks(&mut tasks, Wanted::Shape, None, |id, (), patch, _| visit(id, patch))
    }

    /// As [`decode_each`](Self::decode_each), for some or all of the patches that a cut draws, each with the splits that
    /// it has there. Only an [exact](crate::Selection::exact) cut needs this.
    pub fn decode_drawn<E: From<Error> + Send>(
        &self,
        cut: &Cut,
        ids: &[PatchId],
        visit: impl Fn(PatchId, &DecodedPatch) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        self.check_cut(cut).map_err(|error| error.at(self.name()))?;
        let mut tasks: Vec<_> = ids.iter().map(|&id| (id, ())).collect();
        self.decode_tasks(&mut tasks, Wanted::Everything, cut.partial(), |id, (), patch, _| visit(id, patch))
    }

    /// Visits each patch with something of its own, and scratch space for indices.
    pub(super) fn decode_tasks<T: Send, E: From<Error> + Send>(
        &self,
        tasks: &mut [(PatchId, T)],
        wanted: Wanted,
        partial: Option<(PatchId, usize)>,
        visit: impl Fn(PatchId, &mut T, &DecodedPatch, &mut Vec<u32>) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let run = |(range, tasks): (Range<u64>, &mut [(PatchId, T)])| {
            self.workers.with(|Worker { decoder, bytes, indices }| {
                let reads_fields = wanted == Wanted::Everything;
                if reads_fields {
                    decoder.fields.fetch(self, tasks.iter().map(|&(id, _)| id), bytes)?;
                }
                let bytes = self.read(range.clone(), bytes)?;
                tasks.iter_mut().try_for_each(|(id, task)| {
                    let patch = self.patch(*id)?;
                    let geometry = &bytes[(patch.offset - range.start) as usize..][..patch.geometry.bytes as usize];
                    let fields = if reads_fields { decoder.fields.of_patch(self.index(), *id)? } else { None };
                    let mut decoded = match fields {
                        Some(fields) => decode_with_fields(&mut decoder.codec, self.index(), *id, geometry, fields),
                        None => decode_patch(&mut decoder.codec, self.index(), *id, geometry, wanted),
                    }?;
                    if let Some((_, splits)) = partial.filter(|(patch, _)| patch == id) {
                        decoded = DecodedPatch::Mesh(decoder.undo_splits(splits));
                    }
                    visit(*id, task, &decoded, indices)
                })
            })
        };
        let reads = self.plan_reads(tasks)?;
        // Rayon's own runs are so long that a slower core would finish its last one alone.
        #[cfg(feature = "rayon")]
        let failure = reads.into_par_iter().with_max_len(1).find_map_first(|read| run(read).err());
        #[cfg(not(feature = "rayon"))]
        let failure = reads.into_iter().find_map(|read| run(read).err());
        failure.map_or(Ok(()), Err)
    }

    /// Splits the tasks into those that each read serves.
    fn plan_reads<'a, T>(&self, mut tasks: &'a mut [(PatchId, T)]) -> Result<Vec<Read<'a, T>>> {
        let limit = if self.source().is_remote() { MERGED_BYTES } else { 0 };
        let mut reads = Vec::with_capacity(tasks.len());
        while let Some(&(first, _)) = tasks.first() {
            let (mut range, mut count) = (self.patch(first)?.geometry_range(), 1);
            while let Some(&(id, _)) = tasks.get(count) {
                let next = self.patch(id)?.geometry_range();
                if !(range.end..=range.end + GAP_BYTES).contains(&next.start) || next.end - range.start > limit {
                    break;
                }
                (range.end, count) = (next.end, count + 1);
            }
            reads.extend(tasks.split_off_mut(..count).map(|served| (range, served)));
        }
        Ok(reads)
    }
}

type Read<'a, T> = (Range<u64>, &'a mut [(PatchId, T)]);
