//! Removes triangles by edge collapse, cheapest first (Garland and Heckbert, 1997).
//!
//! A *pass* gives each vertex a quadric (`planes`), finds each edge's best point and cost (`costs`), and queues the edges
//! by cost (`queue`). It then takes them in turn until few enough triangles are left. An edge whose collapse would harm
//! the triangles round it (`star`) is refused, and tried again later with laxer rules (`attempt`). Small components
//! (`components`) and thin handles (`handle`), which no collapse can remove, wait in the same queue.
//!
//! A collapse only raises the costs of the edges round it, so they are not updated. Each edge is evaluated again when its
//! turn comes, and goes back in the queue if it has become costlier.
//!
//! Nearly every patch needs one pass. A second takes up what the first refused, and a third lets faces turn over. Last
//! of all, vertices are clustered (`cluster`).

mod attempt;
mod cluster;
mod components;
mod costs;
mod handle;
mod planes;
mod queue;
mod repeats;
mod star;

use patchtree_patch::MeshPatch;

use self::attempt::Outcome;
use self::components::SmallComponents;
use self::costs::{Edge, EdgeCosts, RUN};
use self::handle::Handle;
use self::planes::Planes;
use self::queue::{Candidate, Queue, RANKS_PER_OCTAVE, rank_of};
use self::star::{Shape, Star};
use crate::Options;
use crate::quadric::Quadric;
use crate::surface::{LOCKED, Surface, TO_DROP};
use crate::table::Table;

/// A refused edge waits for costlier collapses to change its surroundings, this many times.
const MOST_REFUSALS: u8 = 5;
/// The least part of its share of the target that the unlocked interior keeps, however much the border holds.
const LEAST_INTERIOR: f32 = 0.7;
/// A surface has six triangles at a vertex on average. More than this means layers: doubled faces, or solids that touch.
const LAYERED_VALENCE: usize = 9;
/// Unless forced, a patch with no more loose triangles than this is left as it is when collapses run out.
const TOO_FEW_TO_CLUSTER: usize = 32;

#[derive(Default)]
pub struct Reducer {
    planes: Planes,
    quadrics: Table<Quadric>,
    costs: EdgeCosts,
    queue: Queue,
    edges: Vec<Candidate>,
    star: Star,
    handle: Handle,
    components: SmallComponents,
    /// For each vertex, the run in which it last took part in a collapse.
    touched: Table<u32>,
    run: u32,
    rim_error_squared: f32,
}

/// What one pass through the queue works on.
struct Pass<'a> {
    surface: &'a mut Surface,
    mesh: &'a MeshPatch,
    move_vertices: bool,
    stretch_seams: bool,
    goal: usize,
    worst_shape: Shape,
}

impl Reducer {
    /// Returns how far rims have moved over their holes, in lattice steps. No source point can witness that.
    pub fn reduce(&mut self, surface: &mut Surface, mesh: &MeshPatch, options: &Options) -> f32 {
        if surface.live_triangles > options.target_triangles {
            repeats::drop_repeats(surface);
        }
        let start = surface.live_triangles;
        let goal =
            if options.force { options.target_triangles } else { reachable_goal(surface, options.target_triangles) };
        self.rim_error_squared = 0.0;
        if start <= goal {
            return 0.0;
        }
        let stalled = |surface: &Surface| {
            let loose = || surface.live().filter(|&(_, vertices)| surface.locked_corners(vertices) == 0).count();
            surface.live_triangles > goal
                && (options.force || loose() > ((start + goal) * 3 / 8).max(TOO_FEW_TO_CLUSTER))
        };
        let Options { move_vertices, stretch_seams, .. } = *options;
        let mut pass = Pass { surface, mesh, move_vertices, stretch_seams, goal, worst_shape: Shape::Poor };
        self.run_pass(&mut pass);
        if pass.surface.live_triangles > goal {
            pass.surface.index();
            repeats::drop_repeats(pass.surface);
            self.run_pass(&mut pass);
        }
        if stalled(pass.surface) {
            pass.worst_shape = Shape::Flipped;
            pass.surface.index();
            self.run_pass(&mut pass);
        }
        if stalled(surface) {
            cluster::cluster(surface, goal);
        }
        self.rim_error_squared.sqrt()
    }

    fn run_pass(&mut self, pass: &mut Pass<'_>) {
        let count = pass.surface.points.len();
        for flags in pass.surface.flags.iter_mut() {
            *flags &= !TO_DROP;
        }
        self.touched.refill(count, 0);
        self.run = 0;
        self.star.reset(count);
        self.components.reset(pass.surface.triangles.len());
        self.queue.reset();

        let mut edges = std::mem::take(&mut self.edges);
        self.planes.seed(pass.surface, pass.mesh, &mut self.quadrics, &mut edges);
        for run in edges.chunks_mut(RUN) {
            self.evaluate(pass, run);
            for (&candidate, merge) in run.iter().zip(&self.costs.merges) {
                self.queue.push(rank_of(merge.w), candidate);
            }
        }
        self.edges = edges;
        let mut buffer = [Candidate::default(); RUN];
        while pass.surface.live_triangles > pass.goal
            && let Some(run) = self.queue.pop(&mut buffer)
        {
            self.process(pass, run);
        }
    }

    /// Finds each edge's best point and cost, first turning it so that a locked end comes first.
    #[inline]
    fn evaluate(&mut self, pass: &Pass<'_>, run: &mut [Candidate]) {
        let surface = &*pass.surface;
        for candidate in run.iter_mut() {
            if surface.has(candidate.ends[1], LOCKED) {
                candidate.ends.reverse();
            }
        }
        self.costs.compute(run.len(), pass.move_vertices, |at| {
            let [first, second] = run[at].ends;
            Edge {
                quadrics: [&self.quadrics[usize::from(first)], &self.quadrics[usize::from(second)]],
                along: surface.point(first).to(surface.point(second)),
                pinned: surface.has(first, LOCKED),
            }
        });
    }

    /// Evaluates a run of candidates afresh, and acts on those that are still the cheapest.
    fn process(&mut self, pass: &mut Pass<'_>, run: &mut [Candidate]) {
        self.run += 1;
        let mut edges = 0;
        for at in 0..run.len() {
            let queued = run[at];
            if queued.ends[0] == queued.ends[1] {
                if pass.surface.live_triangles > pass.goal {
                    self.attempt_drop(pass.surface, queued);
                }
                continue;
            }
            let ends = queued.ends.map(|end| pass.surface.vertices.survivor(end));
            run[edges] = Candidate { ends, ..queued };
            edges += usize::from(ends[0] != ends[1]);
        }
        let run = &mut run[..edges];
        self.evaluate(pass, run);
        for (at, &candidate) in run.iter().enumerate() {
            let merge = self.costs.merges[at];
            let rank = rank_of(merge.w);
            let [first, second] = candidate.ends.map(|end| self.touched[usize::from(end)]);
            if (rank > self.queue.rank()) | (first == self.run) | (second == self.run) {
                self.queue.push(rank, candidate);
                continue;
            }
            if pass.surface.live_triangles <= pass.goal {
                return;
            }
            match self.attempt(pass, candidate, merge) {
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
}

/// Raises the target where the border holds so many triangles that the interior would be ruined to pay for them.
fn reachable_goal(surface: &Surface, target: usize) -> usize {
    let mut held_corners = 0;
    let mut free_vertices = 0;
    let mut free_corners = 0;
    for vertex in 0..surface.points.len() as u16 {
        if surface.has(vertex, LOCKED) {
            held_corners += surface.valence(vertex).min(3);
        } else {
            free_vertices += surface.valence(vertex).min(1);
            // The limit keeps the hub of a fan from passing for layers.
            free_corners += surface.valence(vertex).min(2 * LAYERED_VALENCE);
        }
    }
    if held_corners == 0 {
        return target;
    }
    let all = surface.live_triangles;
    let interior = if free_corners > LAYERED_VALENCE * free_vertices {
        surface.live().filter(|&(_, vertices)| surface.locked_corners(vertices) < 2).count()
    } else {
        // A border needs about one triangle for each of its vertices, and a free vertex takes at most two with it.
        (all - held_corners / 3).min(2 * free_vertices)
    };
    let kept_share = LEAST_INTERIOR * target.min(all) as f32 / all as f32;
    target.max(all - interior + (kept_share * interior as f32) as usize)
}
