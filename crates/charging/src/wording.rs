//! Numbers in messages.

use equipoise_tables::time::{HOUR, MINUTE, Millis};

/// `1 row`, `2 rows`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// At most `places` decimals, with no trailing zeros.
pub fn decimals(value: f64, places: usize) -> String {
    let text = format!("{value:.places$}");
    let text = if places > 0 { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    if text == "-0" { "0" } else { text }.to_owned()
}

/// Six significant digits, but at least all of the whole number and at most four decimals.
pub fn amount(value: f64) -> String {
    decimals(value, (5.0 - value.abs().log10().floor()).clamp(0.0, 4.0) as usize)
}

/// Three significant digits of a number of any size.
pub(crate) fn significant(value: f64) -> String {
    let text = format!("{value:.2e}");
    match text.parse::<f64>() {
        Ok(rounded) if rounded == 0.0 || rounded.abs() >= 1e-6 => rounded.to_string(),
        _ => text,
    }
}

/// Such as `15 min` or `24 h`.
pub fn length_label(length: Millis) -> String {
    match length {
        ..MINUTE => format!("{} s", decimals(length as f64 / 1e3, 3)),
        MINUTE..HOUR => format!("{} min", decimals(length as f64 / MINUTE as f64, 2)),
        _ => format!("{} h", decimals(length as f64 / HOUR as f64, 2)),
    }
}

/// A limit rounded up to a watt, so that it is still enough when typed in again.
pub(crate) fn rounded_up(kw: f64) -> f64 {
    /// A limit that is this share above a whole watt is so by rounding.
    const ROUNDING: f64 = 1e-13;
    (kw * 1e3 * (1.0 - ROUNDING)).ceil() / 1e3
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_short_and_limits_round_up() {
        let shown = [27.337_41, 85_135.54, 1e7, 0.0, -1e-9].map(amount);
        assert_eq!(shown, ["27.3374", "85135.5", "10000000", "0", "0"]);
        assert_eq!([27.337_41, 5.000_000_000_000_01].map(rounded_up), [27.338, 5.0]);
    }
}
