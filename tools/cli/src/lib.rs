//! The `patchtree` command, and the parts of it that tests and benchmarks reuse.

mod bake;
mod command;
pub mod console;
pub mod distance;
pub mod generate;
pub mod mesh;
pub mod random;
pub mod threads;
pub mod units;

pub use command::run;
