//! PNG: a row at a time, unless it is interlaced.

use png::{BitDepth, Decoder, Transformations};

use crate::samples::{Depth, Rows, Samples, Sink};
use crate::{ENDS_EARLY, Fault, Input};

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
