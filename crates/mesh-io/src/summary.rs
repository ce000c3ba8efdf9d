//! What is known of a file once it has been read.

use std::fmt;

use crate::{LasRecords, Material};

/// The totals of a reading pass.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// How many vertices were given.
    pub vertices: u64,
    /// How many triangles were given: n - 2 for each polygon, degenerate ones included.
    pub triangles: u64,
    /// What [`Triangles::materials`](crate::Triangles::materials) refers to.
    pub materials: Vec<Material>,
    /// Whether the file says that its colours are to be shown without lighting.
    pub is_unlit: bool,
    /// What was skipped or guessed, once for each kind.
    pub warnings: Vec<Warning>,
    /// What the file holds and the chunks lack, such as "normal maps". Each kind is named once.
    pub left_out: Vec<String>,
    /// The header and records of a LAS file.
    pub las_records: Option<LasRecords>,
}

/// Something that the user should hear of. It displays as one line, without the model's name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What happened.
    pub message: String,
    /// How many times, where that says something.
    pub count: Option<u64>,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.count {
            Some(count) => write!(f, "{}: {count}", self.message),
            None => f.write_str(&self.message),
        }
    }
}
