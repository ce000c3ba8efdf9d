//! LZ4 blocks from its high-compression encoder, which also decode fastest.

use std::ffi::{c_int, c_void};

use super::Coder;

const BEST_LEVEL: c_int = 12;

// lz4-sys builds these but does not declare them.
unsafe extern "C" {
    fn LZ4_createStreamHC() -> *mut c_void;
    fn LZ4_freeStreamHC(stream: *mut c_void) -> c_int;
    fn LZ4_resetStreamHC_fast(stream: *mut c_void, level: c_int);
    fn LZ4_loadDictHC(stream: *mut c_void, dictionary: *const u8, length: c_int) -> c_int;
    fn LZ4_compress_HC_continue(
        stream: *mut c_void,
        source: *const u8,
        out: *mut u8,
        length: c_int,
        room: c_int,
    ) -> c_int;
    fn LZ4_decompress_safe_usingDict(
        coded: *const u8,
        out: *mut u8,
        length: c_int,
        room: c_int,
        dictionary: *const u8,
        dictionary_length: c_int,
    ) -> c_int;
}

pub(super) fn version() -> String {
    // SAFETY: it takes nothing and reads nothing.
    let number = unsafe { lz4_sys::LZ4_versionNumber() };
    format!("lz4 {}.{}.{}", number / 10_000, number / 100 % 100, number % 100)
}

/// With its dictionary, which may be empty.
pub(super) struct Lz4(pub Vec<u8>);

impl Coder for Lz4 {
    fn shared_bytes(&self) -> usize {
        self.0.len()
    }

    fn encode(&mut self, symbols: &[u8]) -> Vec<u8> {
        let mut coded = vec![0; 2 * symbols.len() + 16];
        // SAFETY: each pointer goes with its own length, and the stream lives only within this block.
        let length = unsafe {
            let stream = LZ4_createStreamHC();
            assert!(!stream.is_null());
            LZ4_resetStreamHC_fast(stream, BEST_LEVEL);
            LZ4_loadDictHC(stream, self.0.as_ptr(), self.0.len() as c_int);
            let (count, room) = (symbols.len() as c_int, coded.len() as c_int);
            let length = LZ4_compress_HC_continue(stream, symbols.as_ptr(), coded.as_mut_ptr(), count, room);
            LZ4_freeStreamHC(stream);
            length
        };
        coded.truncate(length as usize);
        coded
    }

    fn decode(&mut self, coded: &[u8], count: usize, out: &mut [u8]) -> bool {
        let (length, room, dictionary_length) = (coded.len() as c_int, out.len() as c_int, self.0.len() as c_int);
        // SAFETY: each pointer goes with its own length.
        let decoded = unsafe {
            LZ4_decompress_safe_usingDict(
                coded.as_ptr(),
                out.as_mut_ptr(),
                length,
                room,
                self.0.as_ptr(),
                dictionary_length,
            )
        };
        decoded == count as c_int
    }
}
