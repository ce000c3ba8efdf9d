//! Half-edge collapses of a whole mesh, under the rule that the 3P formats set for their splits.
//!
//! Unlike a patch, such a mesh has any size and is never welded, and only edges between interior vertices collapse.
//! Each vertex knows the neighbour that it would best collapse into, and waits in a heap by that cost. A collapse
//! updates the vertices round it, and heap entries that have gone stale are put right when they reach the top.

mod geometry;
mod rings;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use self::geometry::Geometry;
use self::rings::Rings;

/// What decides which edge collapses next.
pub enum Order<'a> {
    /// The least quadric error, given these positions. Collapses that turn a face over wait until no other is left.
    Geometric(&'a [[f64; 3]]),
    /// The least `cost(kept, removed)`. An infinite or NaN cost forbids the collapse.
    Cost(&'a dyn Fn(u32, u32) -> f32),
}

/// Collapses edges until none can, and lists them as `[kept, removed]`. Both ends have one closed fan of triangles, the
/// topology stays as it is, and `kept` is left with at most `most_neighbours`.
///
/// # Panics
/// If a triangle names a vertex beyond `vertices`, or the order has fewer positions than that.
pub fn collapse_sequence(
    vertices: usize,
    triangles: &[[u32; 3]],
    order: &Order<'_>,
    most_neighbours: usize,
) -> Vec<[u32; 2]> {
    let metric = match *order {
        Order::Geometric(positions) => Metric::Geometry(Geometry::new(positions, triangles)),
        Order::Cost(cost) => Metric::Caller(cost),
    };
    let mut sequencer = Sequencer {
        rings: Rings::new(vertices, triangles, most_neighbours),
        metric,
        allow_flips: false,
        best_collapses: vec![None; vertices],
        heap: BinaryHeap::new(),
        collapses: Vec::new(),
    };
    for allow_flips in [false, true] {
        sequencer.allow_flips = allow_flips;
        while sequencer.run_pass() {}
    }
    sequencer.collapses
}

enum Metric<'a> {
    Geometry(Geometry<'a>),
    Caller(&'a dyn Fn(u32, u32) -> f32),
}

/// A vertex's cheapest way to go.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct BestCollapse {
    rank: i32,
    kept: u32,
}

struct Sequencer<'a> {
    rings: Rings,
    metric: Metric<'a>,
    allow_flips: bool,
    best_collapses: Vec<Option<BestCollapse>>,
    /// Ranks and vertices. Each vertex with a best collapse has an entry of that rank or a lower one.
    heap: BinaryHeap<Reverse<(i32, u32)>>,
    collapses: Vec<[u32; 2]>,
}

impl Sequencer<'_> {
    /// Says whether anything collapsed, since that may have freed an edge that was refused.
    fn run_pass(&mut self) -> bool {
        let before = self.collapses.len();
        for vertex in 0..self.best_collapses.len() as u32 {
            self.renew(vertex, false);
        }
        while let Some(Reverse((rank, removed))) = self.heap.pop() {
            match self.best_collapses[removed as usize] {
                Some(queued) if queued.rank > rank => self.heap.push(Reverse((queued.rank, removed))),
                Some(queued) if self.allows(queued.kept, removed) => self.collapse(queued.kept, removed),
                Some(_) => {
                    self.best_collapses[removed as usize] = None;
                    self.renew(removed, true);
                }
                None => {}
            }
        }
        self.collapses.len() > before
    }

    fn allows(&self, kept: u32, removed: u32) -> bool {
        self.rings.can_collapse(kept, removed)
            && (self.allow_flips
                || !matches!(&self.metric, Metric::Geometry(geometry) if geometry.flips(kept, removed, self.rings.of(removed))))
    }

    fn collapse(&mut self, kept: u32, removed: u32) {
        self.rings.collapse(kept, removed);
        if let Metric::Geometry(geometry) = &mut self.metric {
            geometry.merge(kept, removed);
        }
        self.collapses.push([kept, removed]);
        self.best_collapses[removed as usize] = None;
        self.renew(kept, false);
        for place in 0..self.rings.of(kept).len() {
            self.renew(self.rings.of(kept)[place], false);
        }
    }

    /// Finds a vertex's best collapse. Most are outdated before their turn, so they are `checked` only once one has failed.
    fn renew(&mut self, removed: u32, checked: bool) {
        let candidates = self.rings.candidates(removed).filter(|&kept| !checked || self.allows(kept, removed));
        let evaluated = candidates.filter_map(|kept| {
            let cost = match &self.metric {
                Metric::Geometry(geometry) => geometry.cost(kept, removed),
                Metric::Caller(cost) => cost(kept, removed),
            };
            (cost < f32::INFINITY).then(|| BestCollapse { rank: rank_of(cost), kept })
        });
        let best = evaluated.min();
        let last = std::mem::replace(&mut self.best_collapses[removed as usize], best);
        if let Some(best) = best.filter(|best| last.is_none_or(|last| best.rank < last.rank)) {
            self.heap.push(Reverse((best.rank, removed)));
        }
    }
}

/// An integer that sorts as the float does.
fn rank_of(cost: f32) -> i32 {
    let bits = cost.to_bits().cast_signed();
    if bits < 0 { bits ^ i32::MAX } else { bits }
}
