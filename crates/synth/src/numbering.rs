//! Consecutive numbers for the slots of a ragged table that holes leave standing.

use std::ops::Range;

/// How many numbers share an entry of the directory, as a power of two.
const DIRECTORY_SHIFT: u32 = 12;

/// Consecutive slots of one row that have consecutive numbers.
struct Run {
    first_number: u64,
    row: u32,
    first_slot: u32,
}

/// Maps numbers to slots and back, in memory that grows with rows and gaps but hardly with slots.
pub(crate) struct Numbering {
    runs: Vec<Run>,
    first_run_of_row: Vec<usize>,
    directory: Vec<u32>,
    count: u64,
}

impl Numbering {
    /// Numbers the slots of rows given as their length and their gaps, which may overlap and come in any order.
    pub fn new(rows: impl Iterator<Item = (u32, Vec<Range<u32>>)>) -> Self {
        let mut this = Self { runs: Vec::new(), first_run_of_row: Vec::new(), directory: Vec::new(), count: 0 };
        for (row, (length, mut gaps)) in (0..).zip(rows) {
            this.first_run_of_row.push(this.runs.len());
            gaps.sort_by_key(|gap| gap.start);
            gaps.push(length..length);
            let mut slot = 0;
            for gap in gaps {
                if gap.start > slot {
                    this.push_run(row, slot..gap.start);
                }
                slot = slot.max(gap.end);
            }
        }
        this.first_run_of_row.push(this.runs.len());
        this
    }

    fn push_run(&mut self, row: u32, slots: Range<u32>) {
        let first_number = self.count;
        self.count += slots.len() as u64;
        self.directory.resize(self.count.div_ceil(1 << DIRECTORY_SHIFT) as usize, self.runs.len() as u32);
        self.runs.push(Run { first_number, row, first_slot: slots.start });
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// The row and slot that have `number`.
    pub fn locate(&self, number: u64) -> (usize, u32) {
        let mut index = self.directory[(number >> DIRECTORY_SHIFT) as usize] as usize;
        while self.runs.get(index + 1).is_some_and(|next| next.first_number <= number) {
            index += 1;
        }
        let run = &self.runs[index];
        (run.row as usize, run.first_slot + (number - run.first_number) as u32)
    }

    /// The number of a slot that is in no gap.
    pub fn number(&self, row: usize, slot: u32) -> u64 {
        let runs = &self.runs[self.first_run_of_row[row]..self.first_run_of_row[row + 1]];
        let run = &runs[runs.partition_point(|run| run.first_slot <= slot) - 1];
        run.first_number + u64::from(slot - run.first_slot)
    }
}
