//! Progress and cancellation.

use std::path::Path;

use patchtree_control::{Control, Counter, Kind, Stage};

use crate::Error;

/// Counts the work of one stage, and names the output if the caller asks to stop.
pub(crate) struct Tracker<'a> {
    output: &'a Path,
    counter: Counter<'a>,
}

impl<'a> Tracker<'a> {
    pub fn begin(output: &'a Path, kind: Kind, stage: Stage, total: u64, control: Control<'a>) -> Result<Self, Error> {
        let counter = control.begin(kind, stage, total).map_err(|_| Error::Cancelled { path: output.into() })?;
        Ok(Self { output, counter })
    }

    /// Reports `amount` more as done. Fails if the caller has asked to stop.
    pub fn advance(&mut self, amount: u64) -> Result<(), Error> {
        self.counter.advance(amount).map_err(|_| Error::Cancelled { path: self.output.into() })
    }
}
