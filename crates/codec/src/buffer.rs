//! Scratch memory that is kept from patch to patch.

/// One value for every 16-bit vertex number, so that no index, however damaged, needs a check.
pub(crate) type PerVertex<T> = [T; VERTEX_SLOTS];

/// Every 16-bit number, and room for the kernels to run past the last vertex.
pub(crate) const VERTEX_SLOTS: usize = (1 << 16) + 1024;

/// One value of a vertex, such as its position or colour, as up to four 16-bit numbers: what the kernels work on.
pub(crate) type Components = [i16; 4];

/// The first `length` values of a buffer that only grows. They hold whatever was left there.
pub(crate) fn room<T: Copy + Default>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    if buffer.len() < length {
        // Fresh zeros cost no memory until they are touched, which growing in place would do.
        *buffer = vec![T::default(); length.max(2 * buffer.len())];
    }
    &mut buffer[..length]
}

/// A [`PerVertex`] array that is allocated on first use.
#[derive(Default)]
pub(crate) struct VertexBuffer<T>(Vec<T>);

impl<T: Copy + Default> VertexBuffer<T> {
    pub fn slots(&mut self) -> &mut PerVertex<T> {
        room(&mut self.0, VERTEX_SLOTS).try_into().expect("the room is of the array's length")
    }

    /// Values that were stored through [`slots`](Self::slots).
    pub fn first(&self, count: usize) -> &[T] {
        &self.0[..count]
    }
}
