//! Runs a bake's tasks in other processes, which share a file system with its driver.
//!
//! For each step the driver writes the plan into the temporary folder, and hands a [`Cluster`] some *assignments*. Each is a
//! few dozen bytes that name the plan and a batch of its tasks. Any process passes one to [`work`], and the *reply* that
//! comes back holds the tasks' receipts. Nothing here schedules tasks or talks to a network.

mod dispatch;
mod failure;
mod message;
mod worker;

use std::time::Duration;

pub use self::dispatch::batches;
pub(crate) use self::dispatch::execute;
pub use self::worker::work;
pub(crate) use self::worker::{StepKind, find_kind, kind_of};
use crate::work::series::Gather;
use crate::{grid, intake, level, output, points, survey, texture};

/// Every kind of step that a worker can be given.
const STEP_KINDS: [&[StepKind]; 8] = [
    &[kind_of::<Gather>()],
    intake::STEPS,
    survey::STEPS,
    grid::STEPS,
    texture::STEPS,
    level::STEPS,
    points::STEPS,
    output::STEPS,
];

/// Why a [`Cluster`] cannot go on, in one line.
pub type ClusterFault = Box<dyn std::error::Error + Send + Sync>;

/// Processes that can work on a bake, such as those of a scheduler. [`bake_on`](crate::bake_on) takes one.
///
/// Each assignment must be passed to [`work`] at least once, on a machine that sees the inputs and the temporary folder under
/// the driver's paths. The order is free. Running one again, even while it still runs elsewhere, does no harm.
pub trait Cluster: Sync {
    /// How many assignments can run at once. It is asked for each step, so it may change.
    fn threads(&self) -> Result<usize, ClusterFault>;

    /// The bytes of memory that each running assignment may take, if that is known.
    fn memory(&self) -> Result<Option<u64>, ClusterFault>;

    /// Queues some assignments, of which the earlier had best start first.
    fn submit(&self, assignments: Vec<Vec<u8>>) -> Result<(), ClusterFault>;

    /// The replies that have come since the last call. If there is none, it waits up to `patience` for one.
    fn replies(&self, patience: Duration) -> Result<Vec<Vec<u8>>, ClusterFault>;

    /// Says that no more replies are wanted to what has been submitted.
    fn withdraw(&self);
}
