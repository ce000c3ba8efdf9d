//! The driver's side of a cluster: hands out one step's tasks, and takes in the replies.

use std::collections::BTreeSet;
use std::time::Duration;

use rayon::prelude::*;

use super::Cluster;
use super::message::{self, Assignment, Finished, Reply, plan_file};
use crate::Error;
use crate::work::parts::write_whole;
use crate::work::step::Worker;
use crate::work::store::unique_number;
use crate::work::threads::{Failed, Finish};

/// How soon a waiting driver notices that it has been cancelled.
const PATIENCE: Duration = Duration::from_millis(100);

/// A scheduler spends some milliseconds on an assignment, and a task takes some dozens, so tasks go in batches. A longer
/// batch would gain little, and a killed worker would lose more.
const LONGEST_BATCH: usize = 32;

/// About so many assignments pass through a scheduler in the time of one task.
const ASSIGNMENTS_PER_TASK: usize = 8;

/// Runs `tasks`, which are in rising order, of the step whose written plan is `plan`.
pub(crate) fn execute(
    cluster: &dyn Cluster,
    driver: &Worker<'_>,
    kind: &str,
    plan: Vec<u8>,
    tasks: &[usize],
    finish: Finish<'_, Vec<u8>>,
) -> Result<(), Error> {
    let store = driver.store;
    let number = unique_number();
    write_whole(store, &plan_file(number), &plan)?;
    drop(plan);
    let folder = std::path::absolute(store.folder()).map_err(|error| Error::io(store.folder(), "find", error))?;
    let threads = cluster.threads().map_err(Error::cluster)?.max(1);
    driver.tracker.expect(|amounts| amounts.threads = threads);
    let assign = |batch: &[usize]| {
        message::write(&Assignment {
            folder: folder.clone().into(),
            generation: store.generation(),
            kind: kind.into(),
            plan: number,
            tasks: batch.into(),
            is_alone: tasks.len() == 1,
            budget: driver.budget,
        })
    };
    let assignments = batches(tasks, threads).map(assign).collect::<Result<_, _>>()?;
    let submitted = cluster.submit(assignments).map_err(Error::cluster);
    let result = submitted.and_then(|()| take_replies(cluster, driver, number, tasks, finish));
    cluster.withdraw();
    store.remove(&plan_file(number));
    result
}

/// Cuts a step's tasks into the batches that a cluster of so many threads is given, in order.
///
/// Each batch is half a thread's share of what is left, so that the threads end together. The last ones of a large cluster
/// stay long enough for its scheduler to keep up.
pub fn batches<T>(mut tasks: &[T], threads: usize) -> impl Iterator<Item = &[T]> {
    let half_share = move |tasks: &[T]| tasks.len().div_ceil(2 * threads.max(1));
    let shortest = (threads / ASSIGNMENTS_PER_TASK).min(half_share(tasks)).clamp(1, LONGEST_BATCH);
    std::iter::from_fn(move || {
        let length = half_share(tasks).clamp(shortest, LONGEST_BATCH).min(tasks.len());
        tasks.split_off(..length).filter(|batch| !batch.is_empty())
    })
}

fn take_replies(
    cluster: &dyn Cluster,
    driver: &Worker<'_>,
    plan: u64,
    tasks: &[usize],
    finish: Finish<'_, Vec<u8>>,
) -> Result<(), Error> {
    let mut open: BTreeSet<usize> = tasks.iter().copied().collect();
    let mut failures: Vec<Failed> = Vec::new();
    while let Some(&first_open) = open.first() {
        // A failure counts once every earlier task is done, unless another run of its own task has finished by then.
        if let Some(place) = failures.iter().position(|failed| failed.task == first_open) {
            return Err(failures.swap_remove(place).error);
        }
        driver.tracker.check()?;
        for bytes in cluster.replies(PATIENCE).map_err(Error::cluster)? {
            let mut reply: Reply = message::read(&bytes).map_err(Error::cluster)?;
            if reply.plan != plan {
                continue;
            }
            driver.store.add_traffic(reply.traffic);
            failures.extend(reply.failure.map(|(task, failure)| Failed { task, error: failure.into() }));
            reply.finished.retain(|finished| open.remove(&finished.task));
            // Removing a task's inputs is mostly waiting for the file system.
            reply.finished.into_par_iter().try_for_each(|Finished { task, receipt, times }| {
                driver.tracker.recorder.enter_remote_task(task, times);
                finish(task, receipt)
            })?;
        }
    }
    driver.tracker.check()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_hold_each_task_once_and_leave_no_thread_idle() {
        for (count, threads) in [(0, 4), (1, 64), (40, 64), (700, 2), (700, 64), (5000, 256), (100_000, 1000)] {
            let tasks: Vec<usize> = (0..count).collect();
            let cut: Vec<&[usize]> = batches(&tasks, threads).collect();
            assert_eq!(cut.concat(), tasks);
            assert!(cut.len() >= threads.min(count), "{count} tasks on {threads} threads");
            assert!(cut.iter().all(|batch| (1..=LONGEST_BATCH).contains(&batch.len())));
        }
    }

    #[test]
    fn only_a_small_cluster_ends_on_single_tasks() {
        let singles = |threads| batches(&[(); 5000], threads).filter(|batch| batch.len() == 1).count();
        assert!(singles(2) >= 2 && singles(64) <= 1);
    }
}
