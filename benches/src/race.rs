//! Timing entrants under criterion, each sample in turn with a reference.
//!
//! A machine's speed drifts by more than the differences of interest. So after every sample of an entrant the reference
//! runs too, outside criterion's clock, and the figure to trust is the median of those paired ratios.

use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, Throughput};

use crate::CommonArguments;
use crate::report::{Row, Spread, Table};

const SAMPLES: usize = 15;

/// The reference runs as long as the sample did, up to this.
const LONGEST_REFERENCE: Duration = Duration::from_millis(30);

/// One line of a table, and the work that it times. Its output has been checked.
pub struct Entrant<'a> {
    /// Its name and size; the race fills in the speed.
    pub row: Row,
    /// The triangles, points or symbols in one pass.
    pub items: u64,
    /// Decodes everything once.
    pub pass: Box<dyn FnMut() + 'a>,
}

impl Entrant<'_> {
    fn millions_a_second(&self, passes: u64, elapsed: Duration) -> f64 {
        (self.items * passes) as f64 / elapsed.as_secs_f64().max(1e-9) / 1e6
    }

    /// The first pass is not timed: it brings back what the other entrant pushed out of the caches.
    fn speed_over(&mut self, duration: Duration) -> f64 {
        (self.pass)();
        let (start, mut passes) = (Instant::now(), 0);
        while passes == 0 || start.elapsed() < duration {
            (self.pass)();
            passes += 1;
        }
        self.millions_a_second(passes, start.elapsed())
    }
}

/// Runs races.
pub struct Track(Criterion);

impl Track {
    /// Criterion keeps its own records under the output folder, and compares each run with the last.
    pub fn new(arguments: &CommonArguments) -> Self {
        let time = Duration::from_secs_f64(arguments.seconds.clamp(1e-4, 3600.0));
        let criterion = Criterion::default().output_directory(&arguments.out().join("criterion")).without_plots();
        Self(criterion.sample_size(SAMPLES).nresamples(2000).warm_up_time(time / 8).measurement_time(time))
    }

    /// Adds a row to the table for the reference and for each entrant.
    pub fn race<'a>(&mut self, mut table: Table, mut reference: Entrant<'a>, entrants: Vec<Entrant<'a>>) -> Table {
        let mut group = self.0.benchmark_group(&table.title);
        group.sampling_mode(SamplingMode::Flat);
        let mut reference_speeds = Vec::new();
        for mut entrant in entrants {
            let mut samples = Vec::new();
            group.throughput(Throughput::Elements(entrant.items));
            group.bench_function(entrant.row.name.clone(), |bencher| {
                bencher.iter_custom(|passes| {
                    (entrant.pass)();
                    let start = Instant::now();
                    (0..passes).for_each(|_| (entrant.pass)());
                    let elapsed = start.elapsed();
                    let reference_speed = reference.speed_over(elapsed.min(LONGEST_REFERENCE));
                    samples.push((entrant.millions_a_second(passes, elapsed), reference_speed));
                    elapsed
                });
            });
            // The earlier ones were criterion's warm-up.
            let samples = &samples[samples.len().saturating_sub(SAMPLES)..];
            reference_speeds.extend(samples.iter().map(|sample| sample.1));
            entrant.row.speed = Spread::of(samples.iter().map(|sample| sample.0));
            entrant.row.ratio = Spread::of(samples.iter().map(|sample| sample.0 / sample.1));
            table.rows.push(entrant.row);
        }
        group.finish();
        table.reference.clone_from(&reference.row.name);
        table.rows.push(Row { speed: Spread::of(reference_speeds), ratio: Spread::of([1.0]), ..reference.row });
        table
    }
}
