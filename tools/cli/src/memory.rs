//! The `--memory` option of the commands that read a model.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use patchtree::Model;

use crate::threads::Threads;
use crate::units::{format_bytes, parse_bytes};

const MIB: u64 = 1 << 20;

/// Enough for any model at full speed, so a larger share of the machine would buy nothing.
const DEFAULT_BYTES: u64 = 1024 * MIB;

/// The program itself, and the buffers of a reader or writer.
const FIXED_BYTES: u64 = 12 * MIB;

/// A patch's record in the index, and what a selection keeps of it.
const BYTES_PER_PATCH: u64 = 512;

/// A thread's decoder and its work on one patch, for each vertex and triangle in the patch.
const THREAD_BYTES_PER_ITEM: u64 = 64;
const LARGEST_PATCH_ITEMS: u64 = (patchtree_patch::MAX_VERTICES + patchtree_patch::MAX_TRIANGLES) as u64;

/// The results of a batch, for each vertex and triangle in it.
const BATCH_BYTES_PER_ITEM: u64 = 64;

/// One column of scalars on its way through a thread, for each vertex. A batch gets as much again.
const BYTES_PER_SCALAR: u64 = 12;

/// Decoding one atlas.
const ATLAS_BYTES: u64 = 16 * MIB;

const LEAST_TABLE_BYTES: u64 = 4 * MIB;

/// The part of [`FIXED_BYTES`] in which a writer may keep vertices.
pub(crate) const WRITER_BYTES: usize = 2 << 20;

/// The memory and threads that a command may use.
#[derive(clap::Args, Clone, Copy, Default)]
pub(crate) struct Resources {
    /// The most memory to use, such as 256M [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    pub memory: Option<u64>,
    #[command(flatten)]
    pub threads: Threads,
}

/// How a budget is shared out.
pub(crate) struct Shares {
    pub threads: Threads,
    /// The vertices and triangles in one batch of patches.
    pub batch_size: u64,
    /// What is left for the command's own tables.
    pub table_bytes: u64,
    /// Where tables go when they outgrow that.
    pub temp_dir: PathBuf,
}

impl Resources {
    /// Shares the budget out for work on `model`, or names the least that would do.
    pub fn share(self, model: &Model) -> Result<Shares> {
        self.share_beside(model, 0)
    }

    /// As [`share`](Self::share), for a command that also holds `held_bytes` throughout.
    pub fn share_beside(self, model: &Model, held_bytes: u64) -> Result<Shares> {
        let schema = model.header().schema;
        let atlas_bytes = if schema.uvs { ATLAS_BYTES } else { 0 };
        let scalar_bytes = u64::from(schema.scalar_columns) * BYTES_PER_SCALAR * patchtree_patch::MAX_VERTICES as u64;
        let thread_bytes = LARGEST_PATCH_ITEMS * THREAD_BYTES_PER_ITEM + atlas_bytes + scalar_bytes;
        let index_bytes = u64::from(model.summary().patches) * BYTES_PER_PATCH;
        let fixed = FIXED_BYTES + index_bytes + held_bytes.min(u64::MAX / 4);
        let least = fixed + 2 * thread_bytes + LEAST_TABLE_BYTES;
        let budget = self.memory.unwrap_or(DEFAULT_BYTES.max(2 * least));
        ensure!(
            budget >= least,
            "{}: --memory {} is too small; the least that would do is {}M",
            model.name(),
            format_bytes(budget),
            least.div_ceil(MIB)
        );

        let wanted = self.threads.threads.map_or_else(rayon::current_num_threads, NonZeroUsize::get) as u64;
        let threads = wanted.min((budget - fixed) / (4 * thread_bytes)).max(1);
        // A batch gives each thread several patches of the usual size, or one of the largest.
        let batch_size = threads * LARGEST_PATCH_ITEMS;
        Ok(Shares {
            threads: Threads { threads: NonZeroUsize::new(threads as usize) },
            batch_size,
            table_bytes: budget - fixed - threads * (thread_bytes + scalar_bytes) - batch_size * BATCH_BYTES_PER_ITEM,
            temp_dir: std::env::temp_dir(),
        })
    }
}
