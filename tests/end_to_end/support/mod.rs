//! What the tests share.

pub mod flight;
pub mod geometry;
pub mod las;
pub mod las_file;
pub mod ply;
mod sandbox;
#[path = "../../skipping.rs"]
mod skipping;
mod survey_tools;

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

pub use sandbox::{Outcome, Sandbox};
pub use skipping::leave_out;
pub use survey_tools::SurveyTools;

/// A path within the corpus of real files, if there is one. A relative folder is taken from the workspace's root.
pub fn corpus(path: &str) -> Option<PathBuf> {
    let root = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("..");
    let found =
        std::env::var_os("PATCHTREE_CORPUS").and_then(|folder| root.join(folder).join(path).canonicalize().ok());
    if found.is_none() {
        leave_out(&format!("PATCHTREE_CORPUS names no folder that holds {path}"));
    }
    found
}

/// Whether a system program runs with these arguments.
pub fn can_run(program: &str, arguments: &[&str]) -> bool {
    let runs = Command::new(program).args(arguments).output().is_ok_and(|output| output.status.success());
    if !runs {
        leave_out(&format!("`{program} {}` does not run", arguments.join(" ")));
    }
    runs
}

/// A new sandbox with a watertight scan of 60,000 triangles as `urn.ply`, baked in small patches as `urn.ptree`.
pub fn baked_urn() -> Sandbox {
    static FILES: LazyLock<[(&str, Vec<u8>); 2]> = LazyLock::new(|| {
        let sandbox = Sandbox::new();
        sandbox.succeed("generate --triangles 60k --watertight -o urn.ply");
        sandbox.succeed("bake urn.ply -o urn.ptree --patch-size 2000");
        ["urn.ply", "urn.ptree"].map(|name| (name, sandbox.read(name)))
    });
    let sandbox = Sandbox::new();
    FILES.iter().for_each(|(name, bytes)| sandbox.write(name, bytes));
    sandbox
}

/// A count in a JSON report.
#[track_caller]
pub fn count(value: &serde_json::Value) -> u64 {
    value.as_u64().expect("a count")
}

/// A number in a JSON report.
#[track_caller]
pub fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().expect("a number")
}

/// A point in a JSON report.
pub fn point(value: &serde_json::Value) -> glam::DVec3 {
    [0, 1, 2].map(|axis| number(&value[axis])).into()
}
