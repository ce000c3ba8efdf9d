//! The `patchtree` command, and the parts of it that tests and benchmarks reuse.

mod atlas;
mod bake;
mod bench;
mod command;
pub mod console;
mod demo;
pub mod distance;
mod extract;
pub mod generate;
mod info;
mod interrupt;
mod limits;
mod memory;
pub mod mesh;
pub mod random;
mod region;
mod render;
mod source;
pub mod threads;
mod three_p;
pub mod units;
mod verify;
mod viewpoint;

pub use command::run;
