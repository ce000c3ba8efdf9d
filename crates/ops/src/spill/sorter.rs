//! Sorts any amount of numbers within a budget: each bufferful goes to a file as a sorted run, and the runs are merged.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;

use super::{read_items, write_items};

pub(crate) struct Sorter<'a> {
    folder: &'a Path,
    buffer: Vec<u128>,
    capacity: usize,
    file: Option<File>,
    /// Where each run lies in the file, in items.
    runs: Vec<Range<u64>>,
}

impl<'a> Sorter<'a> {
    pub fn new(budget_bytes: u64, folder: &'a Path) -> Self {
        // Growing a vector may hold its old and new blocks at once.
        let capacity = usize::try_from(budget_bytes / 2).unwrap_or(usize::MAX) / size_of::<u128>();
        Self { folder, buffer: Vec::new(), capacity, file: None, runs: Vec::new() }
    }

    pub fn add(&mut self, item: u128) -> io::Result<()> {
        if self.buffer.len() >= self.capacity {
            self.write_run()?;
        }
        self.buffer.push(item);
        Ok(())
    }

    fn write_run(&mut self) -> io::Result<()> {
        let file = match &self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile_in(self.folder)?),
        };
        self.buffer.sort_unstable();
        let first = self.runs.last().map_or(0, |run| run.end);
        write_items(file, first, &self.buffer)?;
        self.runs.push(first..first + self.buffer.len() as u64);
        self.buffer.clear();
        Ok(())
    }

    /// Gives `visit` every item, in rising order.
    pub fn finish(mut self, mut visit: impl FnMut(u128)) -> io::Result<()> {
        if self.file.is_some() {
            self.write_run()?;
        }
        let Some(file) = &self.file else {
            self.buffer.sort_unstable();
            for item in self.buffer {
                visit(item);
            }
            return Ok(());
        };
        drop(self.buffer);
        let share = (self.capacity / self.runs.len()).max(1);
        let mut readers: Vec<RunReader> =
            self.runs.into_iter().map(|unread| RunReader { unread, ahead: Vec::new(), share }).collect();
        let mut heads = BinaryHeap::new();
        for (run, reader) in readers.iter_mut().enumerate() {
            heads.extend(reader.next(file)?.map(|item| Reverse((item, run))));
        }
        while let Some(Reverse((item, run))) = heads.pop() {
            visit(item);
            heads.extend(readers[run].next(file)?.map(|item| Reverse((item, run))));
        }
        Ok(())
    }
}

struct RunReader {
    unread: Range<u64>,
    /// Items that were read ahead, the next one last.
    ahead: Vec<u128>,
    /// How many it may read ahead.
    share: usize,
}

impl RunReader {
    fn next(&mut self, file: &File) -> io::Result<Option<u128>> {
        if self.ahead.is_empty() {
            let count = (self.unread.end - self.unread.start).min(self.share as u64);
            self.ahead.resize(count as usize, 0);
            read_items(file, self.unread.start, &mut self.ahead)?;
            self.ahead.reverse();
            self.unread.start += count;
        }
        Ok(self.ahead.pop())
    }
}
