//! The npm package in `tools/web`. Its tests are written for Node; these make their inputs and start them.

pub mod node;
