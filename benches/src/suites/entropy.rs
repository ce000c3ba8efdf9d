//! Entropy coders alone.

use std::hint::black_box;

use anyhow::{Context, Result, ensure};
use patchtree_codec::hooks::{SYMBOL_PADDING, Stream, SymbolLog};
use patchtree_synth::random::uniform;

use crate::coders::{self, Kind};
use crate::race::{Entrant, Track};
use crate::report::{Row, Table};
use crate::subject::training_sample;

/// The sizes of alphabet and the means of Ponchio and Dellepiane's test sources.
const POISSON_SOURCES: [(usize, f64); 5] = [(4, 0.08), (9, 1.28), (13, 2.88), (17, 4.82), (22, 7.60)];
const POISSON_RUN: usize = 32_768;

/// Enough runs that no branch predictor learns them by heart.
const POISSON_RUNS: u64 = 16;

/// Runs of symbols of one kind.
struct Source<'a> {
    name: &'static str,
    alphabet: usize,
    runs: Vec<&'a [u8]>,
}

impl Source<'_> {
    fn symbols(&self) -> u64 {
        self.runs.iter().map(|run| run.len() as u64).sum()
    }

    /// Order 0, over all the runs together.
    fn entropy_bits(&self) -> f64 {
        let mut counts = [0.0; 256];
        self.runs.iter().copied().flatten().for_each(|&symbol| counts[usize::from(symbol)] += 1.0);
        let total = self.symbols() as f64;
        counts.iter().filter(|&&count| count > 0.0).map(|count| count * (total / count).log2()).sum()
    }
}

pub(super) fn on_real_symbols(track: &mut Track, title: &str, log: &SymbolLog) -> Result<Vec<Table>> {
    let source = |&stream: &Stream| Source { name: stream.name(), alphabet: stream.alphabet(), runs: log.of(stream) };
    let sources: Vec<Source> = Stream::ALL.iter().map(source).filter(|source| !source.runs.is_empty()).collect();
    let mut tables = vec![compare(track, format!("All streams: {title}"), &sources)?];
    for source in sources.chunks(1) {
        tables.push(compare(track, format!("Stream of {}: {title}", source[0].name), source)?);
    }
    Ok(tables)
}

pub(super) fn on_poisson_sources(track: &mut Track) -> Result<Vec<Table>> {
    let compare_one = |(alphabet, mean): (usize, f64)| {
        let runs: Vec<Vec<u8>> = (0..POISSON_RUNS).map(|seed| poisson(alphabet, mean, seed)).collect();
        let source = Source { name: "poisson", alphabet, runs: runs.iter().map(Vec::as_slice).collect() };
        compare(track, format!("Poisson source: {alphabet} symbols, mean {mean}"), &[source])
    };
    POISSON_SOURCES.into_iter().map(compare_one).collect()
}

/// The last symbol takes the whole tail.
fn poisson(alphabet: usize, mean: f64, seed: u64) -> Vec<u8> {
    let draw = |index: usize| {
        let (mut left, mut chance, mut symbol) = (uniform(seed, index as u64), (-mean).exp(), 0);
        while left >= chance && symbol + 1 < alphabet {
            (left, symbol) = (left - chance, symbol + 1);
            chance *= mean / symbol as f64;
        }
        symbol as u8
    };
    (0..POISSON_RUN).map(draw).collect()
}

fn compare(track: &mut Track, title: String, sources: &[Source]) -> Result<Table> {
    let mut entrants = coders::all().iter().map(|kind| entrant(kind, sources)).collect::<Result<Vec<_>>>()?;
    let reference = entrants.pop().context("no coder is listed")?;
    Ok(track.race(Table::new(title, "size over order-0 entropy", "Msymbols/s"), reference, entrants))
}

fn entrant(kind: &Kind, sources: &[Source]) -> Result<Entrant<'static>> {
    let longest = sources.iter().flat_map(|source| &source.runs).map(|run| run.len()).max().unwrap_or(0);
    let mut out = vec![0; longest + SYMBOL_PADDING];
    let (mut row, mut jobs, mut total_bits) = (Row::new(kind.name, (kind.version)()), Vec::new(), 0.0);
    for source in sources {
        let mut coder = (kind.train)(source.alphabet, &training_sample(&source.runs), source.symbols());
        let mut coded_runs = Vec::new();
        for &run in &source.runs {
            let coded = coder.encode(run);
            out.fill(u8::MAX);
            let decoded = coder.decode(&coded, run.len(), &mut out[..run.len() + SYMBOL_PADDING]);
            ensure!(decoded && out.starts_with(run), "{} decoded other symbols than it was given", kind.name);
            coded_runs.push((coded, run.len()));
        }
        let bits = 8.0 * (coder.shared_bytes() + coded_runs.iter().map(|run| run.0.len()).sum::<usize>()) as f64;
        row.parts.push((source.name, bits / source.entropy_bits().max(1.0)));
        total_bits += bits;
        jobs.push((coder, coded_runs));
    }
    row.size = Some(total_bits / sources.iter().map(Source::entropy_bits).sum::<f64>().max(1.0));
    let pass = move || {
        for (coder, coded_runs) in &mut jobs {
            for (coded, count) in &*coded_runs {
                assert!(coder.decode(coded, *count, black_box(&mut out[..count + SYMBOL_PADDING])));
            }
        }
    };
    Ok(Entrant { row, items: sources.iter().map(Source::symbols).sum(), pass: Box::new(pass) })
}
