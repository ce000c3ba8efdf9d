//! JPEG: baseline files a row of blocks at a time, and progressive ones from all their coefficients.

use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;
use zune_jpeg::{JpegDecoder, ScanlineReadStatus};

use crate::samples::{Alpha, Depth, Model, Profile, Rows, Samples, Sink};
use crate::{Fault, Input, LONGEST_SIDE};

pub(crate) const IS_CUT_OFF: &str = "its JPEG data is damaged or cut off: blocks or the end marker are missing";

/// The coefficients are padded to whole units, which are at most this many samples wide and tall.
const LARGEST_UNIT: u64 = 32;

/// A coefficient takes two bytes, and each scan is decoded into a copy of those that it refines.
const BYTES_PER_COEFFICIENT: u64 = 4;

/// A decoder that has read its file's headers.
pub(crate) fn start(input: Input<'_>) -> Result<Box<JpegDecoder<Input<'_>>>, Fault> {
    let options = DecoderOptions::default().set_max_width(LONGEST_SIDE).set_max_height(LONGEST_SIDE);
    // Stray bytes among the headers do no harm. But a lenient decoder would fill in damaged blocks with grey.
    let mut decoder = Box::new(JpegDecoder::new_with_options(input, options.set_strict_mode(false)));
    decoder.decode_headers().map_err(fault_of)?;
    decoder.set_options(options.set_strict_mode(true));
    Ok(decoder)
}

pub(crate) fn fault_of(error: DecodeErrors) -> Fault {
    match error {
        DecodeErrors::Unsupported(_) => "JPEG that is arithmetic-coded, lossless or hierarchical is not read".into(),
        DecodeErrors::LargeDimensions(_) => error.into(),
        _ if error.is_recoverable_eof() => IS_CUT_OFF.into(),
        DecodeErrors::IoErrors(_) => error.into(),
        _ => format!("its JPEG data is damaged: {}", error.to_string().trim().trim_matches('"')).into(),
    }
}

pub(crate) fn open(input: Input<'_>) -> Result<Rows<'_>, Fault> {
    let mut decoder = start(input)?;
    let options = *decoder.options();
    let (model, output) = match decoder.input_colorspace() {
        Some(ColorSpace::Luma) => (Model::Grey, ColorSpace::Luma),
        Some(ColorSpace::CMYK | ColorSpace::YCCK) => (Model::Cmyk, ColorSpace::CMYK),
        // A fourth byte spares the decoder packing three, and the converter spreading them again.
        Some(ColorSpace::YCbCr) => (Model::Rgb, ColorSpace::RGBA),
        _ => (Model::Rgb, ColorSpace::RGB),
    };
    let memory = if decoder.buffers_all_coefficients() == Some(true) { coefficient_bytes(&mut decoder) } else { 0 };
    decoder.set_options(options.jpeg_set_out_colorspace(output));

    let (width, height) = decoder.dimensions().unwrap_or_default();
    let channels = output.num_components();
    let profile = decoder.icc_profile().map_or(Profile::None, Profile::Embedded);

    let read = move |sink: Sink<'_>| {
        let mut session = decoder.scanline_output();
        let mut row = vec![0; channels * width];
        for _ in 0..height {
            let status = session.read_scanlines(&mut row, channels * width).map_err(fault_of)?;
            if status != (ScanlineReadStatus::RowsProcessed { rows: 1 }) {
                return Err(IS_CUT_OFF.into());
            }
            // Following Photoshop, JPEG stores 255 for no ink.
            if model == Model::Cmyk {
                for ink in &mut row {
                    *ink = !*ink;
                }
            }
            sink(&row)?;
        }
        Ok(())
    };
    let samples = Samples { model, alpha: Alpha::None, channels, depth: Depth::U8, profile };
    Ok(Rows { size: [width, height], memory, samples, read: Box::new(read) })
}

/// There is a coefficient for each sample, and colour often has fewer samples than brightness.
fn coefficient_bytes(decoder: &mut JpegDecoder<Input<'_>>) -> u64 {
    let planes = decoder.raw_output().layout().into_iter().flatten().filter(|plane| plane.width > 0);
    let samples = planes.map(|plane| (plane.width as u64 + LARGEST_UNIT) * (plane.height as u64 + LARGEST_UNIT));
    let bytes = BYTES_PER_COEFFICIENT * samples.sum::<u64>();
    // The decoder was measured to hold a twentieth more.
    bytes + bytes / 8
}
