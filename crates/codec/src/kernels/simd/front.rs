//! The front, a code at a time and without a branch on the common ones.
//!
//! One register holds all that a code can name: the queue's first four vertices, the next new vertex, and the queue's
//! last three. Three shuffles from the code's row pick its triangles, the new vertex's neighbours and the new end of the
//! queue. Every store always happens; the row's steps decide whether it counts.
//!
//! The end of the queue stays in the register. Loading it again would chain each code to the last one's store, which
//! takes four times as long as the shuffle does.

use super::vector::{Single, Vector, ZERO, pick16};
use crate::connectivity::{BATCH, CODE_COUNT, CODES, Code, Front, Step};

/// Lanes 0 to 3 hold the start of the queue.
const NEW: u8 = 4;
const THIRD_LAST: u8 = 5;
const LAST: u8 = 7;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Row {
    first_corners: [u8; 16],
    /// The last four corners, and then the neighbours.
    last_corners_and_neighbours: [u8; 16],
    queue_end: [u8; 16],
    head_step: u32,
    /// Wraps for minus one.
    tail_step: u32,
    corner_step: u32,
    vertex_step: u32,
}

/// Runs a code on lane numbers in place of vertices.
const fn row_of(code: &Code) -> Row {
    let mut end = [ZERO, THIRD_LAST, THIRD_LAST + 1, LAST, ZERO];
    let (mut head, mut tail) = (0, 4);
    let mut behind = end[tail - 2];
    let mut picks = [ZERO; 16];
    let (mut corners, mut vertex_step) = (0, 0);
    let mut steps = code.steps();
    while let [step, rest @ ..] = steps {
        let (last, first) = (end[tail - 1], head);
        let mut third = NEW;
        match step {
            Step::Right | Step::DropFirst => (behind, head, third) = (first, head + 1, head + 1),
            Step::Left | Step::DropLast => (behind, tail, third) = (last, tail - 1, end[tail - 2]),
            Step::Vertex => (picks[12], picks[13], picks[14], vertex_step) = (last, first, behind, 1),
            Step::PlaceVertex => (picks[12], picks[13], picks[14], vertex_step) = (last, behind, THIRD_LAST, 1),
            Step::Skip => (head, third) = (head + 1, first),
            Step::Known | Step::PlaceKnown | Step::Restart => {}
        }
        if matches!(step, Step::Vertex | Step::PlaceVertex | Step::Skip | Step::Known | Step::PlaceKnown) {
            end[tail] = third;
            tail += 1;
        }
        if matches!(step, Step::Right | Step::Left | Step::Vertex | Step::Known) {
            (picks[corners], picks[corners + 1], picks[corners + 2]) = (last, first, third);
            corners += 3;
        }
        steps = rest;
    }
    assert!(tail >= 3 && head <= 4, "a code reaches outside the register");
    let [a, b, c, d, e, f, g, h, rest @ ..] = picks;
    Row {
        first_corners: pick16([a, b, c, d, e, f, g, h]),
        last_corners_and_neighbours: pick16(rest),
        queue_end: pick16([ZERO, ZERO, ZERO, ZERO, ZERO, end[tail - 3], end[tail - 2], end[tail - 1]]),
        head_step: head as u32,
        tail_step: (tail as u32).wrapping_sub(4),
        corner_step: corners as u32,
        vertex_step,
    }
}

/// Codes below this need nothing but their row.
const COMMON_CODES: usize = 32;

static ROWS: [Row; CODE_COUNT] = {
    let mut rows = [row_of(&CODES[0]); CODE_COUNT];
    let mut code = 0;
    while code < CODE_COUNT {
        rows[code] = row_of(&CODES[code]);
        let is_special = matches!(CODES[code].steps(), [.., Step::Known | Step::PlaceKnown | Step::Restart]);
        assert!((code >= COMMON_CODES) == (is_special || rows[code].tail_step == u32::MAX));
        code += 1;
    }
    rows
};

/// The front's state, in registers.
struct Cursor<S> {
    queue: *mut u16,
    corners: *mut u16,
    neighbours: *mut [i16; 4],
    head: u32,
    tail: u32,
    corner_count: u32,
    vertex_count: u32,
    /// The queue's last three vertices in the top lanes, and zeros below.
    end: S,
}

impl<S: Single> Cursor<S> {
    /// # Safety
    /// The front had room when the cursor was made, and fewer than a batch of codes have run since.
    #[inline(always)]
    unsafe fn apply(&mut self, row: &Row, pushed: u16) {
        // SAFETY: the front's margins cover a batch of the largest steps and the width of these loads and stores.
        unsafe {
            let start = S::from_low(self.queue.add(self.head as usize).cast::<u64>().read_unaligned());
            let named = start.with_lane16::<{ NEW as i32 }>(pushed).or(self.end);
            self.end = named.shuffle(S::repeat(&row.queue_end));
            let corners = self.corners.add(self.corner_count as usize);
            named.shuffle(S::repeat(&row.first_corners)).store(corners.cast(), 0);
            let rest = named.shuffle(S::repeat(&row.last_corners_and_neighbours));
            corners.add(8).cast::<u64>().write_unaligned(rest.low());
            self.neighbours.add(self.vertex_count as usize).cast::<u64>().write_unaligned(rest.high());
            self.head += row.head_step;
            self.tail = self.tail.wrapping_add(row.tail_step);
            self.corner_count += row.corner_step;
            self.vertex_count += row.vertex_step;
            self.queue.add(self.tail as usize - 2).cast::<u32>().write_unaligned(self.end.top32());
        }
    }
}

#[inline(always)]
pub(super) fn run_front<V: Vector>(front: &mut Front, codes: &[u8]) -> Option<()> {
    assert!(codes.len() <= BATCH && front.has_room() && front.queue.len() | front.triangles.len() < 1 << 30);
    let mut end = [0; 8];
    end[THIRD_LAST.into()..].copy_from_slice(&front.queue[front.tail - 3..front.tail]);
    let mut cursor = Cursor {
        queue: front.queue.as_mut_ptr(),
        corners: front.triangles.as_mut_ptr().cast(),
        neighbours: front.neighbours.as_mut_ptr(),
        head: front.head as u32,
        tail: front.tail as u32,
        corner_count: 3 * front.triangle_count as u32,
        vertex_count: front.vertex_count as u32,
        end: V::Single::repeat::<u16, 8>(&end),
    };
    for &code in codes {
        let code = usize::from(code);
        if code < COMMON_CODES {
            // SAFETY: the room and the batch's length were asserted above.
            unsafe { cursor.apply(&ROWS[code], cursor.vertex_count as u16) };
            continue;
        }
        std::hint::cold_path();
        let mut pushed = cursor.vertex_count as u16;
        match CODES.get(code)?.steps() {
            [.., Step::Known | Step::PlaceKnown] => {
                pushed = Front::take_known(&mut front.known, cursor.vertex_count as usize)?
            }
            [Step::Restart] => cursor.head = cursor.tail,
            _ => {}
        }
        // SAFETY: as above; the margin before the queue also covers the third last vertex.
        unsafe {
            cursor.apply(&ROWS[code], pushed);
            let third_last = cursor.queue.add(cursor.tail as usize - 3).read();
            cursor.end = cursor.end.with_lane16::<{ THIRD_LAST as i32 }>(third_last);
        }
    }
    (front.head, front.tail) = (cursor.head as usize, cursor.tail as usize);
    (front.triangle_count, front.vertex_count) = (cursor.corner_count as usize / 3, cursor.vertex_count as usize);
    Some(())
}
