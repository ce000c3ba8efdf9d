//! The decoder's side of the front: codes in, triangles and each vertex's neighbours out.

use super::{CODES, Step};
use crate::Kernels;
use crate::buffer::{Components, PerVertex, room};

/// Codes run between two checks of the front. Every buffer has room for a batch to go astray in.
pub(crate) const BATCH: usize = 256;

/// How far a batch can move either end of the queue, with the width of a vector on top.
const QUEUE_MARGIN: usize = 4 * BATCH + 8;

/// The most triangles that a batch can add, with the width of a vector on top.
const TRIANGLE_MARGIN: usize = 5 * BATCH + 8;

/// The state of the front.
///
/// The queue starts as zeros and takes only numbers of vertices that exist, so every index that comes out of it is in
/// range, whatever the codes are. No pass over the finished triangles is needed.
pub(crate) struct Front<'a> {
    /// The front is `queue[head..tail]`.
    pub queue: &'a mut [u16],
    pub head: usize,
    pub tail: usize,
    pub triangles: &'a mut [[u16; 3]],
    pub triangle_count: usize,
    /// For each vertex, the three earlier vertices that predict it, and a zero.
    pub neighbours: &'a mut PerVertex<Components>,
    pub vertex_count: usize,
    /// Vertex numbers still to be taken.
    pub known: &'a [[u8; 2]],
}

impl Front<'_> {
    /// Whether a batch of any codes stays inside the buffers.
    pub fn has_room(&self) -> bool {
        self.head <= self.tail
            && self.head >= QUEUE_MARGIN
            && self.tail + QUEUE_MARGIN <= self.queue.len()
            && self.triangle_count + TRIANGLE_MARGIN <= self.triangles.len()
            && self.vertex_count + 2 * BATCH < self.neighbours.len()
    }

    /// The next explicit vertex number, if there is one and it is below `vertex_count`.
    pub fn take_known(known: &mut &[[u8; 2]], vertex_count: usize) -> Option<u16> {
        let vertex = u16::from_le_bytes(*known.split_off_first()?);
        (usize::from(vertex) < vertex_count).then_some(vertex)
    }

    /// The plain kernel: runs a batch a step at a time. `None` means an unknown code or vertex.
    pub fn run_plain(&mut self, codes: &[u8]) -> Option<()> {
        for &code in codes {
            // A damaged code may read what it has just pushed. The vector kernel loads the queue's start once, before that.
            let mut start: [u16; 5] = *self.queue[self.head..].first_chunk()?;
            let mut behind = self.queue[self.tail - 2];
            for &step in CODES.get(usize::from(code))?.steps() {
                let (last, first) = (self.queue[self.tail - 1], start[0]);
                let third = match step {
                    Step::Right | Step::DropFirst => {
                        behind = first;
                        self.drop_first(&mut start);
                        start[0]
                    }
                    Step::Left | Step::DropLast => {
                        behind = last;
                        self.tail -= 1;
                        self.queue[self.tail - 1]
                    }
                    Step::Vertex => self.push_new([last, first, behind]),
                    Step::PlaceVertex => self.push_new([last, behind, behind]),
                    Step::Known | Step::PlaceKnown => {
                        let vertex = Self::take_known(&mut self.known, self.vertex_count)?;
                        self.push(vertex)
                    }
                    Step::Skip => {
                        self.drop_first(&mut start);
                        self.push(first)
                    }
                    Step::Restart => {
                        self.head = self.tail;
                        continue;
                    }
                };
                if step.pushes() {
                    behind = last;
                }
                if step.makes_triangle() {
                    self.triangles[self.triangle_count] = [last, first, third];
                    self.triangle_count += 1;
                }
            }
        }
        Some(())
    }

    fn drop_first(&mut self, start: &mut [u16; 5]) {
        self.head += 1;
        start.copy_within(1.., 0);
    }

    fn push(&mut self, vertex: u16) -> u16 {
        self.queue[self.tail] = vertex;
        self.tail += 1;
        vertex
    }

    fn push_new(&mut self, [a, b, c]: [u16; 3]) -> u16 {
        self.neighbours[self.vertex_count] = [a, b, c, 0].map(u16::cast_signed);
        self.vertex_count += 1;
        self.push((self.vertex_count - 1) as u16)
    }
}

#[derive(Default)]
pub(crate) struct FrontBuffers {
    queue: Vec<u16>,
    /// The decoded triangles come first, in the order that the front met them.
    pub triangles: Vec<[u16; 3]>,
}

impl FrontBuffers {
    /// Runs all the codes. `None` means that they do not make a mesh of exactly these counts.
    pub fn run(
        &mut self,
        kernels: Kernels,
        codes: &[u8],
        known: &[[u8; 2]],
        (vertex_count, triangle_count): (usize, usize),
        neighbours: &mut PerVertex<Components>,
    ) -> Option<()> {
        let queue = room(&mut self.queue, 2 * (codes.len() + QUEUE_MARGIN));
        queue.fill(0);
        let triangles = room(&mut self.triangles, triangle_count + TRIANGLE_MARGIN);
        let (head, tail) = (QUEUE_MARGIN, QUEUE_MARGIN);
        let mut front = Front { queue, head, tail, triangles, triangle_count: 0, neighbours, vertex_count: 0, known };
        for batch in codes.chunks(BATCH) {
            kernels.run_front(&mut front, batch)?;
            front.has_room().then_some(())?;
        }
        let counts_match = (front.vertex_count, front.triangle_count) == (vertex_count, triangle_count);
        (counts_match && front.known.is_empty() && (vertex_count > 0 || triangle_count == 0)).then_some(())
    }
}
