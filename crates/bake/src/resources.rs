//! How much memory and disk a bake takes, and the checks that they are there.

use std::path::Path;

use patchtree_patch::MAX_VERTICES;

use crate::kd::BUCKET_ITEMS;
use crate::source::Probe;
use crate::work::budget::{MIB, Needs};
use crate::work::machine;
use crate::work::store::Store;
use crate::{Error, Options};

/// Temporary bytes for each triangle at the peak, and bytes of output, for a typical scan with colours.
const TEMPORARY_BYTES: u64 = 36;
const OUTPUT_BYTES: u64 = 6;

/// The budget when the system does not tell how much memory it has.
const FALLBACK_MEMORY: u64 = 2048 * MIB;

pub(crate) fn memory_budget(options: &Options) -> u64 {
    options.memory.unwrap_or_else(|| machine::memory().map_or(FALLBACK_MEMORY, |memory| memory / 2))
}

/// What the program and the blocks that it is filling take while it reads. No task runs beside a reader.
const BESIDE_A_READER: u64 = 30 * MIB;
const LEAST_READER_MEMORY: u64 = 16 * MIB;

/// The most that any input's reader must hold whole. They are read one at a time.
pub(crate) fn held_whole(probes: &[Probe]) -> u64 {
    probes.iter().map(|probe| probe.least_memory).max().unwrap_or(0)
}

/// Whether reading the inputs takes about a second, and little memory.
pub(crate) fn are_quick_to_read(probes: &[Probe]) -> bool {
    probes.iter().map(|probe| probe.bytes).sum::<u64>() <= 256 * MIB && held_whole(probes) <= LEAST_READER_MEMORY
}

/// What a reader may use for its buffers, beside the `held_whole` bytes.
pub(crate) fn reader_memory(budget: u64, held_whole: u64) -> usize {
    let room = budget.saturating_sub(BESIDE_A_READER).saturating_sub(held_whole);
    (budget / 4).min(room).clamp(LEAST_READER_MEMORY, 1024 * MIB) as usize
}

/// Refuses a budget that is too small for reading, with a figure that will do for the rest of the bake as well.
pub(crate) fn check_reading(budget: u64, held_whole: u64, rest: Needs) -> Result<(), Error> {
    let for_reading =
        held_whole.saturating_add(BESIDE_A_READER + LEAST_READER_MEMORY).div_ceil(MIB).saturating_mul(MIB);
    if held_whole > 0 && budget < for_reading {
        return Err(Error::Memory { given: budget, least: for_reading.max(rest.least()) });
    }
    Ok(())
}

/// The figures are for the worst mesh, in which no two triangles share a vertex. A scan takes under half.
pub(crate) fn needs(options: &Options, triangles: u64, scalar_columns: usize) -> Needs {
    let (patch, scalar_bytes) = (u64::from(options.patch_size), 12 * scalar_columns as u64);
    // Leaves are two thirds full, and all levels have twice the triangles of the finest.
    let patches = 3 * triangles / patch;
    // Samples, and a bit for each pair of tasks.
    let trees = triangles / 8 + (triangles / BUCKET_ITEMS).pow(2) / 2;
    let for_splits = if options.progressive { 40 } else { 0 };
    let vertices = (3 * patch).min(MAX_VERTICES as u64);
    Needs {
        // Each scalar has a dictionary with its encoder's table, and a part in each patch.
        fixed: 14 * MIB + 400 * patches + trees + scalar_columns as u64 * (5 * MIB / 8 + 32 * patches),
        thread: MIB + 580 * vertices + patch * (250 + 4 * scalar_bytes + 4 * for_splits),
        task: BUCKET_ITEMS * (320 + 3 * scalar_bytes + for_splits),
    }
}

/// The bytes that a bake is likely to write.
pub(crate) struct Disk {
    pub temporary: u64,
    pub output: u64,
}

pub(crate) fn disk(triangles: u64) -> Disk {
    Disk { temporary: triangles.saturating_mul(TEMPORARY_BYTES), output: triangles.saturating_mul(OUTPUT_BYTES) }
}

pub(crate) fn check_disks(store: &Store, output: &Path, disk: Disk) -> Result<(), Error> {
    machine::require_disk(store.folder(), disk.temporary.saturating_sub(store.bytes()))?;
    let is_device = patchtree_mesh_io::OutputFile::is_stream(output);
    match std::path::absolute(output).as_deref().map(Path::parent) {
        Ok(Some(folder)) if !is_device => machine::require_disk(folder, disk.output),
        _ => Ok(()),
    }
}
