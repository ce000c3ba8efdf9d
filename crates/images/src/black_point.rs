//! Black point compensation, for images of inks.
//!
//! No press prints a true black, so a faithful conversion looks washed out. Image editors stretch the light so that the
//! darkest that the inks give is black, while white stays white. The colour library does not, so it is done here.

use moxcms::{TransferCharacteristics, Transform16BitExecutor};

use crate::Fault;

/// The low bits of a shade that the table does not tell apart.
const DROPPED_BITS: u32 = 4;

/// A profile whose darkest is lighter than this is not of an ordinary press, and is stretched no further.
const LIGHTEST_BLACK: f64 = 0.05;

const FULL: f64 = u16::MAX as f64;

/// What each shade of sRGB becomes.
pub(crate) struct BlackPoint(Vec<u16>);

impl BlackPoint {
    pub fn of(inks_to_srgb: &Transform16BitExecutor) -> Result<Self, Fault> {
        let curve = TransferCharacteristics::Srgb;
        let mut darkest = [0; 3];
        inks_to_srgb.transform(&[u16::MAX; 4], &mut darkest)?;
        let [red, green, blue] = darkest.map(|shade| curve.linearize(f64::from(shade) / FULL));
        let black = (0.2126 * red + 0.7152 * green + 0.0722 * blue).min(LIGHTEST_BLACK);
        let last = u16::MAX >> DROPPED_BITS;
        let stretch = |step: u16| {
            let light = curve.linearize(f64::from(step) / f64::from(last));
            (curve.gamma(((light - black) / (1.0 - black)).max(0.0)) * FULL + 0.5) as u16
        };
        Ok(Self((0..=last).map(stretch).collect()))
    }

    pub fn compensate(&self, shades: &mut [u16]) {
        for shade in shades {
            *shade = self.0[usize::from(*shade >> DROPPED_BITS)];
        }
    }
}
