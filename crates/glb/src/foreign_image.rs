//! An image of any format as glTF takes it: JPEG or PNG, in sRGB.

use std::io::Cursor;

use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, RgbaImage};
use patchtree_images::{Decoder, Fault, Loss};

use crate::images;

/// For a JPEG whose colours had to be converted.
const JPEG_QUALITY: u8 = 95;

/// Enough for 16,384 x 16,384 texels of any format.
const MOST_BYTES: u64 = 6 << 30;

pub struct Converted {
    pub bytes: Vec<u8>,
    /// Whether any texel is less than opaque.
    pub has_alpha: bool,
    pub losses: Vec<Loss>,
}

/// A JPEG or PNG keeps its bytes, unless it has a colour profile, which glTF's viewers would ignore.
pub fn convert(bytes: Vec<u8>) -> Result<Converted, Fault> {
    let kind = images::kind_of(&bytes).map(|kind| kind.1);
    let decoder = Decoder::new(Cursor::new(&bytes))?;
    let is_kept = matches!(kind, Some("jpg" | "png")) && !decoder.needs_conversion();
    if is_kept && kind == Some("jpg") {
        drop(decoder);
        return Ok(Converted { bytes, has_alpha: false, losses: Vec::new() });
    }
    let [width, height] = decoder.size();
    if decoder.memory().saturating_add(7 * width as u64 * height as u64) > MOST_BYTES {
        return Err(format!("at {width} x {height} texels it is too large to be held whole").into());
    }

    let mut texels = Vec::new();
    let mut has_alpha = false;
    let losses = decoder.read(|row| {
        has_alpha |= row.iter().any(|texel| texel[3] < u8::MAX);
        if !is_kept {
            texels.extend_from_slice(row.as_flattened());
        }
        Ok(())
    })?;
    if is_kept {
        return Ok(Converted { bytes, has_alpha, losses: Vec::new() });
    }

    let image = RgbaImage::from_raw(width as u32, height as u32, texels).expect("every row has been read");
    let mut image = DynamicImage::from(image);
    if !has_alpha {
        image = image.into_rgb8().into();
    }
    let mut bytes = Vec::new();
    if kind == Some("jpg") {
        image.write_with_encoder(JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY))?;
    } else {
        bytes = images::encode_png(&image)?;
    }
    Ok(Converted { bytes, has_alpha, losses })
}
