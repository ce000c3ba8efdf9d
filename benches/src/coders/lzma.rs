//! Raw LZMA2, without a container, with its literal model set to suit small symbols.

use std::ffi::CStr;
use std::ptr::{null, null_mut};

use liblzma_sys as sys;

use super::Coder;

pub(super) fn version() -> String {
    // SAFETY: the library gives a static C string.
    format!("liblzma {}", unsafe { CStr::from_ptr(sys::lzma_version_string()) }.to_string_lossy())
}

/// With its preset dictionary, which may be empty.
pub(super) struct Lzma(pub Vec<u8>);

impl Lzma {
    fn with_filters<T>(&self, count: usize, code: impl FnOnce(*const sys::lzma_filter) -> T) -> T {
        // SAFETY: the options are plain numbers and pointers, for which zeros are valid; the preset then fills them.
        let mut options: sys::lzma_options_lzma = unsafe { std::mem::zeroed() };
        // SAFETY: the pointer is to a live value.
        unsafe { sys::lzma_lzma_preset(&mut options, 9 | sys::LZMA_PRESET_EXTREME) };
        // The decoder allocates the whole window for each run, so it is no larger than needed.
        options.dict_size = (count + self.0.len()).max(4096) as u32;
        // Symbols have no alignment, and their top bits, which LZMA takes as context, are zero.
        (options.lc, options.lp, options.pb) = (0, 0, 0);
        if !self.0.is_empty() {
            (options.preset_dict, options.preset_dict_size) = (self.0.as_ptr(), self.0.len() as u32);
        }
        let lzma = sys::lzma_filter { id: sys::LZMA_FILTER_LZMA2, options: (&raw mut options).cast() };
        code([lzma, sys::lzma_filter { id: sys::LZMA_VLI_UNKNOWN, options: null_mut() }].as_ptr())
    }
}

impl Coder for Lzma {
    fn shared_bytes(&self) -> usize {
        self.0.len()
    }

    fn encode(&mut self, symbols: &[u8]) -> Vec<u8> {
        let (mut coded, mut length) = (vec![0; 2 * symbols.len() + 256], 0);
        let (source, count, out, room) = (symbols.as_ptr(), symbols.len(), coded.as_mut_ptr(), coded.len());
        // SAFETY: the filters outlive the call, and each pointer goes with its own length.
        let status = self.with_filters(count, |filters| unsafe {
            sys::lzma_raw_buffer_encode(filters, null(), source, count, out, &mut length, room)
        });
        assert_eq!(status, sys::LZMA_OK);
        coded.truncate(length);
        coded
    }

    fn decode(&mut self, coded: &[u8], count: usize, out: &mut [u8]) -> bool {
        let (mut read, mut written) = (0, 0);
        let (source, length, room) = (coded.as_ptr(), coded.len(), out.len());
        // SAFETY: as above.
        let status = self.with_filters(count, |filters| unsafe {
            sys::lzma_raw_buffer_decode(
                filters,
                null(),
                source,
                &mut read,
                length,
                out.as_mut_ptr(),
                &mut written,
                room,
            )
        });
        status == sys::LZMA_OK && written == count
    }
}
