//! The `Range` header (RFC 9110, section 14).

use std::ops::Range;

/// The ranges that a header asks of a file, without those that lie past its end. `None` means that the header is to
/// be ignored: it is malformed, or in another unit, or asks for more bytes than the whole file has.
pub(super) fn parse(header: &str, length: u64) -> Option<Vec<Range<u64>>> {
    let (_, list) = header.split_once('=').filter(|(unit, _)| unit.eq_ignore_ascii_case("bytes"))?;
    let items = list.split(',').map(str::trim).filter(|item| !item.is_empty());
    let mut ranges = items.map(|item| parse_one(item, length)).collect::<Option<Vec<_>>>()?;
    if ranges.is_empty() {
        return None;
    }
    ranges.retain(|range| !range.is_empty());
    let total = ranges.iter().try_fold(0u64, |total, range| total.checked_add(range.end - range.start))?;
    (total <= length).then_some(ranges)
}

fn parse_one(item: &str, length: u64) -> Option<Range<u64>> {
    match item.split_once('-')? {
        ("", count) => Some(length.saturating_sub(number(count)?)..length),
        (first, "") => Some(number(first)?..length),
        (first, last) => {
            let first = number(first)?;
            let last = number(last)?;
            (first <= last).then(|| first..length.min(last.saturating_add(1)))
        }
    }
}

/// A number too large to hold is past the end of any file.
fn number(digits: &str) -> Option<u64> {
    (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())).then(|| digits.parse().unwrap_or(u64::MAX))
}
