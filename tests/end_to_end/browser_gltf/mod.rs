//! The streaming glTF loader, in Chromium. The tests themselves are in `tools/web/test/gltf`.

use std::process::Command;

use crate::browser::node::{has_browser, has_node, package, run_tests};
use crate::support::{Outcome, Sandbox, corpus};

fn run(name: &str, sandbox: &Sandbox) {
    if has_browser() {
        run_tests(&format!("test/gltf/{name}.test.js"), sandbox);
    }
}

#[test]
fn ordinary_files_stream() {
    run("ordinary", &Sandbox::new());
}

#[test]
fn baked_files_take_the_levels_that_the_view_calls_for() {
    run("baked", &Sandbox::new());
}

#[test]
fn copies_are_instanced_and_keep_their_poses() {
    run("copies", &Sandbox::new());
}

#[test]
fn the_viewer_and_the_example_show_a_scene() {
    run("pages", &Sandbox::new());
}

#[test]
fn real_scenes_end_as_with_three_js() {
    if let Some(scenes) = corpus("scenes") {
        let sandbox = Sandbox::new();
        sandbox.write("scenes-folder", scenes.to_str().unwrap());
        run("corpus", &sandbox);
    }
}

#[test]
fn the_viewers_copy_of_three_js_is_current() {
    if has_node() {
        Outcome::of(Command::new("node").args(["build-vendor.js", "--check"]).current_dir(package())).succeeded();
    }
}
