//! Buffer views compressed by meshoptimizer. This is an FFI module: the safe wrapper needs the stride as a type.
#![allow(unsafe_code)]

use bytemuck::{cast_slice, cast_slice_mut};

use super::Array;
use super::document::Item;
use crate::Error;

pub(super) const EXTENSIONS: [&str; 2] = ["EXT_meshopt_compression", "KHR_meshopt_compression"];

/// The codec spends at least a byte on 1,024.
const BEST_RATIO: u64 = 1024;

pub(super) fn decode(view: Item<'_>, encoded: &[u8]) -> Result<Vec<u8>, Error> {
    let (count, stride) = (view.required("count")?, view.required("byteStride")?);
    if count.saturating_mul(stride) > BEST_RATIO * encoded.len() as u64 {
        return Err(view.malformed(format!("{} compressed bytes cannot hold {count} items", encoded.len())));
    }
    let (count, stride) = (count as usize, stride as usize);
    let mode = view.json["mode"].as_str().unwrap_or_default();
    let narrow =
        |indices: Vec<u32>| indices.iter().flat_map(|index| index.to_le_bytes().into_iter().take(stride)).collect();
    // The library asserts these conditions, so they are checked first.
    let decoded = match (mode, stride) {
        ("TRIANGLES", 2 | 4) if count % 3 == 0 => meshopt::decode_index_buffer(encoded, count).ok().map(narrow),
        ("INDICES", 2 | 4) => meshopt::decode_index_sequence(encoded, count).ok().map(narrow),
        ("ATTRIBUTES", 4..=256) if stride % 4 == 0 => match attributes(encoded, count, stride) {
            Some(words) => Some(filtered(&view, words, stride)?),
            None => None,
        },
        _ => return Err(view.malformed("the meshopt mode, count and byteStride do not fit together")),
    };
    decoded.ok_or_else(|| view.malformed("the meshopt data is damaged"))
}

fn attributes(encoded: &[u8], count: usize, stride: usize) -> Option<Vec<u32>> {
    let mut words = vec![0u32; count * stride / 4];
    // SAFETY: `words` has `count * stride` bytes, as the caller has checked that the stride is a multiple of 4 up to
    // 256. The decoder writes only those and reads only `encoded`, whatever it holds.
    let status = unsafe {
        meshopt::ffi::meshopt_decodeVertexBuffer(
            words.as_mut_ptr().cast(),
            count,
            stride,
            encoded.as_ptr(),
            encoded.len(),
        )
    };
    (status == 0).then_some(words)
}

fn filtered(view: &Item<'_>, mut words: Vec<u32>, stride: usize) -> Result<Vec<u8>, Error> {
    match (view.json["filter"].as_str().unwrap_or("NONE"), stride) {
        ("NONE", _) => {}
        ("OCTAHEDRAL", 4) => meshopt::decode_filter_oct::<i8>(cast_slice_mut(&mut words)),
        ("OCTAHEDRAL", 8) => meshopt::decode_filter_oct::<i16>(cast_slice_mut(&mut words)),
        ("QUATERNION", 8) => meshopt::decode_filter_quat(cast_slice_mut(&mut words)),
        ("EXPONENTIAL", _) => meshopt::decode_filter_exp::<1>(cast_slice_mut(&mut words)),
        ("COLOR", 4) => meshopt::decode_filter_color::<u8>(cast_slice_mut(&mut words)),
        ("COLOR", 8) => meshopt::decode_filter_color::<u16>(cast_slice_mut(&mut words)),
        _ => return Err(view.malformed("the meshopt filter is unknown, or does not fit the byteStride")),
    }
    Ok(cast_slice(&words).to_vec())
}

/// An array as `EXT_meshopt_compression` stores it in the mode `ATTRIBUTES`, if its items fit that mode.
pub fn compress_attributes(array: &Array) -> Option<Vec<u8>> {
    let (count, stride) = (array.count(), array.item_size());
    if stride > 256 || stride % 4 != 0 {
        return None;
    }
    // SAFETY: the stride has been checked, the array holds `count` items of it, and the encoder writes no more than
    // the length that it is given. The extension allows only version 0, which has no levels.
    unsafe {
        let mut encoded = vec![0; meshopt::ffi::meshopt_encodeVertexBufferBound(count, stride)];
        let (to, from) = (encoded.as_mut_ptr(), array.bytes.as_ptr().cast());
        let len = meshopt::ffi::meshopt_encodeVertexBufferLevel(to, encoded.len(), from, count, stride, 0, 0);
        encoded.truncate(len);
        (len > 0).then_some(encoded)
    }
}

/// Indices as `EXT_meshopt_compression` stores them in the mode `TRIANGLES`, if they make whole triangles.
pub fn compress_triangles(indices: &Array) -> Option<Vec<u8>> {
    let indices = Some(indices.to_indices()).filter(|indices| indices.len() % 3 == 0)?;
    let vertices = *indices.iter().max()? as usize + 1;
    meshopt::encode_index_buffer(&indices, vertices).ok().filter(|encoded| !encoded.is_empty())
}
