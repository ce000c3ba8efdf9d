//! WebP, BMP and TGA, whose decoders give an image only as a whole.

use image::codecs::bmp::BmpDecoder;
use image::codecs::tga::TgaDecoder;
use image::codecs::webp::WebPDecoder;
use image::{ImageDecoder, ImageFormat};

use crate::samples::{Alpha, Depth, Rows, Samples, Sink};
use crate::{Fault, Input};

/// `length` is the file's.
pub(crate) fn open(input: Input<'_>, format: ImageFormat, length: u64) -> Result<Rows<'_>, Fault> {
    // With the bytes for each texel that the decoder holds beside its result.
    let (mut decoder, scratch): (Box<dyn ImageDecoder + '_>, u64) = match format {
        ImageFormat::WebP => {
            let decoder = WebPDecoder::new(input)?;
            let scratch = if decoder.has_animation() { 15 } else { 7 };
            (Box::new(decoder), scratch)
        }
        ImageFormat::Tga => (Box::new(TgaDecoder::new(input)?), 2),
        _ => (Box::new(BmpDecoder::new(input)?), 0),
    };
    let (width, height) = decoder.dimensions();
    let channels = usize::from(decoder.color_type().channel_count());
    let samples = Samples::grey_or_rgb(channels, Depth::U8, decoder.icc_profile()?);
    let is_webp = format == ImageFormat::WebP;
    let memory = (u64::from(width) * u64::from(height)).saturating_mul(channels as u64 + scratch);
    let memory = memory.saturating_add(if is_webp { length } else { 0 });
    let may_have_unused_alpha = !is_webp && samples.alpha != Alpha::None;

    let read = move |sink: Sink<'_>| {
        let mut whole = vec![0; decoder.total_bytes().try_into()?];
        decoder.read_image_boxed(&mut whole)?;
        // Programs that write 32 bits only for alignment leave the last byte zero.
        if may_have_unused_alpha && whole.chunks_exact(channels).all(|texel| texel[channels - 1] == 0) {
            for texel in whole.chunks_exact_mut(channels) {
                texel[channels - 1] = u8::MAX;
            }
        }
        whole.chunks(width as usize * channels).try_for_each(sink)
    };
    Ok(Rows { size: [width as usize, height as usize], memory, samples, read: Box::new(read) })
}
