//! Decodes any number of patches in bounded memory.
//!
//! The patches are taken a batch at a time. All threads decode a batch and prepare its patches, in any order. One thread
//! then consumes the results in the order that was asked for, so the output does not depend on the number of threads.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use patchtree::{Cut, DecodedPatch, Model, PatchId};
use patchtree_patch::MeshPatch;

use crate::{Context, Error, Result, Stage};

/// Patches to decode, in the order in which their results are wanted.
pub(crate) struct Batches<'a> {
    pub model: &'a Model,
    pub patches: &'a [PatchId],
    /// The cut that they are drawn in, which may leave out some of one patch's splits.
    pub cut: Option<&'a Cut>,
    /// The most vertices and triangles, together, in a batch of more than one patch.
    pub batch_size: u64,
    /// What progress is reported as.
    pub stage: Stage,
    pub context: &'a Context<'a>,
}

impl Batches<'_> {
    /// Decodes each patch and runs `prepare` on it, on all threads, and hands the results to `consume` in order.
    pub fn run<T: Send>(
        &self,
        prepare: impl Fn(PatchId, MeshPatch) -> Result<T> + Sync,
        consume: impl FnMut(Vec<T>) -> Result<()>,
    ) -> Result<()> {
        self.run_decoded(|id, decoded| prepare(id, decoded.to_patch()), consume)
    }

    /// As [`run`](Self::run), for a `prepare` that takes the decoder's own view.
    pub fn run_decoded<T: Send>(
        &self,
        prepare: impl Fn(PatchId, &DecodedPatch<'_>) -> Result<T> + Sync,
        mut consume: impl FnMut(Vec<T>) -> Result<()>,
    ) -> Result<()> {
        let counter = self.context.control.begin(self.model.header().kind, self.stage, self.patches.len() as u64)?;
        let mut rest = self.patches;
        while !rest.is_empty() {
            let (batch, later) = rest.split_at(self.next_length(rest)?);
            rest = later;
            let results = Mutex::new(BTreeMap::new());
            // Remote reads merge only in rising order.
            let mut rising = batch.to_vec();
            rising.sort_unstable();
            let visit = |id, decoded: &DecodedPatch| {
                let result = prepare(id, decoded);
                results.lock().unwrap_or_else(PoisonError::into_inner).insert(id, result);
                Ok::<_, Error>(())
            };
            match self.cut {
                Some(cut) => self.model.decode_drawn(cut, &rising, visit)?,
                None => self.model.decode_each(&rising, visit)?,
            }
            let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
            consume(batch.iter().filter_map(|id| results.remove(id)).collect::<Result<_>>()?)?;
            counter.advance(batch.len() as u64)?;
        }
        Ok(())
    }

    fn next_length(&self, patches: &[PatchId]) -> Result<usize> {
        let mut size = 0;
        for (length, &id) in patches.iter().enumerate() {
            let patch = self.model.patch(id)?;
            size += u64::from(patch.vertices) + u64::from(patch.triangles);
            // Sixteen texels take as much room as one of those.
            size += patch.texture.map_or(0, |texture| u64::from(texture.width) * u64::from(texture.height) / 16);
            if size > self.batch_size {
                return Ok(length.max(1));
            }
        }
        Ok(patches.len())
    }
}
