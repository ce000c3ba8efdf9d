//! Quantities as people type and read them.

use std::time::Duration;

use glam::DVec3;

/// Parses a size such as `512M`, `1.5G` or `2GiB`. Multiples are powers of 1024.
pub fn parse_bytes(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let number = lower.strip_suffix("ib").or_else(|| lower.strip_suffix('b')).unwrap_or(&lower);
    parse_scaled(number, 1024.0).map(|bytes| bytes as u64).ok_or("expected a size such as 512M or 2G".into())
}

/// Parses a count such as `100000`, `100_000`, `250k`, `1.5M` or `1e6`. Multiples are powers of 1000.
pub fn parse_count(text: &str) -> Result<u64, String> {
    parse_scaled(&text.trim().to_ascii_lowercase().replace('_', ""), 1000.0)
        .filter(|count| (count - count.round()).abs() < 1e-3)
        .map(|count| count.round() as u64)
        .ok_or("expected a whole number such as 250000, 250k or 1.5M".into())
}

fn parse_scaled(text: &str, base: f64) -> Option<f64> {
    let (number, power) = ['k', 'm', 'g', 't']
        .into_iter()
        .zip(1..)
        .find_map(|(suffix, power)| Some((text.strip_suffix(suffix)?, power)))
        .unwrap_or((text, 0));
    let value = number.trim_end().parse::<f64>().ok()? * base.powi(power);
    (0.0..=u64::MAX as f64).contains(&value).then_some(value)
}

/// Parses `N` finite numbers with commas between them, such as `X,Y,Z`.
pub fn parse_numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let numbers: Option<Vec<f64>> =
        text.split(',').map(|part| part.trim().parse().ok().filter(|number: &f64| number.is_finite())).collect();
    numbers.and_then(|list| list.try_into().ok()).ok_or(format!("expected {N} numbers with commas between them"))
}

/// Parses an axis such as `z` or `-y`, or a direction `X,Y,Z` of any length but zero.
pub fn parse_direction(text: &str) -> Result<[f64; 3], String> {
    let (sign, name) = text.strip_prefix('-').map_or((1.0, text.trim_start_matches('+')), |name| (-1.0, name));
    let axis = ["x", "y", "z"].iter().position(|axis| name.eq_ignore_ascii_case(axis));
    let direction = axis.map(|axis| (DVec3::AXES[axis] * sign).to_array()).or_else(|| parse_numbers(text).ok());
    let direction = direction.filter(|&direction| DVec3::from(direction).try_normalize().is_some());
    direction.ok_or("expected x, y, z, -x, -y, -z or a direction X,Y,Z".into())
}

/// Parses a finite number that is not negative.
pub fn parse_distance(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|number| (0.0..f64::INFINITY).contains(number))
        .ok_or("expected a number, 0 or more".into())
}

/// A count with commas between its thousands.
pub fn format_count(count: u64) -> String {
    let digits = count.to_string();
    let mut text = String::new();
    for (place, digit) in digits.chars().enumerate() {
        if place > 0 && (digits.len() - place).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// A number of patches, with the word.
pub fn format_patches(count: u64) -> String {
    format!("{} {}", format_count(count), if count == 1 { "patch" } else { "patches" })
}

/// A size in the largest binary unit that fits.
pub fn format_bytes(bytes: u64) -> String {
    match bytes.checked_ilog(1024).unwrap_or(0).min(4) {
        0 => format!("{bytes} bytes"),
        power => {
            let unit = ["KiB", "MiB", "GiB", "TiB"][power as usize - 1];
            format!("{:.1} {unit}", bytes as f64 / 1024f64.powi(power as i32))
        }
    }
}

/// A length to three significant figures.
pub fn format_length(length: f64) -> String {
    match length.abs() {
        0.0 => "0".into(),
        size if (1e-4..1e6).contains(&size) => format!("{length:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{length:.2e}"),
    }
}

/// A point as `X,Y,Z`, with enough decimals to show a distance of `precision`.
pub fn format_point(point: [f64; 3], precision: f64) -> String {
    let decimals = (-precision.log10()).ceil().clamp(0.0, 30.0) as usize;
    point.map(|coordinate| format!("{coordinate:.decimals$}")).join(",")
}

/// A time in milliseconds or seconds.
pub fn format_duration(duration: Duration) -> String {
    match duration.as_secs_f64() {
        seconds if seconds < 1.0 => format!("{:.0} ms", seconds * 1e3),
        seconds => format!("{seconds:.1} s"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_counts_take_suffixes() {
        assert_eq!(parse_bytes("2G"), Ok(2 << 30));
        assert_eq!(parse_bytes("1.5 MiB"), Ok(3 << 19));
        assert_eq!(parse_bytes("256mb"), Ok(256 << 20));
        assert_eq!(parse_count("1.1M"), Ok(1_100_000));
        assert_eq!(parse_count("1e6"), Ok(1_000_000));
        assert_eq!(parse_count("100_420"), Ok(100_420));
        for wrong in ["", "-1", "nan", "inf", "1.5", "2x", "1e30"] {
            assert!(parse_count(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn lists_need_the_right_number_of_finite_values() {
        assert_eq!(parse_numbers("-1, 2,3e2"), Ok([-1.0, 2.0, 300.0]));
        for wrong in ["1,2", "1,2,3,4", "1,2,nan", "1,,3"] {
            assert!(parse_numbers::<3>(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn figures_are_short() {
        assert_eq!(format_count(1_234_567), "1,234,567");
        assert_eq!(format_count(123), "123");
        assert_eq!(format_bytes(3 << 19), "1.5 MiB");
        assert_eq!(format_length(0.001_234_5), "0.00123");
        assert_eq!(format_length(1234.5678), "1235");
        assert_eq!(format_length(1.2345e-7), "1.23e-7");
    }
}
