//! What a glTF material shows, through `bake`, `extract` and `glb`.

use std::io::Cursor;

use image::codecs::jpeg::JpegEncoder;
use image::codecs::png::PngEncoder;
use image::metadata::Orientation;
use image::{ImageDecoder, ImageEncoder, ImageReader, Rgb, RgbImage};
use serde_json::{Value, json};

use super::file::Glb;
use super::scene::{SIDE, Scene, grid};
use super::{assert_valid, bake};
use crate::support::Sandbox;

/// A unit square under `in.png`, which is plain white.
fn square(sandbox: &Sandbox, material: Value) -> Scene {
    RgbImage::from_pixel(64, 64, Rgb([255; 3])).save(sandbox.path("in.png")).unwrap();
    let mut scene = Scene::new();
    let attributes =
        json!({ "POSITION": scene.floats(grid().map(|[u, v]| [u, v, 0.0])), "TEXCOORD_0": scene.floats(grid()) });
    let indices = scene.squares(0..SIDE);
    scene.primitive(json!({ "attributes": attributes, "indices": indices, "material": 0 }));
    scene.json["materials"] = json!([material]);
    scene.json["textures"] = json!([{ "source": 0 }]);
    scene.json["images"] = json!([{ "uri": "in.png" }]);
    scene
}

fn textured() -> Value {
    json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } })
}

#[test]
fn vertex_colours_multiply_the_image_in_every_output() {
    let sandbox = Sandbox::new();
    let mut scene = square(&sandbox, textured());
    RgbImage::from_pixel(64, 64, Rgb([255, 188, 0])).save(sandbox.path("in.png")).unwrap();
    scene.json["meshes"][0]["primitives"][0]["attributes"]["COLOR_0"] =
        scene.floats(grid().map(|[u, _]| [u; 3])).into();
    scene.write(&sandbox);
    sandbox.bake("in.gltf", "");
    sandbox.succeed("extract model.ptree -o again.glb");
    for input in ["in.gltf", "again.glb"] {
        sandbox.bake(input, "--textures-to-colours");
        let painted = sandbox.extract("model.ptree");
        // Half of the light is 188 in sRGB, and a quarter is 137.
        for (x, expected) in [(0.0, [0, 0, 0]), (0.5, [188, 137, 0]), (1.0, [255, 188, 0])] {
            let vertex = painted.mesh.positions.iter().position(|position| (position[0] - x).abs() < 1e-3).unwrap();
            let found = painted.colour(vertex as u32);
            assert!(found.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 4), "{input}: {found:?} at {x}");
        }
    }
}

#[test]
fn unlit_survives_a_round_trip_and_nothing_else_becomes_unlit() {
    let sandbox = Sandbox::new();
    let unlit = json!({ "KHR_materials_unlit": {} });
    for (extensions, options) in [(&unlit, ""), (&unlit, "--no-textures"), (&Value::Null, "")] {
        let mut scene = square(&sandbox, textured());
        scene.json["materials"][0]["extensions"] = extensions.clone();
        scene.write(&sandbox);
        sandbox.bake("in.gltf", options);
        sandbox.succeed("extract model.ptree -o out.glb");
        assert_valid(&sandbox.path("out.glb"));
        let json = Glb::read(&sandbox.path("out.glb")).json;
        assert_eq!(&json["materials"][0]["extensions"], extensions);
        assert!(json["asset"]["copyright"].is_null());
    }
}

#[test]
fn no_size_of_an_image_asks_to_be_turned() {
    // Little-endian TIFF with one entry: the orientation, a short, is 6.
    const EXIF: &[u8] = b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0";
    fn encode(mut encoder: impl ImageEncoder, image: &RgbImage) {
        encoder.set_exif_metadata(EXIF.into()).unwrap();
        image.write_with_encoder(encoder).unwrap();
    }
    let orientation = |bytes: &[u8]| {
        ImageReader::new(Cursor::new(bytes))
            .with_guessed_format()
            .unwrap()
            .into_decoder()
            .unwrap()
            .orientation()
            .unwrap()
    };
    let noise = |x: u32, y: u32| ((x * 31 + y * 57).wrapping_mul(2_654_435_761) >> 24) as u8;
    let image = RgbImage::from_fn(512, 256, |x, y| Rgb([if x < 256 { 250 } else { 0 }, noise(x, y), noise(y, x)]));
    let [mut jpeg, mut png] = [Vec::new(), Vec::new()];
    encode(JpegEncoder::new(&mut jpeg), &image);
    encode(PngEncoder::new(&mut png), &image);

    let sandbox = Sandbox::new();
    square(&sandbox, textured()).write(&sandbox);
    for source in [jpeg, png] {
        assert_eq!(orientation(&source), Orientation::Rotate90);
        sandbox.write("in.png", &source);
        let sizes = bake(&sandbox, "in.gltf", "").sizes(0);
        assert!(sizes.len() > 1);
        assert!(image::load_from_memory(&sizes[0]).unwrap() == image::load_from_memory(&source).unwrap());
        for size in sizes {
            let pixels = image::load_from_memory(&size).unwrap().into_rgb8();
            assert_eq!(orientation(&size), Orientation::NoTransforms);
            assert!(pixels.width() == 2 * pixels.height() && pixels[(4, 4)][0] > 200);
        }
    }
}
