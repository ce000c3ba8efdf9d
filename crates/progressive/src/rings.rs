//! Triangles that know the order of the faces round each interior vertex.
//!
//! A corner is three times its triangle's number plus its place in it. Turned to start at a corner, a triangle reads
//! (s, a, b), and in the ring of s it leads from b to a.

/// The anchor of a vertex whose faces are not one closed fan.
const OPEN: u32 = u32::MAX;

fn next(corner: u32) -> u32 {
    if corner % 3 == 2 { corner - 2 } else { corner + 1 }
}

fn previous(corner: u32) -> u32 {
    if corner.is_multiple_of(3) { corner + 2 } else { corner - 1 }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Rings {
    pub triangles: Vec<[u32; 3]>,
    /// For each corner, the next in its vertex's ring. It means nothing at an open vertex.
    swings: Vec<u32>,
    /// For each vertex, one of its corners.
    anchors: Vec<u32>,
}

/// What a collapse took away. Each pair is the left one, then the right.
pub(crate) struct Collapsed {
    pub faces: [u32; 2],
    pub apexes: [u32; 2],
}

impl Rings {
    pub fn new(vertices: usize, triangles: Vec<[u32; 3]>) -> Self {
        let corners = 3 * triangles.len();
        let mut rings = Self { triangles, swings: vec![OPEN; corners], anchors: vec![OPEN; vertices] };
        // First the swings chain each vertex's corners in any order.
        for (corner, &vertex) in (0..).zip(rings.triangles.as_flattened()) {
            rings.swings[corner as usize] = std::mem::replace(&mut rings.anchors[vertex as usize], corner);
        }
        let mut fan = Vec::new();
        for vertex in 0..vertices as u32 {
            fan.clear();
            let mut corner = rings.anchors[vertex as usize];
            while corner != OPEN {
                fan.push((rings.neighbour(corner), corner));
                corner = rings.swing(corner);
            }
            fan.sort_unstable();
            rings.anchors[vertex as usize] = rings.close(vertex, &fan).unwrap_or(OPEN);
        }
        rings
    }

    /// Links a vertex's corners, sorted by neighbour, into a ring. Gives one of them if the ring holds them all.
    fn close(&mut self, vertex: u32, fan: &[(u32, u32)]) -> Option<u32> {
        let &(_, first) = fan.first()?;
        let mut corner = first;
        for steps in 1..=fan.len() {
            let to = Some(self.vertex(next(corner))).filter(|&to| to != vertex && to != self.neighbour(corner))?;
            let (_, following) = fan[fan.binary_search_by_key(&to, |&(from, _)| from).ok()?];
            self.swings[corner as usize] = following;
            if following == first {
                return (steps == fan.len()).then_some(first);
            }
            corner = following;
        }
        None
    }

    pub fn vertices(&self) -> usize {
        self.anchors.len()
    }

    fn vertex(&self, corner: u32) -> u32 {
        self.triangles.as_flattened()[corner as usize]
    }

    fn swing(&self, corner: u32) -> u32 {
        self.swings[corner as usize]
    }

    /// The neighbour that a corner's face leads from.
    pub fn neighbour(&self, corner: u32) -> u32 {
        self.vertex(previous(corner))
    }

    /// Lists a vertex's corners in the order of its ring, from its smallest neighbour on; none if it is open.
    pub fn ring(&self, vertex: u32, corners: &mut Vec<u32>) {
        corners.clear();
        let first = self.anchors[vertex as usize];
        if first == OPEN {
            return;
        }
        let (mut corner, mut least) = (first, u64::MAX);
        while corners.is_empty() || corner != first {
            least = least.min(u64::from(self.neighbour(corner)) << 32 | corners.len() as u64);
            corners.push(corner);
            corner = self.swing(corner);
        }
        corners.rotate_left(least as u32 as usize);
    }

    /// Splits the vertex of `ring` between two different places in it.
    pub fn split(&mut self, ring: &[u32], left: usize, right: usize) {
        let before = |place: usize| ring[place.checked_sub(1).unwrap_or(ring.len() - 1)];
        let (first_moved, last_moved, first_kept, last_kept) = (ring[left], before(right), ring[right], before(left));
        let (old, new) = (self.vertex(first_moved), self.anchors.len() as u32);
        let mut corner = first_moved;
        while corner != first_kept {
            self.triangles.as_flattened_mut()[corner as usize] = new;
            corner = self.swing(corner);
        }
        let (left_face, right_face) = (self.swings.len() as u32, self.swings.len() as u32 + 3);
        self.triangles.extend([[self.neighbour(first_moved), old, new], [self.neighbour(first_kept), new, old]]);
        self.swings.extend([next(last_kept), right_face + 2, first_moved, next(last_moved), left_face + 2, first_kept]);
        self.swings[last_kept as usize] = left_face + 1;
        self.swings[last_moved as usize] = right_face + 1;
        self.swings[previous(first_moved) as usize] = left_face;
        self.swings[previous(first_kept) as usize] = right_face;
        self.anchors[old as usize] = first_kept;
        self.anchors.push(first_moved);
    }

    /// Undoes the last split.
    pub fn unsplit(&mut self) {
        self.collapse(self.swings.len() as u32 - 4);
        self.triangles.truncate(self.triangles.len() - 2);
        self.swings.truncate(3 * self.triangles.len());
        self.anchors.pop();
    }

    /// Merges a corner's vertex into its [`neighbour`](Self::neighbour). Both must have rings of three or more, with two
    /// neighbours in common. The two faces on the edge stay in the list, but in no ring.
    pub fn collapse(&mut self, left: u32) -> Collapsed {
        let (kept, removed, first_moved) = (self.neighbour(left), self.vertex(left), self.swing(left));
        let (mut last_moved, mut right) = (first_moved, first_moved);
        while self.swing(right) != left {
            self.triangles.as_flattened_mut()[right as usize] = kept;
            (last_moved, right) = (right, self.swing(right));
        }
        let first_kept = self.swing(next(right));
        let mut last_kept = first_kept;
        while self.swing(last_kept) != previous(left) {
            last_kept = self.swing(last_kept);
        }
        self.swings[last_kept as usize] = first_moved;
        self.swings[last_moved as usize] = first_kept;
        self.anchors[kept as usize] = first_kept;
        self.anchors[removed as usize] = OPEN;
        let mut apexes = [0; 2];
        for (apex, (from, to)) in apexes.iter_mut().zip([(first_moved, last_kept), (first_kept, last_moved)]) {
            *apex = self.neighbour(from);
            self.swings[previous(from) as usize] = next(to);
            if self.anchors[*apex as usize] != OPEN {
                self.anchors[*apex as usize] = previous(from);
            }
        }
        Collapsed { faces: [left / 3, right / 3], apexes }
    }
}
