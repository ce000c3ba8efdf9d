//! Decodes an image row by row. Only formats that cannot be streamed are held whole.

use std::error::Error;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};

use image::{ImageDecoder, ImageFormat, ImageReader};
use patchtree_mesh_io::Image;
use tiff::decoder::DecodingResult;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;
use zune_jpeg::{JpegDecoder, ScanlineReadStatus};

use crate::texture::light::Texel;
use crate::texture::tiles::widen;

pub(super) type Fault = Box<dyn Error + Send + Sync>;

/// Texture coordinates are f32, which cannot address more than this finely.
const LONGEST_SIDE: usize = 1 << 17;

/// A byte of deflate spells at most 1,032, each of which may hold eight texels. JPEG holds fewer.
const MOST_TEXELS_IN_A_BYTE: u64 = 8 * 1032;

const ENDS_EARLY: &str = "it ends before its last row";

pub(super) trait Stream: Read + Seek + Send {}
impl<T: Read + Seek + Send> Stream for T {}
type Input = BufReader<Box<dyn Stream>>;

/// The bytes of an encoded image.
pub(super) fn open(image: &Image) -> io::Result<Input> {
    let stream: Box<dyn Stream> = match image {
        Image::File(path) => Box::new(File::open(path)?),
        Image::Range { path, offset, length } => {
            let mut file = File::open(path)?;
            file.seek(SeekFrom::Start(*offset))?;
            Box::new(file.take(*length))
        }
        Image::Bytes(bytes) => Box::new(Cursor::new(bytes.clone())),
        Image::Missing { .. } => return Err(io::ErrorKind::NotFound.into()),
    };
    Ok(BufReader::with_capacity(1 << 16, stream))
}

enum Method {
    Jpeg(Box<JpegDecoder<Input>>),
    Png(Box<png::Reader<Input>>),
    /// With its channels.
    Tiff(Box<tiff::decoder::Decoder<Input>>, usize),
    Whole(Box<dyn ImageDecoder>),
}

/// An image whose header has been read.
pub(super) struct Decoder {
    method: Method,
    pub size: [usize; 2],
    /// Roughly the bytes that decoding holds, beyond a few rows.
    pub memory: u64,
}

impl Decoder {
    /// The format is told from the content, since names often lie.
    pub fn new(image: &Image) -> Result<Self, Fault> {
        let mut reader = ImageReader::new(open(image)?).with_guessed_format()?;
        let streamed = match reader.format() {
            Some(ImageFormat::Jpeg) => Some(Self::jpeg(open(image)?)?),
            Some(ImageFormat::Png) => Self::png(open(image)?)?,
            Some(ImageFormat::Tiff) => Self::tiff(open(image)?)?,
            Some(ImageFormat::WebP) => None,
            _ => return Err("it is not JPEG, PNG, WebP or TIFF".into()),
        };
        let decoder = match streamed {
            Some(decoder) => decoder,
            None => {
                reader.no_limits();
                let whole = reader.into_decoder()?;
                let (width, height) = whole.dimensions();
                let memory = whole.total_bytes().saturating_mul(2).saturating_add(u64::from(width) * u64::from(height));
                Self { method: Method::Whole(Box::new(whole)), size: [width as usize, height as usize], memory }
            }
        };
        let most_texels = match decoder.method {
            Method::Jpeg(_) | Method::Png(_) => {
                MOST_TEXELS_IN_A_BYTE.saturating_mul(open(image)?.seek(SeekFrom::End(0))?)
            }
            _ => u64::MAX,
        };
        match decoder.size {
            [width @ ..=LONGEST_SIDE, height @ ..=LONGEST_SIDE] if width as u64 * height as u64 > most_texels => {
                Err(format!("it is too short for {width} x {height} texels").into())
            }
            [1..=LONGEST_SIDE, 1..=LONGEST_SIDE] => Ok(decoder),
            [width, height] => Err(format!("it is {width} x {height}, and a side must be 1 to {LONGEST_SIDE}").into()),
        }
    }

    fn jpeg(input: Input) -> Result<Self, Fault> {
        let options = DecoderOptions::default().set_max_width(LONGEST_SIDE).set_max_height(LONGEST_SIDE);
        let options = options.set_strict_mode(false).jpeg_set_out_colorspace(ColorSpace::RGB);
        let mut decoder = Box::new(JpegDecoder::new_with_options(input, options));
        decoder.decode_headers()?;
        let (width, height) = decoder.dimensions().unwrap_or_default();
        let coefficients = if decoder.buffers_all_coefficients() == Some(true) { 8 } else { 0 };
        Ok(Self {
            method: Method::Jpeg(decoder),
            size: [width, height],
            memory: coefficients * (width * height) as u64,
        })
    }

    fn png(input: Input) -> Result<Option<Self>, Fault> {
        let mut decoder = png::Decoder::new(input);
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let reader = Box::new(decoder.read_info()?);
        let size = [reader.info().width as usize, reader.info().height as usize];
        Ok((!reader.info().interlaced).then_some(Self { method: Method::Png(reader), size, memory: 0 }))
    }

    fn tiff(input: Input) -> Result<Option<Self>, Fault> {
        use tiff::tags::Tag;
        let mut decoder = Box::new(tiff::decoder::Decoder::new(input)?.with_limits(tiff::decoder::Limits::unlimited()));
        let channels = match decoder.colortype()? {
            tiff::ColorType::Gray(8 | 16) => 1,
            tiff::ColorType::RGB(8 | 16) => 3,
            tiff::ColorType::RGBA(8 | 16) => 4,
            _ => return Ok(None),
        };
        let in_planes = decoder.find_tag_unsigned::<u16>(Tag::PlanarConfiguration)? == Some(2);
        let (width, height) = decoder.dimensions()?;
        let memory = 16 * u64::from(width) * u64::from(decoder.chunk_dimensions().1.min(height));
        let size = [width as usize, height as usize];
        Ok((!in_planes).then_some(Self { method: Method::Tiff(decoder, channels), size, memory }))
    }

    /// Gives `sink` every row, from the top.
    pub fn read(self, mut sink: impl FnMut(&mut [Texel]) -> Result<(), Fault>) -> Result<(), Fault> {
        let [width, height] = self.size;
        let mut row = vec![[0; 4]; width];
        match self.method {
            Method::Jpeg(mut decoder) => {
                let (mut session, mut bytes) = (decoder.scanline_output(), vec![0; 3 * width]);
                for _ in 0..height {
                    if session.read_scanlines(&mut bytes, 3 * width)? != (ScanlineReadStatus::RowsProcessed { rows: 1 })
                    {
                        return Err(ENDS_EARLY.into());
                    }
                    expand(&bytes, &mut row)?;
                    sink(&mut row)?;
                }
            }
            Method::Png(mut reader) => {
                for _ in 0..height {
                    expand(reader.next_row()?.ok_or(ENDS_EARLY)?.data(), &mut row)?;
                    sink(&mut row)?;
                }
            }
            Method::Tiff(decoder, channels) => read_tiff(*decoder, channels, self.size, sink)?,
            Method::Whole(decoder) => {
                let whole = image::DynamicImage::from_decoder(decoder)?;
                for y in 0..height as u32 {
                    expand(&whole.crop_imm(0, y, width as u32, 1).into_rgba8(), &mut row)?;
                    sink(&mut row)?;
                }
            }
        }
        Ok(())
    }
}

/// Reads one strip, or one row of tiles, at a time.
fn read_tiff(
    mut decoder: tiff::decoder::Decoder<Input>,
    channels: usize,
    [width, height]: [usize; 2],
    mut sink: impl FnMut(&mut [Texel]) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let (across, down) = decoder.chunk_dimensions();
    let (across, down, mut chunk) = (across.max(1) as usize, down.max(1) as usize, 0);
    for top in (0..height).step_by(down) {
        let mut band = vec![[0; 4]; width * down.min(height - top)];
        for left in (0..width).step_by(across) {
            let bytes = match decoder.read_chunk(chunk)? {
                DecodingResult::U8(bytes) => bytes,
                DecodingResult::U16(words) => words.into_iter().map(|word| (word >> 8) as u8).collect(),
                _ => return Err("its samples are not unsigned integers".into()),
            };
            let columns = across.min(width - left);
            for (row, bytes) in band.chunks_mut(width).zip(bytes.chunks(columns * channels)) {
                expand(bytes, &mut row[left..left + columns])?;
            }
            chunk += 1;
        }
        band.chunks_mut(width).try_for_each(&mut sink)?;
    }
    Ok(())
}

/// Makes texels of a row of grey or colour, with or without alpha.
fn expand(bytes: &[u8], row: &mut [Texel]) -> Result<(), Fault> {
    match (bytes.len() / row.len(), bytes.len() % row.len()) {
        (1, 0) => row.iter_mut().zip(bytes).for_each(|(texel, &grey)| *texel = [grey, grey, grey, 255]),
        (2, 0) => row.iter_mut().zip(bytes.as_chunks().0).for_each(|(texel, &[g, alpha])| *texel = [g, g, g, alpha]),
        (3, 0) => widen(bytes, row),
        (4, 0) => row.as_flattened_mut().copy_from_slice(bytes),
        _ => return Err(ENDS_EARLY.into()),
    }
    Ok(())
}
