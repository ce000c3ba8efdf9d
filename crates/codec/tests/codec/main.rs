//! The codec against its inputs, and each set of kernels against the others.

mod damage;
mod fields;
mod outputs;
mod patches;
mod points;
mod round_trip;
#[path = "../../../../tests/skipping.rs"]
mod skipping;
mod splits;

use proptest::test_runner::{Config, RngSeed};

fn cases(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}
