//! Merges a few vertices at once where no single edge may collapse: round a thin handle, or in a crumpled spot.
//!
//! Merging any set of vertices leaves each edge used as often in one direction as in the other. So if no edge ends up
//! with more than two triangles, a watertight surface stays watertight, though a handle is pinched to a point.

use super::star::MOST_CORNERS;
use crate::quadric::Quadric;
use crate::surface::{LOCKED, Surface};

const MOST_MEMBERS: usize = 8;
/// How many corners knots may look at in a sweep, for each triangle of the patch. Hopeless tangles use this up.
const WORK_PER_TRIANGLE: usize = 100;

/// What became of an attempt to tie a knot.
pub enum Tied {
    /// If they can afford to, the members may merge at the first one's position.
    Costing(f32),
    /// They are a whole part.
    WholePart,
    Impossible,
}

#[derive(Default)]
pub struct Knot {
    pub members: Vec<u16>,
    /// Each triangle that stays, starting from its one member.
    staying: Vec<[u16; 3]>,
    /// The outer corner of each triangle that has two members.
    apexes: Vec<u16>,
    ring: Vec<u16>,
    work_left: usize,
}

impl Knot {
    pub fn reset(&mut self, triangles: usize) {
        self.work_left = triangles * WORK_PER_TRIANGLE;
    }

    /// Starts from an edge and takes in each neighbour that stands in the way.
    pub fn tie(
        &mut self,
        surface: &mut Surface,
        quadrics: &[Quadric],
        ends: [u16; 2],
        affordable: impl Fn(f32) -> bool,
    ) -> Tied {
        self.members.clear();
        self.members.extend(ends);
        loop {
            let corners: usize = self.members.iter().map(|&member| surface.valence(member)).sum();
            let locked = self.members.iter().any(|&member| surface.has(member, LOCKED));
            if locked || corners > MOST_CORNERS.min(self.work_left) || self.members.len() > MOST_MEMBERS {
                return Tied::Impossible;
            }
            self.work_left -= corners;
            let cost = self.put_best_first(surface, quadrics);
            if self.members.len() > 2 && !affordable(cost) {
                return Tied::Costing(cost);
            }
            self.gather(surface);
            if self.staying.is_empty() {
                return Tied::WholePart;
            }
            match self.tangled_neighbour().or_else(|| self.overrun_neighbour(surface)) {
                Some(neighbour) => self.members.push(neighbour),
                None => return Tied::Costing(cost.max(self.cost_of_flaps(surface))),
            }
        }
    }

    /// The members' quadrics together, measured from `centre`.
    pub fn quadric(&self, surface: &Surface, quadrics: &[Quadric], centre: u16) -> Quadric {
        self.members.iter().fold(Quadric::default(), |sum, &member| {
            sum.plus(&quadrics[usize::from(member)].moved(surface.point(member).to3(surface.point(centre))))
        })
    }

    fn put_best_first(&mut self, surface: &Surface, quadrics: &[Quadric]) -> f32 {
        let costs = self.members.iter().map(|&member| self.quadric(surface, quadrics, member).cost());
        let (best, cost) = costs.enumerate().min_by(|one, other| one.1.total_cmp(&other.1)).unwrap_or_default();
        self.members.swap(0, best);
        cost
    }

    fn gather(&mut self, surface: &mut Surface) {
        self.staying.clear();
        self.apexes.clear();
        for &member in &self.members {
            surface.fans.prune(member, &surface.triangles);
            for corner in surface.fans.of(member) {
                let triangle = surface.triangles[corner.triangle()];
                let (next, previous) = (triangle[corner.next()], triangle[corner.previous()]);
                match (self.members.contains(&next), self.members.contains(&previous)) {
                    (false, false) => self.staying.push([member, next, previous]),
                    (true, false) => self.apexes.push(previous),
                    _ => {}
                }
            }
        }
        self.ring.clear();
        self.ring.extend(self.staying.iter().flat_map(|&[_, next, previous]| [next, previous]));
        self.ring.sort_unstable();
    }

    fn tangled_neighbour(&self) -> Option<u16> {
        self.ring.windows(3).find(|uses| uses[0] == uses[2]).map(|uses| uses[0])
    }

    /// The nearer outer corner of a triangle that would turn over.
    fn overrun_neighbour(&self, surface: &Surface) -> Option<u16> {
        let centre = surface.point(self.members[0]);
        self.staying.iter().filter(|triangle| triangle[0] != self.members[0]).find_map(|triangle| {
            let [old, next, previous] = triangle.map(|vertex| centre.to3(surface.point(vertex)));
            let (before, after) = ((next - old).cross(previous - old), next.cross(previous));
            let nearer = if next.length_squared() < previous.length_squared() { triangle[1] } else { triangle[2] };
            (before.dot(after) <= 0.2 * before.length() * after.length()).then_some(nearer)
        })
    }

    /// An apex that is left without an edge to the knot takes a piece of the surface with it.
    fn cost_of_flaps(&self, surface: &Surface) -> f32 {
        let centre = surface.point(self.members[0]);
        let lost = self.apexes.iter().filter(|apex| !self.ring.contains(apex));
        lost.map(|&apex| centre.to(surface.point(apex)).length())
            .fold(0.0, |cost, reach| cost.max(reach * reach * reach))
    }
}
