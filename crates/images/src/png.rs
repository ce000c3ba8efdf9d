//! PNG: a row at a time, unless it is interlaced.

use png::{BitDepth, ColorType, Decoder, Transformations};

use crate::samples::{Depth, Rows, Samples, Sink};
use crate::{ENDS_EARLY, Fault, Input, LONGEST_SIDE};

pub(crate) fn open(input: Input<'_>) -> Result<Rows<'_>, Fault> {
    let mut decoder = Decoder::new(input);
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    let mut reader = Box::new(decoder.read_info()?);
    let (colour, bits) = reader.output_color_type();
    let depth = if bits == BitDepth::Sixteen { Depth::U16 } else { Depth::U8 };
    let info = reader.info();
    let samples = Samples::grey_or_rgb(colour.samples(), depth, info.icc_profile.as_deref().map(Vec::from));
    let [width, height] = [info.width as usize, info.height as usize];
    let is_interlaced = info.interlaced;
    let row_bytes = width * samples.channels * depth.bytes();

    let read = move |sink: Sink<'_>| {
        let mut reordered = Vec::new();
        let mut give = |row: &[u8]| {
            if depth == Depth::U8 {
                return sink(row);
            }
            reordered.clear();
            reordered.extend(row.as_chunks().0.iter().flat_map(|&bytes| u16::from_be_bytes(bytes).to_ne_bytes()));
            sink(&reordered)
        };
        if is_interlaced {
            let mut whole = vec![0; row_bytes * height];
            reader.next_frame(&mut whole)?;
            return whole.chunks(row_bytes).try_for_each(give);
        }
        for _ in 0..height {
            give(reader.next_row()?.ok_or(ENDS_EARLY)?.data())?;
        }
        Ok(())
    };
    let memory = if is_interlaced { (row_bytes as u64).saturating_mul(height as u64) } else { 0 };
    Ok(Rows { size: [width, height], memory, samples, read: Box::new(read) })
}

/// Whether the image has colours, under an alpha channel that is zero throughout. The first visible texel settles it.
///
/// Damage is left for [`open`] to report.
pub(crate) fn has_unused_alpha(input: &mut Input<'_>) -> bool {
    let mut decoder = Decoder::new(input);
    decoder.set_ignore_text_chunk(true);
    let Ok(mut reader) = decoder.read_info() else { return false };
    let (colour, bits) = reader.output_color_type();
    if !matches!(colour, ColorType::Rgba | ColorType::GrayscaleAlpha) || reader.info().width as usize > LONGEST_SIDE {
        return false;
    }
    let sample_bytes = if bits == BitDepth::Sixteen { 2 } else { 1 };
    let texel_bytes = colour.samples() * sample_bytes;
    let is_set = |bytes: &[u8]| bytes.iter().any(|&byte| byte != 0);
    let mut has_colours = false;
    while let Ok(Some(row)) = reader.next_row() {
        if row.data().chunks_exact(texel_bytes).any(|texel| is_set(&texel[texel_bytes - sample_bytes..])) {
            return false;
        }
        has_colours = has_colours || is_set(row.data());
    }
    has_colours
}
