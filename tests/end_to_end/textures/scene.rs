//! A textured OBJ file in memory, and what it looks like.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use glam::{DMat3, DVec2, DVec3, DVec4};
use image::RgbaImage;
use patchtree_ops::distance::Mesh;

use crate::support::geometry::soup;

#[derive(Clone, Copy)]
pub struct Face {
    pub corners: [DVec3; 3],
    /// With v upwards.
    pub uvs: [DVec2; 3],
    pub material: usize,
}

#[derive(Default)]
pub struct Scene {
    pub faces: Vec<Face>,
    /// A material with no image has one texel of its colour.
    pub images: Vec<RgbaImage>,
}

impl Face {
    pub fn point(&self, weights: DVec3) -> DVec3 {
        DMat3::from_cols(self.corners[0], self.corners[1], self.corners[2]) * weights
    }

    pub fn cross(&self) -> DVec3 {
        (self.corners[1] - self.corners[0]).cross(self.corners[2] - self.corners[0])
    }
}

fn lines(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.lines().filter_map(|line| line.trim().split_once(char::is_whitespace)).map(|(key, rest)| (key, rest.trim()))
}

fn numbers<const N: usize>(text: &str) -> [f64; N] {
    let mut words = text.split_whitespace();
    [(); N].map(|()| words.next().unwrap().parse().unwrap())
}

/// The weights of a triangle's corners at a point in its plane.
pub fn weights([a, b, c]: [DVec2; 3], at: DVec2) -> DVec3 {
    let [a, b, c] = [a - at, b - at, c - at];
    let areas = DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b));
    areas / areas.element_sum()
}

/// Bilinear filtering, with repeats.
pub fn sample(image: &RgbaImage, uv: DVec2) -> DVec4 {
    let size = DVec2::new(image.width().into(), image.height().into());
    let at = DVec2::new(uv.x, 1.0 - uv.y) * size - 0.5;
    let (low, share) = (at.floor(), at - at.floor());
    let texel = |offset: DVec2| {
        let place = (low + offset).rem_euclid(size);
        DVec4::from(image[(place.x as u32, place.y as u32)].0.map(f64::from))
    };
    texel(DVec2::ZERO).lerp(texel(DVec2::X), share.x).lerp(texel(DVec2::Y).lerp(texel(DVec2::ONE), share.x), share.y)
}

impl Scene {
    pub fn read(path: &Path) -> Self {
        let (mut scene, mut names) = (Self::default(), HashMap::new());
        let (mut positions, mut uvs, mut material) = (Vec::new(), Vec::new(), 0);
        for (key, rest) in lines(&fs::read_to_string(path).unwrap()) {
            match key {
                "mtllib" => scene.read_library(&path.with_file_name(rest.trim_start_matches("./")), &mut names),
                "usemtl" => material = names.get(rest).copied().unwrap_or(0),
                "v" => positions.push(DVec3::from(numbers(rest))),
                "vt" => uvs.push(DVec2::from(numbers(rest))),
                "f" => {
                    let words: [&str; 3] = rest.split_whitespace().collect::<Vec<_>>().try_into().unwrap();
                    let index = |word: &str, n: usize| word.split('/').nth(n).unwrap().parse::<usize>().unwrap() - 1;
                    let corners = words.map(|word| positions[index(word, 0)]);
                    scene.faces.push(Face { corners, uvs: words.map(|word| uvs[index(word, 1)]), material });
                }
                _ => {}
            }
        }
        scene
    }

    fn read_library(&mut self, path: &Path, names: &mut HashMap<String, usize>) {
        for (key, rest) in lines(&fs::read_to_string(path).unwrap()) {
            match (key, self.images.last_mut()) {
                ("newmtl", _) => {
                    names.insert(rest.into(), self.images.len());
                    self.images.push(RgbaImage::new(1, 1));
                }
                ("Kd", Some(image)) => {
                    let [red, green, blue] = numbers(rest).map(|value| (value * 255.0).round() as u8);
                    image[(0, 0)].0 = [red, green, blue, 255];
                }
                ("map_Kd", Some(image)) => *image = image::open(path.with_file_name(rest)).unwrap().into_rgba8(),
                _ => {}
            }
        }
    }

    pub fn mesh(&self) -> Mesh {
        soup(self.faces.iter().map(|face| face.corners))
    }

    pub fn colour(&self, face: &Face, weights: DVec3) -> DVec4 {
        sample(&self.images[face.material], face.uvs[0] * weights.x + face.uvs[1] * weights.y + face.uvs[2] * weights.z)
    }

    /// The colour of the highest face over a place in the plane z = 0.
    pub fn seen_from_above(&self, at: DVec2) -> DVec4 {
        let hits = self.faces.iter().map(|face| (face, weights(face.corners.map(DVec3::truncate), at)));
        let inside = hits.filter(|(_, weights)| weights.is_finite() && weights.min_element() >= -1e-9);
        let (face, weights) = inside.max_by(|a, b| a.0.point(a.1).z.total_cmp(&b.0.point(b.1).z)).unwrap();
        self.colour(face, weights)
    }

    /// The length of a texel on a face.
    pub fn texel(&self, face: &Face) -> f64 {
        let (image, [a, b, c]) = (&self.images[face.material], face.uvs);
        (face.cross().length() / (b - a).perp_dot(c - a).abs() / f64::from(image.width() * image.height())).sqrt()
    }

    /// The luma of an unlit square picture, `side` pixels across and 53 degrees wide, from four samples a pixel.
    pub fn draw(&self, eye: DVec3, target: DVec3, side: usize) -> Vec<f64> {
        let (forward, size) = ((target - eye).normalize(), 2 * side);
        let (right, down) = forward.any_orthonormal_pair();
        let mut samples = vec![(0.0, 0.0); size * size];
        for face in &self.faces {
            let view = face.corners.map(|corner| DMat3::from_cols(right, down, forward).transpose() * (corner - eye));
            let nearness = DVec3::from(view.map(|corner| corner.z.recip()));
            let screen @ [a, b, c] = view.map(|corner| (corner.truncate() / corner.z + 0.5) * size as f64);
            let (low, high) = (a.min(b).min(c), (a.max(b).max(c) + 1.0).min(DVec2::splat(size as f64)));
            for y in (low.y as usize..high.y as usize).filter(|_| nearness.min_element() > 0.0) {
                for x in low.x as usize..high.x as usize {
                    let weights = weights(screen, DVec2::new(x as f64, y as f64) + 0.5) * nearness;
                    let total = weights.element_sum();
                    if weights.min_element() >= 0.0 && total > samples[y * size + x].0 {
                        let luma = self.colour(face, weights / total).dot(DVec4::new(0.299, 0.587, 0.114, 0.0));
                        samples[y * size + x] = (total, luma);
                    }
                }
            }
        }
        let pixel = |n: usize| [0, 1, size, size + 1].map(|k| samples[n / side * 2 * size + n % side * 2 + k].1 / 4.0);
        (0..side * side).map(|n| pixel(n).iter().sum()).collect()
    }
}

/// The mean structural similarity of two square pictures (Wang et al., 2004), in windows of 7 x 7 pixels. Windows that
/// show only background are left out.
pub fn ssim(one: &[f64], other: &[f64]) -> f64 {
    let side = one.len().isqrt();
    let window = |first: usize| {
        let mean =
            |value: &dyn Fn(usize) -> f64| (0..49).map(|n| value(first + n / 7 * side + n % 7)).sum::<f64>() / 49.0;
        let (a, b) = (mean(&|n| one[n]), mean(&|n| other[n]));
        let variances = mean(&|n| (one[n] - a).powi(2) + (other[n] - b).powi(2));
        let covariance = mean(&|n| (one[n] - a) * (other[n] - b));
        let [c1, c2] = [0.01f64, 0.03].map(|k| (k * 255.0).powi(2));
        (a + b > 0.0).then(|| (2.0 * a * b + c1) * (2.0 * covariance + c2) / ((a * a + b * b + c1) * (variances + c2)))
    };
    let firsts = (0..side - 6).step_by(2).flat_map(|y| (0..side - 6).step_by(2).map(move |x| y * side + x));
    let values: Vec<f64> = firsts.filter_map(window).collect();
    values.iter().sum::<f64>() / values.len() as f64
}
