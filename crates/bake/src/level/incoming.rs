//! A level's triangles on their way to its buckets, and the step that fixes the tree which sends them there.

use serde::{Deserialize, Serialize};

use super::scatter::{Scattered, notice_address};
use super::seams::SeamTasks;
use crate::Error;
use crate::kd::{BUCKET_ITEMS, Ratio, Sample, Top};
use crate::piece::{Extractor, Piece};
use crate::work::exchange::Exchange;
use crate::work::runner::Runner;
use crate::work::series::Series;
use crate::work::shared::Shared;
use crate::work::step::{Step, Worker};
use crate::work::store::Store;

#[derive(Serialize, Deserialize)]
pub(super) struct Incoming {
    pub top: Shared<Top>,
    pub pieces: Exchange,
    pub triangles: u64,
    /// How often a triangle took a vertex to a bucket that does not own it.
    pub notices: u64,
    pub seam_tasks: SeamTasks,
    pub texels: u64,
    /// How many of the triangles came of splitting others.
    pub added: u64,
}

impl Incoming {
    pub fn new(exchange: &str, top: Shared<Top>, sent: Vec<Scattered>) -> Shared<Self> {
        let notices = || sent.iter().flat_map(|task| task.notices.iter().copied());
        Shared::new(Self {
            triangles: sent.iter().map(|task| task.triangles).sum(),
            notices: notices().map(|(_, count)| count).sum(),
            seam_tasks: SeamTasks::new(top.buckets(), notices()),
            texels: sent.iter().map(|task| task.texels).sum(),
            added: sent.iter().map(|task| task.added).sum(),
            pieces: Exchange::new(exchange, sent.into_iter().map(|task| task.addressees)),
            top,
        })
    }

    /// All that was sent to one bucket, with the triangles of each child together.
    pub fn receive(&self, store: &Store, bucket: usize) -> Result<Piece, Error> {
        let mut piece = Piece::default();
        self.pieces.receive(store, bucket, |cursor| {
            let is_first = piece.triangles.is_empty();
            piece.append_written(cursor);
            if is_first {
                piece.reserve_for(BUCKET_ITEMS.min(self.triangles) as usize);
            }
        })?;
        if piece.children.is_sorted() {
            return Ok(piece);
        }
        // Regrouping has mixed them.
        let mut order: Vec<u32> = (0..piece.triangles.len() as u32).collect();
        order.sort_by_key(|&triangle| piece.children[triangle as usize]);
        let mut extractor = Extractor::new(&piece);
        extractor.extract(&order);
        Ok(extractor.piece)
    }

    /// Says that a bucket has been read for the last time.
    pub fn release(&self, store: &Store, bucket: usize) {
        self.pieces.release(store, bucket);
        self.pieces.release(store, notice_address(&self.top, bucket));
    }
}

/// One task, which fixes the top of a level's tree.
#[derive(Serialize, Deserialize)]
pub(super) struct FixTop {
    samples: Series,
    triangles: u64,
    level: u32,
}

impl FixTop {
    /// The tree for about so many `triangles` at `level`, from the [`Sample`]s that begin the files of a series.
    pub fn from_files(
        runner: &Runner<'_>,
        (series, files): (&str, usize),
        triangles: u64,
        level: u32,
    ) -> Result<Shared<Top>, Error> {
        if triangles <= BUCKET_ITEMS {
            // One bucket holds them all, whatever the samples say.
            return Ok(Shared::new(Top::new(&[], triangles, Ratio::of_level(level))));
        }
        let step = Self { samples: Series::gather(runner, series, files)?, triangles, level };
        let top = runner.run_round(series, &step, 1, |_| step.samples.remove_copy(runner.store))?.remove(0);
        Ok(Shared::new(top))
    }
}

impl Step for FixTop {
    const KIND: &'static str = "fix-top";
    type Receipt = Top;

    fn run(&self, worker: &Worker<'_>, _: usize) -> Result<Top, Error> {
        let mut samples: Vec<Sample> = Vec::new();
        self.samples.for_each_item(worker.store, |sample| samples.push(sample))?;
        Ok(Top::new(&samples, self.triangles, Ratio::of_level(self.level)))
    }
}
