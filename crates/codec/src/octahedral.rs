//! Unit vectors as two integers: the sphere is projected on an octahedron, which is unfolded into a square.

/// The coordinate that stands for zero. Coordinates run from 0 to twice this, so the six axes are exact.
pub(crate) fn centre(bits: u8) -> i32 {
    (1 << (bits - 1)) - 1
}

/// Packs a direction of any length. A zero or non-finite vector gives +Z.
#[inline]
pub fn pack_normal(direction: [f32; 3], bits: u8) -> [u16; 2] {
    let centre = centre(bits);
    let upper = project(direction, centre);
    let below = direction[2] < 0.0 && direction.iter().all(|c| c.is_finite());
    let folded = fold(upper, centre);
    (if below { folded } else { fold(folded, centre) }).map(|c| (c + centre) as u16)
}

/// Where a direction, or its mirror image in the upper half, meets the octahedron.
#[inline]
pub(crate) fn project([x, y, z]: [f32; 3], centre: i32) -> [i32; 2] {
    let length = x.abs() + y.abs() + z.abs();
    let scale = centre as f32 / length;
    if !(length.is_finite() && scale.is_finite()) {
        return [0; 2];
    }
    [x, y].map(|c| with_sign(round(c.abs() * scale), c < 0.0))
}

/// Mirrors a point of the square between the upper and lower halves of the octahedron.
///
/// The square's rim holds each direction twice. Folding gives only one of the two, and undoes itself on those.
#[inline]
pub(crate) fn fold([u, v]: [i32; 2], centre: i32) -> [i32; 2] {
    [with_sign(centre - v.abs(), u < 0), with_sign(centre - u.abs(), v < 0)]
}

#[inline]
fn with_sign(size: i32, negative: bool) -> i32 {
    if negative { -size } else { size }
}

/// The unit vector that two octahedral coordinates stand for.
#[inline]
pub fn unpack_normal([u, v]: [u16; 2], bits: u8) -> [f32; 3] {
    let centre = centre(bits);
    let (u, v) = (i32::from(u) - centre, i32::from(v) - centre);
    let z = centre - u.abs() - v.abs();
    let unfolded = |c: i32| with_sign(c.abs() + z.min(0), c < 0) as f32;
    let (x, y, z) = (unfolded(u), unfolded(v), z as f32);
    let scale = 1.0 / (x * x + y * y + z * z).sqrt();
    [x * scale, y * scale, z * scale]
}

/// Rounds a value that is not negative, halves upwards, with one conversion that every vector unit has.
#[inline]
fn round(value: f32) -> i32 {
    (value + 0.5) as i32
}
