//! The `patchtree` command, and the parts of it that tests and benchmarks reuse.

mod command;
pub mod console;
pub mod threads;
pub mod units;

pub use command::run;
