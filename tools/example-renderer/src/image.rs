//! Images in memory. The library hands over a texture still encoded, for whichever decoder a renderer has.

use std::array::from_fn;
use std::io::Cursor;

use anyhow::{Result, bail, ensure};
use patchtree::format::{ImageFormat, Texture};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::{bytestream::ZCursor, colorspace::ColorSpace, options::DecoderOptions};

pub struct Image {
    pub size: [u32; 2],
    /// sRGB and alpha, row by row from the top.
    pub texels: Vec<u8>,
}

impl Image {
    pub fn decode(texture: &Texture, bytes: &[u8]) -> Result<Self> {
        let (width, height) = (texture.width as usize, texture.height as usize);
        let texels = match texture.format {
            ImageFormat::JPEG => {
                let options = DecoderOptions::default().set_max_width(width).set_max_height(height);
                let options = options.jpeg_set_out_colorspace(ColorSpace::RGBA);
                JpegDecoder::new_with_options(ZCursor::new(bytes), options).decode()?
            }
            ImageFormat::PNG => {
                let mut decoder = png::Decoder::new(Cursor::new(bytes));
                decoder.set_transformations(png::Transformations::ALPHA | png::Transformations::STRIP_16);
                let mut texels = vec![0; 4 * width * height];
                let length = decoder.read_info()?.next_frame(&mut texels)?.buffer_size();
                texels.truncate(length);
                texels
            }
            ImageFormat(tag) => bail!("this example has no decoder for {}", tag.escape_ascii()),
        };
        ensure!(texels.len() == 4 * width * height, "it is not a colour image of {width} x {height} texels");
        Ok(Self { size: [texture.width, texture.height], texels })
    }

    /// The next mip level. Squaring stands in for sRGB's curve, so that fine patterns keep their brightness.
    pub fn halved(&self) -> Self {
        let size = self.size.map(|side| (side / 2).max(1));
        let ([width, height], source) = (self.size.map(|side| side as usize), self.texels.as_chunks::<4>().0);
        let mut texels = Vec::with_capacity(self.texels.len() / 4);
        for y in 0..size[1] as usize {
            for x in 0..size[0] as usize {
                let at = |right: usize, down: usize| {
                    source[(2 * y + down).min(height - 1) * width + (2 * x + right).min(width - 1)]
                };
                let block = [at(0, 0), at(1, 0), at(0, 1), at(1, 1)].map(|texel| texel.map(f32::from));
                let mean = |channel: usize| match channel {
                    3 => block.iter().map(|texel| texel[3]).sum::<f32>() / 4.0,
                    _ => (block.iter().map(|texel| texel[channel] * texel[channel]).sum::<f32>() / 4.0).sqrt(),
                };
                texels.extend(from_fn::<_, 4, _>(|channel| (mean(channel) + 0.5) as u8));
            }
        }
        Self { size, texels }
    }

    pub fn to_png(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0], self.size[1]);
        encoder.set_color(png::ColorType::Rgba);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.texels)?;
        writer.finish()?;
        Ok(bytes)
    }
}
