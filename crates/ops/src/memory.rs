//! Shares a memory budget out among threads, batches and tables.
//!
//! The program and the index take a fixed part. Threads get at most a quarter of the rest, so a small budget means fewer of
//! them. Each thread adds room for one more patch in a batch. What is left is for tables, which move to disk beyond that.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use patchtree::Model;

use crate::{Error, Result};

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

/// One column of scalars in a thread, for each vertex: as it is decoded and as it is written. A batch gets as much again.
const BYTES_PER_SCALAR: u64 = (size_of::<u32>() + size_of::<f64>()) as u64;

/// Decoding one atlas.
const ATLAS_BYTES: u64 = 16 * MIB;

const LEAST_TABLE_BYTES: u64 = 4 * MIB;

/// The part of [`FIXED_BYTES`] in which a writer may keep vertices.
pub(crate) const WRITER_BYTES: usize = 2 << 20;

/// The memory and threads that an operation may use. Its results do not depend on them.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Resources {
    /// The most memory to use, in bytes. The default is 1 GiB, or more where the work needs it.
    pub memory: Option<u64>,
    /// The most threads to use. The default is one for each core.
    pub threads: Option<NonZeroUsize>,
}

/// Runs `work` with a rayon pool of this size as its current one. None means a thread for each core.
pub fn with_threads<T: Send, E: From<Error> + Send>(
    threads: Option<NonZeroUsize>,
    work: impl FnOnce() -> Result<T, E> + Send,
) -> Result<T, E> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, NonZeroUsize::get)).build();
    pool.map_err(|error| Error::other(error).within("cannot start threads"))?.install(work)
}

/// How a budget is shared out.
pub(crate) struct Shares {
    pub threads: Option<NonZeroUsize>,
    /// The vertices and triangles in one batch of patches.
    pub batch_size: u64,
    /// What is left for the operation's own tables.
    pub table_bytes: u64,
    /// Where tables go when they outgrow that.
    pub temp_dir: PathBuf,
}

impl Resources {
    /// Shares the budget out for work on `model`, or names the least that would do.
    pub(crate) fn share(self, model: &Model) -> Result<Shares> {
        self.share_beside(model, 0)
    }

    /// As [`share`](Self::share), for an operation that also holds `held_bytes` throughout.
    pub(crate) fn share_beside(self, model: &Model, held_bytes: u64) -> Result<Shares> {
        let schema = model.header().schema;
        let atlas_bytes = if schema.uvs { ATLAS_BYTES } else { 0 };
        let scalar_bytes = u64::from(schema.scalar_columns) * BYTES_PER_SCALAR * patchtree_patch::MAX_VERTICES as u64;
        let thread_bytes = LARGEST_PATCH_ITEMS * THREAD_BYTES_PER_ITEM + atlas_bytes + scalar_bytes;
        let index_bytes = u64::from(model.summary().patches) * BYTES_PER_PATCH;
        let fixed = FIXED_BYTES + index_bytes + held_bytes.min(u64::MAX / 4);
        let least = fixed + 2 * thread_bytes + LEAST_TABLE_BYTES;
        let budget = self.memory.unwrap_or(DEFAULT_BYTES.max(2 * least));
        if budget < least {
            return Err(Error::Memory { name: model.name().into(), given: budget, least });
        }

        let wanted = self.threads.map_or_else(rayon::current_num_threads, NonZeroUsize::get) as u64;
        let threads = wanted.min((budget - fixed) / (4 * thread_bytes)).max(1);
        // A batch gives each thread several patches of the usual size, or one of the largest.
        let batch_size = threads * LARGEST_PATCH_ITEMS;
        Ok(Shares {
            threads: NonZeroUsize::new(threads as usize),
            batch_size,
            table_bytes: budget - fixed - threads * (thread_bytes + scalar_bytes) - batch_size * BATCH_BYTES_PER_ITEM,
            temp_dir: std::env::temp_dir(),
        })
    }
}
