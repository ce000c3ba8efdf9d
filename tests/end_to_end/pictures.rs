//! `render` and `demo`.

use std::collections::HashSet;

use glam::DVec3;
use image::RgbImage;

use crate::support::geometry::{cube, moved, urn};
use crate::support::{Sandbox, baked_urn, count};

/// Renders on black, which no lit surface is.
pub fn render(sandbox: &Sandbox, arguments: &str) -> RgbImage {
    sandbox.succeed(&format!("render {arguments} -o picture.png --size 200x150 --background 000000"));
    image::load_from_memory(&sandbox.read("picture.png")).unwrap().into_rgb8()
}

fn covered(picture: &RgbImage) -> impl Iterator<Item = [u32; 2]> {
    picture.enumerate_pixels().filter(|(_, _, pixel)| pixel.0 != [0; 3]).map(|(x, y, _)| [x, y])
}

/// The first and last column, and the first and last row, that show anything.
fn extent(picture: &RgbImage) -> [[u32; 2]; 2] {
    [0, 1].map(|axis| {
        let places = || covered(picture).map(move |pixel| pixel[axis]);
        [places().min().expect("an empty picture"), places().max().unwrap()]
    })
}

#[track_caller]
pub fn assert_framed(picture: &RgbImage) {
    let [[left, right], [top, bottom]] = extent(picture);
    assert!(left > 0 && top > 0 && right < 199 && bottom < 149, "cropped: {:?}", extent(picture));
    assert!(right - left > 150 || bottom - top > 112, "small: {:?}", extent(picture));
}

/// The mean difference of a channel.
pub fn difference(a: &RgbImage, b: &RgbImage) -> f64 {
    a.iter().zip(b.iter()).map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>() / a.len() as f64
}

#[test]
fn a_cube_appears_where_perspective_puts_it() {
    let sandbox = Sandbox::new();
    sandbox.bake_mesh(&cube(), "");
    // The focal length is 75 pixels and the near face 1.5 away, with its bottom left corner on the line of sight.
    let camera = "model.ptree --eye 0,0,2.5 --target 0,0,0 --fov 90";
    let picture = render(&sandbox, camera);
    assert_eq!((picture.dimensions(), extent(&picture)), ((200, 150), [[100, 149], [25, 74]]));
    assert_eq!(covered(&picture).count(), 50 * 50);
    assert_eq!(extent(&render(&sandbox, &format!("{camera} --up -y --zoom 0.5"))), [[75, 99], [75, 99]]);

    assert_eq!(covered(&render(&sandbox, "model.ptree --eye 0.5,0.1,0.5 --target 1,0,1")).count(), 200 * 150);
    sandbox
        .succeed("render model.ptree -o away.png --eye 0,0,5 --target 0,0,9 --size 8x8")
        .said(&["nothing is in view"]);
}

#[test]
fn the_default_view_frames_a_model_whatever_its_units_and_place() {
    let sandbox = Sandbox::new();
    let pictures = [(1.0, 0.0), (1e-6, 0.0), (1e3, -4e3), (3.0, 5e6)].map(|(scale, shift)| {
        sandbox.bake_mesh(&moved(urn(8_000), |position| position * scale + DVec3::splat(shift)), "--bits 14");
        render(&sandbox, "model.ptree --up y")
    });
    assert_framed(&pictures[0]);
    assert!(pictures.iter().all(|picture| difference(picture, &pictures[0]) < 0.5));
}

#[test]
fn coarse_cuts_and_patches_can_be_seen() {
    let sandbox = baked_urn();
    let finest = render(&sandbox, "urn.ptree --error 0 --threads 1");
    assert_eq!(finest, render(&sandbox, "urn.ptree --error 0 --threads 3"));
    let [by_camera, coarse] =
        ["", "--triangles 3000"].map(|limit| difference(&finest, &render(&sandbox, &format!("urn.ptree {limit}"))));
    assert!(by_camera < coarse / 2.0 && coarse < 6.0, "{by_camera} {coarse}");

    let hues = |arguments: &str| {
        let picture = render(&sandbox, &format!("urn.ptree {arguments}"));
        let bright =
            picture.pixels().map(|pixel| pixel.0.map(i32::from)).filter(|colour| colour.iter().sum::<i32>() > 300);
        let order = |[red, green, blue]: [i32; 3]| [red - green, green - blue, blue - red].map(|lead| lead > 40);
        bright.map(order).collect::<HashSet<_>>().len()
    };
    assert!(hues("--show patches") >= 6 && hues("--show shape") <= 2);
    assert!(difference(&finest, &render(&sandbox, "urn.ptree --error 0 --wireframe")) > 3.0);
}

#[test]
fn demo_leaves_a_sound_model_and_says_where_its_picture_is() {
    let sandbox = Sandbox::new();
    let said = sandbox.succeed("demo --triangles 30k").stdout;
    let pictures: Vec<_> = said.split_whitespace().filter(|word| word.ends_with(".png")).collect();
    assert!(!pictures.is_empty() && said.contains("30,000"), "{said}");
    let picture = image::load_from_memory(&sandbox.read(pictures[0])).unwrap().into_rgb8();
    assert!(picture.pixels().collect::<HashSet<_>>().len() > 10_000);
    assert_eq!(count(&sandbox.json("info patchtree-demo/urn.ptree")["triangles"]), 30_000);
    sandbox.succeed("verify patchtree-demo/urn.ptree");
}
