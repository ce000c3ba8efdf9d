//! Pairs up the half-edges of a patch, which gives each triangle its neighbours.

use std::hint::select_unpredictable;

/// A half-edge is four times its triangle plus the corner that it starts from. This one belongs to no triangle.
pub const NO_EDGE: u32 = 4 * crate::MAX_TRIANGLES as u32;

/// Vertex indices stop short of the greatest `u16`, so no half-edge has these ends.
const VACANT: u64 = u64::MAX;

/// Finds the half-edge on the other side of each, and keeps its memory from patch to patch.
///
/// A half-edge waits in a hash table until its partner comes, which is soon in any usual order of triangles. Nothing is
/// probed and no branch is taken: a newcomer simply takes the place, and those left over are paired by sorting.
#[derive(Default)]
pub struct Opposites {
    partners: Vec<u32>,
    /// Both hold a half-edge's ends above its number.
    waiting: Vec<u64>,
    left_over: Vec<u64>,
}

impl Opposites {
    /// With `by_winding`, partners must run opposite ways. Where an edge has several half-edges, any two may pair up.
    #[inline]
    pub fn find<T>(&mut self, triangles: &[T], corners: impl Fn(&T) -> [u16; 3], by_winding: bool) {
        let ends = |from: u16, to: u16| {
            let (from, to) = if by_winding { (from, to) } else { (from.min(to), from.max(to)) };
            u32::from(from) << 16 | u32::from(to)
        };
        let entry = |ends: u32, edge: usize| u64::from(ends) << 32 | edge as u64;
        let places = triangles.len().next_power_of_two().max(2);
        self.waiting.clear();
        self.waiting.resize(places, VACANT);
        self.partners.resize(4 * triangles.len(), NO_EDGE);
        let (waiting, partners) = (&mut self.waiting[..], &mut self.partners[..]);
        for (number, [a, b, c]) in triangles.iter().map(&corners).enumerate() {
            for (edge, (from, to)) in (4 * number..).zip([(a, b), (b, c), (c, a)]) {
                let (own, sought) = (ends(from, to), ends(to, from));
                let hash = u64::from(own.min(sought)).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40;
                let place = &mut waiting[hash as usize & (places - 1)];
                let (is_found, other) = ((*place >> 32) as u32 == sought, *place as u32);
                *place = select_unpredictable(is_found, VACANT, entry(own, edge));
                partners[select_unpredictable(is_found, other as usize, edge)] = edge as u32;
                partners[edge] = select_unpredictable(is_found, other, NO_EDGE);
            }
        }

        self.left_over.clear();
        for (number, (triangle, partners)) in triangles.iter().zip(partners.as_chunks::<4>().0).enumerate() {
            if (partners[0] | partners[1] | partners[2]) >= NO_EDGE {
                let vertices = corners(triangle);
                for corner in (0..3).filter(|&corner| partners[corner] == NO_EDGE) {
                    let (from, to) = (vertices[corner], vertices[(corner + 1) % 3]);
                    let runs_down = usize::from(by_winding && from > to);
                    self.left_over
                        .push(entry(ends(from.min(to), from.max(to)), runs_down << 31 | (4 * number + corner)));
                }
            }
        }
        self.left_over.sort_unstable();
        for edges in self.left_over.chunk_by(|one, other| one >> 32 == other >> 32) {
            // Those that run up come first, so the two ends of the list meet opposite ways while any do.
            let pairs = edges.iter().zip(edges.iter().rev()).take(edges.len() / 2);
            for (&up, &down) in pairs.filter(|&(up, down)| !by_winding || (up ^ down) >> 31 != 0) {
                let [up, down] = [up, down].map(|entry| entry as u32 & !(1 << 31));
                (partners[up as usize], partners[down as usize]) = (down, up);
            }
        }
    }

    /// A half-edge's partner, or [`NO_EDGE`].
    #[inline]
    pub fn of(&self, edge: u32) -> u32 {
        self.partners[edge as usize]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn partners_fit_and_no_two_that_fit_are_left(
            triangles in prop::collection::vec(prop::array::uniform3(0..12u16), 0..60),
            by_winding: bool,
        ) {
            let mut opposites = Opposites::default();
            opposites.find(&[[0, 1, 2], [2, 1, 0]], |&corners| corners, by_winding);
            opposites.find(&triangles, |&corners| corners, by_winding);
            let ends = |edge: u32| [0, 1].map(|step| triangles[edge as usize / 4][(edge as usize % 4 + step) % 3]);
            let fit = |one, other| ends(one) == [ends(other)[1], ends(other)[0]] || !by_winding && ends(one) == ends(other);
            let edges = (0..4 * triangles.len() as u32).filter(|edge| edge % 4 != 3);
            let (alone, paired): (Vec<_>, Vec<_>) = edges.partition(|&edge| opposites.of(edge) == NO_EDGE);
            for edge in paired {
                let partner = opposites.of(edge);
                prop_assert!(partner != edge && fit(edge, partner) && opposites.of(partner) == edge);
            }
            for &edge in alone.iter().filter(|&&edge| ends(edge)[0] != ends(edge)[1]) {
                prop_assert!(alone.iter().all(|&other| other == edge || !fit(edge, other)));
            }
        }
    }
}
