//! The library alone, as a program that embeds it would use it.

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use patchtree::{Bounds, Kind, Model};
use patchtree_ops::publish::{Site, SiteOptions};
use patchtree_ops::{Context, Control, Error, Progress, Source, Stage, Warning};
use patchtree_ops::{describe, export, extract, glb, publish, render, verify};
use patchtree_synth::{CloudOptions, ScanOptions, write_cloud, write_scan};
use tempfile::TempDir;

const TRIANGLES: u64 = 6_000;

/// A generated input and its baked model, in a folder of their own.
struct Baked {
    folder: TempDir,
    input: PathBuf,
    source: Source,
    model: Model,
}

impl Baked {
    fn new(kind: Kind) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let input = folder.path().join("urn.ply");
        let path = folder.path().join("urn.ptree");
        let mut scan = ScanOptions::new(TRIANGLES);
        scan.watertight = true;
        match kind {
            Kind::Mesh => write_scan(&input, &scan, Control::default()).map(drop),
            Kind::Points => write_cloud(&input, &CloudOptions::new(3_000), Control::default()).map(drop),
        }
        .unwrap();
        patchtree_bake::bake(&[patchtree_bake::Source::file(&input)], &path, &Default::default()).unwrap();
        let source = Source::new(path);
        let model = source.open(&Context::default()).unwrap();
        Self { folder, input, source, model }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }
}

#[test]
fn a_closed_mesh_comes_to_memory_welded_and_with_progress() {
    let baked = Baked::new(Kind::Mesh);
    let heard = Mutex::new(Vec::new());
    let listen = |progress: Progress| heard.lock().unwrap().push(progress);
    let context = Context::new(Control::default().on_progress(&listen));
    let mut options = extract::Options::default();
    options.normals = false;
    let mesh = extract::to_memory(&baked.model, &options, &context).unwrap();

    // Euler's formula for a sphere holds only if every border is welded.
    assert_eq!(mesh.triangles.len() as u64, TRIANGLES);
    assert_eq!(mesh.vertices.len() as u64, TRIANGLES / 2 + 2);
    assert_eq!(mesh.vertices.colours.len(), mesh.vertices.len());
    assert_eq!(mesh.report.triangles, TRIANGLES);

    let heard = heard.lock().unwrap();
    assert!(heard.iter().all(|progress| progress.stage == Stage::Extract));
    assert_eq!(heard.first().unwrap().overall, 0.0);
    assert_eq!(heard.last().unwrap().overall, 1.0);
}

#[test]
fn a_cloud_comes_to_memory_with_its_scalars_named() {
    let baked = Baked::new(Kind::Points);
    let cloud = extract::to_memory(&baked.model, &Default::default(), &Context::default()).unwrap();
    assert_eq!(cloud.vertices.len(), 3_000);
    assert!(cloud.triangles.is_empty());
    assert_eq!(cloud.vertices.scalars.len(), cloud.report.scalars.len());
    assert_eq!(cloud.report.scalars.len(), baked.model.header().scalars.len());
}

#[test]
fn a_picture_in_memory_is_the_one_in_the_file() {
    let baked = Baked::new(Kind::Mesh);
    let mut options = render::Options::default();
    options.camera.size = Some([40, 30]);
    options.background = Some([0, 0, 255]);
    let picture = render::to_memory(&baked.model, &options, &Context::default()).unwrap();
    render::to_file(&baked.model, &baked.path("urn.png"), &options, &Context::default()).unwrap();
    let file = image::open(baked.path("urn.png")).unwrap().into_rgb8();
    assert_eq!(file[(0, 0)].0, [0, 0, 255]);
    assert_ne!(file[(20, 15)].0, [0, 0, 255]);
    assert_eq!(file.into_raw(), picture.rgb);
}

#[test]
fn cancelled_work_leaves_no_file() {
    let baked = Baked::new(Kind::Mesh);
    let model = &baked.model;
    let stop = AtomicBool::new(false);
    let stop_midway = |progress: Progress| _ = stop.fetch_or(progress.done > 0, Ordering::Relaxed);
    let context = Context::new(Control::default().on_progress(&stop_midway).cancel_on(&stop));
    let expect_cancelled = |result: Result<(), Error>| {
        assert!(result.as_ref().is_err_and(Error::is_cancelled), "{result:?}");
        assert_eq!(baked.folder.path().read_dir().unwrap().count(), 2);
        stop.store(false, Ordering::Relaxed);
    };
    expect_cancelled(extract::to_file(model, &baked.path("a.ply"), &Default::default(), &context).map(drop));
    expect_cancelled(export::to_file(model, &baked.path("a.nxz"), &Default::default(), &context).map(drop));
    expect_cancelled(glb::bake_file(&baked.input, &baked.path("a.glb"), &Default::default(), &context).map(drop));
    expect_cancelled(verify::verify(model, &Default::default(), &context).map(drop));

    let mut small = render::Options::default();
    small.camera.size = Some([40, 30]);
    expect_cancelled(render::to_file(model, &baked.path("a.png"), &small, &context).map(drop));

    let site = Site::plan(std::slice::from_ref(&baked.source), &SiteOptions::default(), &context).unwrap();
    expect_cancelled(publish::publish(site, &baked.path("site"), &Default::default(), &context).map(drop));

    // A copy reports no progress, so it is cancelled before it starts.
    stop.store(true, Ordering::Relaxed);
    let copy = baked.path("a.ptree");
    expect_cancelled(describe::describe(&baked.source, &Default::default(), Some(&copy), &context).map(drop));
}

#[test]
fn errors_and_warnings_are_values() {
    let baked = Baked::new(Kind::Mesh);
    let context = Context::default();
    let extract_with = |change: &dyn Fn(&mut extract::Options)| {
        let mut options = extract::Options::default();
        change(&mut options);
        extract::to_memory(&baked.model, &options, &context)
    };
    let Err(Error::Memory { least, .. }) = extract_with(&|options| options.resources.memory = Some(1 << 20)) else {
        panic!("a mebibyte was taken as enough");
    };
    extract_with(&|options| options.resources.memory = Some(least)).unwrap();

    let by_points = extract_with(&|options| options.limits.points = Some(10));
    assert!(matches!(by_points, Err(Error::WrongPrimitives { kind: Kind::Mesh, .. })));
    let far_away = extract_with(&|options| options.limits.region = Some(Bounds { min: [50.0; 3], max: [51.0; 3] }));
    assert!(matches!(far_away, Err(Error::EmptyRegion { .. })));
    let flat = extract_with(&|options| options.camera.zoom = Some(0.0));
    assert!(matches!(flat, Err(Error::Options(_))));

    let refused = extract::to_sink(&baked.model, &Default::default(), &context, |_, _| Err(Error::other("full")));
    assert_eq!(refused.unwrap_err().to_string(), "full");

    assert!(context.take_warnings().is_empty());
    extract_with(&|options| options.limits.triangles = Some(1)).unwrap();
    assert!(matches!(context.take_warnings()[..], [Warning::Limit(_)]));
}
