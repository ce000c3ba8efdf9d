//! The *star* of an edge is the triangles that touch either end. It tells whether the edge may collapse, and collapses it.
//!
//! The triangles on the edge vanish, and the others stay. Counting how often each neighbour is joined to either end
//! gives the link condition: only the vanishing triangles' third vertices may be joined to both. The staying triangles'
//! normals, before and after, show whether one would turn over.

use glam::Vec3A;

use crate::fans::{Corner, LIVE};
use crate::lanes::{Lanes, MOST_LANES, Vectors, lanes_before};
use crate::lattice::Point;
use crate::surface::{Blend, LOCKED, OPEN, SEAM, Surface};
use crate::table::Table;

/// An edge with more corners than this at its ends waits until its neighbours have thinned them out. This bounds the
/// work of a collapse, whatever the valences.
pub const MOST_CORNERS: usize = 250;
const SLOTS: usize = 256;
/// Seldom do more triangles than this stay at the removed end.
const USUAL_FAN: usize = 6;

/// One use of a neighbour by a triangle at the kept end, and at the removed end. Both counts share a word.
const FROM_KEPT: u16 = 1;
const FROM_REMOVED: u16 = 256;

/// The cosine of the widest angle that a face may turn through.
const LEAST_TURN_COSINE: f32 = 0.35;
/// Twice the area over the sum of squared sides, below which a face is a sliver. Equal sides give 0.289.
const SLIVER: f32 = 0.06;

/// How much harm a collapse does to the faces that stay.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    Good,
    /// A face turns far, or becomes a sliver.
    Poor,
    /// A face turns over or loses its area.
    Flipped,
}

/// What a collapse does to the way that triangles join.
pub enum TopologyChange {
    None,
    /// A triangle that hangs by one corner or by the collapsing edge alone goes, and nothing covers its place.
    LosesFlap {
        tip: u16,
    },
    /// An edge would get a third triangle.
    NonManifold,
    /// An edge between locked vertices would gain or lose a triangle. Another patch may have or make that edge.
    ChangesBorder,
}

pub struct Star {
    kept: u16,
    removed: u16,
    /// Corners at the edge's ends whose triangles stay: first the kept vertex's, then the removed one's.
    corners: [Corner; SLOTS],
    /// The other two vertices of those triangles.
    ring: [[u16; 2]; SLOTS],
    of_kept: usize,
    staying: usize,
    /// The removed vertex's corners in the triangles on the edge.
    on_edge: [Corner; SLOTS],
    /// Those triangles' third vertices.
    apexes: [u16; SLOTS],
    vanishing: usize,
    /// For each vertex, how many staying triangles join it to the kept end (low byte) and to the removed end.
    uses: Table<u16>,
}

impl Default for Star {
    fn default() -> Self {
        let corners = [Corner::default(); SLOTS];
        let ring = [[0; 2]; SLOTS];
        Self {
            kept: 0,
            removed: 0,
            corners,
            ring,
            of_kept: 0,
            staying: 0,
            on_edge: corners,
            apexes: [0; SLOTS],
            vanishing: 0,
            uses: Table::default(),
        }
    }
}

impl Star {
    pub fn reset(&mut self, vertices: usize) {
        self.uses.refill(vertices, 0);
    }

    /// The kept end, then the removed one.
    pub fn ends(&self) -> [u16; 2] {
        [self.kept, self.removed]
    }

    pub fn ring(&self) -> &[[u16; 2]] {
        &self.ring[..self.staying]
    }

    pub fn staying(&self) -> usize {
        self.staying
    }

    pub fn triangle_on_edge(&self) -> Option<usize> {
        (self.vanishing > 0).then(|| self.on_edge[0].triangle())
    }

    pub fn vanishing(&self) -> usize {
        self.vanishing
    }

    /// Gathers the star if it is *ordinary*, and this processor has a quick way to tell.
    ///
    /// Both ends of an ordinary star are unlocked and have closed fans. Two triangles are on the edge, more than two stay,
    /// and the collapse makes no [`TopologyChange`].
    #[inline(always)]
    pub fn gather_if_ordinary<L: Lanes>(&mut self, surface: &Surface, kept: u16, removed: u16) -> bool {
        self.kept = kept;
        self.removed = removed;
        !(surface.has(kept, OPEN) | surface.has(removed, OPEN))
            && L::gather_ordinary_star(self, [surface.fans.of(kept), surface.fans.of(removed)], &surface.triangles)
    }

    /// Takes some of the staying triangles that a kernel has gathered, and puts them in the slots from `start` on.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn put_staying<const N: usize>(&mut self, start: usize, corners: [Corner; N], ring: [[u16; 2]; N]) {
        self.corners[start..][..N].copy_from_slice(&corners);
        self.ring[start..][..N].copy_from_slice(&ring);
    }

    /// Takes the rest of what a kernel has gathered. `counts` are the staying triangles at the kept end, and at both.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn set_ordinary(&mut self, counts: [usize; 2], on_edge: [Corner; 2]) {
        self.on_edge[..2].copy_from_slice(&on_edge);
        [self.of_kept, self.staying] = counts;
        self.vanishing = 2;
    }

    /// The two ends must have at most [`MOST_CORNERS`] live triangles between them.
    #[inline]
    pub fn gather(&mut self, surface: &mut Surface, kept: u16, removed: u16) {
        for end in [kept, removed] {
            if surface.fans.of(end).len() > SLOTS {
                surface.fans.prune(end, &surface.triangles);
            }
        }
        self.kept = kept;
        self.removed = removed;
        let mut staying = 0;
        let mut vanishing = 0;
        for (end, other) in [(kept, removed), (removed, kept)] {
            self.of_kept = staying;
            vanishing = 0;
            for &corner in surface.fans.of(end) {
                let triangle = &surface.triangles[corner.triangle()];
                let ring = [triangle[corner.next()], triangle[corner.previous()]];
                // Each corner is written to both lists, and only the right one grows, which spares a branch.
                let on_edge = u16::from((ring[0] == other) | (ring[1] == other));
                self.corners[staying % SLOTS] = corner;
                self.ring[staying % SLOTS] = ring;
                self.on_edge[vanishing % SLOTS] = corner;
                staying += usize::from(triangle[3] & !on_edge);
                vanishing += usize::from(triangle[3] & on_edge);
            }
        }
        self.staying = staying;
        self.vanishing = vanishing;
    }

    #[inline]
    pub fn topology_change(&mut self, surface: &Surface) -> TopologyChange {
        let ring = &self.ring[..self.staying];
        let uses = &mut self.uses;
        for (at, pair) in ring.iter().enumerate() {
            let one = if at < self.of_kept { FROM_KEPT } else { FROM_REMOVED };
            uses[usize::from(pair[0])] += one;
            uses[usize::from(pair[1])] += one;
        }
        // The edges to a vanishing triangle's apex fuse, which adds nothing to either.
        let mut change = TopologyChange::None;
        let mut changes_border = false;
        let is_locked = surface.has(self.kept, LOCKED);
        let apexes = &mut self.apexes[..self.vanishing];
        for (apex, corner) in apexes.iter_mut().zip(&self.on_edge) {
            let triangle = &surface.triangles[corner.triangle()];
            *apex = triangle[corner.next()] ^ triangle[corner.previous()] ^ self.kept;
        }
        for &apex in &*apexes {
            let count = uses[usize::from(apex)];
            if count == 0 {
                change = TopologyChange::LosesFlap { tip: apex };
            }
            if is_locked && surface.has(apex, LOCKED) {
                // As many triangles must join a locked edge as leave it. Faces back to back leave two at a time.
                let leaving = apexes.iter().filter(|&&other| other == apex).count();
                changes_border |= usize::from(count / FROM_REMOVED) != leaving;
            }
        }
        for &apex in &*apexes {
            uses[usize::from(apex)] = 0;
        }
        if is_locked {
            let gains_lock = |&vertex: &u16| uses[usize::from(vertex)] >= FROM_REMOVED && surface.has(vertex, LOCKED);
            changes_border |= ring.as_flattened().iter().any(gains_lock);
        }
        let mut is_non_manifold = false;
        for &vertex in ring.as_flattened() {
            let count = std::mem::take(&mut uses[usize::from(vertex)]);
            // One use from each end closes a hole of three edges.
            is_non_manifold |= (count > FROM_KEPT + FROM_REMOVED) & !count.is_multiple_of(FROM_REMOVED);
        }
        match (changes_border, is_non_manifold) {
            (true, _) => TopologyChange::ChangesBorder,
            (_, true) => TopologyChange::NonManifold,
            _ => change,
        }
    }

    /// Whether an edge at either end has more than two triangles already.
    pub fn is_non_manifold(&mut self, surface: &Surface) -> bool {
        [self.kept, self.removed].into_iter().any(|end| {
            let live = surface.fans.of(end).iter().filter(|corner| surface.triangles[corner.triangle()][3] == LIVE);
            let spokes = live.flat_map(|corner| {
                [corner.next(), corner.previous()].map(|far| usize::from(surface.triangles[corner.triangle()][far]))
            });
            for neighbour in spokes.clone() {
                self.uses[neighbour] += 1;
            }
            spokes.fold(0, |most, neighbour| std::mem::take(&mut self.uses[neighbour]).max(most)) > 2
        })
    }

    /// Judges the staying faces with both ends at `target`.
    #[inline(always)]
    pub fn shape<L: Lanes>(&self, surface: &Surface, target: Point) -> Shape {
        const LANE_NUMBERS: [f32; MOST_LANES] = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];
        let to_kept = target.to3(surface.point(self.kept));
        let to_removed = target.to3(surface.point(self.removed));
        // The faces at an end that stays where it is do not change.
        let unchanged = if to_kept == Vec3A::ZERO { self.of_kept } else { 0 };
        let target = Vectors::<L>::at(target);
        let zero = L::splat(0.0);
        let mut poor = 0;
        let mut flipped = 0;
        for (start, ring) in (0..self.staying).step_by(L::WIDTH).zip(self.ring.chunks_exact(L::WIDTH)) {
            let judged = lanes_before::<L>(start, self.staying) & !lanes_before::<L>(start, unchanged);
            let next = target.to(Vectors::from_points(|lane| *surface.points.any(ring[lane][0])));
            let previous = target.to(Vectors::from_points(|lane| *surface.points.any(ring[lane][1])));
            let is_at_kept = L::load(&LANE_NUMBERS).less(L::splat((self.of_kept as i32 - start as i32) as f32));
            let old = Vectors::select(is_at_kept, Vectors::splat(to_kept), Vectors::splat(to_removed));
            let base = previous - next;
            let before = (next - old).cross(base);
            let after = next.cross(base);
            let size_before = before.length_squared().sqrt();
            let size_after = after.length_squared().sqrt();
            let sides_before =
                base.length_squared() + (next - old).length_squared() + (previous - old).length_squared();
            let sides_after = base.length_squared() + next.length_squared() + previous.length_squared();
            let turn = before.dot(after);
            flipped |= judged & L::bits(turn.at_most(zero) & zero.less(size_before));
            let is_sliver = size_after.less(sides_after * L::splat(SLIVER));
            let is_thinner = (size_after * sides_before).less(size_before * sides_after * L::splat(0.9));
            let turns_far = turn.less(size_before * size_after * L::splat(LEAST_TURN_COSINE));
            poor |= judged & L::bits(turns_far | (is_sliver & is_thinner));
        }
        match (flipped, poor) {
            (0, 0) => Shape::Good,
            (0, _) => Shape::Poor,
            _ => Shape::Flipped,
        }
    }

    /// Whether each wedge of the removed vertex has a triangle on the edge, and so a wedge to merge with.
    pub fn wedges_pair_up(&self, surface: &mut Surface) -> bool {
        let mut wedge =
            |corner: &Corner| surface.wedges.survivor(surface.corner_wedges[corner.triangle()][corner.index()]);
        self.corners[self.of_kept..self.staying].iter().all(|staying| {
            let own = wedge(staying);
            self.on_edge[..self.vanishing].iter().any(|corner| wedge(corner) == own)
        })
    }

    /// Collapses the edge. `share` is the removed vertex's part in the merged attributes.
    #[inline(always)]
    pub fn collapse(&self, surface: &mut Surface, share: f32) {
        let kept = self.kept;
        let removed = self.removed;
        if surface.has(kept, SEAM) || surface.has(removed, SEAM) {
            self.merge_wedges_by_side(surface, share);
        } else {
            surface.merge_wedges(Blend { kept, removed, share });
        }
        for corner in &self.on_edge[..self.vanishing] {
            surface.remove_triangle(corner.triangle());
        }
        // Some corners are written twice, so that the number of rounds can be predicted.
        for start in (self.of_kept..self.staying).step_by(USUAL_FAN) {
            for slot in start..start + USUAL_FAN {
                let corner = self.corners[slot.min(self.staying - 1) % SLOTS];
                surface.triangles[corner.triangle()][corner.index()] = kept;
            }
        }
        surface.fans.replace(kept, &self.corners, self.staying);
        surface.merge_vertices(kept, removed);
    }

    /// Removes the triangles on the edge but keeps both ends, each with the staying triangles that are listed for it.
    pub fn share_out(&self, surface: &mut Surface, lists: &[Vec<usize>; 2]) {
        let on_edge = self.on_edge[0].triangle();
        for corner in &self.on_edge[..self.vanishing] {
            surface.remove_triangle(corner.triangle());
        }
        for (end, list) in self.ends().into_iter().zip(lists) {
            let at_end = surface.triangles[on_edge].iter().position(|&vertex| vertex == end).unwrap_or(0);
            let corners: Vec<_> = list.iter().map(|&slot| self.corners[slot]).collect();
            for corner in &corners {
                if std::mem::replace(&mut surface.triangles[corner.triangle()][corner.index()], end) != end {
                    surface.corner_wedges[corner.triangle()][corner.index()] = surface.corner_wedges[on_edge][at_end];
                }
            }
            surface.fans.replace(end, &corners, corners.len());
            surface.valences[usize::from(end)] = corners.len() as u32;
        }
    }

    /// Merges the two wedges that each vanishing triangle has on the edge. Other wedges move along as they are.
    fn merge_wedges_by_side(&self, surface: &mut Surface, share: f32) {
        for corner in &self.on_edge[..self.vanishing] {
            let vertices = surface.triangles[corner.triangle()];
            let wedges = surface.corner_wedges[corner.triangle()];
            let at_kept = if vertices[corner.next()] == self.kept { corner.next() } else { corner.previous() };
            let [kept, removed] = [at_kept, corner.index()].map(|index| surface.wedges.survivor(wedges[index]));
            // A wedge that the other side has already merged now lies at the kept vertex, and must stay apart.
            if surface.vertices.survivor(removed) == self.removed {
                surface.merge_wedges(Blend { kept, removed, share });
            }
        }
    }
}
