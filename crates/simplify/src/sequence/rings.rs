//! The neighbours of each interior vertex, in order.

pub struct Rings {
    /// Counter-clockwise. Empty unless the vertex has one closed fan of at least three triangles.
    rings: Vec<Vec<u32>>,
    most_neighbours: usize,
}

impl Rings {
    pub fn new(vertices: usize, triangles: &[[u32; 3]], most_neighbours: usize) -> Self {
        let corners = triangles.iter().flat_map(|&[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]]);
        let mut corners: Vec<[u32; 3]> = corners.collect();
        corners.sort_unstable();
        let mut rings = vec![Vec::new(); vertices];
        for fan in corners.chunk_by(|a, b| a[0] == b[0]) {
            rings[fan[0][0] as usize] = closed_ring(fan).unwrap_or_default();
        }
        Self { rings, most_neighbours }
    }

    pub fn of(&self, vertex: u32) -> &[u32] {
        &self.rings[vertex as usize]
    }

    /// The interior neighbours that are left with few enough of their own when `removed` collapses into them.
    pub fn candidates(&self, removed: u32) -> impl Iterator<Item = u32> {
        let ring = self.of(removed);
        let reachable = if ring.len() <= self.most_neighbours + 1 { ring } else { &[] };
        reachable.iter().copied().filter(move |&kept| self.fits(kept, removed))
    }

    /// Two vertices of three neighbours each are half of a tetrahedron, which must stay.
    fn fits(&self, kept: u32, removed: u32) -> bool {
        let together = self.of(kept).len() + self.of(removed).len();
        !self.of(kept).is_empty() && together > 6 && together - 4 <= self.most_neighbours
    }

    pub fn can_collapse(&self, kept: u32, removed: u32) -> bool {
        let shared = self.of(removed).iter().filter(|neighbour| self.of(kept).contains(neighbour));
        self.fits(kept, removed) && shared.count() == 2
    }

    pub fn collapse(&mut self, kept: u32, removed: u32) {
        let place = |ring: &[u32], vertex: u32| ring.iter().position(|&each| each == vertex);
        let mut ring = std::mem::take(&mut self.rings[removed as usize]);
        let start = place(&ring, kept).expect("the ends of an edge are neighbours");
        ring.rotate_left(start);
        let passed_on = &ring[2..ring.len() - 1];
        for &neighbour in &ring {
            let theirs = &mut self.rings[neighbour as usize];
            match place(theirs, removed) {
                Some(at) if neighbour == kept => drop(theirs.splice(at..=at, passed_on.iter().copied())),
                Some(at) if passed_on.contains(&neighbour) => theirs[at] = kept,
                Some(at) => drop(theirs.remove(at)),
                None => {}
            }
        }
    }
}

/// `fan` is the sorted triangles of one vertex, each turned to start with it.
fn closed_ring(fan: &[[u32; 3]]) -> Option<Vec<u32>> {
    let [centre, first, _] = fan[0];
    let mut ring = Vec::with_capacity(fan.len() + 2);
    let mut neighbour = first;
    while ring.len() < fan.len() && neighbour != centre && (ring.is_empty() || neighbour != first) {
        ring.push(neighbour);
        neighbour = fan[fan.binary_search_by_key(&neighbour, |triangle| triangle[1]).ok()?][2];
    }
    (ring.len() == fan.len() && neighbour == first && ring.len() >= 3).then_some(ring)
}
