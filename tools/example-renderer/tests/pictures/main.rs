//! Draws off screen, and compares with `patchtree render`, which shares neither the streamer nor the rasteriser.
//!
//! `PATCHTREE_COMMAND` names the `patchtree` binary. A Vulkan, Metal or Direct3D driver is needed too.

mod sheet;
#[path = "../../../../tests/skipping.rs"]
mod skipping;

use std::fs::{self, File};
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use sheet::VIEW;

const RENDERER: &str = env!("CARGO_BIN_EXE_example-renderer");
const BACKGROUND: [u8; 3] = [25, 30, 39];

type Picture = Vec<[u8; 3]>;

/// A folder with `model.ptree` in it. It stays in the target folder, so that its pictures can be looked at.
struct Baked {
    folder: PathBuf,
    patchtree: PathBuf,
}

impl Baked {
    fn new(name: &str, arguments: &str) -> Option<Self> {
        let Some(patchtree) = std::env::var_os("PATCHTREE_COMMAND") else {
            skipping::leave_out("PATCHTREE_COMMAND does not name the patchtree binary");
            return None;
        };
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        let _ = fs::remove_dir_all(&folder);
        fs::create_dir_all(&folder).unwrap();
        sheet::write(&folder);
        let baked = Self { folder, patchtree: fs::canonicalize(patchtree).expect("PATCHTREE_COMMAND names no file") };
        baked.succeed(&baked.patchtree, &format!("bake {arguments} -o model.ptree --patch-size 2048 --up z"));
        Some(baked)
    }

    fn run(&self, program: impl AsRef<Path>, arguments: &str) -> Output {
        Command::new(program.as_ref()).args(arguments.split_whitespace()).current_dir(&self.folder).output().unwrap()
    }

    fn succeed(&self, program: impl AsRef<Path>, arguments: &str) -> String {
        let output = self.run(program, arguments);
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn read(&self, name: &str) -> Picture {
        let file = BufReader::new(File::open(self.folder.join(name)).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let channels = reader.next_frame(&mut bytes).unwrap().color_type.samples();
        bytes.chunks(channels).map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect()
    }

    fn draw(&self, options: &str) -> (Picture, String) {
        let report = self.succeed(RENDERER, &format!("model.ptree -o drawn.png {VIEW} {options}"));
        (self.read("drawn.png"), report)
    }

    fn expected(&self) -> Picture {
        let background = BACKGROUND.map(|channel| format!("{channel:02x}")).concat();
        self.succeed(&self.patchtree, &format!("render model.ptree -o expected.png {VIEW} --background {background}"));
        self.read("expected.png")
    }

    /// The two are lit differently, so this compares which tile, if any, each pixel shows.
    fn assert_same_tiles(&self, drawn: &Picture, most_percent: f64) {
        let expected = self.expected();
        assert_eq!(drawn.len(), expected.len());
        let percent = |count: usize| 100.0 * count as f64 / drawn.len() as f64;
        for kind in [None, Some(0), Some(1), Some(2)] {
            assert!(percent(expected.iter().filter(|pixel| tile(pixel) == kind).count()) > 8.0, "too few of {kind:?}");
        }
        let wrong = percent(drawn.iter().zip(&expected).filter(|(ours, theirs)| tile(ours) != tile(theirs)).count());
        println!("{wrong:.2}% of pixels differ in {}", self.folder.display());
        assert!(wrong < most_percent);
    }
}

/// A pixel's strongest channel, or none for the background.
fn tile(pixel: &[u8; 3]) -> Option<usize> {
    let is_background = pixel.iter().zip(BACKGROUND).all(|(channel, background)| channel.abs_diff(background) <= 1);
    (0..3).max_by_key(|&channel| pixel[channel]).filter(|_| !is_background)
}

/// How closely brightness rises and falls together, where both pictures show the model.
fn correlation(first: &Picture, second: &Picture) -> f64 {
    let covered = first.iter().zip(second).filter(|(a, b)| tile(a).is_some() && tile(b).is_some());
    let pairs: Vec<_> = covered.map(|(a, b)| [a[1], b[1]].map(f64::from)).collect();
    let means = [0, 1].map(|side| pairs.iter().map(|pair| pair[side]).sum::<f64>() / pairs.len() as f64);
    let spread = |a: usize, b: usize| pairs.iter().map(|pair| (pair[a] - means[a]) * (pair[b] - means[b])).sum::<f64>();
    spread(0, 1) / (spread(0, 0) * spread(1, 1)).sqrt()
}

#[test]
fn a_coloured_mesh_matches() {
    let Some(baked) = Baked::new("mesh", "mesh.ply") else { return };
    baked.assert_same_tiles(&baked.draw("--pixel-error 0.25").0, 1.0);
}

#[test]
fn a_textured_mesh_matches() {
    let Some(baked) = Baked::new("textured", "textured.obj") else { return };
    baked.assert_same_tiles(&baked.draw("--pixel-error 0.25").0, 1.5);
}

#[test]
fn a_cloud_matches() {
    let Some(baked) = Baked::new("cloud", "cloud.ply") else { return };
    baked.assert_same_tiles(&baked.draw("").0, 5.0);
}

#[test]
fn shading_matches_with_normals_and_without() {
    for (name, options) in [("normals", ""), ("facets", "--no-normals")] {
        let Some(baked) = Baked::new(name, &format!("mesh.ply --no-colours {options}")) else { return };
        let likeness = correlation(&baked.draw("--pixel-error 0.25").0, &baked.expected());
        println!("{name}: a correlation of {likeness:.3}");
        // Only `render` has highlights and ambient occlusion, which keep it from being closer.
        assert!(likeness > 0.75);
    }
}

#[test]
fn gradual_refinement_ends_in_the_same_picture() {
    let Some(baked) = Baked::new("progressive", "mesh.ply --progressive") else { return };
    let (at_once, plain_report) = baked.draw("--pixel-error 0.25 --refine-frames 0");
    let (gradual, report) = baked.draw("--pixel-error 0.25");
    assert!(plain_report.contains(" 0 index edits") && !report.contains(" 0 index edits"), "{plain_report}{report}");
    assert!(gradual == at_once);
    baked.assert_same_tiles(&gradual, 1.0);
}

#[test]
fn a_damaged_patch_is_reported_and_leaves_no_hole() {
    let Some(baked) = Baked::new("damaged", "mesh.ply") else { return };
    let path = baked.folder.join("model.ptree");
    let intact = fs::read(&path).unwrap();
    let mut bytes = intact.clone();
    bytes[intact.len() * 3 / 4..].fill(0);
    fs::write(&path, bytes).unwrap();
    let output = baked.run(RENDERER, &format!("model.ptree -o drawn.png {VIEW} --pixel-error 0"));
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && messages.contains("warning: model.ptree"), "{messages}");
    fs::write(&path, intact).unwrap();
    baked.assert_same_tiles(&baked.read("drawn.png"), 2.0);
}
