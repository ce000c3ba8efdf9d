//! The workers' side of a cluster: loads a step's plan, and runs some of its tasks.

use std::cell::RefCell;
use std::num::NonZeroUsize;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::ThreadPool;

use super::STEP_KINDS;
use super::message::{self, Assignment, Finished, Reply, plan_file};
use crate::Error;
use crate::progress::Tracker;
use crate::work::budget::Budget;
use crate::work::parts::read_whole;
use crate::work::recorder::Recorder;
use crate::work::step::{Step, Worker};
use crate::work::store::Store;
use crate::work::threads::{self, Failed, Finish};
use crate::work::{machine, receipt};

/// A step of any type, whose receipts are bytes.
trait AnyStep: Send + Sync {
    fn execute(&self, worker: &Worker<'_>, tasks: &[usize], finish: Finish<'_, Vec<u8>>) -> Result<(), Failed>;
}

impl<S: Step> AnyStep for S {
    fn execute(&self, worker: &Worker<'_>, tasks: &[usize], finish: Finish<'_, Vec<u8>>) -> Result<(), Failed> {
        threads::execute(worker, self, tasks, &|task, receipt| finish(task, receipt::encode(&receipt)?))
    }
}

/// How to read the plan of one type of step.
pub(crate) struct StepKind {
    name: &'static str,
    read: fn(&[u8]) -> postcard::Result<Arc<dyn AnyStep>>,
}

pub(crate) const fn kind_of<S: Step + 'static>() -> StepKind {
    StepKind { name: S::KIND, read: |plan| Ok(Arc::new(postcard::from_bytes::<S>(plan)?)) }
}

/// The kind of this name, if there is exactly one.
pub(crate) fn find_kind(name: &str) -> Option<&'static StepKind> {
    let mut named = STEP_KINDS.into_iter().flatten().filter(|kind| kind.name == name);
    named.next().filter(|_| named.next().is_none())
}

/// The plan that this process loaded last, by its number. The next assignment most likely has the same.
static LAST_PLAN: Mutex<Option<(u64, Arc<dyn AnyStep>)>> = Mutex::new(None);

/// Runs an assignment that a [`Cluster`](super::Cluster) was given, and returns the reply for its driver.
///
/// A process may make several calls at once. Each keeps one thread busy, but a task that is alone in its step uses up to
/// `threads`. Any error is part of the reply. That includes a driver of another build, for which nothing is done.
pub fn work(assignment: &[u8], threads: NonZeroUsize) -> Vec<u8> {
    let reply = message::read(assignment).ok().and_then(|assignment| message::write(&run(assignment, threads)).ok());
    reply.unwrap_or_else(message::greeting)
}

fn run(assignment: Assignment, threads: NonZeroUsize) -> Reply {
    let Assignment { tasks, plan, .. } = &assignment;
    let store = Store::visit(assignment.folder.clone().into(), assignment.generation);
    let recorder = Arc::new(Recorder::start());
    recorder.begin_step(&assignment.kind, tasks.last().map_or(0, |last| last + 1));
    let threads = if assignment.is_alone { threads.get() } else { 1 };
    let budget = Budget { threads, workers: 1, ..assignment.budget };
    let worker = Worker { store: &store, tracker: &Tracker::silent(&recorder), budget };
    machine::insist_on_freed_blocks(budget.freed_blocks());

    let receipts = Mutex::new(Vec::new());
    let finish = |task, receipt| {
        receipts.lock().unwrap_or_else(PoisonError::into_inner).push((task, receipt));
        Ok(())
    };
    let result = match load_plan(&store, &assignment).and_then(|step| Ok((step, kept_pool(budget)?))) {
        Ok((step, pool)) => pool.install(|| step.execute(&worker, tasks, &finish)),
        Err(error) => Err(Failed { task: 0, error }),
    };

    let mut times = recorder.finish().steps.pop().unwrap_or_default().tasks;
    let receipts = receipts.into_inner().unwrap_or_else(PoisonError::into_inner);
    let first_unfinished = tasks.get(receipts.len()).copied();
    let describe = |(task, receipt): (usize, _)| Finished { task, receipt, times: std::mem::take(&mut times[task]) };
    Reply {
        plan: *plan,
        finished: receipts.into_iter().map(describe).collect(),
        failure: first_unfinished.zip(result.err().map(|failed| failed.error.into())),
        traffic: store.take_traffic(),
    }
}

/// The calling thread's pool, which lasts from one assignment to the next. New threads would have to touch all their
/// working memory afresh, which can cost as much as a short batch.
fn kept_pool(budget: Budget) -> Result<Rc<ThreadPool>, Error> {
    thread_local! {
        static KEPT: RefCell<Option<Rc<ThreadPool>>> = const { RefCell::new(None) };
    }
    KEPT.with_borrow_mut(|kept| {
        let pool = match kept.take() {
            Some(pool) if pool.current_num_threads() == budget.threads => pool,
            _ => Rc::new(budget.thread_pool()?),
        };
        Ok(Rc::clone(kept.insert(pool)))
    })
}

fn load_plan(store: &Store, assignment: &Assignment) -> Result<Arc<dyn AnyStep>, Error> {
    let mut last = LAST_PLAN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, step)) = last.as_ref().filter(|(plan, _)| *plan == assignment.plan) {
        return Ok(Arc::clone(step));
    }
    // Its memory is freed before the next one's is taken.
    *last = None;
    let plan = read_whole(store, &plan_file(assignment.plan)).map_err(|error| match error {
        Error::DamagedWork { .. } => Error::cluster(format!(
            "a worker cannot see the files in {}; the temporary folder must be on a file system that all share",
            store.folder().display()
        )),
        other => other,
    })?;
    let kind = find_kind(&assignment.kind).ok_or_else(|| Error::internal("find a kind of step", &assignment.kind))?;
    let step = (kind.read)(&plan).map_err(|error| Error::internal("read a plan", error))?;
    *last = Some((assignment.plan, Arc::clone(&step)));
    Ok(step)
}
