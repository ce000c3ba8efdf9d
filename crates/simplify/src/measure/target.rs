//! Distances from points to the simplified surface.
//!
//! Each triangle has a matrix that takes a point to its barycentric coordinates and its height. A point with a negative
//! coordinate lies beyond the opposite edge, so it steps across that edge, until it lies over a triangle.

use glam::{DVec3, Vec4, Vec4Swizzles};
use patchtree_patch::opposites::{NO_EDGE, Opposites};

use crate::fans::{Fans, Triangle};
use crate::lattice::Point;
use crate::table::Table;

/// A walk that has not arrived after this many triangles is going round a peak, or along a strip of needles.
const MOST_STEPS: usize = 12;
/// How many of a vertex's triangles a search looks at.
const MOST_OF_FAN: usize = 32;

const WALKERS: usize = 512;
/// The least of x, y and z, by the bits of x < y, y < z and z < x.
const LOWEST: [u8; 8] = [0, 0, 1, 0, 2, 2, 1, 0];

#[derive(Clone, Copy, Default)]
struct Walker {
    number: u32,
    previous: u16,
    triangle: u16,
}

/// Takes a point to its three barycentric coordinates in a triangle and its height above it.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Frame {
    origin: Point,
    columns: [Vec4; 3],
}

/// A triangle near a point. Its distance is never less than the surface's.
#[derive(Clone, Copy, Default)]
pub struct Hit {
    pub triangle: u32,
    /// Negative behind the triangle.
    pub height: f32,
}

#[derive(Default)]
pub struct Target {
    pub fans: Fans,
    triangles: Table<Triangle>,
    points: Table<Point>,
    frames: Vec<Frame>,
    /// The triangle across from each corner; the triangle itself at a rim.
    across: Table<[u16; 4]>,
    opposites: Opposites,
}

impl Target {
    pub fn build(&mut self, points: &[Point], triangles: &[Triangle]) {
        self.points.assign(points.iter().copied());
        self.triangles.assign(triangles.iter().copied());
        let points = &self.points;
        let triangles = &self.triangles;
        self.fans.build(points.len(), triangles);
        self.frames.clear();
        self.frames
            .extend(triangles.iter().map(|triangle| frame([0, 1, 2].map(|at| points[usize::from(triangle[at])]))));

        self.opposites.find(triangles, |&[a, b, c, _]| [a, b, c], false);
        self.across.assign((0..triangles.len() as u32).map(|own| {
            let beyond = |corner: u32| {
                let edge = self.opposites.of(4 * own + corner);
                (if edge == NO_EDGE { own } else { edge / 4 }) as u16
            };
            [beyond(1), beyond(2), beyond(0), 0]
        }));
    }

    /// Barycentric coordinates, then height.
    #[inline(always)]
    pub fn coordinates(&self, triangle: u32, point: Point) -> Vec4 {
        let Frame { origin, columns } = self.frames[triangle as usize];
        let offset = origin.to(point);
        Vec4::X + columns[0] * offset.x + columns[1] * offset.y + columns[2] * offset.z
    }

    /// Walks each hit from its triangle to the one that its point lies over.
    ///
    /// All walks take a step in turn. Their lengths cannot be predicted, and this way no branch depends on them.
    pub fn walk(&self, hits: &mut [Hit], points: &[Point]) {
        let mut walkers = [Walker::default(); WALKERS];
        let mut stopped = [0; WALKERS];
        for (hits, points) in hits.chunks_mut(WALKERS).zip(points.chunks(WALKERS)) {
            for (number, (walker, hit)) in (0..).zip(walkers.iter_mut().zip(&*hits)) {
                *walker = Walker { number, previous: hit.triangle as u16, triangle: hit.triangle as u16 };
            }
            let mut walking = hits.len();
            let mut stops = 0;
            for _ in 0..MOST_STEPS {
                for at in 0..std::mem::take(&mut walking) {
                    let Walker { number, previous, triangle } = walkers[at % WALKERS];
                    let place = self.coordinates(triangle.into(), points[number as usize]);
                    hits[number as usize] = Hit { triangle: triangle.into(), height: place.w };
                    let outside = place.cmpge(Vec4::splat(-1e-6)).bitmask() & 7 != 7;
                    let lowest = LOWEST[(place.cmplt(place.yzxw()).bitmask() & 7) as usize];
                    let next = self.across[usize::from(triangle)][usize::from(lowest)];
                    let blocked = (next == previous) | (next == triangle);
                    walkers[walking % WALKERS] = Walker { number, previous: triangle, triangle: next };
                    walking += usize::from(outside & !blocked);
                    stopped[stops % WALKERS] = number;
                    stops += usize::from(outside & blocked);
                }
            }
            let unfinished = walkers[..walking].iter().map(|walker| walker.number);
            for number in stopped[..stops].iter().copied().chain(unfinished) {
                hits[number as usize] = self.hit(hits[number as usize].triangle, points[number as usize]);
            }
        }
    }

    /// The triangles that share a vertex with this one.
    pub fn around(&self, triangle: u32) -> impl Iterator<Item = u32> {
        let vertices = self.triangles[triangle as usize][..3].iter();
        vertices
            .flat_map(|&vertex| self.fans.of(vertex).iter().take(MOST_OF_FAN))
            .map(|corner| corner.triangle() as u32)
    }

    /// Moves to nearer triangles round about, until there are none or one is within `enough`.
    pub fn descend(&self, mut best: Hit, point: Point, enough: f32) -> Hit {
        for _ in 0..MOST_STEPS {
            let from = best.triangle;
            best = self.nearest_of(self.around(from), best, point, enough);
            if best.triangle == from || best.height.abs() <= enough {
                break;
            }
        }
        best
    }

    /// Tries every triangle, until one is within `enough`.
    pub fn search(&self, best: Hit, point: Point, enough: f32) -> Hit {
        self.nearest_of(0..self.triangles.len() as u32, best, point, enough)
    }

    #[inline]
    fn nearest_of(&self, triangles: impl Iterator<Item = u32>, mut best: Hit, point: Point, enough: f32) -> Hit {
        for triangle in triangles {
            let [a, b, c] = self.corners(triangle).map(|corner| point.to(corner));
            let outside_box = a.min(b).min(c).max(-a.max(b).max(c));
            if outside_box.cmpgt(Vec4::splat(best.height.abs())).any() {
                continue;
            }
            let hit = self.hit(triangle, point);
            if hit.height.abs() < best.height.abs() {
                best = hit;
                if best.height.abs() <= enough {
                    break;
                }
            }
        }
        best
    }

    #[inline(always)]
    pub fn corners(&self, triangle: u32) -> [Point; 3] {
        let vertices = &self.triangles[triangle as usize];
        [0, 1, 2].map(|corner| self.points[usize::from(vertices[corner])])
    }

    /// The distance to the triangle's nearest point.
    pub fn hit(&self, triangle: u32, point: Point) -> Hit {
        let place = self.coordinates(triangle, point);
        if place.cmpge(Vec4::ZERO).bitmask() & 7 == 7 {
            return Hit { triangle, height: place.w };
        }
        let distance = distance_to_sides(self.corners(triangle).map(|corner| corner.exact() - point.exact()));
        Hit { triangle, height: distance.copysign(place.w) }
    }
}

/// The distance from the origin to the nearest of a triangle's sides.
#[inline]
pub fn distance_to_sides([a, b, c]: [DVec3; 3]) -> f32 {
    let to_side = |from: DVec3, to: DVec3| {
        let side = to - from;
        (from - side * (from.dot(side) / side.length_squared().max(1.0)).clamp(-1.0, 0.0)).length_squared()
    };
    (to_side(a, b).min(to_side(b, c)).min(to_side(c, a)) as f32).sqrt()
}

/// Works in doubles, since a needle's normal is a small difference of large products.
#[inline]
fn frame([a, b, c]: [Point; 3]) -> Frame {
    let first = b.exact() - a.exact();
    let second = c.exact() - a.exact();
    let normal = first.cross(second);
    if normal == DVec3::ZERO {
        // No point lies over a triangle without area: these fail every comparison.
        return Frame { origin: a, columns: [Vec4::new(f32::NAN, f32::NAN, f32::NAN, 0.0); 3] };
    }
    let over_squared = normal.length_squared().recip();
    let (v, w) = (second.cross(normal) * over_squared, normal.cross(first) * over_squared);
    let v = v.as_vec3();
    let w = w.as_vec3();
    let up = (normal * over_squared.sqrt()).as_vec3();
    Frame { origin: a, columns: [0, 1, 2].map(|axis| Vec4::new(-v[axis] - w[axis], v[axis], w[axis], up[axis])) }
}
