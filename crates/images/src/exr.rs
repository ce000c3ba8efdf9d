//! OpenEXR: linear light, read one row of blocks at a time.
//!
//! Blocks may lie in the file in any order, but the table after the headers lists them from the top, with the
//! full-size level first. The image is the *display window*. Blocks cover the *data window*, which is nearly always the
//! same; what they leave out is black.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use exr::block::UncompressedBlock;
use exr::block::chunk::Chunk;
use exr::meta::MetaData;
use exr::meta::attribute::SampleType;
use exr::meta::header::Header;
use exr::prelude::f16;

use crate::samples::{Alpha, Depth, Profile, Rows, Samples, Sink};
use crate::{Fault, Input, LONGEST_SIDE};

const MISPLACED: &str = "its table of blocks is damaged";

/// A block is held compressed, in the decompressor's own forms, and decompressed.
const COPIES_OF_A_BLOCK: u64 = 8;

struct Reader<'a> {
    input: Input<'a>,
    meta: MetaData,
    /// Which of the file's parts is read.
    part: usize,
    /// The part's channels that are red, green, blue and perhaps alpha.
    channels: Vec<usize>,
    /// Where the part's table of blocks starts.
    table: u64,
}

pub(crate) fn open(mut input: Input<'_>) -> Result<Rows<'_>, Fault> {
    let meta = exr::block::read(&mut input, false)?.into_meta_data();
    let mut parts = meta.headers.iter().enumerate().filter(|(_, header)| !header.deep);
    let found = parts.find_map(|(part, header)| Some((part, colour_channels(header)?)));
    let (part, channels) = found.ok_or("it has neither R, G and B channels nor a Y channel of floats")?;
    let blocks_before: u64 = meta.headers[..part].iter().map(|header| header.chunk_count as u64).sum();
    let table = input.stream_position()? + 8 * blocks_before;

    let header = &meta.headers[part];
    let block = header.max_block_pixel_size();
    if [header.layer_size, block].iter().any(|size| size.width().max(size.height()) > LONGEST_SIDE) {
        return Err(format!("its data or its tiles are more than {LONGEST_SIDE} texels across").into());
    }
    let band_bytes = header.layer_size.width() as u64 * block.height() as u64 * 4 * channels.len() as u64;
    let block_bytes = (block.area() as u64).saturating_mul(header.channels.bytes_per_pixel as u64);
    let memory = band_bytes.saturating_add(block_bytes.saturating_mul(COPIES_OF_A_BLOCK));

    let mut samples = Samples::grey_or_rgb(channels.len(), Depth::F32, None);
    samples.profile = Profile::Linear(header.shared_attributes.chromaticities);
    if channels.len() == 4 {
        samples.alpha = Alpha::Premultiplied;
    }
    let display = header.shared_attributes.display_window.size;
    let reader = Reader { input, meta, part, channels, table };
    let read = Box::new(move |sink: Sink<'_>| reader.read(sink));
    Ok(Rows { size: [display.width(), display.height()], memory, samples, read })
}

/// A layer's channels share a prefix, such as `diffuse.`. The shortest is taken, which is usually none.
fn colour_channels(header: &Header) -> Option<Vec<usize>> {
    let list = &header.channels.list;
    let find = |prefix: &[u8], name: &str| {
        let name = [prefix, name.as_bytes()].concat();
        list.iter().position(|channel| channel.name.bytes() == name && channel.sample_type != SampleType::U32)
    };
    let layer = |prefix: &[u8], names: [&str; 3]| {
        let mut channels = names.iter().map(|name| find(prefix, name)).collect::<Option<Vec<_>>>()?;
        channels.extend(find(prefix, "A"));
        Some(channels)
    };
    let mut prefixes: Vec<&[u8]> = list.iter().filter_map(|channel| channel.name.bytes().strip_suffix(b"R")).collect();
    prefixes.sort_by_key(|prefix| prefix.len());
    let coloured = prefixes.into_iter().find_map(|prefix| layer(prefix, ["R", "G", "B"]));
    // Beside a chroma channel, Y alone would lose the colours.
    coloured.or_else(|| layer(b"", ["Y"; 3]).filter(|_| find(b"", "RY").is_none()))
}

impl Reader<'_> {
    fn read(mut self, sink: Sink<'_>) -> Result<(), Fault> {
        let header = &self.meta.headers[self.part];
        let data = header.data_window();
        let display = header.shared_attributes.display_window;
        let band_height = header.max_block_pixel_size().height();
        let channels = self.channels.len();
        let columns = overlap((display.position.x(), display.size.width()), (data.position.x(), data.size.width()));
        let rows = overlap((display.position.y(), display.size.height()), (data.position.y(), data.size.height()));

        let mut band = vec![0.0; data.size.width() * band_height * channels];
        let mut band_number = None;
        let mut row = vec![0.0f32; display.size.width() * channels];
        for y in 0..display.size.height() {
            row.fill(0.0);
            if rows.shown.contains(&y) {
                let data_y = y - rows.shown.start + rows.first_data;
                if band_number.replace(data_y / band_height) != Some(data_y / band_height) {
                    self.read_band(data_y / band_height, &mut band)?;
                }
                let first = (data_y % band_height * data.size.width() + columns.first_data) * channels;
                let shown = &mut row[columns.shown.start * channels..columns.shown.end * channels];
                shown.copy_from_slice(&band[first..first + shown.len()]);
            }
            sink(bytemuck::cast_slice(&row))?;
        }
        Ok(())
    }

    /// Fills `band` with a row of blocks, with the channels of each texel together.
    fn read_band(&mut self, number: usize, band: &mut [f32]) -> Result<(), Fault> {
        let header = &self.meta.headers[self.part];
        let width = header.layer_size.width();
        let size = header.max_block_pixel_size();
        let across = width.div_ceil(size.width());
        let top = number * size.height();
        let stride = self.channels.len();
        for column in 0..across {
            let mut offset = [0; 8];
            self.input.seek(SeekFrom::Start(self.table + 8 * (number * across + column) as u64))?;
            self.input.read_exact(&mut offset)?;
            self.input.seek(SeekFrom::Start(u64::from_le_bytes(offset)))?;
            let chunk = Chunk::read(&mut self.input, &self.meta)?;
            if chunk.layer_index != self.part {
                return Err(MISPLACED.into());
            }
            let block = UncompressedBlock::decompress_chunk(chunk, &self.meta, false)?;
            let left = column * size.width();
            if block.index.level != (0, 0).into() || block.index.pixel_position != (left, top).into() {
                return Err(MISPLACED.into());
            }
            for line in block.lines(&header.channels) {
                let channel = line.location.channel;
                let first = ((line.location.position.y() - top) * width + left) * stride;
                for place in (0..stride).filter(|&place| self.channels[place] == channel) {
                    let values = band[first + place..].iter_mut().step_by(stride);
                    copy_floats(line.value, header.channels.list[channel].sample_type, values);
                }
            }
        }
        Ok(())
    }
}

fn copy_floats<'a>(bytes: &[u8], kind: SampleType, values: impl Iterator<Item = &'a mut f32>) {
    if kind == SampleType::F16 {
        for (value, &half) in values.zip(bytes.as_chunks().0) {
            *value = f16::from_ne_bytes(half).to_f32();
        }
    } else {
        for (value, &single) in values.zip(bytes.as_chunks().0) {
            *value = f32::from_ne_bytes(single);
        }
    }
}

/// The part of the display window that has data, along one axis.
struct Overlap {
    /// Counted from the start of the display window.
    shown: Range<usize>,
    /// Where that starts in the data window.
    first_data: usize,
}

/// Each window is given by its start and length.
fn overlap(display: (i32, usize), data: (i32, usize)) -> Overlap {
    let shift = i64::from(data.0) - i64::from(display.0);
    let within_display = |place: i64| place.clamp(0, display.1 as i64) as usize;
    Overlap {
        shown: within_display(shift)..within_display(shift + data.1 as i64),
        first_data: (-shift).clamp(0, data.1 as i64) as usize,
    }
}
