//! Times and currents.

pub use equipoise_tables::time::Millis;
use equipoise_tables::time::{HOUR, timestamp};

/// A current in tenths of an ampere. Whole numbers add up exactly, so no rounding can pass a limit.
pub(crate) type Tenths = i64;

/// Keeps a current such as 6.3, which a float holds only nearly, at its own tenth.
const SLACK: f64 = 1e-9;

pub(crate) fn tenths_below(amps: f64) -> Tenths {
    (amps * 10.0 + SLACK).floor() as Tenths
}

pub(crate) fn tenths_above(amps: f64) -> Tenths {
    (amps * 10.0 - SLACK).ceil() as Tenths
}

pub(crate) fn amps(tenths: Tenths) -> f64 {
    tenths as f64 / 10.0
}

pub(crate) fn hours(length: Millis) -> f64 {
    length as f64 / HOUR as f64
}

/// The first multiple of `step` after a moment.
pub(crate) fn next_multiple(at: Millis, step: Millis) -> Millis {
    (at.div_euclid(step) + 1) * step
}

/// A moment in RFC 3339.
pub fn stamp(at: Millis) -> String {
    timestamp(at).to_string()
}
