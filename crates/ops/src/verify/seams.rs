//! Checks that swapping any patch for the groups that it replaces opens no crack.
//!
//! Edges are compared by position, whatever their winding. One that a set of triangles uses an odd number of times is
//! *open* in it. An edge that is open in two patches of a level is a *seam*, and must be open in the groups that each
//! of them replaces; and the same the other way round. Other open edges lie on the rims of holes, which may be
//! simplified, as may the places where sheets meet. A source with neither must keep exactly its open edges, and then
//! every cut of it is closed.

use std::path::Path;

use patchtree::{Model, PatchId};
use patchtree_patch::MeshPatch;
use patchtree_synth::random::mix;

use super::groups;
use crate::error::Within;
use crate::memory::Shares;
use crate::spill::{self, Sorter};
use crate::{Error, Result};

/// An edge that a patch, or one of the groups that the patch replaces, does not use exactly twice.
#[derive(Clone, Copy)]
pub(super) struct OpenEdge {
    /// A hash of its two ends and the patch's level.
    key: u64,
    patch: PatchId,
    in_group: bool,
    /// Whether it has more than two triangles there, and not one.
    branches: bool,
    /// Whether the patch is of level 0.
    is_finest: bool,
}

impl OpenEdge {
    /// A number that sorts by key, then by patch, and puts a patch's own record before those of its groups.
    fn pack(self) -> u128 {
        let flags = u128::from(self.in_group) << 2 | u128::from(self.branches) << 1 | u128::from(self.is_finest);
        u128::from(self.key) << 64 | u128::from(self.patch) << 32 | flags
    }

    fn unpack(packed: u128) -> Self {
        Self {
            key: (packed >> 64) as u64,
            patch: (packed >> 32) as PatchId,
            in_group: packed & 4 != 0,
            branches: packed & 2 != 0,
            is_finest: packed & 1 != 0,
        }
    }
}

/// The open edges of a patch, and of each of its groups.
pub(super) fn open_edges(model: &Model, id: PatchId, patch: &MeshPatch) -> Result<Vec<OpenEdge>> {
    let record = model.patch(id)?;
    let hash = |&[x, y, z]: &[u32; 3]| mix(mix(u64::from(x) << 32 | u64::from(y)) ^ u64::from(z));
    let hashes: Vec<u64> = patch.positions.iter().map(hash).collect();
    let mut open = Vec::new();
    let mut all = Vec::with_capacity(3 * patch.triangles.len());
    let mut add_open = |sorted: &[u64], patch: PatchId, in_group: bool| {
        let level = model.patch(patch)?.level;
        let level_hash = mix(level.into());
        let unpaired = sorted.chunk_by(u64::eq).filter(|uses| uses.len() != 2);
        open.extend(unpaired.map(|uses| OpenEdge {
            key: uses[0] ^ level_hash,
            patch,
            in_group,
            branches: uses.len() > 2,
            is_finest: level == 0,
        }));
        Ok::<_, Error>(())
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
    for triangle in triangles {
        let [a, b, c] = triangle.map(|vertex| hashes[usize::from(vertex)]);
        for (from, to) in [(a, b), (b, c), (c, a)] {
            if from != to {
                edges.push(from.wrapping_add(to));
            }
        }
    }
    edges[first..].sort_unstable();
    &edges[first..]
}

/// Gathers open edges, in a temporary file if they outgrow their budget.
pub(super) struct Seams<'a> {
    model: &'a Model,
    edges: Sorter<'a>,
    temp_dir: &'a Path,
}

impl<'a> Seams<'a> {
    pub fn new(model: &'a Model, shares: &'a Shares) -> Self {
        Self { model, edges: Sorter::new(shares.table_bytes, &shares.temp_dir), temp_dir: &shares.temp_dir }
    }

    pub fn add(&mut self, edge: OpenEdge) -> Result<()> {
        self.edges.add(edge.pack()).within(|| spill::failure_in(self.temp_dir))
    }

    /// Call when every patch has been added. Gives the number of seam edges.
    pub fn finish(self) -> Result<u64> {
        let mut findings = Findings::default();
        let mut uses: Vec<OpenEdge> = Vec::new();
        let sorted = self.edges.finish(|packed| {
            let edge = OpenEdge::unpack(packed);
            if uses.first().is_some_and(|first| first.key != edge.key) {
                findings.judge(&uses);
                uses.clear();
            }
            uses.push(edge);
        });
        sorted.within(|| spill::failure_in(self.temp_dir))?;
        if !uses.is_empty() {
            findings.judge(&uses);
        }
        findings.verdict(self.model)
    }
}

/// What the edges so far have shown.
#[derive(Default)]
struct Findings {
    /// Whether some edge of level 0 has other than two triangles.
    source_is_open: bool,
    /// A patch that differs from its groups at a seam, and the patch across it.
    first_parted: Option<(PatchId, PatchId)>,
    /// A patch that differs from its groups at any open edge.
    first_changed: Option<PatchId>,
    seam_edges: u64,
}

impl Findings {
    fn verdict(&self, model: &Model) -> Result<u64> {
        let name = model.name();
        match (self.first_parted, self.first_changed) {
            (Some((patch, neighbour)), _) => Err(Error::Unsound(format!(
                "{name}: patch {patch}: cuts can crack: it and its parents differ along the border with patch {neighbour}"
            ))),
            (None, Some(patch)) if !self.source_is_open => Err(Error::Unsound(format!(
                "{name}: patch {patch}: cuts can crack: it or its parents have a hole that the source has not"
            ))),
            _ => Ok(self.seam_edges),
        }
    }

    /// Takes in all the records of one edge at one level, which are sorted by patch.
    fn judge(&mut self, uses: &[OpenEdge]) {
        let sides = uses.chunk_by(|a, b| a.patch == b.patch).map(|records| Side {
            patch: records[0].patch,
            before: !records[0].in_group,
            after: records.iter().filter(|record| record.in_group).count() % 2 == 1,
        });
        let owners = sides.clone().filter(|side| side.before).count();
        let branches = owners > 2 || uses.iter().any(|record| record.branches);
        self.seam_edges += u64::from(owners > 1);
        if (owners == 1 || branches) && uses[0].is_finest {
            self.source_is_open = true;
        }
        let Some(changed) = sides.clone().find(|side| side.before != side.after).filter(|_| !branches) else {
            return;
        };
        // The least of each kind is kept, so that the report names the first patch.
        self.first_changed = self.first_changed.into_iter().chain([changed.patch]).min();
        let shares_it =
            |side: &Side| side.patch != changed.patch && if changed.before { side.before } else { side.after };
        let parted = sides.clone().find(shares_it).map(|neighbour| (changed.patch, neighbour.patch));
        self.first_parted = self.first_parted.into_iter().chain(parted).min();
    }
}

/// Whether an edge is open in a patch, and in the groups that the patch replaces.
struct Side {
    patch: PatchId,
    before: bool,
    after: bool,
}
