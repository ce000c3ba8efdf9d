//! Polygons to triangles that cover them, concave and keyhole ones included.

use glam::{DVec2, DVec3};

/// The most corners in a polygon.
pub(crate) const MOST_CORNERS: usize = 1 << 20;

/// Finding ears can take the cube of the corners. A file may spend so many steps, and so many more for each corner.
const FREE_STEPS: u64 = 1 << 28;
const STEPS_FOR_A_CORNER: u64 = 1 << 12;

/// Buffers that are kept from polygon to polygon.
#[derive(Default)]
pub(crate) struct Triangulator {
    /// The polygon to be cut; fill it, then call [`triangulate`](Self::triangulate).
    pub corners: Vec<[f64; 3]>,
    flat: Vec<DVec2>,
    /// Each corner's neighbours in what is left of the ring.
    links: Vec<[usize; 2]>,
    /// The corners that are not convex, by x. Only these can lie within an ear.
    dents: Vec<usize>,
    triangles: Vec<[usize; 3]>,
    /// The steps that all polygons so far have taken, and have earned.
    steps: u64,
    earned_steps: u64,
}

const CLIPPED: [usize; 2] = [usize::MAX; 2];

impl Triangulator {
    /// Gives n - 2 triangles of corner numbers, wound as the polygon is, whatever its shape.
    ///
    /// An error completes a sentence about the face.
    pub fn triangulate(&mut self) -> Result<&[[usize; 3]], String> {
        let count = self.corners.len();
        if count > MOST_CORNERS {
            return Err(format!("has {count} corners; expected at most {MOST_CORNERS}"));
        }
        self.triangles.clear();
        if let [a, b, c, d] = self.corners[..] {
            let [a, b, c, d] = [a, b, c, d].map(DVec3::from);
            // A diagonal serves if the triangles on its two sides face the same way.
            let first = (b - a).cross(c - a).dot((c - a).cross(d - a));
            let use_second = first <= 0.0 && (c - b).cross(d - b).dot((d - b).cross(a - b)) > first;
            self.triangles.extend(if use_second { [[1, 2, 3], [1, 3, 0]] } else { [[0, 1, 2], [0, 2, 3]] });
        } else if count > 3 && self.flatten() && self.find_dents() {
            self.earned_steps += STEPS_FOR_A_CORNER * count as u64;
            if !self.clip_ears() {
                return Err(format!("has {count} corners and is too intricate to cut up; export it as triangles"));
            }
        } else {
            self.triangles.extend((2..count).map(|corner| [0, corner - 1, corner]));
        }
        Ok(&self.triangles)
    }

    /// Drops the axis nearest the normal, so that the polygon runs anticlockwise. False if it has no area.
    fn flatten(&mut self) -> bool {
        let first = DVec3::from(self.corners[0]);
        let local = |corner: &[f64; 3]| DVec3::from(*corner) - first;
        let normal: DVec3 = self.corners.windows(2).map(|edge| local(&edge[0]).cross(local(&edge[1]))).sum();
        if !normal.is_finite() || normal == DVec3::ZERO {
            return false;
        }
        let axis = normal.abs().max_position();
        let (u, v, sign) = ((axis + 1) % 3, (axis + 2) % 3, normal[axis].signum());
        self.flat.clear();
        self.flat.extend(self.corners.iter().map(local).map(|point| DVec2::new(point[u], point[v] * sign)));
        true
    }

    fn find_dents(&mut self) -> bool {
        let count = self.flat.len();
        self.links.clear();
        self.links.extend((0..count).map(|corner| [(corner + count - 1) % count, (corner + 1) % count]));
        let mut dents = std::mem::take(&mut self.dents);
        dents.clear();
        dents.extend((0..count).filter(|&corner| self.turn(corner) <= 0.0));
        dents.sort_by(|&a, &b| self.flat[a].x.total_cmp(&self.flat[b].x));
        self.dents = dents;
        !self.dents.is_empty()
    }

    fn ear(&self, corner: usize) -> [DVec2; 3] {
        let [before, after] = self.links[corner];
        [before, corner, after].map(|corner| self.flat[corner])
    }

    fn turn(&self, corner: usize) -> f64 {
        let [a, b, c] = self.ear(corner);
        (b - a).perp_dot(c - b)
    }

    fn is_ear(&mut self, corner: usize) -> bool {
        let ear @ [a, b, c] = self.ear(corner);
        let turn = self.turn(corner);
        if turn <= 0.0 {
            // A repeated corner or a spike has no area, and would hide the ears beside it.
            return turn == 0.0 && (b - a).dot(c - b) <= 0.0;
        }
        let (least, greatest) = (a.x.min(b.x).min(c.x), a.x.max(b.x).max(c.x));
        let first = self.dents.partition_point(|&dent| self.flat[dent].x < least);
        let (lowest, highest) = (a.y.min(b.y).min(c.y), a.y.max(b.y).max(c.y));
        !self.dents[first..].iter().take_while(|&&dent| self.flat[dent].x <= greatest).any(|&dent| {
            let point = self.flat[dent];
            self.steps += 1;
            // A keyhole visits its bridge's ends twice.
            (lowest..=highest).contains(&point.y)
                && self.links[dent] != CLIPPED
                && [(a, b), (b, c), (c, a)].iter().all(|&(from, to)| (to - from).perp_dot(point - from) >= 0.0)
                && !ear.contains(&point)
        })
    }

    /// False if that takes too long.
    fn clip_ears(&mut self) -> bool {
        let (mut left, mut corner, mut misses) = (self.flat.len(), 0, 0);
        // A ring that crosses itself can run out of ears. After a few searches in vain, stop looking.
        let mut patience = 8;
        while left > 2 {
            // Looking at a corner costs about as much as looking at sixteen dents.
            self.steps += 16;
            if self.steps > FREE_STEPS + self.earned_steps {
                return false;
            }
            if self.dents.len() > 2 * left {
                self.dents.retain(|&dent| self.links[dent] != CLIPPED);
            }
            let [before, after] = self.links[corner];
            let is_stuck = misses >= left || patience == 0;
            if left == 3
                || patience == 0
                || is_stuck && (self.turn(corner) >= 0.0 || misses >= 2 * left)
                || self.is_ear(corner)
            {
                patience -= u32::from(is_stuck && patience > 0);
                self.triangles.push([before, corner, after]);
                self.links[before][1] = after;
                self.links[after][0] = before;
                self.links[corner] = CLIPPED;
                (left, misses) = (left - 1, 0);
                // Passing over a corner avoids a fan of slivers.
                corner = self.links[after][1];
            } else {
                (corner, misses) = (after, misses + 1);
            }
        }
        true
    }
}
