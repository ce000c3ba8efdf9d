//! Numbers as programs print them.

use crate::error::quoted;

const POWERS_OF_TEN: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// Adds the digits from `at` on to `value`, and returns where they end.
#[inline(always)]
pub(crate) fn digits(text: &[u8], mut at: usize, value: &mut u64) -> usize {
    while let Some(digit @ 0..10) = text.get(at).map(|byte| byte.wrapping_sub(b'0')) {
        *value = value.wrapping_mul(10).wrapping_add(digit.into());
        at += 1;
    }
    at
}

/// The number at the start of `text`, correctly rounded, and its length.
#[inline(always)]
pub(crate) fn prefix(text: &[u8]) -> Option<(f64, usize)> {
    let sign_len = usize::from(text.first() == Some(&b'-'));
    let mut mantissa = 0;
    let point = digits(text, sign_len, &mut mantissa);
    let (end, decimals) = match text.get(point) {
        Some(b'.') => {
            let end = digits(text, point + 1, &mut mantissa);
            (end, end - point - 1)
        }
        _ => (point, 0),
    };
    // Up to 15 digits and their power of ten are both exact, so one division rounds correctly.
    if (1..=15).contains(&(point - sign_len + decimals)) && text.get(end).is_none_or(|&byte| byte | 0x20 != b'e') {
        let magnitude = mantissa as i64 as f64 / POWERS_OF_TEN[decimals];
        return Some((f64::from_bits(magnitude.to_bits() | (sign_len as u64) << 63), end));
    }
    long_prefix(text)
}

#[inline(never)]
fn long_prefix(text: &[u8]) -> Option<(f64, usize)> {
    fast_float2::parse_partial(text).ok()
}

/// A whole word as a number, with Fortran's exponents, a typeset minus, and Microsoft's NaN and infinity.
#[inline]
pub(crate) fn parse(word: &[u8]) -> Option<f64> {
    match prefix(word) {
        Some((value, len)) if len == word.len() => Some(value),
        _ => parse_unusual(word),
    }
}

#[cold]
fn parse_unusual(word: &[u8]) -> Option<f64> {
    let word = str::from_utf8(word).ok()?.to_ascii_lowercase().replace('\u{2212}', "-");
    let unsigned = word.trim_start_matches(['-', '+']);
    if ["1.#qnan", "1.#snan", "1.#ind", "nan("].iter().any(|form| unsigned.starts_with(form)) {
        Some(f64::NAN)
    } else if unsigned.starts_with("1.#inf") {
        Some(if word.starts_with('-') { f64::NEG_INFINITY } else { f64::INFINITY })
    } else {
        word.replace('d', "e").parse().ok()
    }
}

/// For use where a comma cannot be a separator.
pub(crate) fn parse_with_decimal_comma(word: &[u8]) -> Option<f64> {
    let comma = memchr::memchr(b',', word).filter(|&at| word.get(at + 1).is_some_and(u8::is_ascii_digit))?;
    let mut buffer = [0; 64];
    let copy = buffer.get_mut(..word.len())?;
    copy.copy_from_slice(word);
    copy[comma] = b'.';
    parse(copy)
}

/// Why `word` is not a number.
pub(crate) fn complaint(word: &[u8]) -> String {
    let hint = match word.contains(&b',') {
        true => "; its comma could be a decimal comma or a separator, so write decimal points and separate by spaces",
        false => "",
    };
    format!("expected a number, found {}{hint}", quoted(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_path_agrees_with_the_standard_parser() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..50_000 {
            let value = random.i64(..) as f64 / 10f64.powi(round % 25);
            let precision = random.usize(..19);
            for text in [format!("{value:.precision$}"), format!("{value:.precision$e}")] {
                assert_eq!(parse(text.as_bytes()).map(f64::to_bits), text.parse().ok().map(f64::to_bits), "{text}");
            }
        }
    }

    #[test]
    fn other_spellings_are_read_and_doubtful_ones_are_not() {
        for (text, value) in [(".5", 0.5), ("+2.", 2.0), ("1.5D+02", 150.0), ("\u{2212}3", -3.0), ("1E-002", 0.01)] {
            assert_eq!(parse(text.as_bytes()), Some(value));
        }
        assert!(["-1.#IND00", "1.#QNAN0", "-nan(ind)", "NaN"].iter().all(|t| parse(t.as_bytes()).unwrap().is_nan()));
        assert!(["", "-", ".", "1.2.3", "1e", "12a", "1,5"].iter().all(|text| parse(text.as_bytes()).is_none()));
        assert_eq!(parse_with_decimal_comma(b"-1,25"), Some(-1.25));
        assert!(["1,2,3", "1,234.5", "1,"].iter().all(|text| parse_with_decimal_comma(text.as_bytes()).is_none()));
    }
}
