//! TIFF and BigTIFF: the first image of the file.
//!
//! Its samples are stored in *chunks*, which are strips of rows or tiles, and either all together or in a *plane* for
//! each channel. The library decodes a chunk only whole, and a strip may be the whole image, so the usual
//! compressions are read by `streams`. The others are left to the library, a row of chunks at a time.

mod streams;

use tiff::ColorType;
use tiff::decoder::Limits;
use tiff::tags::Tag;

use crate::samples::{Alpha, Depth, Model, Profile, Rows, Samples, Sink};
use crate::{ENDS_EARLY, Fault, Input};

type Decoder<'a> = tiff::decoder::Decoder<Input<'a>>;

/// Takes one row of each plane.
type PlaneSink<'a> = &'a mut dyn FnMut(&[Vec<u8>]) -> Result<(), Fault>;

const LARGEST_PROFILE: u64 = 16 << 20;

/// Values of tags.
const FLOAT_SAMPLES: u16 = 3;
const SEPARATE_PLANES: u16 = 2;
const PREMULTIPLIED_ALPHA: u16 = 1;
const STRAIGHT_ALPHA: u16 = 2;
const BLACK_IS_ZERO: u16 = 1;

/// How the samples are arranged.
#[derive(Clone, Copy)]
struct Layout {
    size: [usize; 2],
    chunk_size: [usize; 2],
    planes: usize,
    /// The channels in each plane.
    channels: usize,
    bits: usize,
}

impl Layout {
    /// The bytes of so many texels of one plane.
    fn row_bytes(&self, texels: usize) -> usize {
        (texels * self.channels * self.bits).div_ceil(8)
    }

    /// The numbers of the chunks in one row of them, plane after plane.
    fn band(&self, band: usize) -> impl Iterator<Item = usize> {
        let [across, down] = [0, 1].map(|axis| self.chunks(axis));
        (0..self.planes).map(move |plane| (plane * down + band) * across).flat_map(move |first| first..first + across)
    }

    /// How many chunks there are along an axis.
    fn chunks(&self, axis: usize) -> usize {
        self.size[axis].div_ceil(self.chunk_size[axis])
    }
}

/// The first of a tag's values.
fn number(decoder: &mut Decoder<'_>, tag: Tag) -> Result<Option<u16>, Fault> {
    Ok(decoder.find_tag_unsigned_vec::<u16>(tag)?.and_then(|values| values.first().copied()))
}

pub(crate) fn open(input: Input<'_>) -> Result<Rows<'_>, Fault> {
    let mut decoder = Box::new(Decoder::new(input)?.with_limits(Limits::unlimited()));
    let colour = decoder.colortype()?;
    let mut samples = describe(&mut decoder, colour)?;
    let (width, height) = decoder.dimensions()?;
    let (chunk_width, chunk_height) = decoder.chunk_dimensions();
    let has_planes = number(&mut decoder, Tag::PlanarConfiguration)? == Some(SEPARATE_PLANES);
    let mut layout = Layout {
        size: [width as usize, height as usize],
        chunk_size: [chunk_width as usize, chunk_height.min(height) as usize],
        planes: if has_planes { samples.channels } else { 1 },
        channels: if has_planes { 1 } else { samples.channels },
        bits: colour.bit_depth().into(),
    };
    if layout.chunks(0) > 1 && !(layout.chunk_size[0] * layout.bits).is_multiple_of(8) {
        return Err("its tiles do not end on whole bytes".into());
    }
    let coding = streams::Coding::of(&mut decoder, layout.bits)?;
    if coding.is_some() && !has_planes {
        // Unlike the library, a stream gives the channels that have no meaning too.
        samples.channels = number(&mut decoder, Tag::SamplesPerPixel)?.unwrap_or(1).into();
        layout.channels = samples.channels;
    }
    let held_rows = match coding {
        Some(_) if layout.chunks(0) == 1 => 0,
        Some(_) => layout.chunk_size[1],
        // JPEG's and fax's decoders keep a copy, beside the compressed bytes.
        None => 4 * layout.chunk_size[1],
    };
    // A texel may have thousands of channels, and then even the few rows on their way to the sink count.
    let padded_row_bytes = layout.row_bytes(layout.chunks(0) * layout.chunk_size[0]) as u64;
    let plane_bytes = padded_row_bytes.saturating_mul(held_rows as u64 + 8).saturating_add(streams::PLANE_BYTES);
    let memory = plane_bytes.saturating_mul(layout.planes as u64);

    let is_ycbcr = matches!(colour, ColorType::YCbCr(_));
    let read = move |sink: Sink<'_>| {
        let mut row = Vec::new();
        let mut give = |planes: &[Vec<u8>]| {
            gather(planes, &layout, &mut row);
            if is_ycbcr {
                ycbcr_to_rgb(&mut row);
            }
            sink(&row)
        };
        match coding {
            Some(coding) => streams::read(&mut decoder, coding, &layout, &mut give),
            None => read_chunks(&mut decoder, &layout, &mut give),
        }
    };
    Ok(Rows { size: layout.size, memory, samples, read: Box::new(read) })
}

fn describe(decoder: &mut Decoder<'_>, colour: ColorType) -> Result<Samples, Fault> {
    let extra = number(decoder, Tag::ExtraSamples)?;
    let is_grey = number(decoder, Tag::PhotometricInterpretation)? == Some(BLACK_IS_ZERO);
    let is_jpeg = number(decoder, Tag::Compression)? == Some(tiff::tags::CompressionMethod::ModernJPEG.to_u16());
    let (model, has_alpha) = match colour {
        ColorType::Gray(_) => (Model::Grey, false),
        ColorType::Multiband { num_samples: 2, bit_depth: 8.. } if is_grey => {
            (Model::Grey, matches!(extra, Some(PREMULTIPLIED_ALPHA | STRAIGHT_ALPHA)))
        }
        ColorType::RGB(8..) => (Model::Rgb, false),
        ColorType::YCbCr(8) if is_jpeg => (Model::Rgb, false),
        ColorType::RGBA(8..) => (Model::Rgb, true),
        ColorType::CMYK(8..) => (Model::Cmyk, false),
        ColorType::CMYKA(8..) => (Model::Cmyk, true),
        _ => return Err(format!("its colours are stored as {colour:?}; expected grey, RGB or CMYK").into()),
    };
    let depth = match (number(decoder, Tag::SampleFormat)?.unwrap_or(1), colour.bit_depth()) {
        (1, 1 | 2 | 4 | 8) => Depth::U8,
        (1, 16) => Depth::U16,
        (FLOAT_SAMPLES, 32) => Depth::F32,
        _ => return Err("its samples are neither unsigned integers of up to 16 bits nor floats of 32".into()),
    };
    let alpha = match extra {
        _ if !has_alpha => Alpha::None,
        Some(PREMULTIPLIED_ALPHA) => Alpha::Premultiplied,
        _ => Alpha::Straight,
    };
    Ok(Samples { model, alpha, channels: colour.num_samples().into(), depth, profile: read_profile(decoder) })
}

fn read_profile(decoder: &mut Decoder<'_>) -> Profile {
    let mut tags = decoder.image_ifd();
    let Some(entry) = tags.find_entry(Tag::IccProfile) else { return Profile::None };
    let mut bytes = vec![0; entry.count().min(LARGEST_PROFILE) as usize];
    // A profile that cannot be read is as unusable as an empty one, and the image may still be sound.
    let length = tags.find_tag_bytes(Tag::IccProfile, &mut bytes, 0).ok().flatten().unwrap_or(0);
    bytes.truncate(length);
    Profile::Embedded(bytes)
}

/// Decodes one row of chunks at a time.
fn read_chunks(decoder: &mut Decoder<'_>, layout: &Layout, sink: PlaneSink<'_>) -> Result<(), Fault> {
    let [width, height] = layout.size;
    let [chunk_width, chunk_height] = layout.chunk_size;
    let [across, down] = [0, 1].map(|axis| layout.chunks(axis));
    let mut rows = vec![Vec::new(); layout.planes];
    for band in 0..down {
        let chunks = layout.band(band).map(|number| decoder.read_chunk(number as u32));
        let mut chunks = chunks.collect::<Result<Vec<_>, _>>()?;
        for y in 0..chunk_height.min(height - band * chunk_height) {
            for (row, chunks) in rows.iter_mut().zip(chunks.chunks_mut(across)) {
                row.clear();
                for (column, chunk) in chunks.iter_mut().enumerate() {
                    let length = layout.row_bytes(chunk_width.min(width - column * chunk_width));
                    let buffer = chunk.as_buffer(0);
                    row.extend_from_slice(buffer.as_bytes().get(y * length..(y + 1) * length).ok_or(ENDS_EARLY)?);
                }
            }
            sink(&rows)?;
        }
    }
    Ok(())
}

/// Puts each texel's samples together, in whole bytes.
fn gather(planes: &[Vec<u8>], layout: &Layout, row: &mut Vec<u8>) {
    let bits = layout.bits;
    row.clear();
    match planes {
        [packed] if bits < 8 => {
            let white = (1 << bits) - 1;
            let sample = |x: usize| packed[x * bits / 8] >> (8 - bits - x * bits % 8) & white;
            row.extend((0..layout.size[0]).map(|x| sample(x) * (u8::MAX / white)));
        }
        [together] => row.extend_from_slice(together),
        _ => {
            let bytes = bits / 8;
            for x in 0..layout.size[0] {
                row.extend(planes.iter().flat_map(|plane| &plane[x * bytes..][..bytes]));
            }
        }
    }
}

/// The library leaves JPEG's chunks in their own colour space, which is that of JFIF.
fn ycbcr_to_rgb(row: &mut [u8]) {
    for texel in row.as_chunks_mut::<3>().0 {
        let luma = f32::from(texel[0]) + 0.5;
        let [blue, red] = [texel[1], texel[2]].map(|chroma| f32::from(chroma) - 128.0);
        *texel = [1.402 * red, -0.344_136 * blue - 0.714_136 * red, 1.772 * blue].map(|shift| (luma + shift) as u8);
    }
}
