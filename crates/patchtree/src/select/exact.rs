//! Spends what is left of a budget on some of one patch's splits.

use std::ops::Range;

use super::BlockingPolicy;
use super::refine::Refiner;
use crate::PatchId;

/// The one member of a cut that lacks some of its splits.
pub(super) struct Partial {
    pub patch: PatchId,
    pub splits: usize,
    /// The triangles that exist then.
    pub runs: Vec<Range<u32>>,
}

/// Adds the most needed patch that was too large for the budget, with as many splits as fit.
pub(super) fn fill_budget(refiner: &mut Refiner, policy: &mut BlockingPolicy<'_>, budget: u64) -> Option<Partial> {
    let (model, spare) = (policy.model, budget.checked_sub(refiner.spent()).filter(|&spare| spare >= 2)?);
    let (key, partial) = refiner.frontier(policy).into_iter().find_map(|(key, replaces)| {
        let decode = || model.workers.with(|worker| Ok(worker.decoder.shape(model, key.patch)?.refinement()));
        let mut refinement = policy.attempt(decode)?;
        let room = u32::try_from(spare + u64::from(replaces)).unwrap_or(u32::MAX);
        let splits = refinement.splits_within(room).filter(|&splits| splits > 0)?;
        refinement.seek(splits);
        let runs = refinement.runs().iter().filter(|run| !run.is_empty()).cloned().collect();
        Some((key, Partial { patch: key.patch, splits, runs }))
    })?;
    refiner.force(key);
    Some(partial)
}
