//! What the fuzz targets share.

use std::alloc::System;

use cap::Cap;

#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

/// Room for blocks, tables and the largest patch, which any input may ask for.
const FIXED_BYTES: usize = 128 << 20;

/// The most bytes beyond that for each byte of input.
const BYTES_FOR_EACH: usize = 1024;

/// Runs `work`, and aborts if it allocates out of proportion to `input`.
pub fn in_proportion(input: &[u8], work: impl FnOnce()) {
    let limit = |bytes| ALLOCATOR.set_limit(bytes).expect("the limit is above what is held");
    limit(ALLOCATOR.allocated() + FIXED_BYTES + BYTES_FOR_EACH * input.len());
    work();
    limit(usize::MAX);
}
