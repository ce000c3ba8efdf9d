//! Takes the EXIF orientation out of an image, without touching its pixels.
//!
//! Browsers turn an image as its EXIF data says, and most other programs that read glTF do not. UVs refer to the pixels
//! as they are stored, and so do the smaller sizes, so without the tag every size looks the same everywhere.

use std::io::Cursor;

use image::metadata::Orientation;
use image::{ImageDecoder, ImageReader};

/// A PNG chunk has its length and its name before its content, and a checksum after it.
const PNG_BEFORE: usize = 8;
const PNG_AFTER: usize = 4;

pub fn remove(bytes: &mut Vec<u8>) {
    let Some(mut exif) = exif(bytes) else { return };
    let Some(start) = memchr::memmem::find(bytes, &exif) else { return };
    if Orientation::remove_from_exif_chunk(&mut exif).is_none_or(|found| found == Orientation::NoTransforms) {
        return;
    }
    let end = start + exif.len();
    if !bytes.starts_with(b"\x89PNG") {
        bytes[start..end].copy_from_slice(&exif);
    } else if bytes[..start].ends_with(b"eXIf") && end + PNG_AFTER <= bytes.len() {
        // A changed chunk would need a new checksum, and nothing else in it matters to a texture.
        bytes.drain(start - PNG_BEFORE..end + PNG_AFTER);
    }
}

fn exif(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut decoder = ImageReader::new(Cursor::new(bytes)).with_guessed_format().ok()?.into_decoder().ok()?;
    decoder.exif_metadata().ok()?
}
