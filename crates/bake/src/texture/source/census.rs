//! How the faces use their images: how large texels are, and how many a face spans.

use glam::DVec3;

use super::{Images, octave};
use crate::Error;
use crate::intake::Intake;
use crate::join::{self, Joined};
use crate::texture::LONGEST_EDGE;
use crate::work::runner::Runner;
use crate::work::wire::{Cursor, Put, Receipt};

/// No face keeps more than 2^17 texels along a side, the size of the largest image.
const MOST_OCTAVES: u32 = 17;
/// Nor is one ever reduced to fewer than 2^3.
pub(super) const LEAST_OCTAVES: u32 = 3;

/// Faces may cover this many times the images' texels, and this many more, before repeats are stored coarser.
const REPEATS: f64 = 8.0;
const SPARE_TEXELS: f64 = (1u64 << 26) as f64;

/// The most triangles that splitting may make, since the table of split edges stays in memory.
const MOST_PIECES: f64 = (1 << 17) as f64;

/// Texel sizes are counted by their binary exponent, plus this.
const EXPONENT_BIAS: i32 = 128;

pub(in crate::texture) struct Census {
    /// For each [`octave`]: the faces, and the texels that they cover.
    octaves: Vec<[f64; 2]>,
    texel_sizes: Vec<u64>,
    /// For each material, one more than the greatest octave of its faces, or zero if it has none.
    reach: Vec<u8>,
    /// The faces with no image.
    pub plain: u64,
}

impl Receipt for Census {
    fn write(&self, bytes: &mut Vec<u8>) {
        bytes.put_list(&self.octaves);
        bytes.put_list(&self.texel_sizes);
        bytes.put_list(&self.reach);
        bytes.put(self.plain);
    }

    fn read(cursor: &mut Cursor<'_>) -> Self {
        Self { octaves: cursor.list(), texel_sizes: cursor.list(), reach: cursor.list(), plain: cursor.get() }
    }
}

impl Census {
    fn new(images: &Images) -> Self {
        Self {
            octaves: vec![[0.0; 2]; 64],
            texel_sizes: vec![0; 256],
            reach: vec![0; images.materials.len()],
            plain: 0,
        }
    }

    pub fn run(runner: &Runner<'_>, intake: &Intake) -> Result<Self, Error> {
        let task = |_, joined| Ok(Self::of_block(&intake.images, joined));
        let mut whole = Self::new(&intake.images);
        for part in join::for_each_block(runner, ("census", intake.face_blocks()), &[], task, |_| {})? {
            let sums = whole.octaves.as_flattened_mut().iter_mut();
            sums.zip(part.octaves.as_flattened()).for_each(|(sum, more)| *sum += more);
            whole.texel_sizes.iter_mut().zip(part.texel_sizes).for_each(|(sum, more)| *sum += more);
            whole.reach.iter_mut().zip(part.reach).for_each(|(most, other)| *most = other.max(*most));
            whole.plain += part.plain;
        }
        Ok(whole)
    }

    fn of_block(images: &Images, Joined { faces, vertices }: Joined) -> Self {
        let mut census = Self { plain: faces.indices.len() as u64, ..Self::new(images) };
        for ((face, &material), &uvs) in faces.indices.iter().zip(&faces.materials).zip(&faces.uvs) {
            let Some(reach) = census.reach.get_mut(material as usize) else { continue };
            let corners @ [a, b, c] = images.texel_corners(material, uvs, 0);
            let (octave, texels) = (octave(corners), (b - a).perp_dot(c - a).abs() / 2.0);
            *reach = (octave as u8 + 1).max(*reach);
            census.plain -= 1;
            census.octaves[octave as usize][0] += 1.0;
            census.octaves[octave as usize][1] += texels;
            let point = |corner: usize| DVec3::from(vertices.positions[face[corner] as usize]);
            let size = ((point(1) - point(0)).cross(point(2) - point(0)).length() / 2.0 / texels).sqrt() as f32;
            if size.is_normal() {
                census.texel_sizes[(size.to_bits() >> 23) as usize + 1] += 1;
            }
        }
        census
    }

    pub fn has_textured_faces(&self) -> bool {
        self.reach.iter().any(|&reach| reach > 0)
    }

    /// The median length of a texel on the surface, rounded down to a power of two.
    pub fn texel_size(&self) -> Option<f64> {
        let (total, mut seen) = (self.texel_sizes.iter().sum::<u64>(), 0);
        let median = self.texel_sizes.iter().position(|count| {
            seen += count;
            2 * seen > total
        });
        median.map(|exponent| 2f64.powi(exponent as i32 - EXPONENT_BIAS))
    }

    /// The most octaves that a face may span. It is below what some do only when an image repeats very many times.
    pub fn affordable_octaves(&self, images: &Images) -> u32 {
        let affordable = |&most: &u32| {
            let (mut texels, mut pieces) = (0.0, 0.0);
            for (octave, &[faces, covered]) in (0..).zip(&self.octaves) {
                let kept = most.min(octave);
                texels += covered * 0.25f64.powi((octave - kept) as i32);
                let across = f64::from(1 << kept) / f64::from(LONGEST_EDGE);
                pieces += if across > 1.0 { faces * across * across } else { 0.0 };
            }
            texels <= REPEATS * images.texels() as f64 + SPARE_TEXELS && pieces <= MOST_PIECES
        };
        (LEAST_OCTAVES..=MOST_OCTAVES).rev().find(affordable).unwrap_or(LEAST_OCTAVES)
    }

    /// How many faces span more than 2^`octaves` texels.
    pub fn faces_beyond(&self, octaves: u32) -> u64 {
        self.octaves[octaves as usize + 1..].iter().map(|&[faces, _]| faces as u64).sum()
    }

    /// How many sizes of each picture are used when faces span at most `octaves`.
    pub fn mips(&self, images: &Images, octaves: u32) -> Vec<u32> {
        let mut mips = vec![0; images.pictures.len()];
        for (material, &reach) in (0..).zip(&self.reach).filter(|(_, reach)| **reach > 0) {
            let count = &mut mips[images.materials[material as usize].0];
            *count = (images.mip(material, u32::from(reach) - 1, octaves) + 1).max(*count);
        }
        mips
    }
}
