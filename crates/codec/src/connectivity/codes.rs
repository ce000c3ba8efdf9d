//! The steps of the front, and the codes that bundle them.
//!
//! The decoder's loop turns once for each code, and a turn costs the same whatever it does. So a code holds everything up
//! to one or, for the common cases, two pushes on the queue: about three triangles.

use std::hint::select_unpredictable;

/// What to do at the current edge, which runs from the queue's last vertex to its first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// A triangle to the queue's second vertex. The first leaves.
    Right,
    /// A triangle to the queue's last vertex but one. The last leaves.
    Left,
    /// The first vertex leaves, without a triangle.
    DropFirst,
    /// The last vertex leaves, without a triangle.
    DropLast,
    /// A triangle to a new vertex, which joins the end.
    Vertex,
    /// A triangle to a vertex given by number, which joins the end.
    Known,
    /// The first vertex moves to the end: the edge is dead, or had better wait.
    Skip,
    /// A new vertex joins the end, without a triangle.
    PlaceVertex,
    /// A vertex given by number joins the end, without a triangle.
    PlaceKnown,
    /// The queue empties.
    Restart,
}

impl Step {
    pub const fn pushes(self) -> bool {
        matches!(self, Self::Vertex | Self::Known | Self::Skip | Self::PlaceVertex | Self::PlaceKnown)
    }

    pub const fn makes_triangle(self) -> bool {
        matches!(self, Self::Right | Self::Left | Self::Vertex | Self::Known)
    }

    const fn from_letter(letter: u8) -> Self {
        match letter {
            b'R' => Self::Right,
            b'L' => Self::Left,
            b'r' => Self::DropFirst,
            b'l' => Self::DropLast,
            b'V' => Self::Vertex,
            b'K' => Self::Known,
            b'S' => Self::Skip,
            b'v' => Self::PlaceVertex,
            b'k' => Self::PlaceKnown,
            b'N' => Self::Restart,
            _ => panic!("no step has this letter"),
        }
    }
}

/// The most steps in a code, and in a code that pushes at most once.
const MAX_STEPS: usize = 6;
const MAX_SINGLE_STEPS: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Code {
    steps: [Step; MAX_STEPS],
    length: usize,
}

impl Code {
    pub const fn steps(&self) -> &[Step] {
        self.steps.split_at(self.length).0
    }
}

pub(crate) const CODE_COUNT: usize = 83;

/// Fixed by the format. A code looks at no more than the queue's first four and last two vertices, and makes at most five
/// triangles.
#[rustfmt::skip]
pub(crate) const CODES: [Code; CODE_COUNT] = parse([
    // At most one push.
    "V", "RV", "RRV", "RRRV", "LV", "RLV", "LRV", "RRLV", "RLRV", "LRRV", "S", "RS",
    "RRS", "RRRS", "LS", "RLS", "RRLS", "RLRS", "rS", "rrS", "rrrS", "RrS", "RrrS", "lS",
    "RlS", "rlS", "R", "RR", "RRR", "r", "rrr", "v",
    // Two pushes.
    "VV", "VRV", "VRRV", "VRRRV", "VRLV", "VRLRV", "VRRLV", "VS", "VRS", "RVV", "RVRV", "RVRRV",
    "RVRLV", "RVS", "RVRS", "RRVV", "RRVRV", "RRVS", "RRRVV", "RLVV", "RLVRV", "RLVS", "RLVRS", "RLRVV",
    "RLRVS", "RRLVV", "RRLVS", "SV", "SRV", "SRRV", "SRLV", "SRLRV", "SRRLV", "SS", "SRS", "RSV",
    "RSRV", "RSRLV", "RSS", "vv",
    // The queue's end shortens, or a shuffle is not enough.
    "L", "RL", "RRL", "RLR", "l", "Rl", "rl", "K", "RK", "k", "N",
]);

const fn parse(spellings: [&str; CODE_COUNT]) -> [Code; CODE_COUNT] {
    let mut codes = [Code { steps: [Step::Restart; MAX_STEPS], length: 0 }; CODE_COUNT];
    let mut index = 0;
    while index < CODE_COUNT {
        let (code, letters) = (&mut codes[index], spellings[index].as_bytes());
        while code.length < letters.len() {
            code.steps[code.length] = Step::from_letter(letters[code.length]);
            code.length += 1;
        }
        index += 1;
    }
    codes
}

const NO_CODE: u8 = u8::MAX;

/// A number for a few steps, built from the last step backwards.
const fn extend_key(key: usize, earlier: Step) -> usize {
    key * 11 + earlier as usize + 1
}

const fn key_of(mut steps: &[Step]) -> usize {
    let mut key = 0;
    while let [earlier @ .., last] = steps {
        (key, steps) = (extend_key(key, *last), earlier);
    }
    key
}

/// The encoder's way from steps to codes.
struct Lookup {
    singles: [u8; 11usize.pow(MAX_SINGLE_STEPS as u32)],
    /// The code that does the work of two singles.
    pairs: [[u8; CODE_COUNT]; CODE_COUNT],
}

static LOOKUP: Lookup = {
    let mut lookup = Lookup { singles: [NO_CODE; _], pairs: [[NO_CODE; _]; _] };
    let mut code = 0;
    while code < CODE_COUNT {
        let (steps, mut first_length) = (CODES[code].steps(), 1);
        while first_length < steps.len() && !steps[first_length - 1].pushes() {
            first_length += 1;
        }
        match steps.split_at(first_length) {
            (single, []) => lookup.singles[key_of(single)] = code as u8,
            (first, second) => {
                let (first, second) = (lookup.singles[key_of(first)], lookup.singles[key_of(second)]);
                lookup.pairs[first as usize][second as usize] = code as u8;
            }
        }
        code += 1;
    }
    lookup
};

/// Replaces `codes` by those that spell `steps`. It matches from the end, so that each new vertex shares its code with
/// the step before it, which names the far corner of its parallelogram.
pub(super) fn bundle(mut steps: &[Step], codes: &mut Vec<u8>) {
    codes.clear();
    codes.resize(steps.len(), 0);
    // The codes fill the buffer from its end. Which of them pair up cannot be predicted, so that takes no branch.
    let (mut start, mut later) = (codes.len(), CODE_COUNT - 1);
    while !steps.is_empty() {
        let (mut key, mut single, mut taken) = (0, 0, 1);
        for (length, &step) in (1..=MAX_SINGLE_STEPS).zip(steps.iter().rev()) {
            key = extend_key(key, step);
            let found = LOOKUP.singles[key];
            (single, taken) = select_unpredictable(found == NO_CODE, (single, taken), (found, length));
        }
        steps = &steps[..steps.len() - taken];
        let pair = LOOKUP.pairs[usize::from(single)][later];
        let code = select_unpredictable(pair == NO_CODE, single, pair);
        start -= usize::from(pair == NO_CODE);
        codes[start] = code;
        later = code.into();
    }
    codes.drain(..start);
}
