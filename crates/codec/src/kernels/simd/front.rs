//! The front, a code at a time and without a branch on the common ones.
//!
//! One register holds all that a code can name: the queue's first four vertices, the next two new vertices, and the
//! queue's last two. Four shuffles from the code's row pick its triangles, the new vertices' neighbours and the new end of
//! the queue. Every store always happens; the row's steps decide whether it counts.
//!
//! The end of the queue stays in the register. Loading it again would chain each code to the last one's store, and
//! keeping it in a scalar register takes more instructions than it saves cycles.

use super::vector::{Single, Vector, ZERO, pick16};
use crate::buffer::Components;
use crate::connectivity::{BATCH, CODE_COUNT, CODES, Code, Front, Step};

/// Components 0 to 3 hold the start of the queue, and the next two the new vertices.
const NEW: u8 = 4;
const LAST: u8 = 7;

/// Counts both new vertices up by one.
const BOTH_LANES: u32 = 0x0001_0001;

#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Row {
    corners: [[u8; 16]; 2],
    neighbours: [u8; 16],
    queue_end: [u8; 16],
    /// These four are in bytes, which saves the loop a shift for each.
    head_step: isize,
    tail_step: isize,
    corner_step: isize,
    neighbour_step: i16,
    takes_known: bool,
    restarts: bool,
    new_step: u32,
}

/// Runs a code on lane numbers in place of vertices.
const fn row_of(code: &Code) -> Row {
    let mut end = [ZERO, LAST - 1, LAST, ZERO, ZERO];
    let (mut head, mut tail) = (0, 3);
    let mut behind = end[tail - 2];
    let (mut corners, mut corner_count) = ([ZERO; 16], 0);
    let (mut neighbours, mut new_count) = ([ZERO; 8], 0);
    let mut steps = code.steps();
    while let [step, rest @ ..] = steps {
        let (last, first) = (end[tail - 1], head);
        let mut third = NEW + new_count as u8;
        match step {
            Step::Right | Step::DropFirst => (behind, head, third) = (first, head + 1, head + 1),
            Step::Left | Step::DropLast => (behind, tail, third) = (last, tail - 1, end[tail - 2]),
            Step::Vertex | Step::PlaceVertex => {
                neighbours[4 * new_count] = last;
                neighbours[4 * new_count + 1] = if step.makes_triangle() { first } else { behind };
                neighbours[4 * new_count + 2] = behind;
                new_count += 1;
            }
            Step::Skip => (head, third) = (head + 1, first),
            Step::Known | Step::PlaceKnown | Step::Restart => {}
        }
        assert!(first < NEW && last != ZERO && third != ZERO, "a code reaches outside the register");
        if step.pushes() {
            end[tail] = third;
            (behind, tail) = (last, tail + 1);
        }
        if step.makes_triangle() {
            (corners[corner_count], corners[corner_count + 1], corners[corner_count + 2]) = (last, first, third);
            corner_count += 3;
        }
        steps = rest;
    }
    let [a, b, c, d, e, f, g, h, later_corners @ ..] = corners;
    Row {
        corners: [pick16([a, b, c, d, e, f, g, h]), pick16(later_corners)],
        neighbours: pick16(neighbours),
        queue_end: pick16([ZERO, ZERO, ZERO, ZERO, ZERO, ZERO, end[tail - 2], end[tail - 1]]),
        head_step: 2 * head as isize,
        tail_step: 2 * (tail as isize - 3),
        corner_step: 2 * corner_count as isize,
        neighbour_step: (new_count * size_of::<Components>()) as i16,
        takes_known: matches!(code.steps(), [.., Step::Known | Step::PlaceKnown]),
        restarts: matches!(code.steps(), [Step::Restart]),
        new_step: new_count as u32 * BOTH_LANES,
    }
}

/// Codes below this need nothing but their row.
const COMMON_CODES: usize = 72;

static ROWS: [Row; CODE_COUNT] = {
    let mut rows = [row_of(&CODES[0]); CODE_COUNT];
    let mut code = 0;
    while code < CODE_COUNT {
        let row = row_of(&CODES[code]);
        assert!((code >= COMMON_CODES) == (row.takes_known || row.restarts || row.tail_step < 0));
        rows[code] = row;
        code += 1;
    }
    rows
};

/// The front's state, in registers.
struct Cursor<S> {
    head: *mut u16,
    tail: *mut u16,
    corners: *mut u16,
    neighbours: *mut Components,
    /// The numbers of the next two new vertices.
    new: u32,
    /// The queue's last two vertices in the top lanes, and zeros below.
    end: S,
}

impl<S: Single> Cursor<S> {
    /// Runs a row, but leaves the queue in memory as it was.
    ///
    /// # Safety
    /// The front had room when the cursor was made, and fewer than a batch of codes have run since.
    #[inline(always)]
    unsafe fn apply(&mut self, row: &Row, pushed: u32) {
        // SAFETY: the front's margins cover a batch of the largest steps and the width of these loads and stores.
        unsafe {
            let start = S::from_low(self.head.cast::<u64>().read_unaligned());
            let named = start.with_lane32::<{ NEW as i32 / 2 }>(pushed).or(self.end);
            self.end = named.shuffle(S::repeat(&row.queue_end));
            named.shuffle(S::repeat(&row.corners[0])).store(self.corners.cast(), 0);
            named.shuffle(S::repeat(&row.corners[1])).store(self.corners.add(8).cast(), 0);
            named.shuffle(S::repeat(&row.neighbours)).store(self.neighbours.cast(), 0);
            self.head = self.head.byte_offset(row.head_step);
            self.tail = self.tail.byte_offset(row.tail_step);
            self.corners = self.corners.byte_offset(row.corner_step);
            self.neighbours = self.neighbours.byte_offset(row.neighbour_step.into());
            self.new = self.new.wrapping_add(row.new_step);
        }
    }

    /// # Safety
    /// As for [`apply`](Self::apply); `neighbours` is where the front's neighbours start.
    #[inline(always)]
    unsafe fn run(&mut self, code: u8, neighbours: *mut Components, known: &mut &[[u8; 2]]) -> Option<()> {
        // SAFETY: the caller's promise; the margin before the queue also covers its last two vertices.
        unsafe {
            if usize::from(code) < COMMON_CODES {
                self.apply(&ROWS[usize::from(code)], self.new);
                self.tail.sub(2).cast::<u32>().write_unaligned(self.end.top32());
                return Some(());
            }
            std::hint::cold_path();
            let row = ROWS.get(usize::from(code))?;
            if row.takes_known {
                let vertex = Front::take_known(known, self.neighbours.offset_from_unsigned(neighbours))?;
                self.apply(row, vertex.into());
                self.tail.sub(1).write(vertex);
            } else {
                self.apply(row, 0);
                self.head = if row.restarts { self.tail } else { self.head };
                self.end = queue_end(self.tail.sub(2).read(), self.tail.sub(1).read());
            }
        }
        Some(())
    }
}

#[inline(always)]
fn queue_end<S: Single>(last_but_one: u16, last: u16) -> S {
    S::from_low(0).with_lane32::<{ LAST as i32 / 2 }>(u32::from(last_but_one) | u32::from(last) << 16)
}

#[inline(always)]
pub(super) fn run_front<V: Vector>(front: &mut Front, codes: &[u8]) -> Option<()> {
    assert!(codes.len() <= BATCH && front.has_room());
    let end = queue_end::<V::Single>(front.queue[front.tail - 2], front.queue[front.tail - 1]);
    let (queue, neighbours) = (front.queue.as_mut_ptr(), front.neighbours.as_mut_ptr());
    let corners = front.triangles.as_mut_ptr().cast::<u16>();
    // SAFETY: the room and the batch's length were asserted above, so the cursor stays inside the front's buffers.
    unsafe {
        let mut cursor = Cursor {
            head: queue.add(front.head),
            tail: queue.add(front.tail),
            corners: corners.add(3 * front.triangle_count),
            neighbours: neighbours.add(front.vertex_count),
            new: (front.vertex_count as u32).wrapping_mul(BOTH_LANES).wrapping_add(1 << 16),
            end,
        };
        let (fours, rest) = codes.as_chunks::<4>();
        for &[first, second, third, fourth] in fours {
            cursor.run(first, neighbours, &mut front.known)?;
            cursor.run(second, neighbours, &mut front.known)?;
            cursor.run(third, neighbours, &mut front.known)?;
            cursor.run(fourth, neighbours, &mut front.known)?;
        }
        for &code in rest {
            cursor.run(code, neighbours, &mut front.known)?;
        }
        front.head = cursor.head.offset_from_unsigned(queue);
        front.tail = cursor.tail.offset_from_unsigned(queue);
        front.triangle_count = cursor.corners.offset_from_unsigned(corners) / 3;
        front.vertex_count = cursor.neighbours.offset_from_unsigned(neighbours);
    }
    Some(())
}
