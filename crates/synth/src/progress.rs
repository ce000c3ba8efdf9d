//! Progress and cancellation.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::Error;

/// A part of the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Painting the images of a textured mesh. Its unit is the image.
    Images,
    /// Writing the model. Its unit is a vertex, a triangle or a point.
    Geometry,
}

/// How far the work has come. It is reported one call at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done.
    pub stage: Stage,
    /// How much of this stage is done.
    pub done: u64,
    /// How much there is, in the same unit.
    pub total: u64,
}

/// Counts the work of one stage, and passes on the caller's wish to stop.
pub(crate) struct Tracker<'a> {
    output: &'a Path,
    progress: Progress,
    report: &'a (dyn Fn(Progress) + Sync),
    cancel: &'a AtomicBool,
}

impl<'a> Tracker<'a> {
    pub fn begin(
        output: &'a Path,
        stage: Stage,
        total: u64,
        report: &'a (dyn Fn(Progress) + Sync),
        cancel: &'a AtomicBool,
    ) -> Result<Self, Error> {
        let mut tracker = Self { output, progress: Progress { stage, done: 0, total }, report, cancel };
        tracker.advance(0)?;
        Ok(tracker)
    }

    /// Reports `amount` more as done. Fails if the caller has asked to stop.
    pub fn advance(&mut self, amount: u64) -> Result<(), Error> {
        self.progress.done += amount;
        (self.report)(self.progress);
        if self.cancel.load(Ordering::Relaxed) { Err(Error::Cancelled { path: self.output.into() }) } else { Ok(()) }
    }
}
