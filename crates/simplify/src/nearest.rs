//! Finds a near vertex among many.

use crate::lattice::Point;

/// A search gives up after this many steps and returns the best so far, so no arrangement of points makes it slow.
const MOST_VISITS: u32 = 256;

/// A balanced KD-tree: the middle item of each range splits the rest of it.
#[derive(Default)]
pub struct NearestVertex {
    items: Vec<Item>,
}

#[derive(Clone, Copy)]
struct Item {
    point: Point,
    vertex: u16,
    axis: u8,
}

struct Search<F> {
    from: Point,
    accept: F,
    best: Option<u16>,
    distance_squared: f32,
    visits: u32,
}

impl NearestVertex {
    pub fn clear(&mut self) {
        self.items.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    pub fn build(&mut self, vertices: impl Iterator<Item = (u16, Point)>) {
        self.items.clear();
        self.items.extend(vertices.map(|(vertex, point)| Item { point, vertex, axis: 0 }));
        arrange(&mut self.items);
    }

    /// The nearest vertex that `accept` takes, and its squared distance.
    pub fn find(&self, from: Point, accept: impl FnMut(u16) -> bool) -> Option<(u16, f32)> {
        let mut search = Search { from, accept, best: None, distance_squared: f32::INFINITY, visits: 0 };
        search.visit(&self.items);
        search.best.map(|vertex| (vertex, search.distance_squared))
    }
}

fn arrange(items: &mut [Item]) {
    if items.len() < 2 {
        return;
    }
    let mut low = [i32::MAX; 3];
    let mut high = [i32::MIN; 3];
    for item in items.iter() {
        for axis in 0..3 {
            low[axis] = low[axis].min(item.point.0[axis]);
            high[axis] = high[axis].max(item.point.0[axis]);
        }
    }
    let axis = (0..3).max_by_key(|&axis| high[axis] - low[axis]).unwrap_or(0);
    let (before, middle, after) =
        items.select_nth_unstable_by_key(items.len() / 2, |item| (item.point.0[axis], item.vertex));
    middle.axis = axis as u8;
    arrange(before);
    arrange(after);
}

impl<F: FnMut(u16) -> bool> Search<F> {
    fn visit(&mut self, items: &[Item]) {
        if items.is_empty() || self.visits >= MOST_VISITS {
            return;
        }
        self.visits += 1;
        let middle = items.len() / 2;
        let item = items[middle];
        let offset = self.from.to3(item.point);
        let across = offset[usize::from(item.axis)];
        let before = &items[..middle];
        let after = &items[middle + 1..];
        let (near, far) = if across > 0.0 { (before, after) } else { (after, before) };
        self.visit(near);
        if across * across < self.distance_squared {
            if offset.length_squared() < self.distance_squared && (self.accept)(item.vertex) {
                self.best = Some(item.vertex);
                self.distance_squared = offset.length_squared();
            }
            self.visit(far);
        }
    }
}
