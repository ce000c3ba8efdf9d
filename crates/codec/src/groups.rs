//! Which group each triangle belongs to.
//!
//! The front crosses the whole patch without regard to groups, since stopping at their borders would cost an explicit
//! index for every vertex there. The labels, in the front's order, come in long runs, and the decoder sorts the runs.

use std::ops::Range;

use crate::Error;
use crate::bytes::{Reader, write_varint};

fn label_bits(groups: usize) -> u32 {
    groups.next_power_of_two().ilog2()
}

/// Appends the runs of labels. `order` lists the patch's triangles as the front met them.
pub(crate) fn write(group_ends: &[u32], order: &[u16], out: &mut Vec<u8>) {
    if group_ends.len() < 2 {
        return;
    }
    let mut rest = order;
    while let Some(&first) = rest.first() {
        let group = group_ends.partition_point(|&end| end <= u32::from(first));
        let members = group.checked_sub(1).map_or(0, |previous| group_ends[previous])..group_ends[group];
        let length = rest.iter().take_while(|&&triangle| members.contains(&triangle.into())).count();
        write_varint(out, (length - 1) << label_bits(group_ends.len()) | group);
        rest = &rest[length..];
    }
}

/// Decoded triangles that go to one place in the output.
pub(crate) struct Run {
    source: u32,
    destination: u32,
    length: u32,
    group: u32,
}

impl Run {
    /// Leaves every triangle where it is.
    pub fn of_all(triangles: usize) -> Self {
        Self { source: 0, destination: 0, length: triangles as u32, group: 0 }
    }

    pub fn source(&self) -> Range<usize> {
        self.source as usize..self.source as usize + self.length as usize
    }

    pub fn destination(&self) -> Range<usize> {
        self.destination as usize..self.destination as usize + self.length as usize
    }

    pub fn group(&self) -> usize {
        self.group as usize
    }
}

#[derive(Default)]
pub(crate) struct Groups {
    /// They cover the decoded triangles once, and the output once.
    pub runs: Vec<Run>,
    pub ends: Vec<u32>,
}

impl Groups {
    pub fn read(&mut self, reader: &mut Reader, groups: usize, triangles: usize) -> Result<(), Error> {
        let (runs, ends, triangles) = (&mut self.runs, &mut self.ends, triangles as u32);
        runs.clear();
        ends.clear();
        if groups < 2 {
            runs.push(Run::of_all(triangles as usize));
            ends.resize(groups, triangles);
            return Ok(());
        }
        ends.resize(groups, 0);
        let (bits, mut source) = (label_bits(groups), 0);
        while source < triangles {
            let field = reader.short_varint()?;
            let (length, group) = ((field >> bits) + 1, field % (1 << bits));
            let Some(size) = ends.get_mut(group as usize).filter(|_| length <= triangles - source) else {
                return Err(reader.damaged("a run of triangles lies outside the patch's groups"));
            };
            runs.push(Run { source, destination: 0, length, group });
            *size += length;
            source += length;
        }
        // Each group's size becomes its start, and then its runs move that on to its end.
        ends.iter_mut().fold(0, |start, size| start + std::mem::replace(size, start));
        for run in runs {
            run.destination = ends[run.group()];
            ends[run.group()] += run.length;
        }
        Ok(())
    }
}
