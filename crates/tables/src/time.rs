//! Arithmetic on moments and clocks. Nothing here reads a table.

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

/// A length of time in milliseconds, or a moment as the time since 1970 in UTC.
pub type Millis = i64;
/// Sixty seconds.
pub const MINUTE: Millis = 60_000;
/// Sixty minutes.
pub const HOUR: Millis = 60 * MINUTE;
/// Twenty-four hours, whatever the clocks do.
pub const DAY: Millis = 24 * HOUR;

/// When a clock showed some reading. The two times differ in the hour that autumn repeats.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    /// The first time.
    pub earlier: Millis,
    /// The last time.
    pub later: Millis,
    /// It falls in the hour that spring skips, and is read by the clock before the change.
    pub(crate) skipped: bool,
}

impl Moment {
    /// When a zone's clock shows `at`.
    pub fn of(at: DateTime, zone: &TimeZone) -> Self {
        let as_utc = clock_reading(at);
        let (first, second, skipped) = match zone.to_ambiguous_timestamp(at).offset() {
            AmbiguousOffset::Unambiguous { offset } => (offset, offset, false),
            AmbiguousOffset::Gap { before, .. } => (before, before, true),
            AmbiguousOffset::Fold { before, after } => (before, after, false),
        };
        let millis = |offset: Offset| as_utc - 1000 * i64::from(offset.seconds());
        Self { earlier: millis(first), later: millis(second), skipped }
    }

    /// Whether a clock change repeats or skips it.
    #[inline]
    pub fn is_unsure(self) -> bool {
        self.skipped || self.earlier != self.later
    }

    /// Of a repeated time, the first that comes after `start`.
    #[inline]
    pub fn after(self, start: Millis) -> Millis {
        if self.earlier > start { self.earlier } else { self.later }
    }
}

const EPOCH: DateTime = jiff::civil::datetime(1970, 1, 1, 0, 0, 0, 0);

/// What a clock shows, counted as if it ran on UTC. Every day then has 24 hours.
#[inline]
pub fn clock_reading(at: DateTime) -> Millis {
    at.duration_since(EPOCH).as_millis() as Millis
}

/// The reverse of [`clock_reading`].
pub fn civil(reading: Millis) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_millis(reading))
}

/// A moment as a timestamp. One outside the years ±9999, which no cell gives, becomes 1970.
#[inline]
pub fn timestamp(at: Millis) -> Timestamp {
    Timestamp::from_millisecond(at).unwrap_or_default()
}

/// How far a zone's clock is ahead of UTC at a moment.
pub fn offset_at(zone: &TimeZone, at: Millis) -> Millis {
    1000 * Millis::from(zone.to_offset(timestamp(at)).seconds())
}

/// A zone as messages name it.
pub fn zone_label(zone: &TimeZone) -> String {
    let offset = || Timestamp::UNIX_EPOCH.to_zoned(zone.clone()).strftime("UTC%:z").to_string();
    zone.iana_name().map_or_else(offset, str::to_owned)
}
