//! Jobs, for callers with a scheduler of their own.

use std::{mem::MaybeUninit, ptr};

use patchtree::Model;
use patchtree::stream::{Job, Outcome};

use crate::streamer::Engine;
use crate::{PatchtreeStatus, PatchtreeStreamer, free, guard, invalid, required};

/// One range to fetch and decode.
pub struct PatchtreeJob {
    model: Model,
    waiting: Option<Job>,
    outcome: Option<Outcome>,
}

/// Gives the most useful job of a streamer that has no threads of its own, or null. After each update, call it until it
/// gives null. Run each job on any thread, then finish it, in any order.
#[unsafe(no_mangle)]
pub extern "C" fn patchtree_streamer_next_job(
    streamer: Option<&mut PatchtreeStreamer>,
    out: Option<&mut MaybeUninit<*mut PatchtreeJob>>,
) -> PatchtreeStatus {
    guard(|| {
        let (Engine::Jobs(streamer, models), out) =
            (&mut required(streamer, "streamer")?.engine, required(out, "out")?)
        else {
            return Err(invalid("this streamer runs its own jobs"));
        };
        let wrap = |job: Job| PatchtreeJob { model: models[&job.model()].clone(), waiting: Some(job), outcome: None };
        out.write(streamer.next_job().map_or(ptr::null_mut(), |job| Box::into_raw(Box::new(wrap(job)))));
        Ok(())
    })
}

/// Reads the job's range from its model and decodes it, unless the view has moved on. A failure to read or decode shows
/// in a later frame, not here.
#[unsafe(no_mangle)]
pub extern "C" fn patchtree_job_run(job: Option<&mut PatchtreeJob>) -> PatchtreeStatus {
    guard(|| {
        let job = required(job, "job")?;
        if let Some(waiting) = job.waiting.take().filter(|waiting| !waiting.is_stale()) {
            job.outcome = Some(waiting.run_on(&job.model));
        }
        Ok(())
    })
}

/// Gives a job back to its streamer, and frees it.
#[unsafe(no_mangle)]
pub extern "C" fn patchtree_streamer_finish_job(
    streamer: Option<&mut PatchtreeStreamer>,
    job: Option<Box<PatchtreeJob>>,
) -> PatchtreeStatus {
    guard(|| {
        let outcome = required(job, "job")?.outcome;
        if let (Engine::Jobs(streamer, _), Some(outcome)) = (&mut required(streamer, "streamer")?.engine, outcome) {
            streamer.finish(outcome);
        }
        Ok(())
    })
}

/// Cancels a job instead of finishing it, and frees it.
#[unsafe(no_mangle)]
pub extern "C" fn patchtree_job_free(job: Option<Box<PatchtreeJob>>) {
    free(job);
}
