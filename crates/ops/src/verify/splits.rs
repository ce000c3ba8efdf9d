//! Checks that no progressive patch pops or cracks: its base must be exactly what its parents draw in its place, and no
//! number of its splits may leave a hole that a later one mends.

use std::collections::hash_map::Entry;
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use foldhash::HashMap;
use foldhash::quality::FixedState;
use patchtree::{MeshPatch, Model, PatchId};
use patchtree_codec::Refinement;

use crate::{Context, Error, Result};

/// Returns how many splits the patches have.
pub(super) fn check_bases(model: &Model, context: &Context) -> Result<u64> {
    let patches: Vec<PatchId> = (0..model.summary().patches).collect();
    // Parents add the digests of a patch's groups, and the patch takes away that of its base.
    let balances: Vec<AtomicU64> = patches.iter().map(|_| AtomicU64::new(0)).collect();
    let splits = AtomicU64::new(0);
    // The lowest patch with a hole, above its number of splits then.
    let first_cracked = AtomicU64::new(u64::MAX);
    model.decode_each(&patches, |id, decoded| {
        context.control.check()?;
        let Some(mesh) = decoded.mesh() else { return Ok(()) };
        let patch = mesh.to_patch();
        let mut refinement = mesh.refinement();
        let vertices = vertex_digests(&patch);
        for (group, run) in model.patch(id)?.groups.iter().zip(refinement.runs()) {
            balances[group.child as usize].fetch_add(digest(&patch.triangles, run, &vertices), Ordering::Relaxed);
        }
        refinement.seek(0);
        for run in refinement.runs().iter().filter(|_| id != 0) {
            balances[id as usize].fetch_sub(digest(refinement.triangles(), run, &vertices), Ordering::Relaxed);
        }
        if let Some(count) = first_hole(&patch, &mut refinement) {
            first_cracked.fetch_min(u64::from(id) << 32 | count as u64, Ordering::Relaxed);
        }
        splits.fetch_add(refinement.split_count() as u64, Ordering::Relaxed);
        Ok::<_, Error>(())
    })?;
    if let Some(id) = balances.into_iter().position(|balance| balance.into_inner() != 0) {
        return Err(Error::Unsound(format!(
            "{}: patch {id}: its base is not what its parents draw in its place",
            model.name()
        )));
    }
    if let Some(cracked) = Some(first_cracked.into_inner()).filter(|&cracked| cracked != u64::MAX) {
        let name = model.name();
        let id = cracked >> 32;
        let count = cracked as u32;
        return Err(Error::Unsound(format!(
            "{name}: patch {id}: cuts can crack: it has a hole at {count} of its splits; bake the model again"
        )));
    }
    Ok(splits.into_inner())
}

/// The edges that an odd number of triangles use, by position.
#[derive(Default)]
struct OpenEdges {
    /// For each edge that has been open since the base: whether it is now, and whether it was in the base.
    states: HashMap<[u16; 2], EdgeState>,
    open: usize,
    /// How many of those were not open in the base.
    opened: usize,
}

#[derive(Clone, Copy)]
struct EdgeState {
    is_open: bool,
    was_open_in_base: bool,
}

impl OpenEdges {
    /// Adds a triangle or takes it away, which come to the same.
    fn toggle(&mut self, [a, b, c]: [u16; 3]) {
        for (from, to) in [(a, b), (b, c), (c, a)].into_iter().filter(|(from, to)| from != to) {
            match self.states.entry([from.min(to), from.max(to)]) {
                Entry::Vacant(entry) => {
                    entry.insert(EdgeState { is_open: true, was_open_in_base: false });
                    self.open += 1;
                    self.opened += 1;
                }
                Entry::Occupied(entry) if !entry.get().was_open_in_base => {
                    entry.remove();
                    self.open -= 1;
                    self.opened -= 1;
                }
                Entry::Occupied(mut entry) => {
                    let state = entry.get_mut();
                    state.is_open = !state.is_open;
                    self.open = if state.is_open { self.open + 1 } else { self.open - 1 };
                }
            }
        }
    }

    fn mark_base(&mut self) {
        for state in self.states.values_mut() {
            state.was_open_in_base = true;
        }
        self.opened = 0;
    }
}

/// The first number of splits at which a patch has a hole that the next split mends. It starts from the base.
///
/// A split may lengthen a rim or open one of the source's holes, but undoing a collapse never closes anything.
fn first_hole(patch: &MeshPatch, refinement: &mut Refinement) -> Option<usize> {
    let mut first_at: HashMap<[u32; 3], u16> = HashMap::default();
    let site_of = |(vertex, &position)| *first_at.entry(position).or_insert(vertex);
    let sites: Vec<u16> = (0..=u16::MAX).zip(&patch.positions).map(site_of).collect();
    let mut edges = OpenEdges::default();
    // The sites of each triangle that is drawn.
    let mut drawn: Vec<Option<[u16; 3]>> = vec![None; patch.triangles.len()];
    let mut run_ends: Vec<u32> = refinement.runs().iter().map(|run| run.start).collect();
    let mut changed = Vec::new();
    for count in 0..=refinement.split_count() {
        refinement.seek(count);
        refinement.take_changes(0, |range| changed.extend(range.filter(|&at| drawn[at as usize].is_some())));
        for (end, run) in run_ends.iter_mut().zip(refinement.runs()) {
            changed.extend(std::mem::replace(end, run.end)..run.end);
        }
        let open_before = edges.open;
        let opened_before = edges.opened;
        for triangle in changed.drain(..) {
            let now = refinement.triangles()[triangle as usize].map(|vertex| sites[usize::from(vertex)]);
            if let Some(before) = drawn[triangle as usize].replace(now) {
                edges.toggle(before);
            }
            edges.toggle(now);
        }
        if count == 0 {
            edges.mark_base();
        } else if edges.open < open_before && edges.opened < opened_before {
            return Some(count - 1);
        }
    }
    None
}

fn vertex_digests(patch: &MeshPatch) -> Vec<u64> {
    let hasher = FixedState::default();
    let digest = |vertex: usize| {
        let look = hasher.hash_one((patch.positions[vertex], patch.normals.get(vertex), patch.colours.get(vertex)));
        patch.scalars.iter().fold(look, |digest, column| hasher.hash_one((digest, column[vertex])))
    };
    (0..patch.positions.len()).map(digest).collect()
}

/// Depends on the triangles' windings and their corners' values, but on no order.
fn digest(triangles: &[[u16; 3]], run: &Range<u32>, vertices: &[u64]) -> u64 {
    let of_triangle = |triangle: &[u16; 3]| {
        let [a, b, c] = triangle.map(|vertex| vertices[usize::from(vertex)]);
        FixedState::default().hash_one([a, b, c].min([b, c, a]).min([c, a, b]))
    };
    triangles[run.start as usize..run.end as usize].iter().map(of_triangle).fold(0, u64::wrapping_add)
}
