//! Sorting that weighs little in WebAssembly, where each use of the standard sort adds kilobytes to the download.

use std::cmp::Ordering;

/// Sorts in place. Items that compare equal may end in any order.
pub(crate) fn sort_by<T>(items: &mut [T], order: impl Fn(&T, &T) -> Ordering) {
    if cfg!(target_family = "wasm") { heap_sort(items, order) } else { items.sort_unstable_by(order) }
}

fn heap_sort<T>(items: &mut [T], order: impl Fn(&T, &T) -> Ordering) {
    let count = items.len();
    // The first steps build the heap, and each of the rest moves its top behind it.
    for step in (0..count + count / 2).rev() {
        let (mut parent, end) = (step.saturating_sub(count), step.min(count));
        if step < count {
            items.swap(0, step);
        }
        while 2 * parent + 1 < end {
            let left = 2 * parent + 1;
            let child = left + usize::from(left + 1 < end && order(&items[left], &items[left + 1]).is_lt());
            if order(&items[parent], &items[child]).is_ge() {
                break;
            }
            items.swap(parent, child);
            parent = child;
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn heap_sort_agrees_with_the_standard_sort() {
        for count in 0..200u32 {
            let mut items: Vec<_> = (0..count).map(|item| (item + count).wrapping_mul(2_654_435_761) >> 25).collect();
            let mut expected = items.clone();
            expected.sort_unstable();
            super::heap_sort(&mut items, Ord::cmp);
            assert_eq!(items, expected);
        }
    }
}
