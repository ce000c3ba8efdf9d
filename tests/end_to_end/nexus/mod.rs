//! Nexus files, in and out.

mod exporting;
mod extremes;
mod file;
mod importing;
mod real_nexus;

use std::collections::HashMap;

use glam::DVec3;
use image::RgbImage;
use patchtree_ops::distance::Mesh;

use crate::support::ply::Ply;
use crate::support::{Sandbox, point};

/// Bakes a file on a grid so fine that it adds no error to speak of, and extracts it at full detail.
#[track_caller]
fn import(sandbox: &Sandbox, name: &str) -> Ply {
    sandbox.succeed(&format!("bake {name} -o imported.ptree --bits 26 --normal-bits 12"));
    sandbox.extract("imported.ptree")
}

/// For each of `found`, the nearest of `expected`, which must lie within `tolerance` on each axis.
#[track_caller]
fn nearest(expected: &[[f64; 3]], found: &[[f64; 3]], tolerance: f64) -> Vec<u32> {
    let cell = |at: DVec3| (at / (2.0 * tolerance)).floor().as_i64vec3();
    let mut cells: HashMap<_, Vec<u32>> = HashMap::new();
    (0..).zip(expected).for_each(|(vertex, &at)| cells.entry(cell(at.into())).or_default().push(vertex));
    let search = |at: DVec3| {
        let first = cell(at - tolerance);
        let around = (0..8).filter_map(|bits| cells.get(&(first + glam::i64vec3(bits & 1, bits >> 1 & 1, bits >> 2))));
        let apart = |vertex: &u32| (DVec3::from(expected[*vertex as usize]) - at).abs().max_element();
        let best = around.flatten().min_by(|a, b| apart(a).total_cmp(&apart(b))).filter(|&it| apart(it) <= tolerance);
        *best.unwrap_or_else(|| panic!("nothing lies within {tolerance} of {at}"))
    };
    found.iter().map(|&at| search(at.into())).collect()
}

/// Asserts that two meshes have the same triangles, wound alike. Returns the expected vertex for each one found.
#[track_caller]
fn assert_same_surface(expected: &Mesh, found: &Mesh, tolerance: f64) -> Vec<u32> {
    let sorted = |mesh: &Mesh| {
        let numbers = nearest(&expected.positions, &mesh.positions, tolerance);
        let triangles = mesh.triangles.iter().map(|triangle| triangle.map(|vertex| numbers[vertex as usize]));
        let mut triangles: Vec<_> = triangles.map(|[a, b, c]| [a, b, c].min([b, c, a]).min([c, a, b])).collect();
        triangles.sort_unstable();
        (triangles, numbers)
    };
    let (triangles, numbers) = sorted(found);
    assert_eq!(found.triangles.len(), expected.triangles.len());
    assert!(triangles == sorted(expected).0, "the triangles differ");
    numbers
}

/// The widest angle between matched vertices' normals, in degrees, and the largest difference in a colour channel.
fn attribute_errors(expected: &Ply, found: &Ply, matches: &[u32]) -> (f64, u8) {
    (0..).zip(matches).fold((0.0, 0), |(angle, shade), (vertex, &source)| {
        let channels = found.colour(vertex).into_iter().zip(expected.colour(source));
        let apart = found.normal(vertex).angle_between(expected.normal(source)).to_degrees();
        (apart.max(angle), channels.map(|(a, b)| a.abs_diff(b)).fold(shade, u8::max))
    })
}

/// Asserts that two baked models look alike, to within a mean difference in each channel of each pixel.
#[track_caller]
fn assert_look_alike(sandbox: &Sandbox, models: [&str; 2], most: f64) {
    let bounds = &sandbox.json(&format!("info {}", models[0]))["bounds"];
    let (min, max) = (point(&bounds["min"]), point(&bounds["max"]));
    let [eye, target] = [max + (max - min) * 0.4, min.midpoint(max)].map(|at| format!("{},{},{}", at.x, at.y, at.z));
    let [expected, found] = models.map(|model| -> RgbImage {
        sandbox.succeed(&format!(
            "render {model} -o view.png --size 200x200 --pixel-error 0 --eye={eye} --target={target}"
        ));
        image::open(sandbox.path("view.png")).unwrap().into_rgb8()
    });
    let shown: Vec<_> =
        expected.pixels().zip(found.pixels()).filter(|(pixel, _)| **pixel != expected[(0, 0)]).collect();
    let apart = shown.iter().flat_map(|(a, b)| (0..3).map(|channel| f64::from(a[channel].abs_diff(b[channel]))));
    let mean = apart.sum::<f64>() / (3 * shown.len()) as f64;
    assert!(shown.len() > 2000 && mean <= most, "{} pixels differ by {mean}", shown.len());
}
