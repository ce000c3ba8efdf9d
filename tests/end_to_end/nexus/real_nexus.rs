//! With Nexus itself, from pymeshlab. `PATCHTREE_NEXUS` names a Python that has the packages in `requirements.txt`.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::file::finest_error;
use super::{assert_look_alike, assert_same_surface, attribute_errors, extremes, import, nearest};
use crate::support::geometry::open_edges;
use crate::support::{Outcome, Sandbox, corpus, count, leave_out, number, ply};

/// pymeshlab has no JPEG writer of its own, and leaves images empty unless Qt finds one.
const PREAMBLE: &str = "\
import importlib.util, os
if os.environ['JPEG'] == 'true':
    os.environ['QT_PLUGIN_PATH'] = importlib.util.find_spec('PyQt5').submodule_search_locations[0] + '/Qt5/plugins'
import pymeshlab
def run(tool, source, output, **options):
    pymeshlab.MeshSet().apply_filter('nxs_' + tool, input_file=source, output_file=output, **options)
";

struct Nexus {
    python: PathBuf,
    has_jpeg: bool,
}

impl Nexus {
    fn find() -> Option<Self> {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        let python = std::env::var_os("PATCHTREE_NEXUS").map(|python| root.join(python)).filter(|path| path.is_file());
        if python.is_none() {
            leave_out("PATCHTREE_NEXUS names no Python that has pymeshlab");
        }
        Some(Self { python: python?, has_jpeg: true })
    }

    #[track_caller]
    fn run(&self, sandbox: &Sandbox, calls: &[&str]) {
        let mut command = Command::new(&self.python);
        command.args(["-c", &format!("{PREAMBLE}{}", calls.join("\n"))]).env("JPEG", self.has_jpeg.to_string());
        Outcome::of(command.current_dir(sandbox.path(""))).succeeded();
    }
}

fn step_of(sandbox: &Sandbox, name: &str) -> f64 {
    number(&sandbox.json(&format!("info {name}"))["step"])
}

/// Asserts that a viewer would load full detail from both files at about the same distance.
#[track_caller]
fn assert_errors_on_one_scale(sandbox: &Sandbox, names: [&str; 2]) {
    let [ours, theirs] = names.map(|name| finest_error(&sandbox.read(name)));
    assert!((0.5..2.0).contains(&(ours / theirs)), "our finest nodes have an error of {ours}, and Nexus's {theirs}");
}

#[test]
fn meshes_go_both_ways() {
    let (Some(nexus), sandbox) = (Nexus::find(), Sandbox::new()) else { return };
    sandbox.succeed("generate --triangles 20k --watertight -o urn.ply");
    sandbox.bake("urn.ply", "--patch-size 4000 --bits 14");
    sandbox.succeed("export model.ptree -o ours.nxs");
    sandbox.succeed("export model.ptree -o ours.nxz --colour-bits 8");
    nexus.run(
        &sandbox,
        &[
            "run('build', 'urn.ply', 'built.nxs', node_faces=4000)",
            "run('compress', 'built.nxs', 'built.nxz', nxz_vertex_quantization=2**-14)",
            "run('compress', 'built.nxs', 'crushed.nxz', nxz_vertex_quantization=2**-5)",
            "run('compress', 'ours.nxs', 'packed.nxz', nxz_vertex_quantization=2**-14)",
            "run('compress', 'ours.nxz', 'repacked.nxz', nxz_vertex_quantization=2**-14)",
        ],
    );
    let (source, built) = (ply::read(&sandbox.read("urn.ply")), import(&sandbox, "built.nxs"));
    assert_same_surface(&source.mesh, &built.mesh, 1e-6);
    assert_errors_on_one_scale(&sandbox, ["ours.nxs", "built.nxs"]);
    assert_eq!(open_edges(&import(&sandbox, "crushed.nxz").mesh), 0);

    // The last has been through our encoder and Nexus's decoder.
    let model = sandbox.extract("model.ptree");
    for (name, expected, steps) in
        [("built.nxz", &built, 1.01), ("packed.nxz", &model, 1.01), ("repacked.nxz", &model, 1.7)]
    {
        let found = import(&sandbox, name);
        let matches = assert_same_surface(&expected.mesh, &found.mesh, steps * step_of(&sandbox, name));
        let (degrees, shades) = attribute_errors(expected, &found, &matches);
        assert!(degrees < 1.6 && shades <= 3, "{name}: {degrees} degrees, {shades} shades");
    }
}

#[test]
fn nexus_takes_empty_groups_and_full_nodes() {
    let (Some(nexus), sandbox) = (Nexus::find(), Sandbox::new()) else { return };
    sandbox.write("model.ptree", extremes::file());
    sandbox.succeed("export model.ptree -o ours.nxz");
    nexus.run(&sandbox, &["run('compress', 'ours.nxz', 'repacked.nxz', nxz_vertex_quantization=2**-16)"]);
    assert_same_surface(&sandbox.extract("model.ptree").mesh, &import(&sandbox, "repacked.nxz").mesh, 1e-6);
}

#[test]
fn a_scan_is_within_a_twentieth_of_its_size_in_nexus() {
    let (Some(nexus), Some(scans), sandbox) = (Nexus::find(), corpus("scans"), Sandbox::new()) else { return };
    // The gargoyle has normals of its own, which Nexus drops.
    for (name, options) in [("bunny.ply", ""), ("gargoyle_colour.ply", "--compute-normals")] {
        std::fs::copy(scans.join(name), sandbox.path("scan.ply")).unwrap();
        nexus.run(&sandbox, &["run('build', 'scan.ply', 'built.nxs')", "run('compress', 'built.nxs', 'built.nxz')"]);
        sandbox.bake("scan.ply", &format!("--normal-bits 10 --step {}", step_of(&sandbox, "built.nxz")));
        let ours = count(&sandbox.json(&format!("export model.ptree -o ours.nxz {options}"))["bytes"]);
        let theirs = sandbox.read("built.nxz").len();
        assert!(ours as f64 <= 1.05 * theirs as f64, "{name}: {ours} bytes against {theirs}");
    }
}

#[test]
fn clouds_go_both_ways() {
    let (Some(nexus), sandbox) = (Nexus::find(), Sandbox::new()) else { return };
    sandbox.succeed("generate --points 20k -o cloud.ply");
    sandbox.bake("cloud.ply", "--patch-size 4000 --bits 16");
    sandbox.succeed("export model.ptree -o ours.nxs");
    sandbox.succeed("export model.ptree -o ours.nxz --colour-bits 8");
    nexus.run(
        &sandbox,
        &[
            "run('build', 'cloud.ply', 'built.nxs', node_faces=4000)",
            "run('compress', 'built.nxs', 'built.nxz', nxz_vertex_quantization=2**-16)",
            "run('compress', 'ours.nxs', 'packed.nxz', nxz_vertex_quantization=2**-16)",
            "run('compress', 'ours.nxz', 'repacked.nxz', nxz_vertex_quantization=2**-16)",
        ],
    );
    assert_errors_on_one_scale(&sandbox, ["ours.nxs", "built.nxs"]);
    let source = ply::read(&sandbox.read("cloud.ply"));
    // Nexus does not save the points that it passes up from its root.
    let kept = count(&sandbox.json("info built.nxs")["points"]) as usize;
    for (name, points) in [("built.nxs", kept), ("built.nxz", kept), ("packed.nxz", 20_000), ("repacked.nxz", 20_000)] {
        let found = import(&sandbox, name);
        let matches = nearest(&source.mesh.positions, &found.mesh.positions, 4e-5);
        let shades =
            |(point, &other)| found.colour(point).into_iter().zip(source.colour(other)).map(|(a, b)| a.abs_diff(b));
        assert!(matches.len() == points && (0..).zip(&matches).flat_map(shades).all(|apart| apart <= 3), "{name}");
    }
}

#[test]
fn textures_go_both_ways() {
    let (Some(nexus), sandbox) = (Nexus::find(), Sandbox::new()) else { return };
    sandbox.succeed("generate --triangles 10k --watertight --images 1 --image-size 512 -o urn.ply");
    sandbox.bake("urn.ply", "--patch-size 4000");
    sandbox.succeed("export model.ptree -o ours.nxs");
    sandbox.succeed("export model.ptree -o ours.nxz");
    nexus.run(
        &sandbox,
        &[
            "run('build', 'urn.ply', 'built.nxs')",
            "run('build', 'urn.ply', 'parts.nxs', deepzoom=True)",
            "run('compress', 'built.nxs', 'built.nxz')",
            "run('compress', 'ours.nxs', 'packed.nxz', nxz_vertex_quantization=2**-14)",
            "run('compress', 'ours.nxz', 'repacked.nxz', nxz_vertex_quantization=2**-14)",
        ],
    );
    assert_errors_on_one_scale(&sandbox, ["ours.nxs", "built.nxs"]);
    for name in ["built.nxs", "parts.nxs", "built.nxz", "packed.nxz", "repacked.nxz"] {
        sandbox.succeed(&format!("bake {name} -o back.ptree"));
        assert_look_alike(&sandbox, ["model.ptree", "back.ptree"], 4.0);
    }
    std::fs::remove_file(sandbox.path("parts_files/0.jpg")).unwrap();
    sandbox.run("bake parts.nxs").failed_saying(&["0.jpg"]);

    let image = image::open(sandbox.path("urn_0.jpg")).unwrap();
    image.save_with_format(sandbox.path("urn_0.jpg"), image::ImageFormat::Png).unwrap();
    Nexus { has_jpeg: false, ..nexus }.run(&sandbox, &["run('build', 'urn.ply', 'blank.nxs', origin=[1, 2, -3])"]);
    sandbox.succeed("bake blank.nxs").said(&["images that Nexus left empty", "--offset=1,2,-3"]);
}
