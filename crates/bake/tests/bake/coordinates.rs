//! The grid, reference systems, and coordinates that are not ordinary lengths.

use glam::DVec3;
use patchtree_bake::{Coordinates, Options, Precision, Remedy, Source};

use crate::shapes::Shape;
use crate::support::{Baked, bake, options, refusal, try_bake};

fn size(baked: &Baked) -> DVec3 {
    let bounds = baked.model.header().bounds();
    DVec3::from(bounds.max) - DVec3::from(bounds.min)
}

#[test]
fn bits_and_step_set_the_grid() {
    let shape = Shape::cuboid([2.0, 8.0, 3.0]);
    for (precision, step) in [
        (Precision::Bits(10), 8.0 / 1023.0),
        (Precision::Bits(32), 8.0 / f64::from(u32::MAX)),
        (Precision::Step(0.125), 0.125),
    ] {
        let baked = bake(shape.source(), &options(|o| o.precision = precision));
        assert_eq!(baked.model.header().grid.step, [step; 3]);
        assert!(size(&baked).abs_diff_eq(DVec3::new(2.0, 8.0, 3.0), step / 2.0));
    }
    assert!(refusal(&[shape.source()], &options(|o| o.precision = Precision::Step(1e-12))).contains("32 bits"));
}

#[test]
fn a_model_of_a_few_long_edges_keeps_its_dimensions() {
    let wanted = DVec3::new(120.0, 33.3, 0.7);
    assert!(size(&bake(Shape::cuboid(wanted.into()).source(), &Options::default())).abs_diff_eq(wanted, 120e-6));
}

#[test]
fn units_change_nothing_but_the_step() {
    let points = |scale: f64| {
        let baked = bake(Shape::torus(60).moved(|point| point * scale).source(), &Options::default());
        baked.cut(&patchtree::Selection::budget(0)).iter().map(|face| face.map(|c| c.point)).collect::<Vec<_>>()
    };
    assert!(points(2f64.powi(-30)) == points(1024.0));
}

#[test]
fn faces_with_non_finite_corners_and_unused_vertices_leave_no_trace() {
    let mut shape = Shape::cuboid([1.0; 3]);
    shape.add_triangle([[f64::NAN, 0.0, 0.0], [900.0, 0.0, 0.0], [0.0, 900.0, 0.0]]);
    shape.add_triangle([[0.0, 0.0, 0.0], [1.0, f64::NEG_INFINITY, 0.0], [0.0, 1.0, 0.0]]);
    shape.vertices.positions.push([-1e20; 3]);
    let baked = bake(shape.source(), &Options::default());
    baked.assert_holds(&shape.corners()[..12]);
    assert_eq!((baked.report.non_finite_triangles, baked.model.header().source_triangles), (2, 14));
    assert!(baked.report.warnings[0].message.ends_with("NaN or infinite corner: 2"));
    assert!(baked.report.grid.largest_step() < 1e-6);
}

#[test]
fn a_mesh_with_no_face_left_is_refused() {
    let speck = Shape::cuboid([0.0; 3]).moved(|point| point + 7.0);
    assert!(refusal(&[speck.source()], &Options::default()).contains("none has any area"));
    let too_coarse = options(|o| o.precision = Precision::Step(5.0));
    assert!(refusal(&[Shape::cuboid([1.0; 3]).source()], &too_coarse).contains("no face is left at a step of 5"));
}

#[test]
fn an_offset_and_a_reference_system_are_stored() {
    let offset = [500_000.0, 5_000_000.25, -3.0];
    let with = options(|o| (o.offset, o.crs) = (offset, Some("EPSG:32632".into())));
    let baked = bake(Shape::cuboid([1.0; 3]).source(), &with);
    let header = baked.model.header();
    assert_eq!((header.bounds().min, header.offset, header.crs.as_deref()), (offset, offset, Some("EPSG:32632")));
}

#[test]
fn degrees_are_refused_or_converted() {
    let shape = Shape::cuboid([0.001, 0.001, 20.0]).moved(|point| point + DVec3::new(10.0, 45.0, 300.0));
    let remedy = |shape: &Shape, options: &Options| try_bake(&[shape.source()], options).err()?.remedy();
    assert_eq!(remedy(&shape, &Options::default()), Some(Remedy::StateCoordinates));
    for told in [options(|o| o.coordinates = Coordinates::Degrees), options(|o| o.crs = Some("EPSG:4326".into()))] {
        let baked = bake(shape.source(), &told);
        assert!(size(&baked).abs_diff_eq(DVec3::new(78.85, 111.14, 20.0), 0.02));
        assert!(baked.model.header().crs.as_ref().unwrap().contains("+lon_0=10 +lat_0=45"));
        let metres = Shape::cuboid([1000.0; 3]);
        assert_eq!(remedy(&metres, &told), Some(Remedy::CorrectCrs));
    }
    assert!(size(&bake(shape.source(), &options(|o| o.coordinates = Coordinates::Lengths))).x < 0.002);
    // A thin rod at the origin is only a rod.
    bake(Shape::cuboid([0.001, 0.001, 20.0]).source(), &Options::default());
}

#[test]
fn prj_files_are_read_and_must_agree() {
    let folder = tempfile::tempdir().unwrap();
    let tile = |name: &str, crs: &str| {
        let path = folder.path().join(name);
        std::fs::write(&path, "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n").unwrap();
        std::fs::write(path.with_extension("prj"), crs).unwrap();
        Source::file(path)
    };
    let (west, east) = (tile("west.obj", r#"PROJCS["zone 32"]"#), tile("east.obj", r#"PROJCS["zone 33"]"#));
    assert_eq!(bake(west.clone(), &Options::default()).model.header().crs.as_deref(), Some(r#"PROJCS["zone 32"]"#));
    assert!(refusal(&[west, east], &Options::default()).contains("east.obj: its reference system differs"));
}
