//! Colours of any range and transfer curve, to and from 8-bit sRGB.

use crate::outlet::Outlet;

/// The value of white in a file that does not say: 1, 255 or 65,535, by the greatest value seen so far.
pub(crate) struct ColourRange {
    white: f32,
    /// Judged apart, since bytes of colour often come with an alpha of 1.0, and 16 bits with one of 255.
    opaque: f32,
    has_given_colour: bool,
    has_misjudged: bool,
}

impl ColourRange {
    /// White is at least `white`.
    pub fn at_least(white: f32) -> Self {
        Self { white, opaque: 1.0, has_given_colour: false, has_misjudged: false }
    }

    /// An alpha of NaN means opaque.
    pub fn convert(&mut self, colours: &[[f32; 4]]) -> Vec<[u8; 4]> {
        let greatest = colours.iter().flat_map(|colour| &colour[..3]).fold(0.0, |a: f32, &b| if b > a { b } else { a });
        let white = self.white.max(full_scale(greatest));
        self.opaque = self.opaque.max(full_scale(colours.iter().fold(0.0, |most, colour| colour[3].max(most))));
        self.has_misjudged |= white > self.white && self.has_given_colour;
        self.has_given_colour |= greatest > 0.0;
        self.white = white;
        let scaled =
            |value: f32, full: f32| if full > 255.0 { (value / 256.0) as u8 } else { unit_to_byte(value / full) };
        let byte = |value: f32| scaled(value, white);
        let alpha = |value: f32| if value.is_nan() { 255 } else { scaled(value, self.opaque) };
        colours.iter().map(|&[r, g, b, a]| [byte(r), byte(g), byte(b), alpha(a)]).collect()
    }

    pub fn report(&self, outlet: &mut Outlet<'_>) {
        if self.has_misjudged {
            let white = self.white;
            outlet.warn(format!("colours reach {white} only late in the file, so earlier ones may be too bright"));
        }
    }
}

fn full_scale(greatest: f32) -> f32 {
    // Filtered colours overshoot white a little.
    match greatest {
        ..2.0 => 1.0,
        ..=300.0 => 255.0,
        _ => 65535.0,
    }
}

#[inline]
pub(crate) fn unit_to_byte(value: f32) -> u8 {
    (value * 255.0 + 0.5) as u8
}

/// Linear red, green, blue and alpha, from 0 to 1.
pub(crate) fn from_linear([r, g, b, a]: [f32; 4]) -> [u8; 4] {
    let encode = |value: f32| if value <= 0.003_130_8 { 12.92 * value } else { 1.055 * value.powf(1.0 / 2.4) - 0.055 };
    [encode(r), encode(g), encode(b), a].map(unit_to_byte)
}

pub(crate) fn to_linear(byte: u8) -> f32 {
    let value = f32::from(byte) / 255.0;
    if value <= 0.040_45 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}
