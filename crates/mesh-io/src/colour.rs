//! Colours of any range and transfer curve, to and from 8-bit sRGB.

use crate::outlet::Outlet;

/// The value of white in a file that does not say: 1, 255 or 65,535, by the greatest value seen so far.
pub(crate) struct ColourRange {
    white: f32,
    has_given_colour: bool,
    has_misjudged: bool,
}

impl ColourRange {
    /// White is at least `white`.
    pub fn at_least(white: f32) -> Self {
        Self { white, has_given_colour: false, has_misjudged: false }
    }

    /// An alpha of NaN means opaque.
    pub fn convert(&mut self, colours: &[[f32; 4]]) -> Vec<[u8; 4]> {
        let greatest = colours.iter().flat_map(|colour| &colour[..3]).fold(0.0, |a: f32, &b| if b > a { b } else { a });
        // Filtered colours overshoot white a little.
        let white = self.white.max(match greatest {
            ..2.0 => 1.0,
            ..=300.0 => 255.0,
            _ => 65535.0,
        });
        self.has_misjudged |= white > self.white && self.has_given_colour;
        self.has_given_colour |= greatest > 0.0;
        self.white = white;
        let byte = |value: f32| if white > 255.0 { (value / 256.0) as u8 } else { unit_to_byte(value / white) };
        let alpha = |value: f32| if value.is_nan() { 255 } else { byte(value) };
        colours.iter().map(|&[r, g, b, a]| [byte(r), byte(g), byte(b), alpha(a)]).collect()
    }

    pub fn report(&self, outlet: &mut Outlet<'_>) {
        if self.has_misjudged {
            let white = self.white;
            outlet.warn(format!("colours reach {white} only late in the file, so earlier ones may be too bright"));
        }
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
