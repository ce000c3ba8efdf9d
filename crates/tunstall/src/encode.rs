//! Symbols to code words, by greedy longest match.

use crate::{Dictionary, Error};

/// Marks a transition that ends a word; the rest of it is then the code of the next word's first symbol.
const ENDS_WORD: u16 = 1 << 15;

impl Dictionary {
    /// Appends the code words for `symbols` to `out`, lowest bit first, with zeros up to the next byte.
    pub fn encode(&self, symbols: &[u8], out: &mut Vec<u8>) -> Result<(), Error> {
        let alphabet = self.alphabet();
        let Some(largest) = symbols.iter().copied().max() else { return Ok(()) };
        if usize::from(largest) >= alphabet {
            return Err(Error::UnknownSymbol(largest));
        }
        let transitions = self.transitions.get_or_init(|| self.build_transitions());
        let mut packer = Packer { out, pending: 0, pending_bits: 0 };
        let mut word = self.ranked_symbols.iter().position(|&symbol| symbol == symbols[0]).unwrap_or(0) as u16;
        // Where a word ends cannot be predicted, so the walk has no branch and packing is a pass of its own.
        let mut finished = [0; 256];
        for chunk in symbols[1..].chunks(finished.len()) {
            let mut count = 0;
            for &symbol in chunk {
                let next = transitions[usize::from(symbol) << self.code_bits | usize::from(word)];
                finished[count % 256] = word;
                count += usize::from(next >= ENDS_WORD);
                word = next & !ENDS_WORD;
            }
            finished[..count].iter().for_each(|&code| packer.push(code, self.code_bits));
        }
        packer.push(word, self.code_bits);
        packer.finish();
        Ok(())
    }

    /// For each symbol, and each word that it may follow, the word that the encoder is in next.
    fn build_transitions(&self) -> Vec<u16> {
        let mut transitions = vec![0; self.alphabet() << self.code_bits];
        for (code, &symbol) in self.ranked_symbols.iter().enumerate() {
            transitions[usize::from(symbol) << self.code_bits..][..self.word_count()].fill(ENDS_WORD | code as u16);
        }
        for (code, extension) in (self.alphabet()..).zip(&self.extensions) {
            let symbol = self.ranked_symbols[usize::from(extension.rank)];
            transitions[usize::from(symbol) << self.code_bits | usize::from(extension.parent)] = code as u16;
        }
        transitions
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
