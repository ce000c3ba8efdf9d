//! Which texels a triangle touches.
//!
//! This is conservative scan conversion. The corners are sorted from top to bottom. For each row of texels, the triangle is
//! clipped to the strip within reach of the row's centres, and what is left gives the first and last column.

use std::ops::Range;

use glam::Vec2;

/// The whole number at or below `value`. The standard method is a call on processors that are not known to round.
#[inline(always)]
pub(crate) fn floor(value: f32) -> i32 {
    let whole = value as i32;
    whole - i32::from(whole as f32 > value)
}

/// Gives `visit` each row, and the columns in it, whose texel centres are within `reach` of the triangle along both
/// axes. Only texels within `size` are given.
#[inline]
pub(crate) fn for_each_span(
    [mut a, mut b, mut c]: [Vec2; 3],
    reach: f32,
    size: [usize; 2],
    mut visit: impl FnMut(usize, Range<usize>),
) {
    let order = |upper: &mut Vec2, lower: &mut Vec2| {
        if upper.y > lower.y {
            std::mem::swap(upper, lower);
        }
    };
    order(&mut a, &mut b);
    order(&mut b, &mut c);
    order(&mut a, &mut b);
    let within = |low: f32, high: f32, size: usize| {
        let end = (floor(high + reach - 0.5) + 1).clamp(0, size as i32);
        (-floor(0.5 + reach - low)).clamp(0, end) as usize..end as usize
    };
    let slope = |from: Vec2, to: Vec2| if to.y > from.y { (to.x - from.x) / (to.y - from.y) } else { 0.0 };
    let long = slope(a, c);
    let upper = slope(a, b);
    let lower = slope(b, c);
    // Unlike `min` and `max`, which must allow for NaN, these are one instruction each.
    let least = |x: f32, y: f32| if x < y { x } else { y };
    let most = |x: f32, y: f32| if x > y { x } else { y };
    for row in within(a.y, c.y, size[1]) {
        // The triangle's extremes within a strip lie on the strip's edges, or at a corner inside it.
        let top = most(row as f32 + 0.5 - reach, a.y);
        let bottom = least(row as f32 + 0.5 + reach, c.y);
        let short = |y: f32| b.x + (y - b.y) * if y < b.y { upper } else { lower };
        let first = a.x + (top - a.y) * long;
        let second = c.x + (bottom - c.y) * long;
        let third = short(top);
        let fourth = short(bottom);
        let corner = if top <= b.y && b.y <= bottom { b.x } else { third };
        let low = least(least(least(first, second), least(third, fourth)), corner);
        let high = most(most(most(first, second), most(third, fourth)), corner);
        visit(row, within(low, high, size[0]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By separating axes.
    fn touches(corners: [Vec2; 3], centre: Vec2, reach: f32) -> bool {
        let edges = (0..3).map(|n| (corners[(n + 1) % 3] - corners[n]).perp().normalize_or(Vec2::X));
        edges.chain([Vec2::X, Vec2::Y]).all(|axis| {
            let (along, half) = (corners.map(|corner| axis.dot(corner - centre)), reach * axis.abs().element_sum());
            !(along.iter().all(|&x| x > half) || along.iter().all(|&x| x < -half))
        })
    }

    #[test]
    fn spans_hold_just_the_texels_within_reach() {
        let mut generator = fastrand::Rng::with_seed(1);
        for round in 0..2000 {
            // Coarse coordinates make level edges and repeated corners common.
            let steps = if round % 2 == 0 { 4 } else { 997 };
            let mut random = || generator.u32(..steps) as f32 / steps as f32 * 20.0 - 2.0;
            let corners = [(); 3].map(|()| Vec2::new(random(), random()));
            let mut covered = [[false; 16]; 16];
            for_each_span(corners, 0.6, [16, 16], |row, columns| covered[row][columns].fill(true));
            for (place, &found) in covered.as_flattened().iter().enumerate() {
                let centre = Vec2::new((place % 16) as f32, (place / 16) as f32) + 0.5;
                assert_eq!(found, touches(corners, centre, if found { 0.601 } else { 0.599 }), "{corners:?} {centre}");
            }
        }
    }
}
