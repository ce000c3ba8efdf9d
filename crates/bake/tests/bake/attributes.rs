//! Colours, normals, hard edges and scalars.

use std::collections::HashMap;

use glam::DVec3;
use patchtree::ColourFormat;
use patchtree_bake::{Options, Scalar, ScalarType, Source};

use crate::shapes::Shape;
use crate::support::{bake, cross, options, positions, try_bake};

#[test]
fn each_vertex_keeps_its_colour_normal_and_scalars() {
    let mut shape = Shape::torus(60);
    let numbers = || 0..7200u32;
    shape.vertices.colours = numbers().map(|n| [n as u8, (n >> 5) as u8, 9, 255 - (n % 3) as u8]).collect();
    shape.vertices.normals = numbers().map(|n| [(n as f32).sin() * 3.0, (n as f32).cos(), -0.5]).collect();
    let columns: [fn(f64) -> f64; 3] = [|n| 100.0 - n, |n| n * 0.25, |n| n / 7.0];
    shape.vertices.scalars = columns.iter().map(|value| numbers().map(|n| value(n.into())).collect()).collect();
    let names = [("class", ScalarType::I16), ("quality", ScalarType::F32), ("time", ScalarType::F64)];
    let scalars = names.map(|(name, kind)| Scalar { name: name.into(), kind });

    let baked = bake(Source::mesh_with_scalars(&shape.vertices, &shape.triangles, &scalars), &Options::default());
    let header = baked.model.header();
    assert!(header.attribute_names().eq(["position", "normal", "colour", "class", "quality", "time"]));
    let by_point: HashMap<_, _> = shape.vertices.positions.iter().map(|&p| baked.point_of(p.into())).zip(0..).collect();
    for corner in baked.finest().as_flattened() {
        let vertex: usize = by_point[&corner.point];
        assert_eq!(corner.colour, shape.vertices.colours[vertex]);
        assert!(corner.normal.angle_between(shape.vertices.normals[vertex].map(f64::from).into()).to_degrees() < 1.0);
        let [class, quality, low, high] = corner.scalars;
        let time = f64::from_bits(u64::from(high) << 32 | u64::from(low));
        assert_eq!([f64::from(class as i32), f32::from_bits(quality).into(), time], columns.map(|c| c(vertex as f64)));
    }
}

#[test]
fn face_colours_and_corner_normals_survive() {
    let mut shape = Shape::torus(60);
    let flat = |face: [DVec3; 3]| cross(face).normalize().as_vec3().to_array();
    shape.triangles.normals = shape.corners().into_iter().map(|face| [flat(face); 3]).collect();
    shape.triangles.colours = (0..14_400u32).map(|face| [face as u8, (face >> 8) as u8, 0, 255]).collect();
    let baked = bake(shape.source(), &Options::default());
    assert_eq!(baked.model.header().schema.colour, Some(ColourFormat::Rgb8));
    let source = shape.corners();
    for face in baked.finest() {
        let original = source[usize::from(u16::from_le_bytes([face[0].colour[0], face[0].colour[1]]))];
        for corner in face {
            assert!(corner.colour == face[0].colour && original.map(|p| baked.point_of(p)).contains(&corner.point));
            assert!(corner.normal.angle_between(cross(original)).to_degrees() < 1.0);
        }
    }
}

#[test]
fn a_box_without_normals_has_hard_edges_unless_asked() {
    let bend = |options: &Options| {
        let finest = bake(Shape::cuboid([1.0, 2.0, 3.0]).source(), options).finest();
        let angles = finest.iter().zip(positions(&finest)).map(|(face, at)| face[0].normal.angle_between(cross(at)));
        angles.fold(0.0, f64::max).to_degrees()
    };
    assert!(bend(&Options::default()) < 0.01);
    assert!(bend(&options(|o| o.crease_angle = Some(180.0))) > 30.0);
}

#[test]
fn creases_agree_between_buckets() {
    const SIDE: u32 = 270;
    // Ridges at right angles, three quads wide, which the buckets' borders must cross.
    let height = |x: u32| f64::from((x % 6).abs_diff(3));
    let points = (0..=SIDE).flat_map(|y| (0..=SIDE).map(move |x| [f64::from(x), f64::from(y), height(x)]));
    let firsts = (0..SIDE * SIDE).map(|quad| quad + quad / SIDE);
    let faces = firsts.flat_map(|v| [[v, v + 1, v + SIDE + 2], [v, v + SIDE + 2, v + SIDE + 1]]);
    let finest = bake(Shape::new(points.collect(), faces.collect()).soup().source(), &Options::default()).finest();
    for (face, at) in finest.iter().zip(positions(&finest)) {
        assert!(face.iter().all(|corner| corner.normal.angle_between(cross(at)).to_degrees() < 3.0));
    }
}

#[test]
fn an_input_without_attributes_joins_one_that_has_them() {
    let (mut painted, plain) = (Shape::torus(40), Shape::torus(40).moved(|point| point + 5.0 * DVec3::X));
    painted.vertices.colours = vec![[200, 10, 10, 255]; painted.vertices.len()];
    painted.vertices.normals = vec![[0.0, 1.0, 0.0]; painted.vertices.len()];
    let finest = try_bake(&[plain.source(), painted.source()], &Options::default()).unwrap().finest();
    for (face, at) in finest.iter().zip(positions(&finest)) {
        if at[0].x < 2.5 {
            assert_eq!((face[0].colour, face[0].normal), ([200, 10, 10, 255], DVec3::Y));
        } else {
            assert!(face[0].colour == [255; 4] && face[0].normal.dot(cross(at).normalize()) > 0.8);
        }
    }
    let bare = bake(painted.source(), &options(|o| (o.normals, o.colours) = (false, false)));
    assert!(bare.model.header().attribute_names().eq(["position"]));
}
