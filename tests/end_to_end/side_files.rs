//! No command replaces a file that the user did not name and that it did not write, nor one that it reads.

use std::collections::BTreeMap;
use std::fs;

use crate::hosting::files_under;
use crate::reach::{write_image, write_models};
use crate::support::Sandbox;

/// A textured triangle in `in/`, baked as `plain.ptree`, and with a reference system as `utm32.ptree` and `utm33.ptree`.
fn baked_triangle() -> Sandbox {
    let sandbox = Sandbox::new();
    write_models(&sandbox, "in", "wall.png");
    write_image(&sandbox, "in/wall.png");
    sandbox.succeed("bake in/scan.obj -o plain.ptree");
    sandbox.succeed("bake in/scan.obj -o utm32.ptree --crs EPSG:32632");
    sandbox.succeed("bake in/scan.obj -o utm33.ptree --crs EPSG:32633");
    sandbox
}

fn all_files(sandbox: &Sandbox) -> BTreeMap<String, Vec<u8>> {
    files_under(&sandbox.path(""))
}

#[track_caller]
fn assert_refused(sandbox: &Sandbox, line: &str, name: &str) {
    let before = all_files(sandbox);
    let outcome = sandbox.run(line).said(&[name]);
    assert_ne!(outcome.status, Some(0), "{line}");
    assert!(all_files(sandbox) == before, "{line}");
}

/// Runs a command twice. It must change no file that was there, name each that it adds, and add none the second time.
#[track_caller]
fn assert_only_adds(sandbox: &Sandbox, arguments: &[&str]) {
    let run = || crate::support::Outcome::of(sandbox.command("").args(arguments)).succeeded().stdout;
    let before = all_files(sandbox);
    let said = run();
    let after = all_files(sandbox);
    for (name, bytes) in &before {
        assert!(after.get(name) == Some(bytes), "{arguments:?} changed {name}");
    }
    for name in after.keys().filter(|name| !before.contains_key(*name)) {
        assert!(said.contains(name), "{name} is not in {said}");
    }
    run();
    assert!(all_files(sandbox) == after, "{arguments:?}");
}

#[test]
fn the_users_prj_file_is_neither_replaced_nor_left_to_mislead() {
    let sandbox = baked_triangle();
    for name in ["site.prj", "site.PRJ", "site.ply.prj"] {
        sandbox.write(name, "EPSG:2056");
        assert_refused(&sandbox, "extract utm32.ptree -o site.ply", "site.");
        assert_refused(&sandbox, "extract plain.ptree -o site.ply", "reference system");
        fs::remove_file(sandbox.path(name)).unwrap();
    }
    sandbox.write("site.prj", "EPSG:32632\r\n");
    assert_only_adds(&sandbox, &["extract", "utm32.ptree", "-o", "site.ply"]);
}

#[test]
fn our_own_prj_file_follows_its_model() {
    let sandbox = baked_triangle();
    let crs_of_output = || sandbox.bake("site.ply", "")["crs"].clone();
    assert_only_adds(&sandbox, &["extract", "utm32.ptree", "-o", "site.ply"]);
    sandbox.succeed("extract utm33.ptree -o site.ply");
    assert!(crs_of_output().as_str().unwrap().contains("32633"));
    sandbox.succeed("extract plain.ptree -o site.ply");
    assert!(crs_of_output().is_null());
    assert!(!sandbox.list().iter().any(|name| name.ends_with(".prj") || name.starts_with('.')));

    // Once a second model relies on it, it stays.
    sandbox.succeed("extract utm32.ptree -o site.ply");
    sandbox.succeed("extract utm32.ptree -o site.stl");
    assert_refused(&sandbox, "extract utm33.ptree -o site.ply", "site.prj");
    assert_refused(&sandbox, "extract plain.ptree -o site.stl", "site.prj");
}

#[test]
fn materials_and_images_take_names_that_are_free() {
    let sandbox = baked_triangle();
    fs::create_dir(sandbox.path("dark_textures")).unwrap();
    for name in ["light.mtl", "dark_textures/0.jpg", "urn_0.jpg"] {
        sandbox.write(name, "mine");
    }
    for name in ["light.obj", "dark.obj", "my_scan.obj", "my scan.obj"] {
        assert_only_adds(&sandbox, &["extract", "plain.ptree", "-o", name]);
    }
    assert_only_adds(&sandbox, &["generate", "--triangles=2k", "--images=2", "--image-size=16", "-o", "urn.ply"]);
    for name in ["light.obj", "dark.obj", "my scan.obj", "urn.ply"] {
        assert!(sandbox.bake(name, "")["attributes"].to_string().contains("uv"), "{name}");
    }

    // An edited library is the user's, and so are the images that it names.
    let edited = [sandbox.read("my_scan.mtl"), b"Ns 20\n".into()].concat();
    sandbox.write("my_scan.mtl", &edited);
    sandbox.succeed("extract plain.ptree -o my_scan.obj");
    assert!(sandbox.read("my_scan.mtl") == edited && sandbox.path("my_scan_textures/0.jpg").is_file());
}

#[test]
fn no_output_replaces_a_file_that_is_read() {
    let sandbox = baked_triangle();
    sandbox.write("in/scan.prj", "EPSG:32632");
    for (model, name) in [
        ("scan.obj", "scan.mtl"),
        ("scan.obj", "wall.png"),
        ("scan.ply", "wall.png"),
        ("scan.ply", "scan.prj"),
        ("scan.gltf", "scan.bin"),
        ("scan.gltf", "wall.png"),
    ] {
        assert_refused(&sandbox, &format!("bake in/{model} -o in/{name}"), name);
    }
    #[cfg(unix)]
    for (command, link) in [("bake", "link.ptree"), ("glb", "link.glb"), ("3p encode", "link.3pb")] {
        std::os::unix::fs::symlink("in/scan.mtl", sandbox.path(link)).unwrap();
        assert_refused(&sandbox, &format!("{command} in/scan.obj -o {link}"), "scan.mtl");
    }

    sandbox.succeed("publish in/scan.gltf -o site");
    let scene = files_under(&sandbox.path("site/models/scan"));
    sandbox.succeed("publish site/models/scan/scan.gltf --as-scan -o site");
    assert!(files_under(&sandbox.path("site/models/scan")) == scene);
    fs::copy(sandbox.path("utm32.ptree"), sandbox.path("scan.ptree")).unwrap();
    assert_refused(&sandbox, "publish scan.ptree site/models/scan.ptree -o site --force", "this input");
}

#[test]
fn names_that_a_command_chooses_never_cost_a_file() {
    let sandbox = baked_triangle();
    sandbox.write("scan.ptree", "mine");
    assert_refused(&sandbox, "bake in/scan.obj", "scan.ptree");

    fs::create_dir(sandbox.path("patchtree-demo")).unwrap();
    sandbox.write("patchtree-demo/urn.png", "mine");
    assert_refused(&sandbox, "demo --triangles 2k", "urn.png");

    assert_only_adds(&sandbox, &["glb", "in", "-o", "baked"]);
    sandbox.write("baked/scan.glb", "mine");
    assert_refused(&sandbox, "glb in -o baked", "scan.glb");

    sandbox.succeed("generate --triangles 2k -o urn.ply");
    let line = "glb urn.ply -o urn.glb --storage sibling-file";
    assert_only_adds(&sandbox, &line.split(' ').collect::<Vec<_>>());
    let level = fs::read_dir(sandbox.path("lods/urn")).unwrap().next().unwrap().unwrap().path();
    fs::write(&level, "mine").unwrap();
    assert_refused(&sandbox, line, level.file_name().unwrap().to_str().unwrap());
}
