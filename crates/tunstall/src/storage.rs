//! A dictionary as bytes: about three bits a word.
//!
//! The words themselves are stored, not the model behind them, so training can improve without a change of format.

use std::io;

use bitstream_io::{BitRead, BitReader, BitWrite, BitWriter, LittleEndian};

use crate::dictionary::{CODE_BITS, Extension, longest_word};
use crate::{Dictionary, Error};

const CUT_OFF: Error = Error::BadDictionary("it is cut off");

impl Dictionary {
    /// Appends the dictionary to `out`.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend([self.code_bits as u8, (self.alphabet() - 1) as u8]);
        out.extend(&self.ranked_symbols);
        self.write_extensions(&mut BitWriter::endian(out, LittleEndian)).expect("a vector takes any write");
    }

    fn write_extensions(&self, bits: &mut impl BitWrite) -> io::Result<()> {
        let mut extensions = self.extensions.iter().peekable();
        for word in 0..self.word_count() {
            let mut least_rank = 0;
            while let Some(extension) = extensions.next_if(|extension| usize::from(extension.parent) == word) {
                let step = u32::from(extension.rank) + 1 - least_rank;
                bits.write_bit(true)?;
                bits.write_unary::<0>(step.ilog2())?;
                (0..step.ilog2()).try_for_each(|bit| bits.write_bit(step >> bit & 1 == 1))?;
                least_rank += step;
            }
            bits.write_bit(false)?;
        }
        bits.byte_align()
    }

    /// Reads a dictionary from the start of `bytes`, and moves `bytes` past it.
    pub fn read(bytes: &mut &[u8]) -> Result<Self, Error> {
        let (&[code_bits, last_symbol], rest) = bytes.split_first_chunk().ok_or(CUT_OFF)?;
        let code_bits = u32::from(code_bits);
        if !CODE_BITS.contains(&code_bits) {
            return Err(Error::BadDictionary("its code words are not of 8, 10 or 12 bits"));
        }
        let (ranked_symbols, mut rest) = rest.split_at_checked(usize::from(last_symbol) + 1).ok_or(CUT_OFF)?;
        if !(0..=last_symbol).all(|symbol| ranked_symbols.contains(&symbol)) {
            return Err(Error::BadDictionary("its alphabet lacks a symbol"));
        }
        let extensions = read_extensions(&mut BitReader::endian(&mut rest, LittleEndian), code_bits, last_symbol)?;
        *bytes = rest;
        Ok(Self::new(code_bits, ranked_symbols.to_vec(), extensions))
    }
}

fn read_extensions(bits: &mut impl BitRead, code_bits: u32, last_rank: u8) -> Result<Vec<Extension>, Error> {
    const BAD_RANK: Error = Error::BadDictionary("a word holds a symbol outside the alphabet");
    let mut bit = || bits.read_bit().map_err(|_| CUT_OFF);
    let mut lengths = vec![1; usize::from(last_rank) + 1];
    let mut extensions = Vec::new();
    let mut parent = 0;
    while parent < lengths.len() {
        let mut least_rank = 0;
        while bit()? {
            let mut low_bits = 0;
            while bit()? {
                low_bits += 1;
                if low_bits > 8 {
                    return Err(BAD_RANK);
                }
            }
            least_rank += (0..low_bits).try_fold(1 << low_bits, |step, at| Ok(step | u32::from(bit()?) << at))?;
            if least_rank - 1 > u32::from(last_rank) {
                return Err(BAD_RANK);
            }
            if lengths.len() == 1 << code_bits || lengths[parent] == longest_word(code_bits) {
                return Err(Error::BadDictionary("its words are too many or too long"));
            }
            lengths.push(lengths[parent] + 1);
            extensions.push(Extension { parent: parent as u16, rank: (least_rank - 1) as u8 });
        }
        parent += 1;
    }
    Ok(extensions)
}
