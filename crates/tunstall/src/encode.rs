//! Symbols to code words, by greedy longest match.

use crate::transitions::{Step, Transitions};
use crate::{Dictionary, Error};

/// Symbols that are matched before their words are packed.
const CHUNK: usize = 2048;

impl Dictionary {
    /// Appends the code words for `symbols` to `out`, lowest bit first, with zeros up to the next byte.
    pub fn encode(&self, symbols: &[u8], out: &mut Vec<u8>) -> Result<(), Error> {
        let alphabet = self.alphabet();
        let Some(largest) = symbols.iter().copied().max() else { return Ok(()) };
        if usize::from(largest) >= alphabet {
            return Err(Error::UnknownSymbol(largest));
        }
        let transitions = self.transitions.get_or_init(|| Transitions::new(self));
        let mut packer = Packer { out, pending: 0, pending_bits: 0 };
        let mut word = transitions.start(symbols[0]);
        let (mut steps, mut finished) = ([Step::default(); CHUNK], [0; CHUNK]);
        for chunk in symbols[1..].chunks(CHUNK) {
            let mut last = word.code();
            word = transitions.walk(word, chunk, &mut steps[..chunk.len()]);
            // Where a word ends cannot be predicted, so this has no branch and packing is a pass of its own.
            let mut count = 0;
            for step in &steps[..chunk.len()] {
                finished[count % CHUNK] = std::mem::replace(&mut last, step.code());
                count += usize::from(step.starts_word());
            }
            finished[..count].iter().for_each(|&code| packer.push(code, self.code_bits));
        }
        packer.push(word.code(), self.code_bits);
        packer.finish();
        Ok(())
    }
}

struct Packer<'a> {
    out: &'a mut Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl Packer<'_> {
    fn push(&mut self, code: u16, bits: u32) {
        self.pending |= u64::from(code) << self.pending_bits;
        self.pending_bits += bits;
        if self.pending_bits >= 32 {
            self.out.extend_from_slice(&(self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.pending_bits -= 32;
        }
    }

    fn finish(self) {
        self.out.extend_from_slice(&self.pending.to_le_bytes()[..self.pending_bits.div_ceil(8) as usize]);
    }
}
