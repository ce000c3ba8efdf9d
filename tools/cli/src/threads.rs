//! The `--threads` option.

use std::num::NonZeroUsize;

use anyhow::{Context, Result};

/// How many threads a command uses.
#[derive(clap::Args, Clone, Copy, Debug, Default)]
pub struct Threads {
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse_threads)]
    pub threads: Option<NonZeroUsize>,
}

impl Threads {
    /// Runs `work` with a rayon pool of this size as its current one.
    pub fn install<T: Send>(self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let count = self.threads.map_or(0, NonZeroUsize::get);
        rayon::ThreadPoolBuilder::new().num_threads(count).build().context("cannot start threads")?.install(work)
    }
}

fn parse_threads(text: &str) -> Result<NonZeroUsize, String> {
    text.parse().ok().filter(|count: &NonZeroUsize| count.get() <= 1024).ok_or("expected 1 to 1024".into())
}
