//! Which profile an image's colours must be converted from, if any.

use exr::meta::attribute::Chromaticities;
use moxcms::{
    Chromaticity, CmsError, ColorPrimaries, ColorProfile, DataColorSpace, Layout, ToneReprCurve, TransformOptions, XyY,
};

use crate::samples::{Model, Profile, Samples};

/// The many sRGB profiles in use round their numbers differently. One that moves no byte by more than this is sRGB.
const SRGB_TOLERANCE: u8 = 2;

/// The tables of a conversion.
const TABLE_BYTES: u64 = 4 << 20;

pub(crate) enum Verdict {
    Srgb,
    Convert(Box<ColorProfile>),
    /// The profile is damaged, or describes other channels than the image has. Browsers show such an image as sRGB.
    Unusable,
}

/// The bytes that a conversion holds.
pub(crate) fn memory(profile: &Profile) -> u64 {
    match profile {
        Profile::None => 0,
        // A profile's own tables are parsed, and then copied as floats.
        Profile::Embedded(bytes) => TABLE_BYTES + 6 * bytes.len() as u64,
        Profile::Linear(_) => TABLE_BYTES,
    }
}

pub(crate) fn layout(model: Model) -> Layout {
    match model {
        Model::Grey => Layout::Gray,
        Model::Rgb => Layout::Rgb,
        // The library's name for any four channels.
        Model::Cmyk => Layout::Rgba,
    }
}

pub(crate) fn judge(samples: &Samples) -> Verdict {
    match &samples.profile {
        Profile::None => Verdict::Srgb,
        Profile::Embedded(bytes) => judge_embedded(bytes, samples.model).unwrap_or(Verdict::Unusable),
        Profile::Linear(chromaticities) => Verdict::Convert(Box::new(linear(*chromaticities))),
    }
}

/// Converts a lattice of colours, and sees whether any moves.
fn judge_embedded(bytes: &[u8], model: Model) -> Result<Verdict, CmsError> {
    let profile = ColorProfile::new_from_slice(bytes)?;
    let levels = [0, 16, 64, 128, 192, 255];
    let lattice = levels.iter().flat_map(|&r| levels.iter().flat_map(move |&g| levels.map(|b| [r, g, b])));
    let (probes, unmoved): (Vec<u8>, Vec<u8>) = match (model, profile.color_space) {
        (Model::Grey, DataColorSpace::Gray) => (levels.into(), levels.iter().flat_map(|&grey| [grey; 3]).collect()),
        (Model::Rgb, DataColorSpace::Rgb) => (lattice.clone().flatten().collect(), lattice.flatten().collect()),
        // Inks always move, but this still shows whether the profile works.
        (Model::Cmyk, DataColorSpace::Cmyk) => (vec![0; 4], vec![0; 3]),
        _ => return Ok(Verdict::Unusable),
    };
    let srgb = ColorProfile::new_srgb();
    let transform = profile.create_transform_8bit(layout(model), &srgb, Layout::Rgb, TransformOptions::default())?;
    let mut moved = vec![0; unmoved.len()];
    transform.transform(&probes, &mut moved)?;
    let is_srgb = moved.iter().zip(unmoved).all(|(moved, unmoved)| moved.abs_diff(unmoved) <= SRGB_TOLERANCE);
    Ok(if is_srgb { Verdict::Srgb } else { Verdict::Convert(Box::new(profile)) })
}

fn linear(chromaticities: Option<Chromaticities>) -> ColorProfile {
    let mut profile = ColorProfile::new_srgb();
    // This tag would override the curves.
    profile.cicp = None;
    for curve in [&mut profile.red_trc, &mut profile.green_trc, &mut profile.blue_trc] {
        *curve = Some(ToneReprCurve::Lut(Vec::new()));
    }
    if let Some(Chromaticities { red, green, blue, white }) = chromaticities {
        let [red, green, blue] = [red, green, blue].map(|primary| Chromaticity::new(primary.x(), primary.y()));
        let white = XyY { x: white.x().into(), y: white.y().into(), yb: 1.0 };
        profile.update_rgb_colorimetry(white, ColorPrimaries { red, green, blue });
    }
    profile
}
