//! The steps of the front, and the codes that bundle them.
//!
//! A code is everything up to and including one push on the queue, so there is about one for each vertex, not one for
//! each triangle. That halves the turns of the decoder's loop.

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

/// One to four steps.
#[derive(Clone, Copy)]
pub(crate) struct Code {
    steps: [Step; 4],
    length: usize,
}

impl Code {
    pub const fn steps(&self) -> &[Step] {
        self.steps.split_at(self.length).0
    }
}

pub(crate) const CODE_COUNT: usize = 48;

/// Fixed by the format. A code looks at no more than the queue's first four and last three vertices, and shortens its
/// end by at most one. Those that do shorten it, or need more than a shuffle, come last.
pub(crate) const CODES: [Code; CODE_COUNT] = parse([
    "V", "RV", "RRV", "RRRV", "LV", "RLV", "LRV", "RRLV", "RLRV", "LRRV", //
    "S", "RS", "RRS", "RRRS", "LS", "RLS", "RRLS", "RLRS", "rS", "rrS", "rrrS", "RrS", "RrrS", "lS", "RlS",
    "rlS", //
    "R", "RR", "RRR", "r", "rrr", "v", //
    "LLV", "RLLV", "LRLV", "LLRV", "llS", "RllS", "rllS", "L", "RL", "RRL", "l", "rl", //
    "K", "RK", "k", "N",
]);

const fn parse(spellings: [&str; CODE_COUNT]) -> [Code; CODE_COUNT] {
    let mut codes = [Code { steps: [Step::Restart; 4], length: 0 }; CODE_COUNT];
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

/// A number for up to four steps, built from the last step backwards.
const fn extend_key(key: usize, earlier: Step) -> usize {
    key * 11 + earlier as usize + 1
}

/// The code of each key, or `u8::MAX`.
static CODE_OF_KEY: [u8; 11usize.pow(4)] = {
    let mut table = [u8::MAX; 11usize.pow(4)];
    let mut code = 0;
    while code < CODE_COUNT {
        let (mut key, mut steps) = (0, CODES[code].steps());
        while let [earlier @ .., last] = steps {
            (key, steps) = (extend_key(key, *last), earlier);
        }
        table[key] = code as u8;
        code += 1;
    }
    table
};

/// Replaces `codes` by those that spell `steps`. It matches from the end, so that each new vertex shares its code with
/// the step before it, which names the far corner of its parallelogram.
pub(super) fn bundle(mut steps: &[Step], codes: &mut Vec<u8>) {
    codes.clear();
    while !steps.is_empty() {
        let (mut key, mut code, mut taken) = (0, 0, 1);
        for (length, &step) in (1..=4).zip(steps.iter().rev()) {
            key = extend_key(key, step);
            if CODE_OF_KEY[key] != u8::MAX {
                (code, taken) = (CODE_OF_KEY[key], length);
            }
        }
        codes.push(code);
        steps = &steps[..steps.len() - taken];
    }
    codes.reverse();
}
