//! Point clouds in memory. The end-to-end tests judge what is baked.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use patchtree_bake::{Control, Error, Kind, Options, Progress, Source, Stage, Vertices};

#[test]
fn a_cloud_of_several_buckets_resumes_from_each_stage_to_the_same_bytes() {
    let place = |number: u32| [f64::from(number % 811), f64::from(number / 811), f64::from(number % 7) / 8.0];
    let points = Vertices { positions: (0..600_000).map(place).collect(), ..Vertices::default() };
    let (sources, mut options) = ([Source::cloud(&points, &[])], Options::default());
    let folder = tempfile::tempdir().unwrap();
    let [whole, resumed] = ["whole.ptree", "resumed.ptree"].map(|name| folder.path().join(name));
    let report = patchtree_bake::bake(&sources, &whole, &options).unwrap();
    assert_eq!((report.kind, report.file.primitives), (Kind::Points, 600_000));

    options.threads = 1.try_into().ok();
    for stage in [Stage::Measure, Stage::Sort, Stage::Thin, Stage::Write] {
        let stop = AtomicBool::new(false);
        let watch = |now: Progress| _ = stop.fetch_or(now.stage == stage && now.done > 0, Relaxed);
        let control = Control::default().on_progress(&watch).cancel_on(&stop);
        let result = patchtree_bake::bake_with(&sources, &resumed, &options, control);
        assert!(matches!(result, Err(Error::Cancelled { kept: Some(_), .. })), "{stage}: {result:?}");
    }
    let report = patchtree_bake::bake(&sources, &resumed, &options).unwrap();
    assert!(report.resumed_steps >= 8 && report.warnings.is_empty(), "{report:?}");
    assert!(fs::read(whole).unwrap() == fs::read(resumed).unwrap());
}
