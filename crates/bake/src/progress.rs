//! Estimates how far a whole bake has come, from how far its stages have.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::{Control, Error, Kind, Progress, Stage};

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
        let stage = self.progress.stage;
        let elapsed = self.began.elapsed();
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
        Stage::Sort => 0.03,
        Stage::Partition => 0.13,
        Stage::Simplify => 0.77,
        Stage::Write => 0.02,
        _ => 0.0,
    };
    level.map_or(whole, |level| whole * 0.5f64.powi(level as i32 + 1))
}

impl<'a> Tracker<'a> {
    pub fn new(control: Control<'a>, kind: Kind) -> Self {
        let progress = Progress::new(kind, Stage::Read, 0);
        Self { control, state: Mutex::new(State { progress, began: Instant::now(), span: (0.0, 0.0), times: vec![] }) }
    }

    pub fn check(&self) -> Result<(), Error> {
        self.control.check().map_err(|_| Error::Cancelled { kept: None })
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
            state.progress.stage = stage;
            state.progress.level = level;
            state.progress.done = 0;
            state.progress.resumed = 0;
            state.progress.total = total;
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
        self.control.report(state.progress);
    }
}
