//! A wavy sheet of red, green and blue tiles, at map coordinates, in each form that a model can take.

use std::fs::{self, File};
use std::path::Path;

const SIDE: usize = 128;
const TILES: usize = 8;

/// A low view, in which the waves hide one another and the near tiles need the most detail.
pub const VIEW: &str = "--size 320x240 --eye 500003,5399993,8 --target 500005,5400004,0";

fn places(side: usize) -> impl Iterator<Item = [f64; 2]> {
    (0..side * side).map(move |number| [number % side, number / side].map(|step| (step as f64 + 0.5) / side as f64))
}

fn position([u, v]: [f64; 2]) -> String {
    let height = 0.5 * (14.0 * u).sin() * (11.0 * v + 3.0 * u).cos();
    format!("{:.4} {:.4} {height:.4}", 500_000.0 + 10.0 * u, 5_400_000.0 + 10.0 * v)
}

/// The pattern has no symmetry, so that a texture that is flipped or turned shows.
fn colour(place: [f64; 2]) -> [u8; 3] {
    let [column, row] = place.map(|share| (share * TILES as f64) as usize);
    let mut colour = [40; 3];
    colour[(column + row * row + column * row / 3) % 3] = 220;
    colour
}

fn squares() -> impl Iterator<Item = [usize; 4]> {
    let corners = (0..SIDE * (SIDE - 1)).filter(|corner| corner % SIDE < SIDE - 1);
    corners.map(|corner| [corner, corner + 1, corner + SIDE + 1, corner + SIDE])
}

/// Writes `mesh.ply`, `cloud.ply` and `textured.obj`.
pub fn write(folder: &Path) {
    let save = |name: &str, parts: &[&str]| fs::write(folder.join(name), parts.concat()).unwrap();
    let lines = |lines: &mut dyn Iterator<Item = String>| lines.map(|line| line + "\n").collect::<String>();

    let doubles = ["x", "y", "z"].map(|name| format!("property double {name}\n")).concat();
    let bytes = ["red", "green", "blue"].map(|name| format!("property uchar {name}\n")).concat();
    let header = format!("ply\nformat ascii 1.0\nelement vertex {}\n{doubles}{bytes}", SIDE * SIDE);
    let face_header = format!("element face {}\nproperty list uchar int vertex_indices\n", squares().count());
    let vertices = lines(&mut places(SIDE).map(|place| {
        let [red, green, blue] = colour(place);
        format!("{} {red} {green} {blue}", position(place))
    }));
    let faces = lines(&mut squares().map(|[a, b, c, d]| format!("4 {a} {b} {c} {d}")));
    save("mesh.ply", &[&header, &face_header, "end_header\n", &vertices, &faces]);
    save("cloud.ply", &[&header, "end_header\n", &vertices]);

    // An OBJ's v runs up the image.
    let vertices = lines(&mut places(SIDE).map(|[u, v]| format!("v {}\nvt {u} {}", position([u, v]), 1.0 - v)));
    let face = |square: [usize; 4]| square.map(|corner| format!(" {0}/{0}", corner + 1)).concat();
    let faces = lines(&mut squares().map(|square| format!("f{}", face(square))));
    save("textured.obj", &["mtllib tiles.mtl\nusemtl tiles\n", &vertices, &faces]);
    save("tiles.mtl", &["newmtl tiles\nmap_Kd tiles.png\n"]);
    let mut encoder = png::Encoder::new(File::create(folder.join("tiles.png")).unwrap(), 256, 256);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header().unwrap().write_image_data(&places(256).flat_map(colour).collect::<Vec<_>>()).unwrap();
}
