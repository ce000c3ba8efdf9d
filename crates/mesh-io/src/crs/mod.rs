//! Coordinate reference systems, and their units.

mod unit;

pub use unit::{Unit, UnknownUnit};
