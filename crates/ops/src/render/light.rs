//! Lights a frame like a studio photograph, and averages its samples into pixels.
//!
//! Three lamps and a sky light each sample. Screen-space ambient occlusion darkens hollows: each pixel looks at the depths
//! along a spiral round it, and loses light for each that rises above its surface.

use glam::{Vec2, Vec3};
use image::RgbImage;
use rayon::prelude::*;

use super::frame::{Frame, Sample};

/// Directions towards the lamps in view space, and their light: a warm key, a cool fill and a rim.
const LAMPS: [(Vec3, Vec3); 3] = [
    (Vec3::new(-0.58, -0.64, -0.504), Vec3::new(1.0, 0.94, 0.84)),
    (Vec3::new(0.75, 0.05, -0.66), Vec3::new(0.17, 0.2, 0.26)),
    (Vec3::new(0.68, -0.45, 0.579), Vec3::new(0.42, 0.46, 0.52)),
];
const SKY: Vec3 = Vec3::new(0.26, 0.28, 0.32);
const GROUND: Vec3 = Vec3::new(0.11, 0.095, 0.08);

/// How much of their colour the backs of triangles keep, so that holes and flipped faces show.
const BACK_TINT: Vec3 = Vec3::new(0.55, 0.5, 0.5);

const OCCLUSION_TAPS: usize = 16;
/// How far round a pixel occluders are sought, as a share of the picture's height.
const OCCLUSION_REACH: f32 = 0.045;

/// Makes the picture, from `supersampling` squared samples a pixel. With no `background` there is a dark vignette.
pub fn shade_frame(frame: &Frame, supersampling: usize, background: Option<[u8; 3]>) -> RgbImage {
    let [width, height] = frame.lens.size.map(|samples| samples / supersampling);
    let linear: [f32; 256] = std::array::from_fn(|channel| from_srgb(channel as f32 / 255.0));
    let to_linear = |colour: [u8; 3]| Vec3::from_array(colour.map(|channel| linear[usize::from(channel)]));
    let ambient_access: Vec<Option<f32>> = (0..width * height)
        .into_par_iter()
        .map(|pixel| ambient_access(frame, [pixel % width, pixel / width], supersampling))
        .collect();

    let mut image = RgbImage::new(width as u32, height as u32);
    image.par_chunks_mut(3 * width).enumerate().for_each(|(y, row)| {
        for (x, pixel) in row.chunks_mut(3).enumerate() {
            let backdrop =
                background.map_or_else(|| vignette(x as f32 / width as f32, y as f32 / height as f32), to_linear);
            let open = smoothed(&ambient_access, width, [x, y]);
            let samples = (0..supersampling * supersampling).map(|within| {
                let [column, row] =
                    [x * supersampling + within % supersampling, y * supersampling + within / supersampling];
                let sample = &frame.samples[row * frame.lens.size[0] + column];
                if sample.nearness == 0.0 {
                    return backdrop;
                }
                let towards_eye = -frame.lens.unproject(Vec2::new(column as f32, row as f32), 1.0).normalize();
                shade(sample, to_linear(sample.colour), towards_eye, open)
            });
            let mean = samples.sum::<Vec3>() / (supersampling * supersampling) as f32;
            pixel.copy_from_slice(&mean.to_array().map(|channel| (to_srgb(channel) * 255.0 + 0.5) as u8));
        }
    });
    image
}

fn normal_of(sample: &Sample) -> Vec3 {
    Vec3::from_array(sample.normal.map(f32::from)).normalize_or(Vec3::NEG_Z)
}

fn shade(sample: &Sample, albedo: Vec3, towards_eye: Vec3, open: f32) -> Vec3 {
    let normal = normal_of(sample);
    let albedo = if sample.back { albedo * BACK_TINT } else { albedo };
    let mut light = albedo * GROUND.lerp(SKY, 0.5 - 0.5 * normal.y) * open;
    for (direction, lamp) in LAMPS {
        let gloss = normal.dot((direction + towards_eye).normalize_or_zero()).max(0.0).powi(40);
        let reflected = albedo + (albedo * 0.35 + 0.07) * gloss;
        light += reflected * lamp * normal.dot(direction).max(0.0) * (0.35 + 0.65 * open);
    }
    // Highlights roll off instead of clipping.
    light.map(|channel| if channel < 0.7 { channel } else { 1.0 - 0.09 / (channel - 0.4) })
}

/// How much of the sky a pixel's surface sees, judged from the depths round it.
fn ambient_access(frame: &Frame, [x, y]: [usize; 2], supersampling: usize) -> Option<f32> {
    let [width, height] = frame.lens.size;
    let look_up = |screen: Vec2| {
        let inside = screen.min_element() >= 0.0 && screen.x < width as f32 && screen.y < height as f32;
        let [column, row] = [screen.x as usize, screen.y as usize];
        let sample = inside.then(|| &frame.samples[row * width + column]).filter(|sample| sample.nearness > 0.0)?;
        Some((sample, frame.lens.unproject(Vec2::new(column as f32, row as f32) + 0.5, sample.nearness)))
    };
    let centre = (Vec2::new(x as f32, y as f32) + 0.5) * supersampling as f32;
    let (sample, point) = look_up(centre)?;
    let normal = normal_of(sample);
    let reach = OCCLUSION_REACH * height as f32;
    let range = 2.0 * reach * point.z / frame.lens.focal_length;

    // Each pixel of a 3 x 3 block takes its own ninth of one golden-angle spiral, which `smoothed` joins up again.
    let phase = (x % 3 * 3 + y % 3) as f32 / 9.0;
    let mut direction = Vec2::from_angle(phase * 4.0 * std::f32::consts::TAU);
    let mut blocked = 0.0;
    for tap in 0..OCCLUSION_TAPS {
        direction = direction.rotate(Vec2::new(-0.737_369, 0.675_49));
        let share = (tap as f32 + phase + 0.5) / OCCLUSION_TAPS as f32;
        if let Some((_, other)) = look_up(centre + direction * reach * share * share.sqrt()) {
            let (towards, distance) = (other - point).normalize_and_length();
            blocked += (towards.dot(normal) - 0.12).max(0.0) * (1.0 - (distance / range).powi(2)).max(0.0);
        }
    }
    Some((1.0 - 2.6 * blocked / OCCLUSION_TAPS as f32).max(0.1))
}

fn smoothed(ambient_access: &[Option<f32>], width: usize, [x, y]: [usize; 2]) -> f32 {
    let rows = ambient_access.chunks(width).skip(y.saturating_sub(1)).take(3);
    let block = rows.flat_map(|row| row[x.saturating_sub(1)..].iter().take(3)).flatten();
    let (sum, count) = block.fold((0.0, 0.0), |(sum, count), open| (sum + open, count + 1.0));
    if count > 0.0 { sum / count } else { 1.0 }
}

fn vignette(across: f32, down: f32) -> Vec3 {
    let glow = 1.0 / (1.0 + 5.0 * Vec2::new(across - 0.5, down - 0.45).length_squared()).powi(2);
    Vec3::new(0.004, 0.005, 0.007).lerp(Vec3::new(0.032, 0.037, 0.048), glow)
}

pub fn from_srgb(channel: f32) -> f32 {
    if channel <= 0.04045 { channel / 12.92 } else { ((channel + 0.055) / 1.055).powf(2.4) }
}

pub fn to_srgb(channel: f32) -> f32 {
    if channel <= 0.003_130_8 { channel * 12.92 } else { 1.055 * channel.powf(1.0 / 2.4) - 0.055 }
}
