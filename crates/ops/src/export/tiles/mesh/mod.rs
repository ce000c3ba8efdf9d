//! A mesh's tiles: a nested tree, in which every border keeps the vertices that it has at full detail.
//!
//! Clients refine each tile by itself, so a tile must fit its neighbours at any depth. A baked model's borders move from level to
//! level, so only its finest patches can be used. A parent is its children, simplified with its own border locked.
//!
//! Threads take the leaves in the tree's order, and the one that finishes a tile's last child makes that tile next. So only a few
//! surfaces on each level ever wait, and no temporary file is needed.

mod plan;
mod surface;
mod tiler;

use std::collections::{BTreeMap, HashMap};
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use patchtree::Kind;
use patchtree_control::Counter;

use self::plan::Plan;
use self::surface::Surface;
use self::tiler::{MOST_GROWTH, Made, Tiler};
use super::Job;
use super::tileset::Tile;
use crate::{Result, Stage, Warning, with_threads};

/// The simplifier's and the decoder's own memory, and the copies of one leaf.
const THREAD_BYTES: f64 = (24 << 20) as f64;

/// A triangle with its share of the vertices, its witnesses and its UVs; and a texel on a page.
const TRIANGLE_BYTES: f64 = 100.0;
const TEXEL_BYTES: f64 = 3.0;

/// The surfaces that wait for a tile are up to this many times its goal.
const WAITING_SHARE: f64 = 3.0;

/// What the plan, the tileset and the list of files keep of each tile.
const BYTES_PER_TILE: u64 = 1024;

pub(super) fn write(job: &Job<'_>) -> Result<Vec<Tile>> {
    let plan = Plan::new(job.model, job.writer.attributes.textures)?;
    let threads = affordable_threads(job, &plan)?;
    let climb = Climb {
        plan: &plan,
        counter: job.context.control.begin(Kind::Mesh, Stage::Export, plan.nodes.len() as u64)?,
        next_leaf: AtomicUsize::new(0),
        state: Mutex::new(State { tiles: vec![Tile::default(); plan.nodes.len()], ..State::default() }),
    };
    with_threads(threads, || rayon::broadcast(|_| climb.work(job)).into_iter().collect::<Result<()>>())?;

    let State { tiles, simplified_rims, .. } = climb.state.into_inner().unwrap_or_else(PoisonError::into_inner);
    let warn = |text: String| job.context.warn(Warning::Limit(format!("{}: {text}", job.output.display())));
    if simplified_rims > 0 {
        warn(format!(
            "the model has too many open edges to keep in coarse tiles; tiles that simplify them: {simplified_rims}"
        ));
    }
    let empty = tiles.iter().filter(|tile| tile.content.is_none() && !tile.children.is_empty()).count();
    if empty > 0 {
        warn(format!(
            "the borders between tiles hold most triangles, so far views are heavy; tiles left empty: {empty}"
        ));
    }
    Ok(tiles)
}

fn affordable_threads(job: &Job<'_>, plan: &Plan) -> Result<Option<NonZeroUsize>> {
    let path = plan.heaviest_path();
    let triangles = WAITING_SHARE * path.triangles + MOST_GROWTH * plan.nodes[0].goal.triangles;
    let mut thread_bytes = (THREAD_BYTES + TRIANGLE_BYTES * triangles) as u64;
    if job.writer.attributes.textures {
        thread_bytes += patchtree_atlas::WORKING_MEMORY + (TEXEL_BYTES * WAITING_SHARE * path.texels) as u64;
    }
    let shares = job.resources.share_beside(job.model, thread_bytes + BYTES_PER_TILE * plan.nodes.len() as u64)?;
    let affordable = NonZeroUsize::MIN.saturating_add((shares.table_bytes / thread_bytes) as usize);
    Ok(shares.threads.map(|threads| threads.min(affordable)))
}

/// The work of all threads, from the leaves up to the root.
struct Climb<'a> {
    plan: &'a Plan,
    counter: Counter<'a>,
    next_leaf: AtomicUsize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    tiles: Vec<Tile>,
    /// For each node that has some of its children, what each of those has handed on.
    waiting: HashMap<usize, BTreeMap<usize, Option<Surface>>>,
    simplified_rims: usize,
}

impl Climb<'_> {
    /// One thread's work. A failure leaves no more leaves for the others.
    fn work(&self, job: &Job<'_>) -> Result<()> {
        let mut tiler = Tiler::new(job, self.plan);
        let leaves = std::iter::repeat_with(|| self.next_leaf.fetch_add(1, Relaxed));
        let count = self.plan.leaves.len();
        let result = leaves.take_while(|&leaf| leaf < count).try_for_each(|leaf| self.climb_from(leaf, &mut tiler));
        result.inspect_err(|_| self.next_leaf.store(count, Relaxed))
    }

    /// Makes a leaf, and each tile above it that has been waiting only for that.
    fn climb_from(&self, leaf: usize, tiler: &mut Tiler<'_>) -> Result<()> {
        let mut number = self.plan.leaves[leaf].node;
        let mut made = tiler.make_leaf(leaf)?;
        loop {
            self.counter.advance(1)?;
            let Made { tile, has_simplified_rims, handed_on } = made;
            let mut state = self.state();
            state.tiles[number] = tile;
            state.simplified_rims += usize::from(has_simplified_rims);
            let Some(parent) = self.plan.nodes[number].parent else { return Ok(()) };
            let mut siblings = state.waiting.remove(&parent).unwrap_or_default();
            siblings.insert(number, handed_on);
            if siblings.len() < self.plan.nodes[parent].children.len() {
                state.waiting.insert(parent, siblings);
                return Ok(());
            }
            drop(state);
            number = parent;
            made = tiler.make_parent(parent, siblings.into_values().collect())?;
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
