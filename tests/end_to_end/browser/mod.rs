//! The npm package in `tools/web`. Its tests are written for Node; these make their inputs and start them.

pub mod node;

use crate::support::{Outcome, Sandbox, baked_urn};

/// Would run a script, or end an element, if a page took it for markup.
const MARKUP: &str = "<img src=x onerror=alert(1)>&amp;</h1>";

/// The urn as a plain mesh, and as a progressive one, a textured one and a cloud.
fn models() -> Sandbox {
    let sandbox = baked_urn();
    sandbox.succeed("bake urn.ply -o progressive.ptree --patch-size 2000 --progressive");
    sandbox.succeed("generate --triangles 8k --images 1 --image-size 256 -o textured.ply");
    sandbox.succeed("bake textured.ply --patch-size 2000");
    sandbox.succeed("bake urn.ply -o cloud.ptree --points --patch-size 2000 --no-normals");
    sandbox
}

#[test]
fn the_client_under_node() {
    if node::has_node() {
        let sandbox = models();
        // Its index has several pages.
        sandbox.succeed("bake urn.ply -o paged.ptree --patch-size 500");
        node::run_tests("test/streamer.test.js", &sandbox);
    }
}

#[test]
fn the_viewer() {
    if node::has_browser() {
        let sandbox = models();
        sandbox.succeed("bake urn.ply -o far.ptree --patch-size 2000 --offset 500000,5000000,300 --up y --units m");
        sandbox.write("urn #1 & co.ptree", sandbox.read("urn.ptree"));
        let describe = ["urn #1 & co.ptree", "--title", MARKUP, "--credit", MARKUP, "--licence", MARKUP];
        Outcome::of(sandbox.command("describe").args(describe)).succeeded();
        let publish = "publish urn.ptree textured.ptree cloud.ptree progressive.ptree far.ptree -o site";
        Outcome::of(sandbox.command(publish).arg("urn #1 & co.ptree")).succeeded();
        node::run_tests("test/viewer.test.js", &sandbox);
    }
}

#[test]
fn hosts_and_their_faults() {
    if node::has_browser() {
        let sandbox = baked_urn();
        sandbox.succeed("publish urn.ptree -o site --max-file-size 200k");
        node::run_tests("test/hosts.test.js", &sandbox);
    }
}

#[test]
fn the_three_js_adapter() {
    if node::has_browser() {
        node::run_tests("test/three.test.js", &models());
    }
}

#[test]
fn the_packed_package() {
    if node::has_browser() {
        node::run_tests("test/package.test.js", &baked_urn());
    }
}
