//! A closed, irregular triangulation of a surface of revolution, in which any triangle can be found alone.
//!
//! Vertices lie on rings between two poles, each nudged at random. The edges of two neighbouring rings, merged by the
//! angle of their midpoints, give the strip of triangles between them. So each edge of a ring owns one triangle below
//! and one above, and the nudges make valences vary as a scan's do.

use std::f64::consts::TAU;

use crate::profile::{Profile, Station};
use crate::random::mix;

/// The fixed-point unit in which places round a ring are compared exactly: this many to one slot.
const SLOT: i64 = 1024;

/// The strips on either side of a ring.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Below,
    Above,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Below, Self::Above];

    pub fn neighbour(self, ring: usize) -> usize {
        if self == Self::Below { ring - 1 } else { ring + 1 }
    }

    pub fn opposite(self) -> Self {
        if self == Self::Below { Self::Above } else { Self::Below }
    }
}

pub(crate) struct Ring {
    pub station: Station,
    pub slots: u32,
    seed: u64,
}

/// A vertex, before any relief.
pub(crate) struct Site {
    pub station: Station,
    /// The way round the axis, in whole turns.
    pub turns: f64,
    /// Random bits of its own.
    pub bits: u64,
}

pub(crate) struct Rings {
    /// From the bottom pole to the top one; the poles have one slot each.
    pub rings: Vec<Ring>,
    /// The distance from one ring to the next.
    pub spacing: f64,
}

impl Rings {
    /// Lays out two poles and exactly `slots` other vertices, at least 3, which make twice as many triangles.
    pub fn new(profile: &Profile, slots: u64, seed: u64) -> Self {
        let equilateral_height = (profile.area() / slots as f64 * 0.75f64.sqrt()).sqrt();
        let count = ((profile.length() / equilateral_height) as u64).clamp(1, (slots / 6).max(1));
        let spacing = profile.length() / (count + 1) as f64;
        let stations: Vec<Station> = (0..count + 2).map(|ring| profile.station(ring as f64 * spacing)).collect();

        // Each ring gets the 3 slots that it needs, and the rest go by circumference, rounded so that none is lost.
        let slot_length = stations.iter().map(|station| TAU * station.radius).sum::<f64>() / slots as f64;
        let weight = |station: &Station| (TAU * station.radius / slot_length - 3.0).max(1e-3);
        let inner = 1..=count as usize;
        let total_weight: f64 = stations[inner.clone()].iter().map(weight).sum();
        let mut weight_so_far = 0.0;
        let mut given = 0;
        let rings = stations.iter().enumerate().map(|(index, station)| {
            let mut ring = Ring { station: *station, slots: 1, seed: mix(mix(seed) ^ index as u64) };
            if inner.contains(&index) {
                weight_so_far += weight(station);
                let due = ((slots - 3 * count) as f64 * weight_so_far / total_weight).round() as u64;
                ring.slots = 3 + (due - given) as u32;
                given = due;
            }
            ring
        });
        Self { rings: rings.collect(), spacing }
    }

    pub fn site(&self, ring: usize, slot: u32) -> Site {
        let ring = &self.rings[ring];
        let bits = ring.bits(slot);
        let across = if ring.slots == 1 { 0.0 } else { f64::from((bits >> 16) as i16) / 32768.0 * 0.2 };
        Site {
            station: ring.station.advanced(across * self.spacing.min(ring.station.radius)),
            turns: (f64::from(slot) + ring.nudge(slot) as f64 / SLOT as f64) / f64::from(ring.slots),
            bits,
        }
    }

    /// How many edges of the ring on `side` come before the edge that starts at `slot`. That is also the slot of the
    /// triangle's third corner, unless it is a whole turn.
    pub fn edges_before(&self, ring: usize, slot: u32, side: Side) -> u32 {
        let own = &self.rings[ring];
        let other = &self.rings[side.neighbour(ring)];
        let place = own.midpoint(slot) * i64::from(other.slots);
        let rival = (place / (SLOT * i64::from(own.slots))) as u32;
        let rival_place = other.midpoint(rival) * i64::from(own.slots);
        // The lower ring wins a tie, whichever of the two asks.
        rival + u32::from(rival_place < place || (rival_place == place && side == Side::Below))
    }

    /// The ring and slot of each corner of the triangle on `side` of the edge that starts at `slot`, wound outwards.
    pub fn triangle(&self, ring: usize, slot: u32, side: Side) -> [(usize, u32); 3] {
        let other = side.neighbour(ring);
        let apex = (other, self.rings[other].wrap(self.edges_before(ring, slot, side)));
        let start = (ring, slot);
        let end = (ring, self.rings[ring].wrap(slot + 1));
        if side == Side::Above { [start, end, apex] } else { [end, start, apex] }
    }
}

impl Ring {
    fn wrap(&self, slot: u32) -> u32 {
        if slot == self.slots { 0 } else { slot }
    }

    fn bits(&self, slot: u32) -> u64 {
        mix(self.seed.wrapping_add(u64::from(slot)))
    }

    /// How far the vertex lies from its slot's start: a quarter of a slot at most, either way.
    fn nudge(&self, slot: u32) -> i64 {
        (self.bits(slot) % (SLOT as u64 / 2)) as i64 - SLOT / 4
    }

    /// The middle of the edge that starts at `slot`, which always lies within that slot.
    fn midpoint(&self, slot: u32) -> i64 {
        i64::from(slot) * SLOT + (SLOT + self.nudge(slot) + self.nudge(self.wrap(slot + 1))) / 2
    }
}
