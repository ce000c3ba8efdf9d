//! Finished patches: their index records, and where their payloads wait.

use patchtree::Patch;

/// One level's patches. A group names its child by its index within the level below.
pub(crate) struct Stored {
    /// The records of each payload file, which has one part for each.
    pub files: Vec<Vec<Patch>>,
}

impl Stored {
    pub fn file_name(level: u32, file: usize) -> String {
        format!("payloads-{level}-{file}")
    }

    /// The file in which a patch's encoded atlas waits. `patch` is its index within the level.
    pub fn atlas_file_name(level: u32, patch: u32) -> String {
        format!("atlas-{level}-{patch}")
    }
}
