//! Foresees how long the rest of a bake will take.
//!
//! The model's size says how much *work* each stage has, in seconds of a typical core. A stage's *pace* is the time that
//! this bake takes for one such second, and is measured as the stage runs. A stage that has not begun gets the pace of
//! those that have. So the typical costs matter only as rough ratios, and only until their stage has run for a while.

use crate::{Kind, Stage};

/// A stage's first moments, in seconds, say little about its pace.
const SETTLING_TIME: f64 = 0.2;

/// A stage's own pace counts as much as the others' once this share of it is done.
const TRUSTED_SHARE: f64 = 0.02;

/// Other stages say nothing of one that has this many times their work, as a few triangles do not of their many texels.
const WIDEST_EXTRAPOLATION: f64 = 200.0;

/// Typical costs, in nanoseconds of one core.
const READ_BYTE: f64 = 1.5;
const MEASURE_TRIANGLE: f64 = 30.0;
const SORT_TRIANGLE: f64 = 55.0;
const PARTITION_TRIANGLE: f64 = 110.0;
const SIMPLIFY_TRIANGLE: f64 = 420.0;
const WRITE_PRIMITIVE: f64 = 10.0;
const TILE_TEXEL: f64 = 5.5;
const ATLAS_TEXEL: f64 = 25.0;
const ATLAS_TRIANGLE: f64 = 470.0;
const MEASURE_POINT: f64 = 8.0;
const SORT_POINT: f64 = 65.0;
const SORT_COLUMN: f64 = 5.0;
const THIN_POINT: f64 = 240.0;
const THIN_COLUMN: f64 = 13.0;

/// The share of its texels that a level passes on, until the bake has planned that.
const USUAL_TEXEL_SHARE: f64 = 0.35;

/// How much there is to bake, as far as that is known.
#[derive(Clone, Copy)]
pub(crate) struct Amounts {
    /// The triangles of the level in hand, or the points.
    pub primitives: u64,
    pub scalar_columns: u64,
    /// The texels of the level in hand.
    pub texels: u64,
    /// The share of them that the next level gets.
    pub texel_share: f64,
    pub threads: usize,
}

impl Default for Amounts {
    fn default() -> Self {
        Self { primitives: 0, scalar_columns: 0, texels: 0, texel_share: USUAL_TEXEL_SHARE, threads: 1 }
    }
}

/// Some work, and the seconds that it took.
#[derive(Clone, Copy, Default)]
pub(super) struct Measured {
    pub work: f64,
    pub seconds: f64,
}

pub(super) struct Forecast {
    kind: Kind,
    pub amounts: Amounts,
    /// How many times as slow the machine is for being shared. It serves until some stage has been measured.
    pub crowding: f64,
    /// Each stage that has run for long enough, with its latest round last.
    measured: Vec<(Stage, Measured)>,
}

impl Forecast {
    pub fn new(kind: Kind) -> Self {
        Self { kind, amounts: Amounts::default(), crowding: 1.0, measured: Vec::new() }
    }

    /// The work of a stage that has `total` to do. For a stage that has levels, it is that of the level in hand.
    pub fn work_of(&self, stage: Stage, total: u64) -> f64 {
        match stage {
            Stage::Read => 1e-9 * READ_BYTE * total as f64,
            _ => self.work(stage, self.amounts.primitives as f64, self.amounts.texels as f64),
        }
    }

    pub fn work(&self, stage: Stage, primitives: f64, texels: f64) -> f64 {
        let columns = self.amounts.scalar_columns as f64;
        let for_each_primitive = match (self.kind, stage) {
            (Kind::Points, Stage::Measure) => MEASURE_POINT,
            (Kind::Points, Stage::Sort) => SORT_POINT + SORT_COLUMN * columns,
            (Kind::Points, Stage::Thin) => THIN_POINT + THIN_COLUMN * columns,
            (_, Stage::Write) => WRITE_PRIMITIVE,
            (Kind::Mesh, Stage::Measure) => MEASURE_TRIANGLE,
            (Kind::Mesh, Stage::Sort) => SORT_TRIANGLE,
            (Kind::Mesh, Stage::Partition) => PARTITION_TRIANGLE,
            (Kind::Mesh, Stage::Simplify) if self.amounts.texels > 0 => SIMPLIFY_TRIANGLE + ATLAS_TRIANGLE,
            (Kind::Mesh, Stage::Simplify) => SIMPLIFY_TRIANGLE,
            _ => 0.0,
        };
        let for_each_texel = match stage {
            Stage::Images => TILE_TEXEL,
            Stage::Simplify => ATLAS_TEXEL,
            _ => 0.0,
        };
        1e-9 * (for_each_primitive * primitives + for_each_texel * texels)
    }

    /// Notes how the stage in hand has gone so far. `is_new` is true for the first call of each round.
    pub fn measure(&mut self, stage: Stage, so_far: Measured, is_new: bool) {
        if !is_new {
            self.measured.pop();
        }
        self.measured.push((stage, so_far));
    }

    /// The seconds that one second of a stage's work takes.
    pub fn pace(&self, stage: Stage, whole_work: f64) -> f64 {
        let own = self.sum(|other| other == stage);
        // The pace of reading is that of the disk and the format, and tells nothing of the rest.
        let others = self.sum(|other| other != stage && other != Stage::Read);
        let others = others.filter(|others| others.work * WIDEST_EXTRAPOLATION >= whole_work);
        let unmeasured = self.crowding / self.amounts.threads as f64;
        let usual = others.map_or(unmeasured, |others| others.seconds / others.work);
        let trust = if stage == Stage::Read { 0.0 } else { TRUSTED_SHARE * whole_work };
        own.map_or(usual, |own| (own.seconds + trust * usual) / (own.work + trust))
    }

    fn sum(&self, counts: impl Fn(Stage) -> bool) -> Option<Measured> {
        let mut sum = Measured::default();
        for (_, round) in self.measured.iter().filter(|(stage, _)| counts(*stage)) {
            sum.work += round.work;
            sum.seconds += round.seconds;
        }
        (sum.seconds >= SETTLING_TIME && sum.work > 0.0).then_some(sum)
    }

    /// The seconds that all stages after the one in hand will take.
    pub fn time_after(&self, stage: Stage, source_primitives: u64) -> f64 {
        use Stage::*;
        const ORDER: [Stage; 8] = [Read, Measure, Images, Sort, Partition, Simplify, Thin, Write];
        let time = |stage, primitives, texels| {
            let work = self.work(stage, primitives, texels);
            work * self.pace(stage, work)
        };
        let primitives = self.amounts.primitives as f64;
        let texels = self.amounts.texels as f64;
        let later = ORDER.into_iter().skip_while(|&other| other != stage).skip(1);
        let of_stage = |later| time(later, if later == Write { source_primitives as f64 } else { primitives }, texels);
        let mut seconds: f64 = later.map(of_stage).sum();
        if stage != Write {
            // Each level has half the triangles of the last, so all coarser ones together have as many as this one.
            let coarser_texels = texels * self.amounts.texel_share / (1.0 - self.amounts.texel_share.min(0.5));
            seconds += time(Partition, primitives, 0.0) + time(Simplify, primitives, coarser_texels);
        }
        seconds
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stage_takes_the_pace_of_others_until_it_has_its_own() {
        let mut forecast = Forecast::new(Kind::Mesh);
        forecast.amounts.threads = 4;
        forecast.measure(Stage::Read, Measured { work: 1.0, seconds: 50.0 }, true);
        assert_eq!([Stage::Read, Stage::Simplify].map(|stage| forecast.pace(stage, 100.0)), [50.0, 0.25]);

        forecast.measure(Stage::Sort, Measured { work: 1.0, seconds: 9.0 }, true);
        forecast.measure(Stage::Sort, Measured { work: 2.0, seconds: 6.0 }, false);
        assert_eq!(forecast.pace(Stage::Simplify, 100.0), 3.0);
        assert_eq!(forecast.pace(Stage::Images, 10_000.0), 0.25);

        // A stage that is ten times as costly as is typical is foreseen to within a fifth after a tenth of it.
        forecast.measure(Stage::Simplify, Measured { work: 10.0, seconds: 300.0 }, true);
        assert!((24.0..=30.0).contains(&forecast.pace(Stage::Simplify, 100.0)));
    }
}
