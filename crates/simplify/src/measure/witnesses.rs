//! What each triangle remembers of the source, from one level to the next.

use bytemuck::{Pod, Zeroable};

/// An overhang is kept as the exponent and first three fraction bits of a float, counted from half a step.
const OVERHANG_SHIFT: u32 = 20;
const OVERHANG_BASE: u32 = 0.5f32.to_bits() >> OVERHANG_SHIFT;

/// The source points that lie farthest in front of one triangle and behind it, and how far it strays from the source.
///
/// Plain bytes, which hold wherever the triangle goes and however its corners are numbered. The default has no points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Witnesses {
    positions: [[u32; 3]; 2],
    colours: [[u8; 3]; 2],
    /// A bit for each point.
    present: u8,
    overhang: u8,
}

/// A point of the source.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Witness {
    pub position: [u32; 3],
    pub colour: [u8; 3],
    pub present: bool,
}

impl Witnesses {
    /// `overhang` is in grid steps.
    #[inline]
    pub(super) fn new([first, second]: [Witness; 2], overhang: f32) -> Self {
        let rounded = (overhang.to_bits() + (1 << (OVERHANG_SHIFT - 1))) >> OVERHANG_SHIFT;
        Self {
            positions: [first.position, second.position],
            colours: [first.colour, second.colour],
            present: u8::from(first.present) | u8::from(second.present) << 1,
            overhang: rounded.saturating_sub(OVERHANG_BASE).min(u8::MAX.into()) as u8,
        }
    }

    #[inline]
    pub(super) fn points(&self) -> [Witness; 2] {
        let point = |at: usize| Witness {
            position: self.positions[at],
            colour: self.colours[at],
            present: self.present >> at & 1 != 0,
        };
        [point(0), point(1)]
    }

    /// In grid steps, to within 6%.
    #[inline]
    pub(super) fn overhang(&self) -> f32 {
        match self.overhang {
            0 => 0.0,
            code => f32::from_bits((OVERHANG_BASE + u32::from(code)) << OVERHANG_SHIFT),
        }
    }
}
