//! Measures the error the other way round: how far the result lies from the source.
//!
//! A triangle can bridge a notch or a hole, or jut out from a fin, while every source point stays close to some other
//! triangle. How far it strays from the source is its *overhang*.
//!
//! Most triangles cannot do that. If all the input vertices that merged into a triangle's corners lie near its plane,
//! the input runs along beneath it, and the witnesses measure the gap. The others, and those at rims and fins, are
//! sampled. A sample's distance from the input, plus the overhang of the input's triangle there, bounds its distance
//! from the source.

use glam::{DVec3, Vec4};

use super::Witnesses;
use crate::fans::{Fans, LIVE, Triangle};
use crate::lattice::Point;
use crate::output::{Assembler, NO_VERTEX};
use crate::refill;
use crate::surface::{MOVED, RIM, SHARP, Surface};

/// How many samples of a patch may be compared with all of the input. Beyond that the overhang is overstated.
const MOST_SEARCHES: usize = 256;
/// How many steps a sample takes towards its nearest triangle, and how many of a vertex's triangles it looks at.
const MOST_STEPS: usize = 12;
const MOST_OF_FAN: usize = 32;
/// An overhang below this share of the patch's error is neither pinned down nor handed on.
const NEGLIGIBLE: f32 = 0.75;
/// Merged vertices within this many times the error of a triangle's plane clear it of suspicion.
const FLAT: f32 = 1.25;

/// Where a triangle is sampled, in twelfths of its corners: the middles of the edges, and the centre.
const INNER_SAMPLES: [[u8; 3]; 4] = [[6, 6, 0], [0, 6, 6], [6, 0, 6], [4, 4, 4]];
const CORNER_SAMPLES: [[u8; 3]; 3] = [[12, 0, 0], [0, 12, 0], [0, 0, 12]];
/// The samples between those, for a triangle that may set the patch's error.
const FURTHER_SAMPLES: [[u8; 3]; 9] =
    [[9, 3, 0], [3, 9, 0], [0, 9, 3], [0, 3, 9], [3, 0, 9], [9, 0, 3], [8, 2, 2], [2, 8, 2], [2, 2, 8]];

#[derive(Default)]
pub struct Overhangs {
    /// For each of the result's triangles, in lattice steps.
    pub of_triangles: Vec<f32>,
    /// The input vertices that merged into each of the result's, as linked lists.
    first_member: Vec<u16>,
    next_member: Vec<u16>,
    input: InputSurface,
}

/// What the measurement works on.
pub struct Subject<'a> {
    pub surface: &'a Surface,
    pub result: &'a Assembler,
    /// For each of the input's triangles, its witnesses and a triangle of the result that lies near it.
    pub witnesses: &'a [Witnesses],
    pub triangles_near: &'a [u32],
    /// For each of the result's triangles, the input's that it descends from.
    pub source_triangles: &'a [u16],
}

impl Overhangs {
    /// Returns the largest overhang. `error` is the distance from the source to the result, in lattice steps.
    pub fn measure(&mut self, subject: &Subject<'_>, error: f32) -> f32 {
        let Subject { surface, result, .. } = *subject;
        self.list_members(subject);
        refill(&mut self.of_triangles, result.welded.len(), 0.0);
        self.input.reset(subject);
        for (&inherited, &near) in self.input.overhangs.iter().zip(subject.triangles_near) {
            if let Some(overhang) = self.of_triangles.get_mut(near as usize) {
                *overhang = overhang.max(inherited);
            }
        }

        let mut worst = 0f32;
        for (number, &[a, b, c, _]) in result.welded.iter().enumerate() {
            let corners = [a, b, c].map(|vertex| result.points[usize::from(vertex)]);
            if let Some(suspect) = self.suspect(surface, [a, b, c], corners, FLAT * error) {
                let start = subject.source_triangles[number].into();
                self.of_triangles[number] = self.input.farthest_point(surface, &suspect, start, worst.max(error));
            }
            worst = worst.max(self.of_triangles[number]);
        }
        worst
    }

    fn list_members(&mut self, subject: &Subject<'_>) {
        let representatives = &subject.result.representatives;
        refill(&mut self.first_member, subject.result.points.len(), NO_VERTEX);
        refill(&mut self.next_member, representatives.len(), NO_VERTEX);
        for (member, &representative) in
            (0..u16::MAX).zip(representatives).filter(|&(_, &representative)| representative != NO_VERTEX)
        {
            self.next_member[usize::from(member)] =
                std::mem::replace(&mut self.first_member[usize::from(representative)], member);
        }
    }

    /// Gives the triangle if it is to be sampled: at a rim or a fin, or where a merged vertex lies over `flat` from its plane.
    #[inline]
    fn suspect(&self, surface: &Surface, vertices: [u16; 3], corners: [Point; 3], flat: f32) -> Option<Suspect> {
        let [a, b, c] = corners;
        let normal = a.to3(b).cross(a.to3(c));
        let centre = (a.to3(b) + a.to3(c)) / 3.0;
        let mut highest = 0f32;
        let mut members = 0;
        let mut flags = 0;
        for (vertex, corner) in vertices.into_iter().zip(corners) {
            let inwards = centre - a.to3(corner);
            let mut member = self.first_member[usize::from(vertex)];
            while member != NO_VERTEX {
                let offset = corner.to3(surface.input_points[usize::from(member)]);
                // What lies behind the corner is the concern of the triangles there.
                let is_beside = offset.dot(inwards) >= 0.0;
                highest = highest.max(std::hint::select_unpredictable(is_beside, offset.dot(normal).abs(), 0.0));
                flags |= surface.flags[usize::from(member)];
                members += 1;
                member = self.next_member[usize::from(member)];
            }
        }
        let has_moved = flags & MOVED != 0;
        let is_exposed = flags & (RIM | SHARP) != 0;
        let is_suspect = (members > 3 || has_moved) && (is_exposed || highest >= flat * normal.length());
        is_suspect.then_some(Suspect { corners, may_jut_out: has_moved && is_exposed })
    }
}

/// A triangle of the result that may overhang.
struct Suspect {
    corners: [Point; 3],
    /// Whether a corner may have moved out beyond a rim or a tip.
    may_jut_out: bool,
}

/// The patch as it came, for finding the nearest triangle to a point.
#[derive(Default)]
struct InputSurface {
    /// Of each triangle, in lattice steps. Empty for a piece of the source.
    overhangs: Vec<f32>,
    /// Built when first needed.
    fans: Fans,
    has_fans: bool,
    searches: usize,
}

/// A triangle of the input, and the bound that it gives on a sample's distance from the source.
#[derive(Clone, Copy)]
struct Nearest {
    triangle: usize,
    distance: f32,
}

/// A point of the result. Single precision serves as far as it is measured from a lattice point near by.
struct Sample {
    exact: DVec3,
    near: Point,
}

impl InputSurface {
    fn reset(&mut self, subject: &Subject<'_>) {
        let step = subject.surface.lattice.step();
        self.overhangs.clear();
        self.overhangs.extend(subject.witnesses.iter().map(|witnesses| witnesses.overhang() / step));
        self.has_fans = false;
        self.searches = 0;
    }

    /// How far a triangle's points lie from the source, or zero if that is negligible beside `worst_so_far`.
    fn farthest_point(&mut self, surface: &Surface, suspect: &Suspect, start: usize, worst_so_far: f32) -> f32 {
        if !self.has_fans {
            self.fans.build(surface.input_points.len(), &surface.input_triangles);
            self.has_fans = true;
        }
        let [a, b, c] = suspect.corners.map(Point::exact);
        let negligible = NEGLIGIBLE * worst_so_far;
        let mut farthest_of = |samples: &[[u8; 3]], mut farthest: f32| {
            for &[of_a, of_b, of_c] in samples {
                let exact = (a * f64::from(of_a) + b * f64::from(of_b) + c * f64::from(of_c)) / 12.0;
                let sample = Sample { exact, near: Point(exact.as_ivec3().extend(0).to_array()) };
                let mut nearest = self.descend(surface, &sample, start, farthest);
                if nearest.distance > worst_so_far.max(farthest) && self.searches < MOST_SEARCHES {
                    self.searches += 1;
                    let all = (0..surface.input_triangles.len()).filter(|&at| surface.input_triangles[at][3] == LIVE);
                    nearest = self.nearest_of(surface, &sample, all, nearest, farthest);
                }
                farthest = farthest.max(nearest.distance);
            }
            farthest
        };
        let mut farthest = farthest_of(&INNER_SAMPLES, negligible);
        if suspect.may_jut_out || farthest > negligible {
            farthest = farthest_of(&CORNER_SAMPLES, farthest);
        }
        if farthest > negligible { farthest_of(&FURTHER_SAMPLES, farthest) } else { 0.0 }
    }

    /// Moves to nearer triangles round about, until there are none or one is within `enough`.
    fn descend(&self, surface: &Surface, sample: &Sample, start: usize, enough: f32) -> Nearest {
        let mut best = Nearest { triangle: start, distance: self.distance(surface, sample, start) };
        for _ in 0..MOST_STEPS {
            if best.distance <= enough {
                break;
            }
            let from = best.triangle;
            let vertices = &surface.input_triangles[from][..3];
            let around = vertices.iter().flat_map(|&vertex| self.fans.of(vertex).iter().take(MOST_OF_FAN));
            let others = around.map(|corner| corner.triangle()).filter(|&triangle| triangle != from);
            best = self.nearest_of(surface, sample, others, best, enough);
            if best.triangle == from {
                break;
            }
        }
        best
    }

    fn nearest_of(
        &self,
        surface: &Surface,
        sample: &Sample,
        triangles: impl Iterator<Item = usize>,
        mut best: Nearest,
        enough: f32,
    ) -> Nearest {
        for triangle in triangles {
            let [a, b, c] = corners(surface, &surface.input_triangles[triangle]).map(|corner| sample.near.to(corner));
            let outside_box = a.min(b).min(c).max(-a.max(b).max(c));
            if outside_box.cmpgt(Vec4::splat(best.distance + 1.0)).any() {
                continue;
            }
            let distance = self.distance(surface, sample, triangle);
            if distance < best.distance {
                best = Nearest { triangle, distance };
                if distance <= enough {
                    break;
                }
            }
        }
        best
    }

    fn distance(&self, surface: &Surface, sample: &Sample, triangle: usize) -> f32 {
        let corners = corners(surface, &surface.input_triangles[triangle]).map(|corner| corner.exact() - sample.exact);
        let inherited = self.overhangs.get(triangle).copied().unwrap_or(0.0);
        distance_from_origin(corners) + inherited
    }
}

#[inline(always)]
fn corners(surface: &Surface, triangle: &Triangle) -> [Point; 3] {
    [0, 1, 2].map(|corner| surface.input_points[usize::from(triangle[corner])])
}

fn distance_from_origin([a, b, c]: [DVec3; 3]) -> f32 {
    let normal = (b - a).cross(c - a);
    let is_inside = |from: DVec3, to: DVec3| from.cross(to).dot(normal) > 0.0;
    if is_inside(a, b) & is_inside(b, c) & is_inside(c, a) {
        return (a.dot(normal).abs() / normal.length()) as f32;
    }
    super::target::distance_to_sides([a, b, c])
}
