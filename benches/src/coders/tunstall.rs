//! Our coder: with a dictionary ready, as files have it, and with one stored and built for each run.

use patchtree_tunstall::Dictionary;

use super::Coder;

pub(super) fn version() -> String {
    crate::OUR_VERSION.into()
}

pub(super) fn shared(alphabet: usize, runs: &[&[u8]], total: u64) -> Box<dyn Coder> {
    Box::new(Dictionary::train(alphabet, runs, total))
}

fn stored(dictionary: &Dictionary) -> Vec<u8> {
    let mut bytes = Vec::new();
    dictionary.write(&mut bytes);
    bytes
}

impl Coder for Dictionary {
    fn shared_bytes(&self) -> usize {
        stored(self).len()
    }

    fn encode(&mut self, symbols: &[u8]) -> Vec<u8> {
        let mut coded = Vec::new();
        Dictionary::encode(self, symbols, &mut coded).expect("the symbols are within the alphabet");
        coded
    }

    fn decode(&mut self, coded: &[u8], count: usize, out: &mut [u8]) -> bool {
        Dictionary::decode(self, coded, count, out).is_ok()
    }
}

pub(super) struct PerRun {
    pub alphabet: usize,
}

impl Coder for PerRun {
    fn shared_bytes(&self) -> usize {
        0
    }

    fn encode(&mut self, symbols: &[u8]) -> Vec<u8> {
        let mut dictionary = Dictionary::train(self.alphabet, &[symbols], symbols.len() as u64);
        [stored(&dictionary), Coder::encode(&mut dictionary, symbols)].concat()
    }

    fn decode(&mut self, mut coded: &[u8], count: usize, out: &mut [u8]) -> bool {
        Dictionary::read(&mut coded).and_then(|dictionary| dictionary.decode(coded, count, out)).is_ok()
    }
}
