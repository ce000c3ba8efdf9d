//! Runs the npm package's own tests.

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use crate::support::{Outcome, Sandbox, can_run};

pub fn package() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../tools/web")
}

/// Whether Node and the package's tools are here. It installs the tools if need be.
pub fn has_node() -> bool {
    static READY: LazyLock<bool> = LazyLock::new(|| {
        let has_npm = can_run("npm", &["--version"]);
        // Each test may be a process of its own.
        let lock = std::fs::File::open(package().join("package-lock.json")).unwrap();
        lock.lock().unwrap();
        if has_npm && !package().join("node_modules/.package-lock.json").exists() {
            Outcome::of(Command::new("npm").args(["ci", "--no-audit", "--no-fund"]).current_dir(package())).succeeded();
        }
        has_npm
    });
    *READY
}

pub fn has_browser() -> bool {
    has_node() && can_run(&std::env::var("CHROMIUM").unwrap_or("chromium".into()), &["--version"])
}

/// Runs one file of tests. `PATCHTREE_DATA` tells it the sandbox's folder, and `PATCHTREE_COMMAND` the command.
#[track_caller]
pub fn run_tests(file: &str, sandbox: &Sandbox) {
    let mut node = Command::new("node");
    node.args(["--test-reporter=spec", file]).current_dir(package());
    node.env("PATCHTREE_DATA", sandbox.path("")).env("PATCHTREE_COMMAND", sandbox.command("").get_program());
    let Outcome { status, stdout, stderr } = Outcome::of(&mut node);
    assert!(status == Some(0), "{file} failed:\n{stdout}\n{stderr}");
    print!("{stdout}");
}
