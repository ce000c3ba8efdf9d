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
    pub source: Range<usize>,
    pub destination: usize,
    pub group: usize,
}

#[derive(Default)]
pub(crate) struct Groups {
    /// They cover the decoded triangles once, and the output once.
    pub runs: Vec<Run>,
    pub ends: Vec<u32>,
}

impl Groups {
    pub fn read(&mut self, reader: &mut Reader, groups: usize, triangles: usize) -> Result<(), Error> {
        self.runs.clear();
        self.ends.clear();
        if groups < 2 {
            self.runs.push(Run { source: 0..triangles, destination: 0, group: 0 });
            self.ends.resize(groups, triangles as u32);
            return Ok(());
        }
        self.ends.resize(groups, 0);
        let bits = label_bits(groups);
        let mut start = 0;
        while start < triangles {
            let field = reader.varint()? as usize;
            let (length, group) = ((field >> bits) + 1, field % (1 << bits));
            if group >= groups || length > triangles - start {
                return Err(reader.damaged("a run of triangles lies outside the patch's groups"));
            }
            self.runs.push(Run { source: start..start + length, destination: self.ends[group] as usize, group });
            self.ends[group] += length as u32;
            start += length;
        }
        for group in 1..groups {
            self.ends[group] += self.ends[group - 1];
        }
        for run in self.runs.iter_mut().filter(|run| run.group > 0) {
            run.destination += self.ends[run.group - 1] as usize;
        }
        Ok(())
    }
}
