//! What the generated surface looks like: a cast bronze urn, ornamented, corroded and measured with some noise.

use std::f32::consts::{PI, TAU};

use glam::{DVec3, Vec2, Vec3};

use crate::noise::octaves;
use crate::rings::Site;

/// The size in metres of the largest dents.
const LARGEST_DENT: f64 = 0.16;

const BRONZE: Vec3 = Vec3::new(112.0, 78.0, 44.0);
const POLISHED: Vec3 = Vec3::new(214.0, 168.0, 92.0);
const VERDIGRIS: Vec3 = Vec3::new(52.0, 108.0, 100.0);
const CRUST: Vec3 = Vec3::new(138.0, 184.0, 162.0);

/// A generated vertex.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vertex {
    /// In metres, with y up.
    pub position: [f32; 3],
    /// sRGB.
    pub colour: [u8; 3],
}

pub(crate) struct Urn {
    seed: u64,
    /// Enough for the last to be as fine as the mesh.
    octave_count: usize,
    scanner_noise: f32,
}

impl Urn {
    pub fn new(spacing: f64, seed: u64) -> Self {
        let octave_count = (LARGEST_DENT / spacing).log2().ceil().max(1.0) as usize;
        Self { seed, octave_count, scanner_noise: spacing.min(0.01) as f32 * 0.04 }
    }

    pub fn vertex(&self, site: &Site) -> Vertex {
        let (sine, cosine) = (site.turns * std::f64::consts::TAU).sin_cos();
        let outwards = DVec3::new(sine, 0.0, cosine);
        let point = outwards * site.station.radius + DVec3::Y * site.station.height;
        let normal = outwards * site.station.tangent.y - DVec3::Y * site.station.tangent.x;
        let relief = ornament(site.turns as f32, site.station.height as f32);

        // One series of noise gives both shape and colour: its coarse octaves are dents, and its fine ones pits.
        let mut dents = 0.0;
        let mut pits = 0.0;
        let mut blotches = 0.0;
        let mut speckle = 0.0;
        let mut depth = 0.0035;
        let mut weight = 1.0;
        for (octave, value) in octaves(point / LARGEST_DENT, self.seed).take(self.octave_count).enumerate() {
            if octave < 3 {
                dents += value * depth;
            } else {
                pits += value * depth;
                speckle += value * weight;
            }
            blotches += value * weight;
            depth *= 0.53;
            weight *= 0.72;
        }
        // Corrosion gathers in the hollows and is rough; handling keeps what stands out smooth and bright.
        let corrosion = smoothstep(-0.55, 0.35, blotches * 0.7 + 0.25 - relief * 85.0);
        let jitter = (f32::from((site.bits >> 32) as i16) + f32::from((site.bits >> 48) as i16)) / 32768.0;
        let height = relief + dents + pits * (0.9 + 1.9 * corrosion) + jitter * self.scanner_noise;

        let metal = BRONZE.lerp(POLISHED, (0.15 + relief * 42.0 + speckle * 0.7).clamp(0.0, 1.0));
        let patina = VERDIGRIS.lerp(CRUST, (0.15 + speckle * 0.9 + blotches * 0.15).clamp(-0.3, 1.0));
        let colour = metal.lerp(patina, corrosion) + jitter * 2.0;
        Vertex {
            position: (point + normal * f64::from(height)).as_vec3().to_array(),
            colour: colour.to_array().map(|channel| channel as u8),
        }
    }
}

/// How far the ornament stands out from the outline, in metres.
fn ornament(turns: f32, height: f32) -> f32 {
    // The place within one of `count` repeats round the urn, from -1 to 1.
    let repeat = |count: f32, shift: f32| (turns * count + shift + 64.0).fract() * 2.0 - 1.0;
    let band = |from: f32, to: f32| Some((height - from) / (to - from) * 2.0 - 1.0).filter(|up| up.abs() < 1.0);
    if let Some(up) = band(0.012, 0.05).or_else(|| band(0.905, 0.95)) {
        0.008 * dome(Vec2::new(repeat(44.0, 0.0), up))
    } else if let Some(up) = band(0.205, 0.44) {
        let lobe = dome(Vec2::new(repeat(22.0, up * 0.55), smoothstep(0.45, 1.15, up) * 1.1));
        0.022 * lobe * smoothstep(-1.0, -0.2, up)
    } else if let Some(up) = band(0.44, 0.472).or_else(|| band(0.648, 0.68)) {
        0.012 * dome(Vec2::new(repeat(72.0, up * 0.7) * 0.7, up))
    } else if let Some(up) = band(0.472, 0.648) {
        let between = Vec2::new(repeat(12.0, 0.5) * 1.24, up.abs() - 0.68);
        rosette(Vec2::new(repeat(12.0, 0.0) * 1.24, up) * 1.06) + 0.012 * dome(between / 0.19)
    } else if let Some(up) = band(0.68, 0.795) {
        leaf(repeat(26.0, 0.0), up)
    } else if let Some(up) = band(0.8, 0.895) {
        -0.007 * dome(Vec2::new(repeat(30.0, 0.0) * 1.1, up * up * up))
    } else if let Some(up) = band(0.962, 1.03) {
        0.7 * leaf(repeat(14.0, 0.0), up)
    } else if let Some(up) = band(1.065, 1.15) {
        0.008 * dome(Vec2::new(repeat(9.0, up * 0.6) * 0.9, up))
    } else {
        0.0
    }
}

/// A flower of twelve petals round a boss, within the unit circle.
fn rosette(point: Vec2) -> f32 {
    let radius = point.length();
    let across = (point.y.atan2(point.x) / TAU * 12.0 + 12.0).fract() * 2.0 - 1.0;
    let petal = dome(Vec2::new(across * 0.85, (radius - 0.6) / 0.4));
    (0.015 * petal * radius.sqrt()).max(0.018 * dome(point / 0.24))
}

/// A veined leaf that hangs from the top of its band.
fn leaf(across: f32, up: f32) -> f32 {
    let blade = dome(Vec2::new(across * 0.9, (up - 1.0) / 2.0)) * smoothstep(1.0, 0.8, up);
    let veins = ((up + across.abs() * 0.5) * 7.0 * PI).sin() * across.abs();
    blade * (0.008 + 0.005 * smoothstep(0.0, 0.3, across.abs()) + 0.002 * veins)
}

/// A rounded bump of height 1 over the unit circle, with a finite slope at its rim.
fn dome(point: Vec2) -> f32 {
    let inside = (1.0 - point.length_squared()).max(0.0);
    inside * (1.5 - 0.5 * inside)
}

fn smoothstep(from: f32, to: f32, value: f32) -> f32 {
    let t = ((value - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}
