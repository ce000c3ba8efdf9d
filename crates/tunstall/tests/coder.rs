//! The coder against its inputs, its plain twin and Shannon's bound.

use patchtree_tunstall::{Dictionary, Error, PADDING};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// Independent symbols, each `ratio` times as likely as the one below.
fn geometric(ratio: f64, alphabet: usize, count: usize, seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut next = || {
        let uniform = 1.0 - random.f64();
        (uniform.log(ratio) as usize).min(alphabet - 1) as u8
    };
    (0..count).map(|_| next()).collect()
}

fn entropy_bits(symbols: &[u8]) -> f64 {
    let mut counts = [0.0f64; 256];
    symbols.iter().for_each(|&symbol| counts[usize::from(symbol)] += 1.0);
    counts.iter().filter(|&&count| count > 0.0).map(|count| count * (symbols.len() as f64 / count).log2()).sum()
}

fn encode(dictionary: &Dictionary, symbols: &[u8]) -> Vec<u8> {
    let mut coded = Vec::new();
    dictionary.encode(symbols, &mut coded).unwrap();
    coded
}

/// Decodes both ways, and holds the two equal.
fn decode(dictionary: &Dictionary, coded: &[u8], count: usize) -> Result<Vec<u8>, Error> {
    let (mut fast, mut plain) = (vec![0; count + PADDING], vec![0; count]);
    let fast = dictionary.decode(coded, count, &mut fast).map(|()| fast[..count].to_vec());
    assert_eq!(fast, dictionary.decode_plain(coded, &mut plain).map(|()| plain));
    fast
}

fn stored(dictionary: &Dictionary) -> Vec<u8> {
    let mut bytes = Vec::new();
    dictionary.write(&mut bytes);
    bytes
}

fn trained() -> impl Strategy<Value = (Dictionary, Vec<u8>)> {
    (1..=256usize, -7.0..-0.01f64, 0..6000usize, 0..30u32, any::<u64>()).prop_map(
        |(alphabet, skew, count, uses, seed)| {
            let sample = geometric(skew.exp(), alphabet, count, seed);
            (Dictionary::train(alphabet, &[&sample], 1 << uses), sample)
        },
    )
}

proptest! {
    #![proptest_config(Config { cases: 96, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_symbols_survive_a_stored_dictionary((dictionary, sample) in trained(), noise in vec(any::<u8>(), 0..300)) {
        let bytes = [stored(&dictionary), vec![7]].concat();
        let mut rest = &bytes[..];
        let read = Dictionary::read(&mut rest).unwrap();
        prop_assert_eq!(rest, [7]);
        let unlike: Vec<u8> = noise.iter().map(|&byte| (usize::from(byte) % dictionary.alphabet()) as u8).collect();
        for symbols in [sample, unlike] {
            prop_assert_eq!(decode(&read, &encode(&dictionary, &symbols), symbols.len()), Ok(symbols));
        }
    }

    #[test]
    fn damaged_code_words_give_an_error_or_known_symbols((dictionary, sample) in trained(), at: usize, bit in 0..8u8) {
        let mut coded = encode(&dictionary, &sample);
        prop_assume!(!coded.is_empty());
        prop_assert_eq!(decode(&dictionary, &coded[..at % coded.len()], sample.len()), Err(Error::WrongLength));
        prop_assert_eq!(decode(&dictionary, &coded, at % sample.len()), Err(Error::WrongLength));
        let at = at % coded.len();
        coded[at] ^= 1 << bit;
        if let Ok(symbols) = decode(&dictionary, &coded, sample.len()) {
            prop_assert!(symbols.iter().all(|&symbol| usize::from(symbol) < dictionary.alphabet()));
        }
    }

    #[test]
    fn a_damaged_dictionary_is_refused_or_works((dictionary, _) in trained(), at: usize, bit in 0..8u8) {
        let mut bytes = stored(&dictionary);
        let at = at % bytes.len();
        prop_assert!(Dictionary::read(&mut &bytes[..at]).is_err());
        bytes[at] ^= 1 << bit;
        if let Ok(read) = Dictionary::read(&mut &bytes[..]) {
            let symbols = geometric(0.6, read.alphabet(), 500, 3);
            prop_assert_eq!(decode(&read, &encode(&read, &symbols), 500), Ok(symbols));
        }
    }
}

#[test]
fn fresh_data_codes_within_eight_percent_of_its_entropy() {
    for ratio in [0.4, 0.5, 0.6, 0.75] {
        let dictionary = Dictionary::train(64, &[&geometric(ratio, 64, 200_000, 1)], 1 << 24);
        let symbols = geometric(ratio, 64, 200_000, 2);
        let excess = encode(&dictionary, &symbols).len() as f64 * 8.0 / entropy_bits(&symbols);
        assert!((1.0..1.08).contains(&excess), "ratio {ratio}: {excess}");
    }
}

#[test]
fn a_skewed_source_takes_under_half_of_huffmans_one_bit_a_symbol() {
    let symbols = geometric(0.06, 64, 200_000, 1);
    assert!(encode(&Dictionary::train(64, &[&symbols], 1 << 24), &symbols).len() * 8 < symbols.len() / 2);
}

#[test]
fn context_takes_the_size_below_the_order_0_entropy() {
    let symbols: Vec<u8> = geometric(0.7, 8, 20_000, 1).into_iter().flat_map(|symbol| [symbol; 4]).collect();
    let dictionary = Dictionary::train(8, &[&symbols], 1 << 24);
    assert!(encode(&dictionary, &symbols).len() as f64 * 8.0 < 0.7 * entropy_bits(&symbols));
}

#[test]
fn misuse_is_an_error() {
    let dictionary = Dictionary::train(3, &[], 0);
    assert_eq!(dictionary.encode(&[0, 3], &mut Vec::new()), Err(Error::UnknownSymbol(3)));
    assert_eq!(dictionary.decode(&[0], 1, &mut [0; PADDING]), Err(Error::ShortOutput));
}
