//! A JPEG file as its planes of luma and chroma, for a caller that would only turn texels back into those.

use std::io::{BufRead, Read, Seek};

use image::ImageFormat;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::{JpegDecoder, RawImcuRowStatus};

use crate::profile::{self, Verdict};
use crate::samples::{Depth, Samples};
use crate::{Fault, Input, format_of, jpeg};

/// The rows of a JPEG block.
const BLOCK: usize = 8;

/// Rows that are a power of two apart would fall in the same set of the processor's cache.
const CACHE_LINE: usize = 64;

/// Some rows of an image, as a row of squares. Copies of the last row and column fill what lies beyond the image.
pub struct Band {
    /// Luma, blue chroma and red chroma, as ITU-T T.871 has them.
    pub planes: [Vec<u8>; 3],
    /// How far apart the rows of every plane are.
    pub stride: usize,
    /// How many rows are within the image.
    pub rows: usize,
}

/// A JPEG file in sRGB that is decoded in one pass, and whose chroma is whole.
pub struct PlaneDecoder<'a> {
    decoder: Box<JpegDecoder<Input<'a>>>,
}

impl<'a> PlaneDecoder<'a> {
    /// Reads the header of the image that fills `bytes`. Gives nothing for any other kind, which needs a
    /// [`Decoder`](crate::Decoder).
    pub fn new(bytes: impl Read + Seek + 'a) -> Result<Option<Self>, Fault> {
        let mut input = Input::new(bytes);
        if format_of(input.fill_buf()?) != Some(ImageFormat::Jpeg) {
            return Ok(None);
        }
        let mut decoder = jpeg::start(input)?;
        let is_usual = decoder.input_colorspace() == Some(ColorSpace::YCbCr)
            && decoder.buffers_all_coefficients() == Some(false)
            && matches!(profile::judge(&Samples::grey_or_rgb(3, Depth::U8, decoder.icc_profile())), Verdict::Srgb);
        let layout = decoder.raw_output().layout().unwrap_or_default();
        let factors = layout.map(|plane| [plane.horizontal_sampling_factor, plane.vertical_sampling_factor]);
        let has_whole_chroma = factors == [[1, 1], [1, 1], [1, 1], [0, 0]];
        Ok((is_usual && has_whole_chroma).then_some(Self { decoder }))
    }

    /// Texels across and down.
    pub fn size(&self) -> [usize; 2] {
        self.decoder.dimensions().unwrap_or_default().into()
    }

    /// Gives `sink` every band, from the top. The `side` of its squares is a multiple of 8.
    pub fn read(mut self, side: usize, mut sink: impl FnMut(&Band) -> Result<(), Fault>) -> Result<(), Fault> {
        let [width, height] = self.size();
        let stride = width.next_multiple_of(side) + CACHE_LINE;
        let mut band = Band { planes: std::array::from_fn(|_| vec![0; stride * side]), stride, rows: 0 };
        let mut session = self.decoder.raw_output();
        for top in (0..height).step_by(side) {
            band.rows = side.min(height - top);
            for row in (0..band.rows).step_by(BLOCK) {
                let mut rest: Vec<&mut [u8]> = band.planes.iter_mut().map(|plane| &mut plane[row * stride..]).collect();
                let status = session.decode_next_imcu_row(&mut rest, &[stride; 3]).map_err(jpeg::fault_of)?;
                if !matches!(status, RawImcuRowStatus::RowReady { .. }) {
                    return Err(jpeg::IS_CUT_OFF.into());
                }
            }
            for plane in &mut band.planes {
                pad(plane, stride, [width, band.rows]);
            }
            sink(&band)?;
        }
        Ok(())
    }
}

/// Fills what lies beyond a plane's size with its last column and row.
fn pad(plane: &mut [u8], stride: usize, [width, height]: [usize; 2]) {
    let (given, below) = plane.split_at_mut(height * stride);
    for row in given.chunks_mut(stride) {
        let last = row[width - 1];
        row[width..].fill(last);
    }
    for row in below.chunks_mut(stride) {
        row.copy_from_slice(&given[given.len() - stride..]);
    }
}
