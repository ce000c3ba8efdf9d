//! What happens to an edge whose turn has come.
//!
//! It collapses if that keeps the surface manifold, the patch's border as it is, and the faces round it in good shape.
//! Otherwise it is refused, and the more often that has happened, the more is allowed: first to drop its component or
//! cut its handle, and then to make slivers.

use glam::{Vec3A, Vec4};

use super::components::Attachment;

use super::queue::{Candidate, rank_of};
use super::star::{MOST_CORNERS, Shape, TopologyChange};
use super::{MOST_REFUSALS, Pass, Reducer};
use crate::lattice::Point;
use crate::quadric::Quadric;
use crate::surface::{LOCKED, MOVED, RIM, SEAM, Surface, TO_DROP};

/// The weight that holds each end of a cut handle in place, beside a typical vertex's.
const STUMP_ANCHOR: f32 = 0.06;
/// What sliding attributes cost, beside moving the surface as far.
const STRETCH_COST: f32 = 0.1;
/// After this many refusals an edge may be cut through, or dropped with its part.
const REFUSALS_BEFORE_TOPOLOGY_CHANGE: u8 = 2;
/// After this many a poor shape will do.
const REFUSALS_BEFORE_SLIVERS: u8 = 3;

pub enum Outcome {
    /// It is done, or never will be.
    Settled,
    Refused,
    /// It is costlier than it seemed.
    Costs(f32),
}

impl Reducer {
    /// `merge` is the edge's best point, measured from its first end.
    #[inline]
    pub(super) fn attempt(&mut self, pass: &mut Pass<'_>, candidate: Candidate, merge: Vec4) -> Outcome {
        let surface = &mut *pass.surface;
        let [first, second] = candidate.ends;
        if surface.has(second, LOCKED | TO_DROP) {
            return Outcome::Settled;
        }
        if surface.valence(first) + surface.valence(second) > MOST_CORNERS {
            return Outcome::Refused;
        }
        let along = surface.point(first).to3(surface.point(second));
        let towards_second = (Vec3A::from_vec4(merge).dot(along) / along.length_squared().max(1.0)).clamp(0.0, 1.0);
        let (kept, removed) = std::hint::select_unpredictable(towards_second > 0.5, (second, first), (first, second));

        self.star.gather(surface, kept, removed);
        let Some(on_edge) = self.star.triangle_on_edge() else { return Outcome::Settled };
        let on_rim = surface.has(kept, RIM) || surface.has(removed, RIM);
        // A tetrahedron would become two triangles back to back.
        let flattens = self.star.staying() <= 2 && !on_rim;
        if (flattens || self.star.staying() == 0) && self.components.pick(surface, on_edge) == Some(Attachment::Loose) {
            return self.queue_drop(surface);
        }
        let stays = !pass.move_vertices || surface.has(kept, LOCKED);
        let target = if stays { surface.point(kept) } else { free_point(surface, kept, surface.point(first), merge) };
        // Where the surface is broken already, insisting on a sound one would keep the damage at full detail for ever.
        let is_broken = candidate.refusals >= REFUSALS_BEFORE_TOPOLOGY_CHANGE && self.star.is_non_manifold(surface);
        match self.star.topology_change(surface) {
            TopologyChange::None => {}
            TopologyChange::NonManifold if is_broken => {}
            TopologyChange::LosesFlap { .. } if self.star.vanishing() == surface.live_triangles => {
                return Outcome::Settled;
            }
            TopologyChange::LosesFlap { tip } => {
                let reach = target.to3(surface.point(tip));
                let cost = self.quadrics[usize::from(tip)].weight().sqrt()
                    * reach.length_squared().max(along.length_squared());
                if !self.queue.is_due(rank_of(cost)) {
                    return Outcome::Costs(cost);
                }
            }
            TopologyChange::NonManifold => return self.attempt_topology_change(surface, candidate, on_edge, !stays),
            TopologyChange::ChangesBorder => return Outcome::Refused,
        }
        let allowed = match candidate.refusals {
            ..REFUSALS_BEFORE_SLIVERS => Shape::Good,
            _ if is_broken && pass.move_vertices => Shape::Flipped,
            _ => pass.worst_shape,
        };
        let tears_seam = !pass.move_vertices && surface.has(removed, SEAM) && !self.star.wedges_pair_up(surface);
        if tears_seam && pass.stretch_seams {
            let cost = STRETCH_COST * self.quadrics[usize::from(removed)].weight().sqrt() * along.length_squared();
            if !self.queue.is_due(rank_of(cost)) {
                return Outcome::Costs(cost);
            }
        }
        let shape = if flattens || (tears_seam && !pass.stretch_seams) {
            Shape::Flipped
        } else {
            self.star.shape(surface, target)
        };
        if shape <= allowed {
            self.collapse(pass, [kept, removed], target, towards_second.min(1.0 - towards_second));
            Outcome::Settled
        } else if shape == Shape::Poor {
            Outcome::Refused
        } else {
            self.attempt_topology_change(surface, candidate, on_edge, false)
        }
    }

    /// Collapses the gathered star.
    #[inline]
    fn collapse(&mut self, pass: &mut Pass<'_>, [kept, removed]: [u16; 2], target: Point, share: f32) {
        let surface = &mut *pass.surface;
        let at_target = |end: u16| self.quadrics[usize::from(end)].moved(surface.point(end).to3(target));
        let quadric = at_target(kept).plus(&at_target(removed));
        self.quadrics[usize::from(kept)] = quadric;
        self.star.collapse(surface, share);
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
    }

    /// For an edge that may not collapse: drops its part if that is a small component, or else cuts through it.
    #[cold]
    fn attempt_topology_change(
        &mut self,
        surface: &mut Surface,
        candidate: Candidate,
        on_edge: usize,
        may_cut: bool,
    ) -> Outcome {
        if candidate.refusals < REFUSALS_BEFORE_TOPOLOGY_CHANGE {
            return Outcome::Refused;
        }
        // Looking for a small component is slow and seldom finds one, so it is done at the first and last chance only.
        let looks = [REFUSALS_BEFORE_TOPOLOGY_CHANGE, MOST_REFUSALS].contains(&candidate.refusals);
        let attachment = if looks { self.components.pick(surface, on_edge) } else { None };
        let ends = self.star.ends();
        let both_at = |at: u16| {
            let [kept, removed] =
                ends.map(|end| self.quadrics[usize::from(end)].moved(surface.point(end).to3(surface.point(at))));
            kept.plus(&removed).cost()
        };
        let cost = match attachment {
            Some(Attachment::Loose) => return self.queue_drop(surface),
            Some(Attachment::Attached) => {
                self.components.cost(surface, Attachment::Attached, self.planes.typical_weight)
            }
            None if may_cut => both_at(ends[0]).max(both_at(ends[1])),
            None => return Outcome::Refused,
        };
        if !self.queue.is_due(rank_of(cost)) {
            return Outcome::Costs(cost);
        }
        if attachment.is_some() {
            self.components.drop_picked(surface);
        } else if self.handle.cut(surface, &self.star) {
            // The stumps' faces all lie along them, and would let them shrink for nothing.
            let anchor = Quadric::point(self.planes.typical_weight * STUMP_ANCHOR);
            for end in ends.map(usize::from) {
                self.quadrics[end].add_planes(&anchor);
                self.touched[end] = self.run;
            }
        } else {
            return Outcome::Refused;
        }
        Outcome::Settled
    }

    /// Queues the loose component in hand, to be dropped when that is the cheapest thing to do.
    fn queue_drop(&mut self, surface: &mut Surface) -> Outcome {
        let vertex = self.components.set_aside(surface);
        self.queue.push(0, Candidate { ends: [vertex; 2], refusals: 0 });
        Outcome::Settled
    }

    #[cold]
    pub(super) fn attempt_drop(&mut self, surface: &mut Surface, candidate: Candidate) {
        surface.fans.prune(candidate.ends[0], &surface.triangles);
        let start = surface.fans.of(candidate.ends[0]).first().map(|corner| corner.triangle());
        if let Some(attachment) = start.and_then(|triangle| self.components.pick(surface, triangle)) {
            let rank = rank_of(self.components.cost(surface, attachment, self.planes.typical_weight));
            if self.queue.is_due(rank) {
                self.components.drop_picked(surface);
            } else {
                self.queue.push(rank, candidate);
            }
        }
    }
}

/// The lattice point at `from + offset`. If a vertex has been there, `kept` stays put: two vertices at one position
/// would be welded, and their edges with them.
#[inline]
fn free_point(surface: &Surface, kept: u16, from: Point, offset: Vec4) -> Point {
    let point = surface.lattice.round(from, offset);
    if surface.occupancy.may_be_taken(surface.lattice.position(point)) { surface.point(kept) } else { point }
}
