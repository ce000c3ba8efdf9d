//! Checks that swapping any patch for the groups that it replaces opens no crack.
//!
//! Edges are compared by position, whatever their winding. One that a set of triangles uses an odd number of times is
//! *open* in it. An edge that is open in two patches of a level is a *seam*, and must be open in the groups that each
//! of them replaces; and the same the other way round. Other open edges lie on the rims of holes, which may be
//! simplified, as may the places where sheets meet. A source with neither must keep exactly its open edges, and then
//! every cut of it is closed.

use anyhow::{Result, bail};
use patchtree::{Model, PatchId};
use patchtree_codec::MeshPatch;

use super::groups;
use crate::random::mix;

/// An edge that a patch, or one of the groups that the patch replaces, does not use exactly twice.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct OpenEdge {
    /// A hash of its two ends and the patch's level.
    key: u64,
    patch: PatchId,
    in_group: bool,
    /// Whether it has more than two triangles there, and not one.
    branches: bool,
}

/// The open edges of a patch, and of each of its groups.
pub(super) fn open_edges(model: &Model, id: PatchId, patch: &MeshPatch) -> Result<Vec<OpenEdge>> {
    let record = model.patch(id)?;
    let hash = |&[x, y, z]: &[u32; 3]| mix(mix(u64::from(x) << 32 | u64::from(y)) ^ u64::from(z));
    let hashes: Vec<u64> = patch.positions.iter().map(hash).collect();
    let (mut open, mut all) = (Vec::new(), Vec::with_capacity(3 * patch.triangles.len()));
    let mut add_open = |sorted: &[u64], patch: PatchId, in_group: bool| {
        let level = mix(model.patch(patch)?.level.into());
        let unpaired = sorted.chunk_by(u64::eq).filter(|uses| uses.len() != 2);
        open.extend(unpaired.map(|uses| OpenEdge { key: uses[0] ^ level, patch, in_group, branches: uses.len() > 2 }));
        anyhow::Ok(())
    };
    for (child, triangles) in groups(record, patch) {
        add_open(append_sorted_edges(&mut all, triangles, &hashes), child, true)?;
    }
    if record.groups.is_empty() {
        append_sorted_edges(&mut all, &patch.triangles, &hashes);
    }
    // Nothing replaces the root.
    if id != 0 {
        // The stable sort merges the runs that are already in order.
        all.sort();
        add_open(&all, id, false)?;
    }
    Ok(open)
}

fn append_sorted_edges<'a>(edges: &'a mut Vec<u64>, triangles: &[[u16; 3]], hashes: &[u64]) -> &'a [u64] {
    let first = edges.len();
    for &[a, b, c] in triangles {
        let (a, b, c) = (hashes[usize::from(a)], hashes[usize::from(b)], hashes[usize::from(c)]);
        for (from, to) in [(a, b), (b, c), (c, a)] {
            if from != to {
                edges.push(from.wrapping_add(to));
            }
        }
    }
    edges[first..].sort_unstable();
    &edges[first..]
}

/// Gathers open edges. Those whose keys do not fit the budget are left for further passes over the file.
pub(super) struct Seams<'a> {
    model: &'a Model,
    edges: Vec<OpenEdge>,
    capacity: usize,
    /// The keys of this pass, both included.
    first_key: u64,
    last_key: u64,
    /// Whether every edge of level 0 has two triangles.
    source_is_closed: bool,
    /// A patch that differs from its groups at a seam, and the patch across it.
    first_parted: Option<(PatchId, PatchId)>,
    /// A patch that differs from its groups at any open edge.
    first_changed: Option<PatchId>,
    seam_edges: u64,
}

impl<'a> Seams<'a> {
    pub fn new(model: &'a Model, budget_bytes: u64) -> Self {
        // Growing a vector may hold its old and new blocks at once.
        let capacity = usize::try_from(budget_bytes / 2).unwrap_or(usize::MAX) / size_of::<OpenEdge>();

        Self {
            model,
            edges: Vec::new(),
            capacity,
            first_key: 0,
            last_key: u64::MAX,
            source_is_closed: true,
            first_parted: None,
            first_changed: None,
            seam_edges: 0,
        }
    }

    pub fn add(&mut self, edge: OpenEdge) {
        if self.edges.len() >= self.capacity && self.first_key < self.last_key {
            self.last_key -= (self.last_key - self.first_key).div_ceil(4);
            self.edges.retain(|edge| edge.key <= self.last_key);
        }
        if (self.first_key..=self.last_key).contains(&edge.key) {
            self.edges.push(edge);
        }
    }

    /// Call when every patch has been added. Gives the number of seam edges, or `None` if another pass is needed.
    pub fn finish_pass(&mut self) -> Result<Option<u64>> {
        let mut edges = std::mem::take(&mut self.edges);
        edges.sort_unstable();
        edges.chunk_by(|a, b| a.key == b.key).try_for_each(|uses| self.judge(uses))?;
        edges.clear();
        self.edges = edges;
        if self.last_key < u64::MAX {
            (self.first_key, self.last_key) = (self.last_key + 1, u64::MAX);
            return Ok(None);
        }
        let name = self.model.name();
        match (self.first_parted, self.first_changed) {
            (Some((patch, neighbour)), _) => {
                bail!(
                    "{name}: patch {patch}: cuts can crack: it and its parents differ along the border with patch {neighbour}"
                )
            }
            (None, Some(patch)) if self.source_is_closed => {
                bail!("{name}: patch {patch}: cuts can crack: it or its parents have a hole that the source has not")
            }
            _ => Ok(Some(self.seam_edges)),
        }
    }

    /// Takes in all the records of one edge at one level, which are sorted by patch.
    fn judge(&mut self, uses: &[OpenEdge]) -> Result<()> {
        let sides = uses.chunk_by(|a, b| a.patch == b.patch).map(|records| Side {
            patch: records[0].patch,
            before: !records[0].in_group,
            after: records.iter().filter(|record| record.in_group).count() % 2 == 1,
        });
        let owners = sides.clone().filter(|side| side.before).count();
        let branches = owners > 2 || uses.iter().any(|record| record.branches);
        self.seam_edges += u64::from(owners > 1);
        if (owners == 1 || branches) && self.model.patch(uses[0].patch)?.level == 0 {
            self.source_is_closed = false;
        }
        let Some(changed) = sides.clone().find(|side| side.before != side.after).filter(|_| !branches) else {
            return Ok(());
        };
        // The least of each kind is kept, so that the report does not depend on the passes.
        self.first_changed = self.first_changed.into_iter().chain([changed.patch]).min();
        let shares_it =
            |side: &Side| side.patch != changed.patch && if changed.before { side.before } else { side.after };
        let parted = sides.clone().find(shares_it).map(|neighbour| (changed.patch, neighbour.patch));
        self.first_parted = self.first_parted.into_iter().chain(parted).min();
        Ok(())
    }
}

/// Whether an edge is open in a patch, and in the groups that the patch replaces.
struct Side {
    patch: PatchId,
    before: bool,
    after: bool,
}
