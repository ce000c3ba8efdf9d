//! The `patchtree` command, and the parts of it that tests and benchmarks reuse.

mod atlas;
mod bake;
mod bench;
mod columns;
mod command;
pub mod console;
mod degrees;
mod demo;
mod describe;
pub mod distance;
mod export;
mod extract;
mod generate;
mod glb;
mod info;
mod input;
mod interrupt;
mod limits;
mod memory;
pub mod mesh;
mod outputs;
mod publish;
mod region;
mod render;
mod source;
mod spill;
pub mod threads;
mod three_p;
pub mod units;
mod verify;
mod view;
mod viewpoint;

pub use command::run;
