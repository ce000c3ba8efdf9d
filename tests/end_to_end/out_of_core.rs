//! Memory budgets, and bakes that are stopped part-way.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{LazyLock, OnceLock};
use std::time::Duration;

use glam::DVec3;
use serde_json::Value;

use crate::support::geometry::{open_edges, soup, urn};
use crate::support::{Outcome, Sandbox, can_run, count, ply};

const TRIANGLES: u64 = 700_000;
const BAKE: &str = "bake scan.ply -o scan.ptree --patch-size 4000 --temp-dir temp";

/// A sandbox with a shuffled scan of several buckets, and what it bakes to with room to spare.
fn large_scan() -> (Sandbox, &'static [u8]) {
    static FILES: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
        let sandbox = Sandbox::new();
        fs::create_dir(sandbox.path("temp")).unwrap();
        sandbox.succeed(&format!("generate --triangles {TRIANGLES} --watertight --shuffle -o scan.ply"));
        sandbox.succeed(&format!("{BAKE} --memory 8G --threads 3"));
        ["scan.ply", "scan.ptree"].map(|name| sandbox.read(name))
    });
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("temp")).unwrap();
    sandbox.write("scan.ply", &FILES[0]);
    (sandbox, &FILES[1])
}

/// Runs `line` with the least budget that it names when refusing a tiny one, and asserts that it keeps within that.
#[track_caller]
pub fn run_in_least_memory(sandbox: &Sandbox, line: &str) -> Outcome {
    let refusal = sandbox.run(&format!("{line} --memory 1M")).failed_saying(&["memory"]).stderr;
    let numbers = refusal.split(|letter: char| !letter.is_ascii_digit()).filter_map(|word| word.parse().ok());
    let least_mib: u64 = numbers.max().unwrap();
    let line = format!("{line} --memory {least_mib}M");
    if !can_run("/usr/bin/time", &["-f", "%M", "true"]) {
        return sandbox.succeed(&line);
    }
    let timed = |line: &str| Outcome::of(&mut sandbox.command_under(&["/usr/bin/time", "-f", "%M"], line));
    let peak_kib = |outcome: &Outcome| outcome.stderr.lines().last().unwrap().parse::<u64>().unwrap();
    // The tests' build has far more code than a release, whose own pages take this much once a command has started.
    const RELEASE_AT_REST_KIB: u64 = 7500;
    static AT_REST_KIB: OnceLock<u64> = OnceLock::new();
    let at_rest_kib = AT_REST_KIB.get_or_init(|| peak_kib(&timed("extract missing.ptree -o missing.stl")));
    let excess_code_kib = at_rest_kib.saturating_sub(RELEASE_AT_REST_KIB);
    let outcome = timed(&line).succeeded();
    let taken_kib = peak_kib(&outcome).saturating_sub(excess_code_kib);
    assert!(taken_kib <= least_mib * 1024, "{line} took {taken_kib} KiB");
    outcome
}

/// The files under a folder, however deep, and their total size.
fn contents(folder: &Path) -> (usize, u64) {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.fold((0, 0), |(files, bytes), entry| {
        let (more_files, more_bytes) = match entry.metadata() {
            Ok(found) if found.is_file() => (1, found.len()),
            _ => contents(&entry.path()),
        };
        (files + more_files, bytes + more_bytes)
    })
}

#[test]
fn the_least_budget_is_held_and_gives_the_same_bytes() {
    let (sandbox, expected) = large_scan();
    let report: Value =
        serde_json::from_str(&run_in_least_memory(&sandbox, &format!("{BAKE} --threads 8 --json")).stdout).unwrap();
    assert!(sandbox.read("scan.ptree") == expected);
    assert!((TRIANGLES..=60 * TRIANGLES).contains(&count(&report["peak_temporary_bytes"])), "{report}");
    assert_eq!(fs::read_dir(sandbox.path("temp")).unwrap().count(), 0);
}

#[test]
fn verify_and_extract_hold_their_least_budget() {
    let (sandbox, baked) = large_scan();
    sandbox.write("scan.ptree", baked);
    run_in_least_memory(&sandbox, "verify scan.ptree --threads 8");
    run_in_least_memory(&sandbox, "verify scan.ptree --against scan.ply --triangles 20k --threads 8");
    for name in ["cut.stl", "cut.glb", "cut.obj", "cut.ply"] {
        run_in_least_memory(&sandbox, &format!("extract scan.ptree -o {name} --threads 8"));
    }
    let frugal = sandbox.read("cut.ply");
    let finest = sandbox.extract("scan.ptree").mesh;
    assert!(frugal == sandbox.read("extracted.ply"));
    assert_eq!([finest.triangles.len() as u64, finest.positions.len() as u64], [TRIANGLES, TRIANGLES / 2 + 2]);
    assert_eq!(open_edges(&sandbox.extract("scan.ptree --triangles 200k").mesh), 0);
}

#[test]
fn verify_sorts_more_open_edges_than_fit_on_disk() {
    let sandbox = Sandbox::new();
    let mut mesh = urn(200_000);
    let mut draws = 0..;
    mesh.triangles.retain(|_| patchtree_synth::random::uniform(3, draws.next().unwrap()) > 0.4);
    sandbox.write("sieve.ply", ply::write(&soup(mesh.corners())));
    sandbox.succeed("bake sieve.ply --patch-size 4000");
    let frugal: Value =
        serde_json::from_str(&run_in_least_memory(&sandbox, "verify sieve.ptree --json").stdout).unwrap();
    assert!(count(&frugal["seam_edges"]) > 1_000);
    assert_eq!(frugal, sandbox.json("verify sieve.ptree"));
}

#[test]
fn text_stl_of_many_vertices_holds_its_least_budget() {
    let sandbox = Sandbox::new();
    let place = DVec3::new(5e5, 5e6, 0.0);
    let apart = |[a, b, c]: [DVec3; 3]| [a, b, c].map(|corner| place + corner.lerp((a + b + c) / 3.0, 0.2));
    sandbox.write("far.ply", ply::write(&soup(urn(150_000).corners().map(apart))));
    sandbox.succeed("bake far.ply");
    run_in_least_memory(&sandbox, "extract far.ptree -o far.stl").said(&["text"]);
    run_in_least_memory(&sandbox, "export far.ptree -o far.nxz");
    run_in_least_memory(&sandbox, "verify far.ptree --against far.ply --triangles 150k");
}

#[test]
fn patches_that_all_overlap_are_welded_within_the_least_budget() {
    // A stray makes X the longest side, so the sweep meets the whole wall at once. Huge triangles widen every box.
    let at = |y: i32, z: i32| DVec3::new(0.0, y.into(), z.into());
    let mut triangles = vec![[at(0, 0), at(1, 0), at(0, 1)].map(|corner| corner + DVec3::X * 9e3)];
    for (y, z) in (0..250).flat_map(|y| (0..250).map(move |z| (y, z))) {
        triangles.push([at(y, z), at(y + 1, z), at(y, z + 1)]);
        triangles.push([at(y + 1, z), at(y + 1, z + 1), at(y, z + 1)]);
        if y % 10 == 0 && z % 10 == 0 {
            triangles.push([at(y - 400, z - 400), at(y + 800, z - 400), at(y - 400, z + 800)]);
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("wall.ply", ply::write(&soup(triangles)));
    sandbox.succeed("bake wall.ply --no-normals --step 1");
    run_in_least_memory(&sandbox, "extract wall.ptree -o frugal.ply");
    assert_eq!(sandbox.extract("wall.ptree").mesh.positions.len(), 3 + 251 * 251 + 3 * 625);
    assert!(sandbox.read("frugal.ply") == sandbox.read("extracted.ply"));
}

/// Starts a bake, and returns once it has read its input and finished some steps after that.
fn start_and_let_work(sandbox: &Sandbox) -> Child {
    let mut command = sandbox.command(&format!("{BAKE} --threads 1"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // Only a finished step lets the files that it read be deleted.
    let (mut most_bytes, mut falls) = (0, 0);
    while falls < 2 {
        assert!(child.try_wait().unwrap().is_none(), "the bake ended before it could be stopped");
        let (_, bytes) = contents(&sandbox.path("temp"));
        falls += u32::from(bytes + 100_000 < most_bytes);
        most_bytes = if bytes + 100_000 < most_bytes { bytes } else { most_bytes.max(bytes) };
        std::thread::sleep(Duration::from_millis(2));
    }
    child
}

fn kill_part_way(sandbox: &Sandbox) {
    let mut child = start_and_let_work(sandbox);
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
}

#[test]
fn a_killed_bake_keeps_the_old_output_and_resumes() {
    let (sandbox, expected) = large_scan();
    sandbox.write("scan.ptree", "old");
    kill_part_way(&sandbox);
    assert_eq!(sandbox.read("scan.ptree"), b"old");
    assert!(count(&sandbox.json(BAKE)["resumed_steps"]) > 0);
    assert!(sandbox.read("scan.ptree") == expected);
    assert_eq!((contents(&sandbox.path("temp")), sandbox.list().len()), ((0, 0), 3));
}

#[test]
fn work_from_other_input_or_options_is_never_reused() {
    let (sandbox, original) = large_scan();
    kill_part_way(&sandbox);
    assert_eq!(count(&sandbox.json(&format!("{BAKE} --no-normals"))["resumed_steps"]), 0);

    // One colour changes, and neither the file's length nor its date.
    kill_part_way(&sandbox);
    let modified = fs::metadata(sandbox.path("scan.ply")).unwrap().modified().unwrap();
    let mut bytes = sandbox.read("scan.ply");
    let last_colour = bytes.len() - 13 * TRIANGLES as usize - 1;
    bytes[last_colour] ^= 128;
    sandbox.write("scan.ply", bytes);
    File::options().write(true).open(sandbox.path("scan.ply")).unwrap().set_modified(modified).unwrap();
    assert_eq!(count(&sandbox.json(BAKE)["resumed_steps"]), 0);
    assert!(sandbox.read("scan.ptree") != original);
}

fn press_ctrl_c(child: Child) -> Outcome {
    Outcome::of(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())])).succeeded();
    child.wait_with_output().unwrap().into()
}

#[test]
fn ctrl_c_removes_a_half_written_output() {
    if !can_run("sh", &["-c", "kill -l"]) {
        return;
    }
    let sandbox = Sandbox::new();
    let mut child = sandbox.command("generate --triangles 50M -o vast.ply").stderr(Stdio::piped()).spawn().unwrap();
    while sandbox.list().is_empty() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
    press_ctrl_c(child).failed_saying(&["vast.ply", "stopped"]);
    assert_eq!(sandbox.list(), [""; 0]);
}

#[test]
fn ctrl_c_says_what_was_kept_and_where() {
    if !can_run("sh", &["-c", "kill -l"]) {
        return;
    }
    let (sandbox, _) = large_scan();
    let child = start_and_let_work(&sandbox);
    press_ctrl_c(child).failed_saying(&["kept", "temp"]);
    assert!(contents(&sandbox.path("temp")).0 > 0 && !sandbox.path("scan.ptree").exists());
}

#[test]
fn faces_that_lie_past_4_gib_are_read() {
    const PADDING_RECORDS: i64 = 540_000_000;
    let sandbox = Sandbox::new();
    let mut file = File::create(sandbox.path("vast.ply")).unwrap();
    write!(
        file,
        "ply\nformat binary_little_endian 1.0\nelement vertex 3\nproperty uchar x\nproperty uchar y\nproperty uchar z\n\
         element padding {PADDING_RECORDS}\nproperty double zero\n\
         element face 1\nproperty list uchar uchar vertex_indices\nend_header\n\0\0\0\x07\0\0\0\x07\0"
    )
    .unwrap();
    // The gap is a hole in the file, which takes no disk.
    file.seek(SeekFrom::Current(8 * PADDING_RECORDS)).unwrap();
    file.write_all(&[3, 0, 1, 2]).unwrap();
    run_in_least_memory(&sandbox, "bake vast.ply");
    assert_eq!(count(&sandbox.json("info vast.ptree")["triangles"]), 1);
}
