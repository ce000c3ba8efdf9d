//! Guesses which point a scanner took next.
//!
//! The beam is taken to go on as it last moved. Points are in Morton order, so the key of the place where it would then be
//! tells about which point lies there. A table by the key's high bits spares a search.

use crate::points::morton;

/// The table has at most this many entries for each point.
const CELLS_PER_POINT: u64 = 8;

/// After more pulses than this, the beam has left the patch or turned round.
const MOST_PULSES: u64 = 16;

/// For each cell of keys, how many points lie in the cells before it.
#[derive(Default)]
pub(super) struct Cells(Vec<u16>);

pub(super) struct Path<'a> {
    plane: [&'a [u32]; 2],
    points_before: &'a [u16],
    /// How many low bits of a key its cell ignores.
    shift: u32,
    greatest: [i64; 2],
    /// The number after that of the last point.
    next: usize,
    position: [i64; 2],
    /// The last short move, and how many pulses it took.
    step: [i64; 2],
    step_pulses: i64,
}

impl<'a> Path<'a> {
    /// `plane` holds at least one point.
    pub fn new(Cells(table): &'a mut Cells, plane: [&'a [u32]; 2]) -> Self {
        let greatest = plane.map(|coordinates| coordinates.iter().copied().max().unwrap_or(0));
        let last_key = morton::key(greatest[0], greatest[1]);
        let shift = u64::BITS - (last_key / (CELLS_PER_POINT * plane[0].len() as u64)).leading_zeros();
        table.clear();
        table.resize((last_key >> shift) as usize + 2, 0);
        for (&first, &second) in plane[0].iter().zip(plane[1]) {
            table[(morton::key(first, second) >> shift) as usize + 1] += 1;
        }
        let mut sum = 0;
        for count in table.iter_mut() {
            sum += *count;
            *count = sum;
        }
        let greatest = greatest.map(i64::from);
        Self { plane, points_before: table, shift, greatest, next: 0, position: [0; 2], step: [0; 2], step_pulses: 1 }
    }

    /// The number of the point that is likeliest to come so many pulses after the last.
    #[inline]
    pub fn guess(&self, pulses: u64) -> usize {
        if !(1..=MOST_PULSES).contains(&pulses) {
            return self.next;
        }
        let pulses = pulses as i64;
        let coordinate = |axis: usize| {
            let step = self.step[axis];
            // Most moves take as long as the last, and need no division.
            let step = if pulses == self.step_pulses { step } else { step * pulses / self.step_pulses };
            (self.position[axis] + step).clamp(0, self.greatest[axis]) as u32
        };
        self.points_before[(morton::key(coordinate(0), coordinate(1)) >> self.shift) as usize].into()
    }

    /// Moves on to the point that did come.
    #[inline]
    pub fn visit(&mut self, point: usize, pulses: u64) {
        let position = self.plane.map(|coordinates| i64::from(coordinates[point]));
        if (1..=MOST_PULSES).contains(&pulses) {
            self.step = [position[0] - self.position[0], position[1] - self.position[1]];
            self.step_pulses = pulses as i64;
        }
        self.position = position;
        self.next = point + 1;
    }
}
