//! Images of other formats and colour spaces, UDIM sets, and the memory that images take.

use std::fmt::Write;

use image::codecs::png::PngEncoder;
use image::{DynamicImage, ImageEncoder, Rgb, RgbImage};

use super::{QUADRANTS, assert_shows, assert_shows_quadrants, cut, quadrants, write_wall};
use crate::out_of_core::run_in_least_memory;
use crate::support::Sandbox;

fn linear(byte: u8) -> f32 {
    ((f32::from(byte) / 255.0 + 0.055) / 1.055).powf(2.4)
}

/// An uncompressed OpenEXR file of the image's light, times `gain`.
fn exr(image: &RgbImage, gain: f32) -> Vec<u8> {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let channel = |name: &u8| [vec![*name, 0], words(&[2, 0, 1, 1])].concat();
    let window = words(&[0, 0, image.width() - 1, image.height() - 1]);
    let attributes = [
        ("channels\0chlist\0", b"BGR".iter().flat_map(channel).chain([0]).collect()),
        ("compression\0compression\0", vec![0]),
        ("dataWindow\0box2i\0", window.clone()),
        ("displayWindow\0box2i\0", window),
        ("lineOrder\0lineOrder\0", vec![0]),
    ];
    let mut file = words(&[20_000_630, 2]);
    for (name, value) in attributes {
        file.extend([name.into(), words(&[value.len() as u32]), value].concat());
    }
    file.push(0);
    let row_bytes = 12 * image.width();
    let first_row = file.len() as u32 + 8 * image.height();
    file.extend((0..image.height()).flat_map(|y| words(&[first_row + y * (8 + row_bytes), 0])));
    for y in 0..image.height() {
        file.extend(words(&[y, row_bytes]));
        for channel in [2, 1, 0] {
            file.extend((0..image.width()).flat_map(|x| (gain * linear(image[(x, y)][channel])).to_le_bytes()));
        }
    }
    file
}

/// The quadrants as a PNG whose samples are linear light, with a profile that says so.
fn linear_png() -> Vec<u8> {
    let mut profile = moxcms::ColorProfile::new_srgb();
    profile.cicp = None;
    for curve in [&mut profile.red_trc, &mut profile.green_trc, &mut profile.blue_trc] {
        *curve = Some(moxcms::curve_from_gamma(1.0));
    }
    let mut image = DynamicImage::from(quadrants(64)).into_rgb16();
    image.iter_mut().for_each(|sample| *sample = (linear((*sample >> 8) as u8) * 65535.0) as u16);
    let mut file = Vec::new();
    let mut encoder = PngEncoder::new(&mut file);
    encoder.set_icc_profile(profile.encode().unwrap()).unwrap();
    DynamicImage::from(image).write_with_encoder(encoder).unwrap();
    file
}

/// Bakes `wall.obj`, and returns what the bake left out of its image.
fn bake_wall(sandbox: &Sandbox) -> Vec<String> {
    let left_out = sandbox.json("bake wall.obj -o model.ptree")["left_out"].take();
    let mut left_out: Vec<String> = serde_json::from_value(left_out).unwrap();
    left_out.retain(|what| what != "material names");
    left_out
}

#[test]
fn other_formats_and_profiles_look_the_same_in_a_bake_and_in_a_glb() {
    let sandbox = Sandbox::new();
    quadrants(64).save(sandbox.path("wall.bmp")).unwrap();
    quadrants(64).save(sandbox.path("wall.tga")).unwrap();
    sandbox.write("wall.exr", exr(&quadrants(64), 1.0));
    sandbox.write("wall.png", linear_png());
    let depth = "image bits beyond 8 a channel";
    let lacks: [&[&str]; 4] = [&[], &[], &[depth], &["colour profiles (converted to sRGB)", depth]];
    for (name, left_out) in ["wall.bmp", "wall.tga", "wall.exr", "wall.png"].into_iter().zip(lacks) {
        write_wall(&sandbox, name, [0.0, 1.0]);
        assert_eq!(bake_wall(&sandbox), left_out);
        assert_shows_quadrants(&cut(&sandbox, ""));
        sandbox.succeed("glb wall.obj -o wall.glb");
        sandbox.succeed("bake wall.glb -o model.ptree");
        assert_shows_quadrants(&cut(&sandbox, ""));
    }
    sandbox.write("wall.exr", exr(&quadrants(64), 2.0));
    write_wall(&sandbox, "wall.exr", [0.0, 1.0]);
    assert_eq!(bake_wall(&sandbox), [depth, "high dynamic range (clipped at white)"]);
}

/// Writes `wall.obj` with a square for each of the four first tiles, at its own texture coordinates, and with the
/// image that `name` gives for its column and row.
fn write_tiled_wall(sandbox: &Sandbox, name: impl Fn(u32, u32) -> String) {
    let mut library = String::new();
    let mut model = String::from("mtllib wall.mtl\n");
    for (column, row) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
        let name = name(column, row);
        writeln!(library, "newmtl {name}\nmap_Kd {name}").unwrap();
        writeln!(model, "usemtl {name}").unwrap();
        for (u, v) in [(column, row), (column + 1, row), (column + 1, row + 1), (column, row + 1)] {
            writeln!(model, "v {u} {v} 0\nvt {u} {v}").unwrap();
        }
        model += "f -4/-4 -3/-3 -2/-2 -1/-1\n";
    }
    sandbox.write("wall.mtl", library);
    sandbox.write("wall.obj", model);
}

#[test]
fn each_udim_tile_shows_its_own_image() {
    let sandbox = Sandbox::new();
    let number = |column: u32, row: u32| 1001 + column + 10 * row;
    let tiles = [(0, 0), (1, 0), (0, 1), (1, 1)].into_iter().zip(QUADRANTS);
    for ((column, row), colour) in tiles.clone() {
        // Only its top left quarter has the colour. Tiles need not be of one size.
        let side = 32 << column;
        let image = RgbImage::from_fn(side, side, |x, y| Rgb(if x.max(y) < side / 2 { colour } else { [90; 3] }));
        let from_one = format!("one_u{}_v{}", column + 1, row + 1);
        for stem in [format!("a.{}", number(column, row)), from_one, format!("zero_u{column}_v{row}")] {
            image.save(sandbox.path(&format!("{stem}.png"))).unwrap();
        }
    }
    let assert_tiles_show = |model: &str| {
        sandbox.succeed(&format!("bake {model} -o model.ptree"));
        let scene = cut(&sandbox, "");
        for ((column, row), colour) in tiles.clone() {
            assert_shows(&scene, [f64::from(column) + 0.2, f64::from(row) + 0.8], colour);
            assert_shows(&scene, [f64::from(column) + 0.2, f64::from(row) + 0.2], [90; 3]);
        }
    };
    for stem in ["a.%(UDIM)d", "a.1001", "one_<UVTILE>", "one_u<U>_v<V>", "zero_u<u>_v<v>", "a.<UDIM>"] {
        write_tiled_wall(&sandbox, |_, _| format!("{stem}.png"));
        assert_tiles_show("wall.obj");
    }
    sandbox.succeed("glb wall.obj -o wall.glb");
    assert_tiles_show("wall.glb");
    // Meshroom writes a material for each tile.
    write_tiled_wall(&sandbox, |column, row| format!("a.{}.png", number(column, row)));
    assert_tiles_show("wall.obj");

    std::fs::remove_file(sandbox.path("a.1012.png")).unwrap();
    write_tiled_wall(&sandbox, |_, _| "a.<udim>.png".into());
    sandbox.run("bake wall.obj").failed_saying(&["a.1012.png", "not found"]);
}

#[test]
fn a_single_image_that_is_named_like_a_first_tile_repeats() {
    let sandbox = Sandbox::new();
    quadrants(64).save(sandbox.path("brick_1001.png")).unwrap();
    write_wall(&sandbox, "brick_1001.png", [1.0, 2.0]);
    sandbox.bake("wall.obj", "");
    assert_shows_quadrants(&cut(&sandbox, ""));
}

#[test]
fn the_first_refusal_names_a_budget_that_will_do_for_the_images() {
    let sandbox = Sandbox::new();
    quadrants(64).save(sandbox.path("wall.png")).unwrap();
    write_wall(&sandbox, "wall.png", [0.0, 1.0]);
    run_in_least_memory(&sandbox, "bake wall.obj -o model.ptree");

    // A run-length TGA of 8,192 x 6,144 texels of one colour, of which the wall shows a corner.
    let header = [0, 0, 10, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 32, 0, 24, 24, 0];
    sandbox.write("wall.tga", [header.to_vec(), [255, 30, 60, 200].repeat(64 * 6144)].concat());
    write_wall(&sandbox, "wall.tga", [0.0, 0.01]);
    run_in_least_memory(&sandbox, "bake wall.obj -o model.ptree");
    assert_shows(&cut(&sandbox, ""), [0.5, 0.4], [200, 60, 30]);
}
