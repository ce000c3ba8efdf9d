//! Builds the tree from its leaves up, encoding each patch as soon as its parent has taken its share.
//!
//! Every leaf starts as an *open* node, which has no parent yet. Going up the splits, the open nodes of two halves are put
//! together. Once they hold enough points, a thinned share of them moves to a new open node, their parent. What the children
//! are left with can no longer change, so they are stored and forgotten, and only a few nodes are ever in memory.

use patchtree::format::Group;
use patchtree::{GridBox, Patch};
use rayon::prelude::*;

use super::cloud::Cloud;
use super::codebooks::Codebooks;
use super::morton::Cells;
use super::spacing;
use super::split::{Depth, Sizes, Split};
use super::thin::{Thinned, thin};
use crate::Error;
use crate::kd::KdEntry;
use crate::work::parts::PartWriter;
use crate::work::wire::{Cursor, Put};

/// A node that has no parent yet. Its points are those to be seen in its place while none of its children is drawn.
#[derive(Default)]
pub(super) struct Open {
    cloud: Cloud,
    /// The indices of its children's patches.
    children: Vec<u32>,
    level: u8,
    spacing: f32,
}

impl Open {
    fn leaf(bucket: &Cloud, entries: &[KdEntry], cells: &Cells) -> Self {
        let mut order: Vec<_> = entries.iter().map(|entry| cells.keyed(entry.centre, entry.index)).collect();
        order.sort_unstable();
        let cloud = bucket.pick(&order.iter().map(|keyed| keyed.index()).collect::<Vec<u32>>());
        Self { spacing: spacing::of_sorted(&cloud.positions, cells), cloud, ..Self::default() }
    }

    pub fn write_all(nodes: &[Self], bytes: &mut Vec<u8>) {
        bytes.put(nodes.len() as u32);
        for node in nodes {
            node.cloud.write(bytes);
            bytes.put_list(&node.children);
            bytes.put(node.level);
            bytes.put(node.spacing);
        }
    }

    /// Reads what [`write_all`](Self::write_all) wrote, adding `first_patch` to each child's index.
    pub fn read_all(cursor: &mut Cursor<'_>, first_patch: u32) -> Vec<Self> {
        let count: u32 = cursor.get();
        let read_one = |_| {
            let mut cloud = Cloud::default();
            cloud.append_written(cursor);
            let children = cursor.list::<u32>().iter().map(|child| first_patch + child).collect();
            Self { cloud, children, level: cursor.get(), spacing: cursor.get() }
        };
        (0..count).map(read_one).collect()
    }
}

/// One task's part of the tree.
pub(super) struct Builder<'a> {
    pub codebooks: &'a Codebooks<'a>,
    pub cells: &'a Cells,
    pub sizes: Sizes,
    /// Gets one part for each patch.
    pub file: PartWriter<'a>,
    /// The index of this task's first patch.
    pub first_patch: u32,
    pub patches: Vec<Patch>,
}

impl Builder<'_> {
    /// Builds a bucket's subtree, and gives the nodes that are left open.
    pub fn build(&mut self, bucket: &Cloud, split: &Split<'_>) -> Result<Vec<Open>, Error> {
        let leaves = split.leaves();
        match split {
            Split::Halves(depth, halves) if leaves.len() > 4 => {
                let mut nodes = self.build(bucket, &halves[0])?;
                nodes.extend(self.build(bucket, &halves[1])?);
                self.join(nodes, *depth)
            }
            _ => {
                let leaves = leaves.into_par_iter().filter(|entries| !entries.is_empty());
                let nodes = leaves.map(|entries| Open::leaf(bucket, entries, self.cells)).collect();
                if let Split::Halves(depth, _) = split { self.join(nodes, *depth) } else { Ok(nodes) }
            }
        }
    }

    /// Stores each leaf of a bucket's withheld points as a patch that has no parent.
    pub fn store_withheld(&mut self, bucket: &Cloud, split: &Split<'_>) -> Result<(), Error> {
        for leaves in split.leaves().chunks(4) {
            let leaves = leaves.iter().filter(|entries| !entries.is_empty());
            self.store(leaves.map(|entries| Open::leaf(bucket, entries, self.cells)).collect(), 0.0)?;
        }
        Ok(())
    }

    /// Gives neighbouring nodes a parent, if they hold enough for one.
    pub fn join(&mut self, nodes: Vec<Open>, depth: Depth) -> Result<Vec<Open>, Error> {
        if nodes.len() < 2 || total(&nodes) <= self.sizes.siblings(depth) {
            return Ok(nodes);
        }
        let limit = self.sizes.parent(depth).min(total(&nodes) * 5 / 8);
        Ok(vec![self.adopt(nodes, limit)?])
    }

    /// Makes one root of all that is still open. It is the last patch.
    pub fn finish_root(&mut self, mut nodes: Vec<Open>, scalar_columns: u8) -> Result<(), Error> {
        let top = Depth::default();
        let root = match total(&nodes) {
            // Every point is withheld.
            _ if nodes.is_empty() => Open { cloud: Cloud::empty(scalar_columns), ..Open::default() },
            total if total > self.sizes.leaf(top) => self.adopt(nodes, self.sizes.parent(top).min(total * 5 / 8))?,
            _ if nodes.len() == 1 => nodes.remove(0),
            total => self.adopt(nodes, total)?,
        };
        self.store(vec![root], 0.0).map(drop)
    }

    /// Makes a parent, which takes at most `limit` points by thinning, and stores what its children are left with.
    fn adopt(&mut self, mut nodes: Vec<Open>, limit: usize) -> Result<Open, Error> {
        let mut all = Cloud::default();
        for node in nodes.iter() {
            all.append(&node.cloud);
        }
        let Thinned { kept, spacing: error } = thin(&all.positions, limit, self.cells);
        let mut is_kept = vec![false; all.len()];
        for &index in kept.iter() {
            is_kept[index as usize] = true;
        }
        let cloud = all.pick(&kept);
        let mut parent = Open { spacing: spacing::of_sorted(&cloud.positions, self.cells), cloud, ..Open::default() };

        let mut first = 0;
        nodes.retain_mut(|node| {
            let own = first..first + node.cloud.len() as u32;
            first = own.end;
            node.cloud = all.pick(&own.filter(|&index| !is_kept[index as usize]).collect::<Vec<u32>>());
            // A few points are not worth a request of their own.
            let left = node.cloud.len();
            let dissolves = left <= limit / 32 && parent.cloud.len() + left <= self.sizes.patch;
            if dissolves {
                parent.cloud.append(&node.cloud);
                parent.children.append(&mut node.children);
            }
            parent.level = parent.level.max(node.level.saturating_add((!dissolves).into()));
            !dissolves
        });
        parent.children.extend(self.store(nodes, error)?);
        parent.children.sort_unstable();
        Ok(parent)
    }

    /// Encodes nodes as patches, and gives their indices.
    fn store(&mut self, nodes: Vec<Open>, error: f32) -> Result<std::ops::Range<u32>, Error> {
        let encode = |Open { cloud, children, level, spacing }| {
            let mut record = Patch::default();
            record.level = level;
            record.vertices = cloud.len() as u32;
            record.error = error;
            record.bounds = GridBox::around(cloud.positions.iter().copied()).unwrap_or_default();
            record.groups = children.into_iter().map(|child| Group { child, triangles: 0 }).collect();
            let payload = self.codebooks.encode(cloud.into_patch(spacing), &mut record)?;
            Ok((record, payload))
        };
        let encoded: Result<Vec<_>, Error> = nodes.into_par_iter().map(encode).collect();
        let first = self.first_patch + self.patches.len() as u32;
        for (record, payload) in encoded? {
            self.file.add(&payload)?;
            self.patches.push(record);
        }
        Ok(first..self.first_patch + self.patches.len() as u32)
    }
}

fn total(nodes: &[Open]) -> usize {
    nodes.iter().map(|node| node.cloud.len()).sum()
}
