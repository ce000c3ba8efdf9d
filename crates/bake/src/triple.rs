//! Arrays of three, for hot loops. The standard `map` and `from_fn` are often left as calls there, at twice the cost.

pub(crate) trait Triple<T> {
    fn each<U>(self, map: impl FnMut(T) -> U) -> [U; 3];
}

impl<T> Triple<T> for [T; 3] {
    #[inline(always)]
    fn each<U>(self, mut map: impl FnMut(T) -> U) -> [U; 3] {
        let [a, b, c] = self;
        [map(a), map(b), map(c)]
    }
}

pub(crate) const AXES: [usize; 3] = [0, 1, 2];
