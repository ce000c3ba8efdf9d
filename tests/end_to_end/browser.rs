//! The npm package in `tools/web` has tests of its own. This starts them, so that `cargo test` covers them too.

use std::path::Path;
use std::process::Command;

use crate::support::{Outcome, Sandbox, can_run, corpus, leave_out};

#[test]
fn npm_test() {
    let package = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tools/web");
    if !package.join("node_modules").is_dir() {
        return leave_out("the JavaScript tests need `npm ci --prefix tools/web` first");
    }
    let chromium = std::env::var("CHROMIUM").unwrap_or("chromium".into());
    if !can_run("npm", &["--version"]) || !can_run(&chromium, &["--version"]) {
        return;
    }
    // npm's own word of the tests that lack these scenes is shown only on a failure.
    corpus("scenes");

    let mut npm = Command::new("npm");
    npm.arg("test").current_dir(package).env("PATCHTREE_COMMAND", Sandbox::new().command("").get_program());
    let Outcome { status, stdout, stderr } = Outcome::of(&mut npm);
    assert!(status == Some(0), "npm test failed:\n{stdout}\n{stderr}");
    print!("{stdout}");
}
