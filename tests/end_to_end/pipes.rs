//! Pipes as inputs and outputs, and what signals and limits leave behind.

use std::fs::{self, File};
use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::hosting::files_under;
use crate::reach::{write_image, write_models};
use crate::support::{Outcome, Sandbox};

/// A small scan as `urn.ply` and `urn.ptree`, and an empty `temp` to serve as the system's temporary folder.
fn small_urn() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.succeed("generate --triangles 3k -o urn.ply");
    sandbox.succeed("bake urn.ply");
    fs::create_dir(sandbox.path("temp")).unwrap();
    sandbox
}

fn start(sandbox: &Sandbox, line: &str) -> Child {
    let mut command = sandbox.command(line);
    command.env("TMPDIR", sandbox.path("temp"));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn run_with_input(sandbox: &Sandbox, line: &str, input: &[u8]) -> Outcome {
    let mut child = start(sandbox, line);
    child.stdin.take().unwrap().write_all(input).unwrap();
    child.wait_with_output().unwrap().into()
}

fn make_fifo(sandbox: &Sandbox, name: &str) {
    Outcome::of(Command::new("mkfifo").arg(sandbox.path(name))).succeeded();
}

/// The temporary files and folders in the sandbox, and in its own folders.
fn litter(sandbox: &Sandbox) -> Vec<String> {
    let mut names = sandbox.list();
    for folder in sandbox.list().iter().filter_map(|name| fs::read_dir(sandbox.path(name)).ok()) {
        names.extend(folder.flatten().map(|entry| entry.file_name().into_string().unwrap()));
    }
    names.retain(|name| name.ends_with(".part") || name.contains(".baking-"));
    names
}

/// Signals the command once it has a temporary file, and waits for it to end.
fn interrupt(sandbox: &Sandbox, mut child: Child, signal: &str) -> Outcome {
    while litter(sandbox).is_empty() {
        assert!(child.try_wait().unwrap().is_none(), "{:?}", child.wait_with_output());
        std::thread::sleep(Duration::from_millis(2));
    }
    Outcome::of(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())])).succeeded();
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_pipe_gives_what_its_file_gives() {
    let sandbox = small_urn();
    sandbox.succeed("3p encode urn.ply -o urn.3pb");
    sandbox.succeed("export urn.ptree -o urn.nxs");
    for name in ["urn.obj", "urn.stl", "urn.glb"] {
        sandbox.succeed(&format!("extract urn.ptree -o {name}"));
    }
    sandbox.succeed("generate --points 500 -o urn.laz");
    let mut cases = vec![
        ("3p encode", "urn.ply", "out.3pb"),
        ("3p encode", "urn.3pb", "out.3pj"),
        ("3p decode", "urn.3pb", "out.ply"),
        ("glb", "urn.ply", "out.glb"),
        ("glb", "urn.glb", "out.glb"),
        ("extract", "urn.ptree", "out.ply"),
        ("describe --title Urn", "urn.ptree", "out.ptree"),
    ];
    cases.extend(
        ["urn.ply", "urn.obj", "urn.stl", "urn.glb", "urn.nxs", "urn.laz"].map(|name| ("bake", name, "out.ptree")),
    );
    for (command, input, output) in cases {
        sandbox.succeed(&format!("{command} {input} -o {output}"));
        let expected = sandbox.read(output);
        fs::remove_file(sandbox.path(output)).unwrap();
        run_with_input(&sandbox, &format!("{command} /dev/stdin -o {output}"), &sandbox.read(input)).succeeded();
        assert!(sandbox.read(output) == expected, "{command} {input}");
    }
    run_with_input(&sandbox, "info /dev/stdin", &sandbox.read("urn.nxs")).succeeded();
    run_with_input(&sandbox, "verify urn.ptree --against /dev/stdin", &sandbox.read("urn.ply")).succeeded();
    run_with_input(&sandbox, "publish /dev/stdin -o site", &sandbox.read("urn.ply")).succeeded();
    assert!(sandbox.read("site/models/stdin.ptree") == sandbox.read("urn.ptree"));
    assert_eq!(litter(&sandbox), [""; 0]);
}

#[test]
fn a_piped_model_keeps_its_images() {
    let sandbox = small_urn();
    write_models(&sandbox, "in", "wall.png");
    write_image(&sandbox, "in/wall.png");
    sandbox.succeed("bake in/scan.obj -o obj.ptree");
    run_with_input(&sandbox, "bake /dev/stdin -o out.ptree --root in", &sandbox.read("in/scan.obj")).succeeded();
    assert!(sandbox.read("out.ptree") == sandbox.read("obj.ptree"));

    sandbox.succeed("extract obj.ptree -o packed.glb");
    sandbox.succeed("bake packed.glb -o glb.ptree");
    make_fifo(&sandbox, "fifo.glb");
    let child = start(&sandbox, "bake fifo.glb -o out.ptree");
    sandbox.write("fifo.glb", sandbox.read("packed.glb"));
    Outcome::from(child.wait_with_output().unwrap()).succeeded();
    assert!(sandbox.read("out.ptree") == sandbox.read("glb.ptree"));
}

#[test]
fn a_signal_ends_the_wait_for_a_pipe() {
    let sandbox = small_urn();
    make_fifo(&sandbox, "silent.ply");
    let lines = [
        "bake silent.ply",
        "glb silent.ply -o out.glb",
        "3p encode silent.ply -o out.3pb",
        "publish silent.ply -o site",
        "view silent.ply --no-open --port 0",
        "verify urn.ptree --against silent.ply",
    ];
    for line in lines {
        for signal in ["INT", "TERM"] {
            assert_ne!(interrupt(&sandbox, start(&sandbox, line), signal).status, Some(0), "{line}");
            assert_eq!(sandbox.list(), ["silent.ply", "temp", "urn.ply", "urn.ptree"], "{line}");
            assert_eq!(litter(&sandbox), [""; 0], "{line}");
        }
    }
}

#[test]
fn a_signal_ends_the_wait_for_a_reader() {
    let sandbox = small_urn();
    make_fifo(&sandbox, "unread.ptree");
    interrupt(&sandbox, start(&sandbox, "bake urn.ply -o unread.ptree"), "TERM").said(&["stopped"]);
}

#[test]
fn an_interrupted_command_leaves_nothing_and_claims_nothing() {
    let sandbox = small_urn();
    sandbox.succeed("generate --triangles 200k -o large.ply");
    let before = sandbox.list();
    let outcome = interrupt(&sandbox, start(&sandbox, "publish large.ply -o site"), "INT").said(&["stopped"]);
    assert!(!outcome.stderr.contains("is kept"), "{outcome:?}");
    interrupt(&sandbox, start(&sandbox, "glb large.ply -o out.glb --storage sibling-file"), "INT");
    assert_eq!(litter(&sandbox), [""; 0]);
    assert!(sandbox.list().iter().all(|name| before.contains(name) || name == "site"));
}

#[test]
fn a_limit_on_file_size_leaves_nothing() {
    let sandbox = small_urn();
    sandbox.succeed("3p encode urn.ply -o urn.3pb");
    let before = (sandbox.list(), files_under(&sandbox.path("")));
    for line in [
        "glb urn.ply -o out.glb",
        "glb urn.ply -o out.glb --storage sibling-file",
        "3p encode urn.ply -o out.3pb",
        "3p decode urn.3pb -o out.ply",
        "3p convert urn.3pb -o out.3pj",
        "export urn.ptree -o out.nxs",
        "publish urn.ptree -o site",
        "generate --triangles 3k --images 1 --image-size 16 -o out.ply",
    ] {
        let limited = ["sh", "-c", "ulimit -f 8; exec \"$@\"", "sh"];
        Outcome::of(&mut sandbox.command_under(&limited, line)).failed_saying(&["too large"]);
        assert!((sandbox.list(), files_under(&sandbox.path(""))) == before, "{line}");
    }
}

#[test]
fn standard_output_gets_the_file_and_nothing_else() {
    let sandbox = small_urn();
    for (line, name) in [
        ("bake urn.ply", "out.ptree"),
        ("bake urn.ply --json", "out.ptree"),
        ("describe urn.ptree --title Urn", "out.ptree"),
        ("render urn.ptree --size 40x30", "out.png"),
        ("generate --triangles 3k", "out.ply"),
        ("extract urn.ptree", "out.stl"),
        ("export urn.ptree --json", "out.nxs"),
        ("3p encode urn.ply", "out.3pb"),
        ("glb urn.ply", "out.glb"),
    ] {
        sandbox.succeed(&format!("{line} -o {name}"));
        let expected = sandbox.read(name);
        // Commands that go by the extension need a name that has one.
        fs::remove_file(sandbox.path(name)).unwrap();
        std::os::unix::fs::symlink("/dev/stdout", sandbox.path(name)).unwrap();
        let output = if name == "out.ptree" { "/dev/stdout" } else { name };
        let line = format!("{line} -o {output}");
        let piped = start(&sandbox, &line).wait_with_output().unwrap();
        assert!(piped.status.success() && piped.stdout == expected && !piped.stderr.is_empty(), "{line}");

        sandbox.write("log", "before");
        let log = File::options().append(true).open(sandbox.path("log")).unwrap();
        Outcome::of(sandbox.command(&line).stdout(log)).succeeded();
        assert!(sandbox.read("log") == [&b"before"[..], &expected].concat(), "{line}");
        fs::remove_file(sandbox.path(name)).unwrap();
    }
}
