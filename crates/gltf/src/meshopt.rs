//! Buffer views compressed by meshoptimizer. This is an FFI module: the safe wrapper needs the stride as a type.
#![allow(unsafe_code)]

use bytemuck::{cast_slice, cast_slice_mut};
use serde_json::Value;

use crate::Array;
use crate::json::whole;

/// The extension that is written.
pub const EXTENSION: &str = "EXT_meshopt_compression";
/// The extensions that are read.
pub const EXTENSIONS: [&str; 2] = [EXTENSION, "KHR_meshopt_compression"];

/// The codec spends at least a byte on this many.
const BEST_RATIO: u64 = 1024;

/// Why a view could not be decompressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The view claims more than its data could hold.
    #[error("{bytes} compressed bytes cannot hold {count} items")]
    TooLong {
        /// The length of the data.
        bytes: u64,
        /// The items that it claims.
        count: u64,
    },
    /// The extension's members are missing, or contradict each other.
    #[error("the meshopt mode, count and byteStride do not fit together")]
    Layout,
    /// The filter cannot be applied.
    #[error("the meshopt filter is unknown, or does not fit the byteStride")]
    Filter,
    /// The decoder refused the data.
    #[error("the meshopt data is damaged")]
    Damaged,
}

/// A buffer view's extension object, if the view is compressed.
pub fn extension_of(view: &Value) -> Option<&Value> {
    EXTENSIONS.iter().find_map(|name| view["extensions"].get(name))
}

/// The bytes that a view decompresses to, given its extension object and the length of its data.
pub fn decoded_len(extension: &Value, encoded_len: u64) -> Result<u64, Error> {
    let (count, stride) = whole(&extension["count"]).zip(whole(&extension["byteStride"])).ok_or(Error::Layout)?;
    let len = count.saturating_mul(stride);
    if len > BEST_RATIO.saturating_mul(encoded_len) {
        return Err(Error::TooLong { bytes: encoded_len, count });
    }
    Ok(len)
}

/// The bytes of a view, aligned as the decoder needs them.
pub struct Decoded {
    words: Vec<u32>,
    len: usize,
}

impl Decoded {
    /// The bytes.
    pub fn bytes(&self) -> &[u8] {
        &cast_slice(&self.words)[..self.len]
    }
}

/// Decompresses a view, given its extension object and its data.
pub fn decode(extension: &Value, encoded: &[u8]) -> Result<Decoded, Error> {
    let len = decoded_len(extension, encoded.len() as u64)? as usize;
    let stride = whole(&extension["byteStride"]).unwrap_or(0) as usize;
    let mode = extension["mode"].as_str().unwrap_or_default();
    // The library asserts these conditions, so they are checked first.
    let decoder = match (mode, stride) {
        ("TRIANGLES", 2 | 4) if len.is_multiple_of(3 * stride) => meshopt::ffi::meshopt_decodeIndexBuffer,
        ("INDICES", 2 | 4) => meshopt::ffi::meshopt_decodeIndexSequence,
        ("ATTRIBUTES", 4..=256) if stride.is_multiple_of(4) => meshopt::ffi::meshopt_decodeVertexBuffer,
        _ => return Err(Error::Layout),
    };
    let mut words = vec![0u32; len.div_ceil(4)];
    // SAFETY: `words` has room for `len / stride` items, aligned for either width of index, and the stride suits the
    // decoder. That writes only those items and reads only `encoded`, whatever it holds.
    let status = unsafe { decoder(words.as_mut_ptr().cast(), len / stride, stride, encoded.as_ptr(), encoded.len()) };
    if status != 0 {
        return Err(Error::Damaged);
    }
    if mode == "ATTRIBUTES" {
        undo_filter(extension["filter"].as_str().unwrap_or("NONE"), &mut words, stride)?;
    }
    Ok(Decoded { words, len })
}

fn undo_filter(filter: &str, words: &mut [u32], stride: usize) -> Result<(), Error> {
    match (filter, stride) {
        ("NONE", _) => {}
        ("OCTAHEDRAL", 4) => meshopt::decode_filter_oct::<i8>(cast_slice_mut(words)),
        ("OCTAHEDRAL", 8) => meshopt::decode_filter_oct::<i16>(cast_slice_mut(words)),
        ("QUATERNION", 8) => meshopt::decode_filter_quat(cast_slice_mut(words)),
        ("EXPONENTIAL", _) => meshopt::decode_filter_exp::<1>(cast_slice_mut(words)),
        ("COLOR", 4) => meshopt::decode_filter_color::<u8>(cast_slice_mut(words)),
        ("COLOR", 8) => meshopt::decode_filter_color::<u16>(cast_slice_mut(words)),
        _ => return Err(Error::Filter),
    }
    Ok(())
}

/// An array as `EXT_meshopt_compression` stores it in the mode `ATTRIBUTES`, if its items fit that mode.
pub(crate) fn compress_attributes(array: &Array) -> Option<Vec<u8>> {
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
pub(crate) fn compress_triangles(indices: &Array) -> Option<Vec<u8>> {
    let indices = Some(indices.to_indices()).filter(|indices| indices.len() % 3 == 0)?;
    let vertices = *indices.iter().max()? as usize + 1;
    meshopt::encode_index_buffer(&indices, vertices).ok().filter(|encoded| !encoded.is_empty())
}
