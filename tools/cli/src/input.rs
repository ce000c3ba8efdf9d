//! What every command that reads a source model shares: how far the model may reach, and pipes.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use patchtree_mesh_io::{ErrorKind, PipeCopy, ReadOptions};

use crate::interrupt;

/// The option that lets a model name files beyond its own folder.
#[derive(clap::Args, Clone)]
pub(crate) struct Root {
    /// Let a model name any file under this folder [default: only under its own, or one such as ../textures]
    #[arg(long, value_name = "DIR")]
    pub root: Option<PathBuf>,
}

/// The option that would mend `error`, if it is a reader's and there is one.
pub(crate) fn advice(error: &anyhow::Error) -> Option<&'static str> {
    let reading = match error.downcast_ref() {
        Some(patchtree_bake::Error::File(reading)) => reading,
        _ => error.downcast_ref::<patchtree_mesh_io::Error>()?,
    };
    match reading.kind {
        ErrorKind::OutsideRoot => Some("if you trust the model, allow a folder that holds it with --root DIR"),
        ErrorKind::AmbiguousColumns => {
            Some("name the columns in a header line, or as in --columns x,y,z,intensity,r,g,b")
        }
        _ => None,
    }
}

/// The pipes that have been read. Their copies are removed when the command ends.
static PIPES: Mutex<Vec<PipeCopy>> = Mutex::new(Vec::new());

/// The copy of `path`, if that is a pipe. Only the first call reads it.
pub(crate) fn pipe_copy(path: &Path) -> Result<Option<PipeCopy>> {
    if !PipeCopy::is_needed(path) {
        return Ok(None);
    }
    let mut pipes = PIPES.lock().unwrap_or_else(PoisonError::into_inner);
    if !pipes.iter().any(|pipe| pipe.origin() == path) {
        pipes.push(PipeCopy::new(path, None, || interrupt::check().is_err())?);
    }
    Ok(pipes.iter().find(|pipe| pipe.origin() == path).cloned())
}

pub(crate) fn remove_pipe_copies() {
    PIPES.lock().unwrap_or_else(PoisonError::into_inner).clear();
}

impl Root {
    /// The options with which each of `inputs` can be opened any number of times.
    pub fn read_options(&self, inputs: &[PathBuf]) -> Result<ReadOptions> {
        let mut options = ReadOptions::default();
        options.root.clone_from(&self.root);
        for input in inputs {
            options.pipes.extend(pipe_copy(input)?);
        }
        Ok(options)
    }
}
