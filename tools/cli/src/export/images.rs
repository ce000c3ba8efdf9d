//! The patches' atlases as Nexus's images, which are JPEG.

use std::ops::Range;

use anyhow::{Context, Result};
use patchtree::format::ImageFormat;
use patchtree::{Model, PatchId};
use rayon::prelude::*;

use super::Body;
use crate::{console, interrupt};

/// For atlases that are not JPEG already.
const QUALITY: u8 = 92;

/// Appends each patch's image, and says where they lie.
pub(super) fn write(model: &Model, patches: &[PatchId], body: &mut Body) -> Result<Vec<Range<u64>>> {
    let (bar, mut places, mut has_holes) = (console::progress("images", patches.len() as u64), Vec::new(), false);
    for batch in patches.chunks(rayon::current_num_threads()) {
        interrupt::check()?;
        for (&id, image) in batch.iter().zip(batch.par_iter().map(|&id| jpeg(model, id)).collect::<Vec<_>>()) {
            places.push(body.append(&image?)?);
            has_holes |= model.patch(id)?.texture.is_some_and(|texture| texture.cut_out);
        }
        bar.inc(batch.len() as u64);
    }
    drop(bar);
    if has_holes {
        let output = body.file.path().display();
        console::warn(format_args!("{output}: Nexus's images have no alpha, so the holes in them are closed"));
    }
    Ok(places)
}

fn jpeg(model: &Model, id: PatchId) -> Result<Vec<u8>> {
    let bytes = model.texture(id)?.unwrap_or_default();
    if model.patch(id)?.texture.is_some_and(|texture| texture.format == ImageFormat::JPEG) {
        return Ok(bytes);
    }
    recode(&bytes).with_context(|| format!("{}: patch {id}: its image", model.name()))
}

fn recode(bytes: &[u8]) -> Result<Vec<u8>> {
    let (image, mut jpeg) = (image::load_from_memory(bytes)?.into_rgba8(), Vec::new());
    let (width, height) = (image.width().try_into()?, image.height().try_into()?);
    jpeg_encoder::Encoder::new(&mut jpeg, QUALITY).encode(&image, width, height, jpeg_encoder::ColorType::Rgba)?;
    Ok(jpeg)
}
