//! The library, tested on models that are built here without the baker.

mod allocations;
mod cameras;
mod container;
mod cuts;
mod decoding;
mod http;
mod mock_server;
mod nginx;
mod opening;
mod renderer;
#[path = "../../../../tests/skipping.rs"]
mod skipping;
mod streaming;
mod terrain;

/// A seeded source of test values (SplitMix64).
pub struct Random(pub u64);

impl Random {
    /// A value from `low` up to `high`.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        low + (high - low) * (mixed >> 11) as f64 / (1u64 << 53) as f64
    }

    /// True with this probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }
}

/// The same cases on every run.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
