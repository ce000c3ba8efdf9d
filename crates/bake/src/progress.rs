//! Progress and cancellation.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::{Error, Kind};

/// A part of a bake. Partitioning and simplifying come round once for each level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Parsing the inputs.
    Read,
    /// Finding the box and the edge lengths, which give the grid.
    Measure,
    /// Decoding the images of a textured model. Its unit is the texel.
    Images,
    /// Quantising triangles or points and sending them to buckets.
    Sort,
    /// Welding buckets, computing normals and cutting patches.
    Partition,
    /// Encoding patches and halving them.
    Simplify,
    /// Sharing a cloud's points out among its levels, and encoding them.
    Thin,
    /// Writing the output.
    Write,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Read => "read",
            Self::Measure => "measure",
            Self::Images => "images",
            Self::Sort => "sort",
            Self::Partition => "partition",
            Self::Simplify => "simplify",
            Self::Thin => "thin",
            Self::Write => "write",
        })
    }
}

/// How far a bake has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Whether a mesh or a cloud is being baked.
    pub kind: Kind,
    /// What is being done.
    pub stage: Stage,
    /// The level in hand, in the stages that have one. Level 0 is the finest.
    pub level: Option<u32>,
    /// How much of this stage is done: bytes when reading and writing, triangles or points otherwise.
    pub done: u64,
    /// How much of that an earlier bake had done.
    pub resumed: u64,
    /// How much there is, in the same unit.
    pub total: u64,
    /// How long this stage has run.
    pub elapsed: Duration,
    /// The share of the whole bake's time that is behind, from 0 to 1. An estimate, which never goes back.
    pub overall: f64,
    /// How much of that share an earlier bake had done.
    pub overall_resumed: f64,
}

/// The caller's hold on a running bake.
#[derive(Clone, Copy, Default)]
pub struct Control<'a> {
    progress: Option<&'a (dyn Fn(Progress) + Sync)>,
    cancel: Option<&'a AtomicBool>,
}

impl<'a> Control<'a> {
    /// Calls `report` as work finishes, from the bake's threads, one call at a time. It should return quickly.
    #[must_use]
    pub fn on_progress(self, report: &'a (dyn Fn(Progress) + Sync)) -> Self {
        Self { progress: Some(report), ..self }
    }

    /// Ends the bake with [`Error::Cancelled`] soon after `flag` is set.
    #[must_use]
    pub fn cancel_on(self, flag: &'a AtomicBool) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancel.is_some_and(|flag| flag.load(std::sync::atomic::Ordering::Relaxed))
    }
}

/// Tells the caller of progress, and times the stages.
pub(crate) struct Tracker<'a> {
    control: Control<'a>,
    state: Mutex<State>,
}

struct State {
    progress: Progress,
    began: Instant,
    /// The overall shares at which this stage begins and ends.
    span: (f64, f64),
    times: Vec<(Stage, Duration)>,
}

impl State {
    fn stop_clock(&mut self) {
        let (stage, elapsed) = (self.progress.stage, self.began.elapsed());
        match self.times.iter_mut().find(|(known, _)| *known == stage) {
            Some((_, time)) => *time += elapsed,
            None => self.times.push((stage, elapsed)),
        }
        self.began = Instant::now();
    }
}

/// The usual share of a bake's time. Each level takes half as long as the last.
fn share(kind: Kind, stage: Stage, level: Option<u32>) -> f64 {
    let whole = match stage {
        Stage::Read | Stage::Sort if kind == Kind::Points => 0.17,
        Stage::Thin => 0.63,
        Stage::Read => 0.04,
        Stage::Measure => 0.01,
        Stage::Images => 0.0,
        Stage::Sort => 0.03,
        Stage::Partition => 0.13,
        Stage::Simplify => 0.77,
        Stage::Write => 0.02,
    };
    level.map_or(whole, |level| whole * 0.5f64.powi(level as i32 + 1))
}

impl<'a> Tracker<'a> {
    pub fn new(control: Control<'a>, kind: Kind) -> Self {
        let progress = Progress {
            kind,
            stage: Stage::Read,
            level: None,
            done: 0,
            resumed: 0,
            total: 0,
            elapsed: Duration::ZERO,
            overall: 0.0,
            overall_resumed: 0.0,
        };
        Self { control, state: Mutex::new(State { progress, began: Instant::now(), span: (0.0, 0.0), times: vec![] }) }
    }

    pub fn check(&self) -> Result<(), Error> {
        match self.control.cancel {
            Some(flag) if flag.load(Relaxed) => Err(Error::Cancelled { kept: None }),
            _ => Ok(()),
        }
    }

    pub fn begin(&self, stage: Stage, level: Option<u32>, total: u64) {
        self.update(|state| {
            state.stop_clock();
            let kind = state.progress.kind;
            state.span = match stage {
                Stage::Read => (0.0, share(kind, stage, level)),
                Stage::Write => (1.0 - share(kind, stage, level), 1.0),
                _ => (state.span.1, state.span.1 + share(kind, stage, level)),
            };
            state.progress = Progress { stage, level, done: 0, resumed: 0, total, ..state.progress };
        });
    }

    pub fn advance(&self, amount: u64) {
        self.update(|state| state.progress.done = (state.progress.done + amount).min(state.progress.total));
    }

    /// Advances by task `task`'s even share of a stage of `tasks` tasks.
    pub fn advance_share(&self, task: usize, tasks: usize) {
        self.update(|State { progress, .. }| {
            let before = |task: usize| (u128::from(progress.total) * task as u128 / tasks as u128) as u64;
            progress.done += before(task + 1) - before(task);
        });
    }

    /// Credits an earlier bake with whatever `replay` advances by.
    pub fn replay<T>(&self, replay: impl FnOnce() -> T) -> T {
        let before = self.state().progress;
        let result = replay();
        let progress = &mut self.state().progress;
        progress.resumed += progress.done - before.done;
        progress.overall_resumed += progress.overall - before.overall;
        result
    }

    /// The time spent in each stage so far.
    pub fn times(&self) -> Vec<(Stage, Duration)> {
        let mut state = self.state();
        state.stop_clock();
        state.times.clone()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state();
        change(&mut state);
        let left = 1.0 - state.progress.done as f64 / state.progress.total.max(1) as f64;
        state.progress.overall = state.progress.overall.max(state.span.1 - left * (state.span.1 - state.span.0));
        state.progress.elapsed = state.began.elapsed();
        if let Some(report) = self.control.progress {
            report(state.progress);
        }
    }
}
