//! The steps from a surveyed cloud to its stored patches.
//!
//! Samples fix the top of the tree, and each batch of points is rounded and sent to its buckets. A few buckets train the
//! codebooks. A task for each bucket then builds its subtree, and others [join](super::joins) the nodes that those leave open.

use patchtree::{Grid, Schema};
use serde::{Deserialize, Serialize};

use super::cloud::Cloud;
use super::codebooks::StoredCodebooks;
use super::joins::{self, open_file};
use super::merged;
use super::morton::Cells;
use super::split::{Sizes, Split};
use super::stored::{self, Stored};
use super::survey::Batches;
use super::top::Top;
use super::tree::{Builder, Open};
use crate::fields::Fields;
use crate::grid::Quantiser;
use crate::intake::layout::{BlockId, LastUse};
use crate::piece::{COLOURS, FIRST_SCALAR, NO_NORMAL, NORMALS, normal_word, pick};
use crate::records::payload_file;
use crate::work::exchange::{Addressees, Exchange, Outbox};
use crate::work::grouped::Grouped;
use crate::work::parts::{PartWriter, write_whole};
use crate::work::runner::Runner;
use crate::work::shared::Shared;
use crate::work::step::{Step, Worker};
use crate::work::store::Store;
use crate::work::wire::Put;
use crate::{Error, Stage};

const EXCHANGE: &str = "points";

/// Roughly how many points the codebook is trained on, and the most buckets that they come from.
const TRAINING_POINTS: usize = 120_000;
const TRAINING_BUCKETS: usize = 4;

/// Thinning a bucket takes about as long as so many joins.
const JOINS_PER_BUCKET: u64 = 4;

/// A cloud's patches, ready for the output.
pub(super) struct Levels {
    pub codebooks: Shared<StoredCodebooks>,
    pub stored: Stored,
    /// How many points rounding put on the place of another.
    pub merged_points: u64,
}

/// What holds for every step.
#[derive(Serialize, Deserialize)]
pub(super) struct Bake {
    pub schema: Schema,
    pub fields: Fields,
    pub withheld_column: Option<usize>,
    pub grid: Grid,
    pub cells: Cells,
    pub sizes: Sizes,
    pub top: Top,
    /// Whether the grid moves points, which the inputs' own lattice does not.
    pub rounds: bool,
}

/// `points` counts those that are finite.
pub(super) fn build(runner: &Runner<'_>, bake: &Shared<Bake>, batches: &Batches, points: u64) -> Result<Levels, Error> {
    let Runner { store, tracker, .. } = *runner;
    tracker.begin(Stage::Sort, None, batches.points());
    let blocks = LastUse::new(BlockId::vertex_file);
    let finished = |batch| {
        blocks.release(store, batches.segments(batch));
        tracker.advance_share(batch, batches.count());
    };
    let senders =
        runner.run(&ScatterPoints { bake: bake.clone(), batches: batches.clone() }, batches.count(), finished)?;
    let exchange = Shared::new(Exchange::new(EXCHANGE, senders));
    let train = TrainCodebooks { bake: bake.clone(), exchange: exchange.clone(), points };
    let codebooks = Shared::new(runner.run_single(&train)?);

    // Only from here is the pace that of thinning. There is a join for each bucket, if the root counts as one.
    tracker.begin(Stage::Thin, None, points);
    let buckets = bake.top.buckets();
    let join_share = points / (buckets as u64 * (JOINS_PER_BUCKET + 1));
    let step = ThinBuckets { bake: bake.clone(), exchange, codebooks: codebooks.clone() };
    let thinned = runner.run(&step, buckets, |bucket| {
        step.exchange.release(store, bucket);
        tracker.advance(JOINS_PER_BUCKET * join_share);
    })?;
    let bucket_patches = thinned.iter().map(|bucket| bucket.patches).collect();
    let stored = joins::run(runner, bake, &codebooks, bucket_patches, || tracker.advance(join_share))?;
    tracker.advance(points);
    Ok(Levels { codebooks, stored, merged_points: thinned.iter().map(|bucket| bucket.merged_points).sum() })
}

/// Each task quantises a batch, and sends its points to their buckets.
#[derive(Serialize, Deserialize)]
pub(super) struct ScatterPoints {
    bake: Shared<Bake>,
    batches: Batches,
}

impl Step for ScatterPoints {
    const KIND: &'static str = "scatter-points";
    type Receipt = Addressees;

    fn run(&self, worker: &Worker<'_>, batch: usize) -> Result<Addressees, Error> {
        self.bake.scatter(worker.store, &self.batches, batch)
    }
}

/// One task, which trains on leaves spread through the cloud.
#[derive(Serialize, Deserialize)]
pub(super) struct TrainCodebooks {
    bake: Shared<Bake>,
    exchange: Shared<Exchange>,
    points: u64,
}

impl Step for TrainCodebooks {
    const KIND: &'static str = "train-points";
    type Receipt = StoredCodebooks;

    fn run(&self, worker: &Worker<'_>, _: usize) -> Result<StoredCodebooks, Error> {
        let Self { bake, exchange, points } = self;
        let count = bake.top.buckets().min(TRAINING_BUCKETS);
        let mut samples = Vec::new();
        for bucket in (0..count).map(|index| (2 * index + 1) * bake.top.buckets() / (2 * count)) {
            bake.with_bucket(worker.store, exchange, bucket, |cloud, splits, _| {
                let stride = (cloud.len() * count / TRAINING_POINTS).max(1);
                for leaf in splits.iter().flat_map(Split::leaves).filter(|leaf| !leaf.is_empty()).step_by(stride) {
                    let points: Vec<u32> = leaf.iter().map(|entry| entry.index).collect();
                    samples.push(cloud.patch_of(&points, bake.schema.scalar_columns, 0.0));
                }
                Ok(())
            })?;
        }
        StoredCodebooks::train(&bake.fields, samples, *points)
    }
}

/// Each task builds a bucket's subtree.
#[derive(Serialize, Deserialize)]
pub(super) struct ThinBuckets {
    bake: Shared<Bake>,
    exchange: Shared<Exchange>,
    codebooks: Shared<StoredCodebooks>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct ThinnedBucket {
    patches: u32,
    merged_points: u64,
}

impl Step for ThinBuckets {
    const KIND: &'static str = "thin";
    type Receipt = ThinnedBucket;

    fn run(&self, &Worker { store, .. }: &Worker<'_>, bucket: usize) -> Result<ThinnedBucket, Error> {
        let mut builder = self.bake.builder(store, &self.codebooks, bucket)?;
        let mut bytes = Vec::new();
        let mut merged_points = 0;
        self.bake.with_bucket(store, &self.exchange, bucket, |cloud, [drawn, withheld], fingerprints| {
            merged_points = merged::count(&cloud.positions, &fingerprints);
            drop(fingerprints);
            builder.store_withheld(cloud, &withheld)?;
            builder.build(cloud, &drawn).map(|open| Open::write_all(cloud, &open, &mut bytes))
        })?;
        write_whole(store, &open_file(bucket), &bytes)?;
        Ok(ThinnedBucket { patches: stored::write(store, bucket, builder)?, merged_points })
    }
}

impl Bake {
    fn scatter(&self, store: &Store, batches: &Batches, batch: usize) -> Result<Addressees, Error> {
        let top = &self.top;
        let mut wanted = vec![true; FIRST_SCALAR + usize::from(self.schema.scalar_columns)];
        wanted[NORMALS] = self.schema.normal_bits.is_some();
        wanted[COLOURS] = self.schema.colour.is_some();
        let quantiser = Quantiser::new(self.grid);
        let mut cloud = Cloud::default();
        cloud.positions.reserve_exact(batches.batch_points.min(batches.points()) as usize);
        cloud.columns.resize(wanted.len(), Vec::new());
        let mut fingerprints = Vec::new();
        batches.read(store, batch, &wanted, |block| {
            if self.rounds {
                fingerprints.extend(block.positions.iter().copied().map(merged::fingerprint));
            }
            cloud.positions.extend(block.positions.iter().map(|&position| quantiser.point(position)));
            for (column, more) in cloud.columns.iter_mut().zip(&block.columns) {
                if let Some(more) = more {
                    column.reserve_exact(cloud.positions.capacity() - column.len());
                    column.extend_from_slice(more);
                }
            }
        })?;
        if let Some(bits) = self.schema.normal_bits {
            let missing = cloud.columns[NORMALS].iter_mut().filter(|normal| **normal == NO_NORMAL);
            for normal in missing {
                *normal = normal_word([0.0, 0.0, 1.0], bits);
            }
        }

        let serials = (batch as u64) << 32..;
        let buckets: Vec<u32> =
            cloud.positions.iter().zip(serials).map(|(&at, serial)| top.bucket_of(at, serial)).collect();
        let mut outbox = Outbox::new(store, EXCHANGE, batch);
        for (bucket, indices) in Grouped::new(&buckets, top.buckets()).iter() {
            let mut picked = Vec::new();
            pick(&fingerprints, indices, &mut picked);
            outbox.send(bucket, |bytes| {
                cloud.write(indices, bytes);
                bytes.put_list(&picked);
            })?;
        }
        outbox.publish()
    }

    /// Gives `work` a bucket's points, the leaves of those that are drawn and of those that are withheld, and their
    /// fingerprints.
    fn with_bucket<T>(
        &self,
        store: &Store,
        exchange: &Exchange,
        bucket: usize,
        work: impl FnOnce(&Cloud, [Split<'_>; 2], Vec<u32>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut cloud = Cloud::default();
        let mut fingerprints = Vec::new();
        exchange.receive(store, bucket, |message| {
            cloud.append_written(message);
            message.append_list(&mut fingerprints);
        })?;
        let mut entries = cloud.entries(self.withheld_column);
        let depth = self.top.bucket_depths[bucket];
        work(
            &cloud,
            entries.each_mut().map(|entries| Split::new(entries, depth, self.sizes, &self.cells)),
            fingerprints,
        )
    }

    /// A builder for the task that has the number `file`.
    pub fn builder<'b>(
        &'b self,
        store: &'b Store,
        codebooks: &'b StoredCodebooks,
        file: usize,
    ) -> Result<Builder<'b>, Error> {
        let codebooks = codebooks.load(&self.fields)?;
        let file = PartWriter::new(store, &payload_file(0, file));
        Ok(Builder { codebooks, cells: &self.cells, sizes: self.sizes, file, patches: Vec::new() })
    }
}
