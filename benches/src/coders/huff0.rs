//! Zstandard's Huffman coder with four streams, called directly in the static library that the zstd crate builds.
//!
//! The declarations follow `lib/common/huf.h`. A run that it cannot shrink is stored as it is, and known by its length.

use std::ffi::{c_int, c_uint};

use super::Coder;

/// Its fast loops need tables of this depth.
const TABLE_LOG: u32 = 11;
const MAX_TABLE_LOG: u32 = 12;

/// Longer runs are cut, since its streams' lengths have 16 bits.
const MAX_BLOCK: usize = 128 << 10;

type Workspace = [u64; 2048];
type EncodeTable = [usize; 257];
type DecodeTable = [u32; 1 + (1 << MAX_TABLE_LOG)];

unsafe extern "C" {
    safe fn HUF_isError(result: usize) -> c_uint;
    fn HUF_buildCTable_wksp(
        table: &mut EncodeTable,
        counts: &[u32; 256],
        last: u32,
        log: u32,
        work: &mut Workspace,
        size: usize,
    ) -> usize;
    fn HUF_writeCTable_wksp(
        out: *mut u8,
        room: usize,
        table: &EncodeTable,
        last: u32,
        log: u32,
        work: &mut Workspace,
        size: usize,
    ) -> usize;
    fn HUF_compress4X_usingCTable(
        out: *mut u8,
        room: usize,
        source: *const u8,
        count: usize,
        table: &EncodeTable,
        flags: c_int,
    ) -> usize;
    fn HUF_readDTableX2_wksp(
        table: &mut DecodeTable,
        stored: *const u8,
        length: usize,
        work: &mut Workspace,
        size: usize,
        flags: c_int,
    ) -> usize;
    fn HUF_decompress4X_usingDTable(
        out: *mut u8,
        count: usize,
        coded: *const u8,
        length: usize,
        table: &DecodeTable,
        flags: c_int,
    ) -> usize;
    fn HUF_decompress4X_hufOnly_wksp(
        table: &mut DecodeTable,
        out: *mut u8,
        count: usize,
        coded: *const u8,
        length: usize,
        work: &mut Workspace,
        size: usize,
        flags: c_int,
    ) -> usize;
}

/// Lets it use BMI2, and with that its assembly loops.
fn flags() -> c_int {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("bmi2").into();
    #[cfg(not(target_arch = "x86_64"))]
    0
}

fn succeeded(result: usize) -> Option<usize> {
    (HUF_isError(result) == 0 && result > 0).then_some(result)
}

fn empty_decode_table() -> Box<DecodeTable> {
    let mut table = Box::new([0; _]);
    table[0] = MAX_TABLE_LOG * 0x0100_0001;
    table
}

/// A Huffman code, and its stored form.
struct Code {
    table: EncodeTable,
    stored: Vec<u8>,
}

impl Code {
    /// Every symbol below `alphabet` gets a code word, whether the runs have it or not.
    fn fit(alphabet: usize, runs: &[&[u8]]) -> Self {
        let mut counts = [0; 256];
        counts[..alphabet.max(2)].fill(1);
        runs.iter().copied().flatten().for_each(|&symbol| counts[usize::from(symbol)] += 1);
        let last = counts.iter().rposition(|&count| count > 0).unwrap_or(1) as u32;
        let (mut table, mut stored, work) = ([0; _], vec![0; 256], &mut [0; _]);
        // SAFETY: the arrays are at least as large as the header asks, and the output goes with its own length.
        let length = unsafe {
            let log = HUF_buildCTable_wksp(&mut table, &counts, last, TABLE_LOG, work, size_of::<Workspace>());
            let log = succeeded(log).expect("any counts make a code") as u32;
            HUF_writeCTable_wksp(stored.as_mut_ptr(), stored.len(), &table, last, log, work, size_of::<Workspace>())
        };
        stored.truncate(succeeded(length).expect("the alphabets here are small enough to store"));
        Self { table, stored }
    }

    fn encode(&self, symbols: &[u8]) -> Option<Vec<u8>> {
        let mut coded = vec![0; 2 * symbols.len() + 64];
        let (out, room) = (coded.as_mut_ptr(), coded.len());
        // SAFETY: each pointer goes with its own length, and the table covers every symbol.
        let length =
            unsafe { HUF_compress4X_usingCTable(out, room, symbols.as_ptr(), symbols.len(), &self.table, flags()) };
        coded.truncate(succeeded(length)?);
        Some(coded)
    }
}

/// Every block but the last has its length in front.
fn encode_blocks(symbols: &[u8], encode: impl Fn(&[u8]) -> Option<Vec<u8>>) -> Vec<u8> {
    let mut out = Vec::new();
    for (index, block) in symbols.chunks(MAX_BLOCK).enumerate() {
        let coded = encode(block).filter(|coded| coded.len() < block.len()).unwrap_or_else(|| block.to_vec());
        if (index + 1) * MAX_BLOCK < symbols.len() {
            out.extend((coded.len() as u32).to_le_bytes());
        }
        out.extend(coded);
    }
    out
}

fn decode_blocks(mut coded: &[u8], out: &mut [u8], mut decode: impl FnMut(&[u8], &mut [u8]) -> usize) -> Option<()> {
    let blocks = out.len().div_ceil(MAX_BLOCK);
    for (index, block) in out.chunks_mut(MAX_BLOCK).enumerate() {
        let mut length = coded.len();
        if index + 1 < blocks {
            length = u32::from_le_bytes(coded.split_off(..4)?.try_into().ok()?) as usize;
        }
        let coded = coded.split_off(..length)?;
        if length == block.len() {
            block.copy_from_slice(coded);
        } else {
            succeeded(decode(coded, block))?;
        }
    }
    Some(())
}

/// One table for all runs, built once, in the form that gives two symbols a look-up.
pub(super) struct Shared {
    code: Code,
    table: Box<DecodeTable>,
}

impl Shared {
    pub fn train(alphabet: usize, runs: &[&[u8]]) -> Self {
        let (code, mut table, work) = (Code::fit(alphabet, runs), empty_decode_table(), &mut [0; _]);
        let (stored, length) = (code.stored.as_ptr(), code.stored.len());
        // SAFETY: the arrays are as large as the header asks, and the input goes with its own length.
        let read = unsafe { HUF_readDTableX2_wksp(&mut table, stored, length, work, size_of::<Workspace>(), flags()) };
        succeeded(read).expect("it reads its own table");
        Self { code, table }
    }
}

impl Coder for Shared {
    fn shared_bytes(&self) -> usize {
        self.code.stored.len()
    }

    fn encode(&mut self, symbols: &[u8]) -> Vec<u8> {
        encode_blocks(symbols, |block| self.code.encode(block))
    }

    fn decode(&mut self, coded: &[u8], count: usize, out: &mut [u8]) -> bool {
        // SAFETY: each pointer goes with its own length, and the table was built by the library.
        let decode = |coded: &[u8], out: &mut [u8]| unsafe {
            HUF_decompress4X_usingDTable(out.as_mut_ptr(), out.len(), coded.as_ptr(), coded.len(), &self.table, flags())
        };
        decode_blocks(coded, &mut out[..count], decode).is_some()
    }
}

/// A table stored with each run, and built as the run is decoded.
pub(super) struct PerRun {
    table: Box<DecodeTable>,
    work: Box<Workspace>,
}

impl Default for PerRun {
    fn default() -> Self {
        Self { table: empty_decode_table(), work: Box::new([0; _]) }
    }
}

impl Coder for PerRun {
    fn shared_bytes(&self) -> usize {
        0
    }

    fn encode(&mut self, symbols: &[u8]) -> Vec<u8> {
        encode_blocks(symbols, |block| {
            let code = Code::fit(0, &[block]);
            Some([&code.stored[..], &code.encode(block)?].concat())
        })
    }

    fn decode(&mut self, coded: &[u8], count: usize, out: &mut [u8]) -> bool {
        // SAFETY: each pointer goes with its own length, and the arrays are as large as the header asks.
        let decode = |coded: &[u8], out: &mut [u8]| unsafe {
            let (table, work, size) = (&mut *self.table, &mut *self.work, size_of::<Workspace>());
            HUF_decompress4X_hufOnly_wksp(
                table,
                out.as_mut_ptr(),
                out.len(),
                coded.as_ptr(),
                coded.len(),
                work,
                size,
                flags(),
            )
        };
        decode_blocks(coded, &mut out[..count], decode).is_some()
    }
}
