//! Zstandard at its best ordinary level, and the trainer whose dictionaries all the LZ coders use.

use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::CParameter;

use super::Coder;

const LEVEL: i32 = 19;

pub(super) fn version() -> String {
    format!("zstd {}", zstd::zstd_safe::version_string())
}

/// A dictionary of about a thousandth of the symbols, so that it can pay for itself; empty if they are too few.
pub(super) fn dictionary(runs: &[&[u8]], total: u64) -> Vec<u8> {
    let pieces: Vec<&[u8]> = runs.iter().flat_map(|run| run.chunks(4096)).collect();
    zstd::dict::from_samples(&pieces, (total as usize / 1024).clamp(512, 1 << 16)).unwrap_or_default()
}

pub(super) struct Zstd {
    compressor: Compressor<'static>,
    decompressor: Decompressor<'static>,
    dictionary_bytes: usize,
}

impl Zstd {
    pub fn new(dictionary: &[u8]) -> Self {
        let mut compressor = Compressor::with_dictionary(LEVEL, dictionary).expect("zstd takes its own dictionary");
        for unneeded in [CParameter::DictIdFlag(false), CParameter::ContentSizeFlag(false)] {
            compressor.set_parameter(unneeded).expect("zstd knows its parameters");
        }
        let decompressor = Decompressor::with_dictionary(dictionary).expect("zstd takes its own dictionary");
        Self { compressor, decompressor, dictionary_bytes: dictionary.len() }
    }
}

impl Coder for Zstd {
    fn shared_bytes(&self) -> usize {
        self.dictionary_bytes
    }

    fn encode(&mut self, symbols: &[u8]) -> Vec<u8> {
        self.compressor.compress(symbols).expect("zstd codes any bytes")
    }

    fn decode(&mut self, coded: &[u8], count: usize, out: &mut [u8]) -> bool {
        self.decompressor.decompress_to_buffer(coded, out).is_ok_and(|length| length == count)
    }
}
