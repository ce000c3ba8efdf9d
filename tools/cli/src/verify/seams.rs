//! Checks that swapping any patch for the groups that it replaces opens no crack.
//!
//! An edge is *open* in a set of triangles if an odd number of them use it, by position and whatever their winding. An
//! open edge of a patch is a *seam* if it is open in another patch of that level too, and otherwise lies on a *rim*.
//! Rims may be simplified. Seams may not: each must be open in the groups that the patch replaces. And where a patch
//! has no rim, those groups may have no other open edge. Together these make every cut of a closed surface closed.

use anyhow::{Result, bail};
use patchtree::{Model, PatchId};
use patchtree_codec::MeshPatch;

use super::groups;
use crate::random::mix;

/// An open edge of a patch, or of one of the groups that the patch replaces.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct OpenEdge {
    /// A hash of its two ends and the patch's level.
    key: u64,
    patch: PatchId,
    in_group: bool,
}

/// The open edges of a patch, and of each of its groups.
pub(super) fn open_edges(model: &Model, id: PatchId, patch: &MeshPatch) -> Result<Vec<OpenEdge>> {
    let record = model.patch(id)?;
    let hash = |&[x, y, z]: &[u32; 3]| mix(mix(u64::from(x) << 32 | u64::from(y)) ^ u64::from(z));
    let hashes: Vec<u64> = patch.positions.iter().map(hash).collect();
    let open_in = |triangles: &[[u16; 3]]| {
        let corners = triangles.iter().map(|triangle| triangle.map(|vertex| hashes[usize::from(vertex)]));
        let edges = corners.flat_map(|[a, b, c]| [(a, b), (b, c), (c, a)]).filter(|(from, to)| from != to);
        unpaired(edges.map(|(from, to)| from.wrapping_add(to)).collect())
    };
    let label =
        |patch, level: u8, in_group| move |&edge: &u64| OpenEdge { key: edge ^ mix(level.into()), patch, in_group };

    let (mut edges, mut own) = (Vec::new(), Vec::new());
    for (child, triangles) in groups(record, patch) {
        let open = open_in(triangles);
        edges.extend(open.iter().map(label(child, model.patch(child)?.level, true)));
        own.extend(open);
    }
    // Nothing replaces the root.
    if id != 0 {
        let own = if record.groups.is_empty() { open_in(&patch.triangles) } else { unpaired(own) };
        edges.extend(own.iter().map(label(id, record.level, false)));
    }
    Ok(edges)
}

/// The values that occur an odd number of times.
fn unpaired(mut values: Vec<u64>) -> Vec<u64> {
    values.sort_unstable();
    values.chunk_by(u64::eq).filter(|run| run.len() % 2 == 1).map(|run| run[0]).collect()
}

/// What is known of one patch so far.
#[derive(Clone, Copy, Default)]
struct Findings {
    has_rim: bool,
    opens_when_replaced: bool,
    /// A patch with which it shares a seam that its groups lack.
    parts_from: Option<PatchId>,
}

/// Gathers open edges. Those whose keys do not fit the budget are left for further passes over the file.
pub(super) struct Seams<'a> {
    model: &'a Model,
    edges: Vec<OpenEdge>,
    capacity: usize,
    /// The keys of this pass, both included.
    first_key: u64,
    last_key: u64,
    findings: Vec<Findings>,
    seam_edges: u64,
}

impl<'a> Seams<'a> {
    pub fn new(model: &'a Model, budget_bytes: u64) -> Self {
        // Growing a vector may hold its old and new blocks at once.
        let capacity = usize::try_from(budget_bytes / 2).unwrap_or(usize::MAX) / size_of::<OpenEdge>();
        let findings = vec![Findings::default(); model.summary().patches as usize];
        Self { model, edges: Vec::new(), capacity, first_key: 0, last_key: u64::MAX, findings, seam_edges: 0 }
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
        self.edges.sort_unstable();
        for uses in self.edges.chunk_by(|a, b| a.key == b.key) {
            let owners = uses.iter().filter(|edge| !edge.in_group).map(|edge| edge.patch);
            self.seam_edges += u64::from(owners.clone().nth(1).is_some());
            for of_patch in uses.chunk_by(|a, b| a.patch == b.patch) {
                let (patch, before) = (of_patch[0].patch, !of_patch[0].in_group);
                let after = of_patch.iter().filter(|edge| edge.in_group).count() % 2 == 1;
                let findings = &mut self.findings[patch as usize];
                match (before, after, owners.clone().find(|&owner| owner != patch)) {
                    (true, _, None) => findings.has_rim = true,
                    (true, false, neighbour) => findings.parts_from = neighbour,
                    (false, true, _) => findings.opens_when_replaced = true,
                    _ => {}
                }
            }
        }
        self.edges.clear();
        if self.last_key < u64::MAX {
            (self.first_key, self.last_key) = (self.last_key + 1, u64::MAX);
            return Ok(None);
        }
        let name = self.model.name();
        for (patch, findings) in self.findings.iter().enumerate() {
            if let Some(neighbour) = findings.parts_from {
                bail!(
                    "{name}: patch {patch}: cuts can crack: its parents lack an edge that it shares with patch {neighbour}"
                );
            } else if findings.opens_when_replaced && !findings.has_rim {
                bail!("{name}: patch {patch}: cuts can crack: its parents have a hole where it has none");
            }
        }
        Ok(Some(self.seam_edges))
    }
}
