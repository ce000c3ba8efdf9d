//! Resuming a textured bake. What textures look like is tested through the command.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use image::{Rgb, RgbImage};
use patchtree_bake::{Control, Error, Options, Progress, Source, Stage};

use crate::support::{bake, names_in};

fn paint(folder: &Path, red: u8) {
    RgbImage::from_fn(1500, 1100, |x, y| Rgb([red, x as u8, y as u8])).save(folder.join("wall.tif")).unwrap();
}

#[test]
fn a_textured_bake_resumes_unless_an_image_has_changed() {
    let (home, outputs) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let (model, output) = (home.path().join("wall.obj"), outputs.path().join("out.ptree"));
    let corners = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n";
    fs::write(&model, format!("mtllib wall.mtl\nusemtl wall\n{corners}f 1/1 2/2 3/3 4/4\n")).unwrap();
    fs::write(home.path().join("wall.mtl"), "newmtl wall\nmap_Kd wall.tif\n").unwrap();
    let (sources, options) = ([Source::file(&model)], Options::default());

    for red_at_the_end in [10, 200] {
        paint(home.path(), 10);
        let simplifying = (0..3).map(|level| (Stage::Simplify, Some(level)));
        for at in [(Stage::Images, None), (Stage::Sort, None)].into_iter().chain(simplifying) {
            let stop = AtomicBool::new(false);
            let watch = |now: Progress| _ = stop.fetch_or((now.stage, now.level) == at && now.done > 0, Relaxed);
            let control = Control::default().on_progress(&watch).cancel_on(&stop);
            let result = patchtree_bake::bake_with(&sources, &output, &options, control);
            assert!(matches!(result, Err(Error::Cancelled { kept: Some(_), .. })), "{at:?}: {result:?}");
        }
        paint(home.path(), red_at_the_end);
        let report = patchtree_bake::bake(&sources, &output, &options).unwrap();
        assert_eq!((report.resumed_steps > 0, &report.warnings[..]), (red_at_the_end == 10, &[][..]));
        assert!(fs::read(&output).unwrap() == bake(Source::file(&model), &options).bytes);
        assert_eq!(names_in(outputs.path()), ["out.ptree"]);
    }
}
