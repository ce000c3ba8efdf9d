//! The shape of generated models, and what a caller hears while they are written.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use glam::DVec3;
use patchtree_control::{Control, Progress, Stage};
use patchtree_synth::{
    CloudOptions, Error, Images, Quantity, Scan, ScanOptions, TRIANGLE_RANGE, write_cloud, write_scan,
};

fn scan(triangles: u64, change: impl FnOnce(&mut ScanOptions)) -> Scan {
    let mut options = ScanOptions::new(triangles);
    change(&mut options);
    Scan::new(&options).unwrap()
}

fn corners(scan: &Scan) -> Vec<[DVec3; 3]> {
    let positions = scan.positions();
    scan.triangles().iter().map(|triangle| triangle.map(|vertex| positions[vertex as usize].into())).collect()
}

fn open_edges(triangles: &[[u32; 3]]) -> usize {
    let edges: HashSet<_> = triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]).collect();
    assert_eq!(edges.len(), 3 * triangles.len(), "an edge is used twice in one direction");
    edges.iter().filter(|&&(from, to)| !edges.contains(&(to, from))).count()
}

fn textured(count: u64, side: u64) -> ScanOptions {
    let mut options = ScanOptions::new(2_000);
    options.images = Some(Images::new(count, side));
    options
}

fn names_in(folder: &Path) -> Vec<String> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[test]
fn every_size_is_met_exactly() {
    for triangles in (6..120).chain([8_001, 33_333, 100_000]) {
        assert_eq!(scan(triangles, |_| ()).triangles().len() as u64, triangles);
        let closed = scan(triangles, |options| options.watertight = true);
        assert_eq!(closed.triangle_count(), triangles & !1);
        assert_eq!(closed.vertex_count(), closed.triangle_count() / 2 + 2);
        assert_eq!(open_edges(&closed.triangles()), 0);
    }
    let largest = scan(*TRIANGLE_RANGE.end(), |_| ());
    assert_eq!(largest.triangle_count(), *TRIANGLE_RANGE.end());
    assert!(largest.vertex_count() <= i32::MAX as u64);
}

#[test]
fn the_surface_has_holes_and_mixed_valences_and_faces_outwards() {
    let scan = scan(100_000, |_| ());
    let triangles = scan.triangles();
    assert!((30..2_000).contains(&open_edges(&triangles)));

    let mut valences = vec![0; scan.vertex_count() as usize];
    for &vertex in triangles.as_flattened() {
        valences[vertex as usize] += 1;
    }
    let regular = valences.iter().filter(|&&valence| valence == 6).count() as f64 / valences.len() as f64;
    assert!((0.35..0.85).contains(&regular), "{regular}");

    let volume: f64 = corners(&scan).into_iter().map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum();
    assert!(volume > 0.2, "{volume}");
}

#[test]
fn shuffling_changes_only_the_order() {
    let [plain, shuffled] = [false, true].map(|shuffle| {
        let bits = |corners: [DVec3; 3]| corners.map(|corner| corner.to_array().map(f64::to_bits));
        corners(&scan(20_000, |options| options.shuffle = shuffle)).into_iter().map(bits).collect::<Vec<_>>()
    });
    assert!(plain.iter().zip(&shuffled).filter(|(a, b)| a == b).count() < 10);
    assert_eq!(plain.iter().collect::<HashSet<_>>(), shuffled.iter().collect::<HashSet<_>>());
}

#[test]
fn the_report_and_the_progress_agree_with_the_files() {
    let folder = tempfile::tempdir().unwrap();
    let heard = Mutex::new(Vec::new());
    let listen = |progress: Progress| heard.lock().unwrap().push((progress.stage, progress.done, progress.total));
    let report =
        write_scan(&folder.path().join("urn.ply"), &textured(2, 64), Control::default().on_progress(&listen)).unwrap();

    let sizes = ["urn.ply", "urn_0.jpg", "urn_1.jpg"].map(|name| folder.path().join(name).metadata().unwrap().len());
    assert_eq!(report.bytes, sizes.iter().sum::<u64>());
    let records = report.vertices + 2_000;
    let heard = heard.into_inner().unwrap();
    assert_eq!(heard[..3], [0, 1, 2].map(|done| (Stage::Images, done, 2)));
    assert_eq!(heard.last(), Some(&(Stage::Generate, records, records)));
}

#[test]
fn cancelling_leaves_an_earlier_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("urn.ply");
    fs::write(&output, "earlier").unwrap();
    let cancel = AtomicBool::new(false);
    let cancel_midway = |progress: Progress| {
        cancel.store(progress.stage == Stage::Generate && progress.done > 0, Ordering::Relaxed);
    };
    let control = Control::default().on_progress(&cancel_midway).cancel_on(&cancel);
    for result in [
        write_scan(&output, &ScanOptions::new(2_000), control).map(drop),
        write_scan(&output, &textured(2, 64), control).map(drop),
        write_cloud(&output, &CloudOptions::new(2_000), control).map(drop),
    ] {
        assert!(matches!(result, Err(Error::Cancelled { .. })), "{result:?}");
    }
    assert_eq!(fs::read(&output).unwrap(), b"earlier");
    assert_eq!(names_in(folder.path()), ["urn.ply"]);
}

#[test]
fn impossible_requests_are_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let mesh = |name, options| write_scan(&folder.path().join(name), &options, Control::default()).unwrap_err();
    let cloud = |name, options| write_cloud(&folder.path().join(name), &options, Control::default()).unwrap_err();
    for (error, expected) in [
        (mesh("urn.ply", ScanOptions::new(5)), Quantity::Triangles),
        (mesh("urn.ply", textured(0, 64)), Quantity::ImageCount),
        (mesh("urn.ply", textured(1, 65_536)), Quantity::ImageSide),
        (cloud("urn.ply", CloudOptions::new(0)), Quantity::Points),
    ] {
        assert!(matches!(error, Error::OutOfRange { quantity, .. } if quantity == expected), "{error}");
    }
    assert!(mesh("urn.stl", ScanOptions::new(100)).to_string().ends_with("urn.stl: end the name in .ply"));
    assert!(cloud("urn.obj", CloudOptions::new(100)).to_string().ends_with("end the name in .ply, .las or .laz"));
    assert!(names_in(folder.path()).is_empty());
}
