//! A scanner's clock, which says the gap between two times in three small numbers.
//!
//! A scanner fires at a steady rate, and stamps each pulse from a clock that ticks faster. The stamp is then rounded to
//! an f64. So a gap is some pulses, give or take a tick, give or take a unit in the float's last place. Neither rate is in
//! the source file, so the encoder finds both from the gaps of each patch. A poor guess costs bits, and loses nothing.

use crate::fields::numbers::fold_sign;

/// About how many gaps the rates are found from, and how many of those judge each guess.
const SAMPLE_GAPS: usize = 768;
const TRIAL_GAPS: usize = 96;

/// Gaps that differ by no more than this many units in the last place are the same but for rounding.
const ROUNDING: f64 = 2.5;

/// An f64 holds every whole number up to this.
const MOST_TICKS: i64 = 1 << 53;

#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// In the times' own unit.
    pub tick: f64,
    /// Ticks from one pulse to the next.
    pub period: f64,
}

/// From one time to the next.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub pulses: u64,
    pub ticks: i64,
    /// Added to the bits of the float.
    pub last_places: i64,
}

impl Clock {
    /// The time that follows `last` by a gap.
    #[inline]
    pub fn after(self, last: f64, gap: Gap) -> f64 {
        let ticks = self.ticks_in(gap.pulses).wrapping_add(gap.ticks);
        f64::from_bits(self.bits_after(last, ticks).wrapping_add_signed(gap.last_places))
    }

    /// The gap that leads from `last` to exactly `time`.
    #[inline]
    pub fn gap(self, last: f64, time: f64) -> Gap {
        let ticks = nearest((time - last) / self.tick).clamp(0, MOST_TICKS);
        let pulses = nearest(ticks as f64 / self.period).clamp(0, MOST_TICKS) as u64;
        let last_places = time.to_bits().wrapping_sub(self.bits_after(last, ticks)).cast_signed();
        Gap { pulses, ticks: ticks.wrapping_sub(self.ticks_in(pulses)), last_places }
    }

    #[inline]
    fn ticks_in(self, pulses: u64) -> i64 {
        nearest(pulses as f64 * self.period)
    }

    /// Processors differ in the bits of a NaN that they compute, so none is used.
    #[inline]
    fn bits_after(self, last: f64, ticks: i64) -> u64 {
        let time = last + ticks as f64 * self.tick;
        if time.is_nan() { 0 } else { time.to_bits() }
    }

    /// The best of a few guesses for times that are sorted.
    pub fn fit(times: &[f64]) -> Self {
        let length = |pair: &[f64; 2]| pair[1] - pair[0];
        let pairs = times.windows(2).step_by(times.len().div_ceil(SAMPLE_GAPS).max(1)).map(|pair| [pair[0], pair[1]]);
        let pairs: Vec<[f64; 2]> = pairs.filter(|pair| length(pair) > 0.0 && length(pair).is_finite()).collect();
        let Some(&[_, typical]) = pairs.get(pairs.len() / 2) else { return Self { tick: 1.0, period: 1.0 } };
        let last_place = typical.abs() - typical.abs().next_down();
        let mut gaps: Vec<f64> = pairs.iter().map(length).collect();
        gaps.sort_unstable_by(f64::total_cmp);

        // Gaps fall into clusters, which lie a tick apart, or a pulse apart where most pulses went to other patches.
        let mut spacings = Vec::new();
        let mut last_mean = 0.0;
        for cluster in gaps.chunk_by(|a, b| b - a <= ROUNDING * last_place) {
            let mean = cluster.iter().sum::<f64>() / cluster.len() as f64;
            spacings.push(mean - last_mean);
            last_mean = mean;
        }
        spacings.sort_unstable_by(f64::total_cmp);

        let percentile = |values: &[f64], percent: usize| values[values.len() * percent / 100];
        let tick_from = |percent| refine(percentile(&spacings, percent), &gaps);
        let ticks = [last_place, tick_from(0), tick_from(15)];
        let periods = [percentile(&gaps, 50), percentile(&gaps, 20), percentile(&gaps, 1), percentile(&spacings, 65)];
        let periods = periods.map(|guess| refine(guess, &gaps));
        let clocks = ticks.into_iter().flat_map(|tick| periods.map(|period| Self { tick, period: period / tick }));
        let usable = |clock: &Self| clock.tick.is_finite() && clock.period.is_finite();
        let trials = || pairs.iter().step_by(pairs.len().div_ceil(TRIAL_GAPS));
        let cost = |clock: &Self| trials().map(|&[last, time]| clock.gap(last, time).bits()).sum::<u32>();
        clocks.filter(usable).min_by_key(cost).unwrap_or(Self { tick: 1.0, period: 1.0 })
    }
}

impl Gap {
    /// Roughly what it takes to store.
    fn bits(self) -> u32 {
        let numbers = [self.pulses, fold_sign(self.ticks), fold_sign(self.last_places)];
        numbers.into_iter().map(|number| u64::BITS - number.leading_zeros()).sum()
    }
}

/// Rounds a number that is not negative. NaN gives 0, and what is out of range the nearest end of it.
#[inline]
fn nearest(value: f64) -> i64 {
    (value + 0.5) as i64
}

/// Sharpens a rough unit of which most gaps are near multiples. Short gaps come first, and each makes the unit good enough
/// to count how many go into a longer one.
fn refine(mut unit: f64, sorted_gaps: &[f64]) -> f64 {
    let mut total_length = 0.0;
    let mut total_units = 0.0;
    for &gap in sorted_gaps {
        let units = nearest(gap / unit) as f64;
        if units >= 1.0 && (gap - units * unit).abs() < 0.35 * unit {
            total_length += gap;
            total_units += units;
            unit = total_length / total_units;
        }
    }
    unit
}
