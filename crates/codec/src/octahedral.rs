//! Unit vectors as two integers: the sphere is projected on an octahedron, which is unfolded into a square.

/// The coordinate that stands for zero. Coordinates run from 0 to twice this, so the six axes are exact.
pub(crate) fn centre(bits: u8) -> i32 {
    (1 << (bits - 1)) - 1
}

/// Packs a direction of any length. A zero or non-finite vector gives +Z.
#[inline]
pub fn pack_normal([x, y, z]: [f32; 3], bits: u8) -> [u16; 2] {
    let centre = centre(bits);
    let length = x.abs() + y.abs() + z.abs();
    let scale = centre as f32 / length;
    if !(length.is_finite() && scale.is_finite()) {
        return [centre as u16; 2];
    }
    let (u, v) = (round(x.abs() * scale), round(y.abs() * scale));
    let (u, v) = if z < 0.0 { (centre - v, centre - u) } else { (u, v) };
    let signed = |size: i32, source: f32| (if source < 0.0 { centre - size } else { centre + size }) as u16;
    [signed(u, x), signed(v, y)]
}

/// The unit vector that two octahedral coordinates stand for.
#[inline]
pub fn unpack_normal([u, v]: [u16; 2], bits: u8) -> [f32; 3] {
    let centre = centre(bits);
    let (u, v) = (i32::from(u) - centre, i32::from(v) - centre);
    let z = centre - u.abs() - v.abs();
    let fold = z.min(0);
    let unfolded = |c: i32| (if c < 0 { c - fold } else { c + fold }) as f32;
    let (x, y, z) = (unfolded(u), unfolded(v), z as f32);
    let scale = 1.0 / (x * x + y * y + z * z).sqrt();
    [x * scale, y * scale, z * scale]
}

/// Rounds a value that is not negative, halves upwards, with one conversion that every vector unit has.
#[inline]
fn round(value: f32) -> i32 {
    (value + 0.5) as i32
}
