//! Removes triangles, cheapest first.
//!
//! A collapse only raises the costs of the edges round it, so they are not updated. Each edge is priced again when its
//! turn comes, and goes back in the queue if it has become dearer.

mod cluster;
mod crumbs;
mod knot;
mod planes;
mod prices;
mod queue;
mod star;

use glam::{Vec3A, Vec4};
use patchtree_codec::MeshPatch;

use self::crumbs::Crumbs;
use self::knot::{Knot, Tied};
use self::planes::Planes;
use self::prices::{Edge, Prices, RUN};
use self::queue::{Candidate, Queue, RANKS_PER_OCTAVE, rank_of};
use self::star::{Joins, MOST_CORNERS, Shape, Star};
use crate::Options;
use crate::lattice::Point;
use crate::quadric::Quadric;
use crate::surface::{CRUMB, LOCKED, MOVED, RIM, SEAM, Surface};

/// A refused edge waits for dearer collapses to change its surroundings. After this many waits a poor shape will do.
const PATIENCE: u8 = 3;
const REFUSALS_BEFORE_KNOT: u8 = 2;
const MOST_REFUSALS: u8 = 5;
/// The least part of its share of the target that the unlocked interior keeps, however much the border holds.
const LEAST_INTERIOR: f32 = 0.7;
/// Unless forced, a patch with no more loose triangles than this is left as it is when collapses run out.
const TOO_FEW_TO_CLUSTER: usize = 32;

#[derive(Default)]
pub struct Reducer {
    planes: Planes,
    quadrics: Vec<Quadric>,
    prices: Prices,
    queue: Queue,
    batch: Vec<Candidate>,
    star: Star,
    knot: Knot,
    crumbs: Crumbs,
    /// For each vertex, the run in which it last took part in a collapse.
    touched: Vec<u32>,
    run: u32,
    rim_error_squared: f32,
}

/// What one sweep through the queue works on.
struct Sweep<'a> {
    surface: &'a mut Surface,
    mesh: &'a MeshPatch,
    move_vertices: bool,
    goal: usize,
    worst_shape: Shape,
}

enum Outcome {
    Settled,
    Refused,
    Costs(f32),
}

impl Reducer {
    /// Returns how far rims have moved over their holes, in lattice steps. No source point can witness that.
    pub fn reduce(&mut self, surface: &mut Surface, mesh: &MeshPatch, options: &Options) -> f32 {
        let start = surface.live_triangles;
        let goal = if options.force { options.target_triangles } else { fair_goal(surface, options.target_triangles) };
        self.rim_error_squared = 0.0;
        if start <= goal {
            return 0.0;
        }
        let stalled = |surface: &Surface| {
            let is_loose = |vertices: &[u16; 3]| vertices.iter().all(|&vertex| !surface.has(vertex, LOCKED));
            let loose = || surface.live().filter(|(_, vertices)| is_loose(vertices)).count();
            surface.live_triangles > goal
                && (options.force || loose() > ((start + goal) * 3 / 8).max(TOO_FEW_TO_CLUSTER))
        };
        let mut sweep = Sweep { surface, mesh, move_vertices: options.move_vertices, goal, worst_shape: Shape::Poor };
        self.sweep(&mut sweep);
        if sweep.surface.live_triangles > goal {
            sweep.surface.index();
            self.sweep(&mut sweep);
        }
        if stalled(sweep.surface) {
            sweep.worst_shape = Shape::Flipped;
            sweep.surface.index();
            self.sweep(&mut sweep);
        }
        if stalled(surface) {
            cluster::cluster(surface, goal);
        }
        self.rim_error_squared.sqrt()
    }

    fn sweep(&mut self, sweep: &mut Sweep<'_>) {
        let count = sweep.surface.points.len();
        sweep.surface.flags.iter_mut().for_each(|flags| *flags &= !CRUMB);
        crate::refill(&mut self.touched, count, 0);
        self.run = 0;
        self.star.reset(count);
        self.crumbs.reset();
        self.knot.reset(sweep.surface.live_triangles);
        self.queue.clear();

        let mut batch = std::mem::take(&mut self.batch);
        self.planes.seed(sweep.surface, sweep.mesh, &mut self.quadrics, &mut batch);
        for run in batch.chunks_mut(RUN) {
            self.price(sweep, run);
            for (&candidate, merge) in run.iter().zip(&self.prices.merges) {
                self.queue.push(rank_of(merge.w), candidate);
            }
        }
        while sweep.surface.live_triangles > sweep.goal && self.queue.pop_into(&mut batch) {
            for run in batch.chunks_mut(RUN) {
                if sweep.surface.live_triangles > sweep.goal {
                    self.serve(sweep, run);
                }
            }
        }
        self.batch = batch;
    }

    /// Finds each edge's best point and cost, first turning it so that a locked end comes first.
    #[inline]
    fn price(&mut self, sweep: &Sweep<'_>, run: &mut [Candidate]) {
        let surface = &*sweep.surface;
        for candidate in run.iter_mut() {
            if surface.has(candidate.ends[1], LOCKED) {
                candidate.ends.reverse();
            }
        }
        self.prices.compute(run.len(), sweep.move_vertices, |at| {
            let [first, second] = run[at].ends;
            Edge {
                quadrics: [&self.quadrics[usize::from(first)], &self.quadrics[usize::from(second)]],
                along: surface.point(first).to(surface.point(second)),
                pinned: surface.has(first, LOCKED),
            }
        });
    }

    /// Prices a run of candidates afresh, and acts on those that are still the cheapest.
    fn serve(&mut self, sweep: &mut Sweep<'_>, run: &mut [Candidate]) {
        self.run += 1;
        let mut edges = 0;
        for at in 0..run.len() {
            let queued = run[at];
            if queued.ends[0] == queued.ends[1] {
                self.serve_crumb(sweep, queued);
                continue;
            }
            let ends = queued.ends.map(|end| sweep.surface.vertices.survivor(end));
            run[edges] = Candidate { ends, ..queued };
            edges += usize::from(ends[0] != ends[1]);
        }
        let run = &mut run[..edges];
        self.price(sweep, run);
        for (at, &candidate) in run.iter().enumerate() {
            let merge = self.prices.merges[at];
            let rank = rank_of(merge.w);
            let [first, second] = candidate.ends.map(|end| self.touched[usize::from(end)]);
            if (rank > self.queue.rank()) | (first == self.run) | (second == self.run) {
                self.queue.push(rank, candidate);
                continue;
            }
            if sweep.surface.live_triangles <= sweep.goal {
                return;
            }
            match self.attempt(sweep, candidate, merge) {
                Outcome::Refused if candidate.refusals < MOST_REFUSALS => {
                    let wait = RANKS_PER_OCTAVE << candidate.refusals.min(2);
                    self.queue
                        .push(self.queue.rank() + wait, Candidate { refusals: candidate.refusals + 1, ..candidate });
                }
                Outcome::Costs(cost) => self.queue.push(rank_of(cost), candidate),
                Outcome::Refused | Outcome::Settled => {}
            }
        }
    }

    #[cold]
    fn serve_crumb(&mut self, sweep: &mut Sweep<'_>, crumb: Candidate) {
        if sweep.surface.live_triangles > sweep.goal && self.crumbs.pick(sweep.surface, crumb.ends[0]) {
            let rank = rank_of(self.crumbs.cost(sweep.surface));
            if self.queue.is_due(rank) {
                self.crumbs.drop_picked(sweep.surface);
            } else {
                self.queue.push(rank, crumb);
            }
        }
    }

    fn attempt(&mut self, sweep: &mut Sweep<'_>, candidate: Candidate, merge: Vec4) -> Outcome {
        let surface = &mut *sweep.surface;
        let [first, second] = candidate.ends;
        if surface.has(second, LOCKED | CRUMB) {
            return Outcome::Settled;
        }
        if surface.valence(first) + surface.valence(second) > MOST_CORNERS {
            return Outcome::Refused;
        }
        let along = surface.point(first).to3(surface.point(second));
        let offset = Vec3A::from_vec4(merge);
        let towards_second = (offset.dot(along) / along.length_squared().max(1.0)).clamp(0.0, 1.0);
        let (kept, removed) = std::hint::select_unpredictable(towards_second > 0.5, (second, first), (first, second));
        let share = towards_second.min(1.0 - towards_second);

        self.star.gather(surface, kept, removed);
        if self.star.going() == 0 {
            return Outcome::Settled;
        }
        let nearly_gone = self.star.staying() <= 2;
        if nearly_gone && (self.star.staying() == 0 || !surface.has(kept, RIM)) && self.queue_crumb(surface, kept) {
            return Outcome::Settled;
        }
        let target = if sweep.move_vertices {
            free_point(surface, kept, surface.point(first), merge)
        } else {
            surface.point(kept)
        };
        match self.star.joins(surface) {
            Joins::Kept => {}
            Joins::LosesFlap { .. } if self.star.going() == surface.live_triangles => return Outcome::Settled,
            Joins::LosesFlap { tip } => {
                let reach = target.to3(surface.point(tip));
                let cost = along.cross(reach).length().sqrt() * reach.length_squared().max(along.length_squared());
                if !self.queue.is_due(rank_of(cost)) {
                    return Outcome::Costs(cost);
                }
            }
            Joins::Tangled => return self.attempt_knot(sweep, candidate),
            Joins::LinksLocks => return Outcome::Refused,
        }
        let desperate = sweep.worst_shape == Shape::Flipped;
        let allowed = if candidate.refusals < PATIENCE { Shape::Good } else { sweep.worst_shape };
        let folds_flat = nearly_gone && self.star.going() == 2 && !surface.has(kept, RIM) && !surface.has(removed, RIM);
        let tears_seam =
            !sweep.move_vertices && surface.has(removed, SEAM) && !self.star.wedges_pair_up(surface, sweep.mesh);
        if self.star.shape(surface, target) > allowed || ((folds_flat || tears_seam) && !desperate) {
            return self.attempt_knot(sweep, candidate);
        }

        let at_target = |end: u16| self.quadrics[usize::from(end)].moved(surface.point(end).to3(target));
        let quadric = at_target(kept).plus(&at_target(removed));
        self.quadrics[usize::from(kept)] = quadric;
        self.star.collapse(surface, sweep.mesh, share);
        if target != surface.point(kept) {
            surface.points[usize::from(kept)] = target;
            surface.flags[usize::from(kept)] |= MOVED;
            surface.occupancy.take(surface.lattice.position(target));
        }
        if surface.has(kept, RIM) {
            self.rim_error_squared = self.rim_error_squared.max(quadric.mean());
        }
        self.touched[usize::from(kept)] = self.run;
        self.touched[usize::from(removed)] = self.run;
        Outcome::Settled
    }

    /// For an edge that may not collapse alone.
    fn attempt_knot(&mut self, sweep: &mut Sweep<'_>, candidate: Candidate) -> Outcome {
        let surface = &mut *sweep.surface;
        if candidate.refusals < REFUSALS_BEFORE_KNOT {
            return Outcome::Refused;
        }
        match self.knot.tie(surface, &self.quadrics, candidate.ends, |cost| self.queue.is_due(rank_of(cost))) {
            Tied::WholePart if self.queue_crumb(surface, candidate.ends[0]) => Outcome::Settled,
            Tied::WholePart | Tied::Impossible => Outcome::Refused,
            Tied::Costing(_) if self.knot.members.len() == 2 => Outcome::Refused,
            Tied::Costing(_)
                if !sweep.move_vertices && self.knot.members.iter().any(|&member| surface.has(member, SEAM)) =>
            {
                Outcome::Refused
            }
            Tied::Costing(cost) if !self.queue.is_due(rank_of(cost)) => Outcome::Costs(cost),
            Tied::Costing(_) => {
                let kept = self.knot.members[0];
                self.quadrics[usize::from(kept)] = self.knot.quadric(surface, &self.quadrics, kept);
                for &member in &self.knot.members {
                    self.touched[usize::from(member)] = self.run;
                    if member != kept {
                        self.star.gather(surface, kept, member);
                        self.star.collapse(surface, sweep.mesh, 0.0);
                    }
                }
                Outcome::Settled
            }
        }
    }

    /// Queues the part that holds `vertex` to be dropped whole, if it is a crumb.
    fn queue_crumb(&mut self, surface: &mut Surface, vertex: u16) -> bool {
        let is_crumb = self.crumbs.pick(surface, vertex);
        if is_crumb {
            self.crumbs.set_aside(surface);
            self.queue.push(0, Candidate { ends: [vertex; 2], refusals: 0 });
        }
        is_crumb
    }
}

/// The lattice point at `from + offset`. If a vertex has been there, `kept` stays put: two vertices at one position
/// would be welded, and their edges with them.
#[inline]
fn free_point(surface: &Surface, kept: u16, from: Point, offset: Vec4) -> Point {
    let point = surface.lattice.round(from, offset);
    let stays = surface.has(kept, LOCKED) || surface.occupancy.may_be_taken(surface.lattice.position(point));
    if stays { surface.point(kept) } else { point }
}

/// Raises the target where the border holds so many triangles that the interior would be ruined to pay for them.
fn fair_goal(surface: &Surface, target: usize) -> usize {
    let locked = (0..surface.points.len() as u16).filter(|&vertex| surface.has(vertex, LOCKED));
    // A border needs about one triangle for each of its vertices.
    let held = locked.map(|vertex| surface.valence(vertex).min(3)).sum::<usize>() / 3;
    let interior = (surface.live_triangles - held) as f32 / surface.live_triangles.max(1) as f32;
    target.max(held.saturating_add((LEAST_INTERIOR * interior * target as f32) as usize))
}
