//! The 3P formats, against a test vector and a decoder written straight from the rule.

mod damage;
mod formats;
mod meshes;
mod round_trip;
