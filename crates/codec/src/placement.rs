//! From grid coordinates to the caller's floats.

/// Where the grid lies in the caller's frame: a grid point is at `origin + point * step`.
///
/// To keep a far-off model precise, subtract a local origin near it from `origin`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    /// Where grid point zero lies.
    pub origin: [f64; 3],
    /// The distance between grid points along each axis.
    pub step: [f64; 3],
}

/// A [`Placement`] in f32, counted from the grid point nearest to the caller's zero so that nothing cancels.
///
/// It depends on no patch, so a vertex that two patches share gets the same bits in both.
#[derive(Clone, Copy)]
pub(crate) struct Anchored {
    pub anchor: [i64; 3],
    pub step: [f32; 3],
    pub offset: [f32; 3],
}

impl Anchored {
    pub fn new(&Placement { origin, step }: &Placement) -> Self {
        let anchor = [0, 1, 2].map(|axis| (0.5 - origin[axis] / step[axis]) as u32);
        let offset = [0, 1, 2].map(|axis| (origin[axis] + f64::from(anchor[axis]) * step[axis]) as f32);
        Self { anchor: anchor.map(i64::from), step: step.map(|step| step as f32), offset }
    }

    #[inline]
    pub fn place(&self, point: [u32; 3]) -> [f32; 3] {
        [0, 1, 2].map(|axis| (i64::from(point[axis]) - self.anchor[axis]) as f32 * self.step[axis] + self.offset[axis])
    }
}
