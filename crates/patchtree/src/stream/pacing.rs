//! Holds a frame time by changing how much is drawn.

use std::time::Duration;

/// Frames to a decision. Their median counts, so that a hitch changes nothing.
const WINDOW: usize = 7;

/// The allowance never falls below this, so that a slow start can recover by multiplying.
const LEAST_PRIMITIVES: f64 = 4096.0;

/// What a decision needs to know of the last frame.
pub(super) struct Load {
    pub primitives: u64,
    /// Whether more would be drawn if it were allowed.
    pub limited: bool,
    pub moving: bool,
}

#[derive(Default)]
pub(super) struct Pacer {
    times: [Duration; WINDOW],
    count: usize,
    /// None until a frame has been too slow.
    allowance: Option<u64>,
}

impl Pacer {
    pub fn allowance(&self) -> u64 {
        self.allowance.unwrap_or(u64::MAX)
    }

    /// Notes a frame's time, and says whether the allowance changed.
    pub fn report(&mut self, time: Duration, target: Duration, load: Load) -> bool {
        self.times[self.count] = time;
        self.count = (self.count + 1) % WINDOW;
        if self.count > 0 {
            return false;
        }
        self.times.sort_unstable();
        let headroom = target.as_secs_f64() / self.times[WINDOW / 2].as_secs_f64().max(1e-6);
        let (drawn, allowed) = (load.primitives as f64, self.allowance() as f64);
        let binding = load.limited && allowed < 2.0 * drawn.max(LEAST_PRIMITIVES);
        let next = if headroom < 0.95 {
            drawn.min(allowed) * headroom.max(0.5) * 0.97
        } else if binding && headroom > 1.15 {
            allowed * (headroom * 0.95).min(1.5)
        } else if binding && load.moving {
            // Waiting for the display hides any headroom, so feel for it, but only while the picture changes anyway.
            allowed * 1.02
        } else {
            return false;
        };
        let next = Some(next.max(LEAST_PRIMITIVES) as u64);
        std::mem::replace(&mut self.allowance, next) != next
    }
}
