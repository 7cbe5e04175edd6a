//! The stretch of time that is planned, cut into slots.

use std::ops::Range;
use std::time::{Duration, SystemTime};

use equipoise_core::MAX_DIMENSION;
use equipoise_tables::time::{HOUR, MINUTE, Millis, civil, offset_at};
use equipoise_tables::zone;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::{Error, Result};

/// A year and a day.
pub(crate) const MOST_HOURS: u64 = 8_784;

/// The stretch of time that is planned, cut into slots of equal length.
#[derive(Clone, Debug)]
pub struct Horizon {
    pub(crate) start: Millis,
    pub(crate) step: Millis,
    pub(crate) slots: usize,
    pub(crate) zone: TimeZone,
}

impl Horizon {
    /// `slots` steps of elapsed time from `start`. The answer gives its times in `zone`, a name
    /// such as `Europe/Oslo` or an offset. A step is a whole number of seconds. A horizon has at
    /// most 10,000 slots and 366 days.
    pub fn new(start: SystemTime, zone: &str, step: Duration, slots: usize) -> Result<Self> {
        if step.is_zero() || step.subsec_nanos() != 0 {
            return Err(Error::new(format!("a step must be whole seconds above 0, not {step:?}")));
        }
        if !(1..=MAX_DIMENSION).contains(&slots) {
            return Err(Error::new(format!(
                "a horizon has 1 to {MAX_DIMENSION} slots, not {slots}"
            )));
        }
        if step.saturating_mul(slots as u32) > Duration::from_hours(MOST_HOURS) {
            return Err(Error::new(format!("a horizon has at most {MOST_HOURS} hours")));
        }
        Ok(Self {
            start: millis(start).map_err(Error::new)?,
            step: step.as_millis() as Millis,
            slots,
            zone: zone::named(zone).ok_or_else(|| Error::new(format!("unknown zone {zone:?}")))?,
        })
    }

    pub(crate) fn span(&self) -> Range<Millis> {
        self.start..self.slot_start(self.slots)
    }

    pub(crate) fn slot_start(&self, slot: usize) -> Millis {
        self.start + slot as Millis * self.step
    }

    pub(crate) fn slot_hours(&self) -> f64 {
        self.step as f64 / HOUR as f64
    }

    /// The slots that a stretch inside the horizon touches, and the share of each that it covers.
    pub(crate) fn shares(&self, stretch: Range<Millis>) -> impl Iterator<Item = (usize, f64)> {
        let from = stretch.start - self.start;
        let to = stretch.end - self.start;
        let step = self.step;
        let slots = if from < to { from / step..(to + step - 1) / step } else { 0..0 };
        slots.map(move |slot| {
            let covered = to.min((slot + 1) * step) - from.max(slot * step);
            (slot as usize, covered as f64 / step as f64)
        })
    }

    /// What the site's clock shows at a moment.
    pub(crate) fn reading(&self, at: Millis) -> Millis {
        at + offset_at(&self.zone, at)
    }

    /// RFC 3339, with the site's offset.
    pub(crate) fn label(&self, at: Millis) -> String {
        let minutes = offset_at(&self.zone, at) / MINUTE;
        let sign = if minutes < 0 { '-' } else { '+' };
        let clock = civil(at + minutes * MINUTE).strftime("%Y-%m-%dT%H:%M:%S");
        format!("{clock}{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60)
    }

    pub(crate) fn describe(&self, stretch: &Range<Millis>) -> String {
        format!("{} to {}", self.label(stretch.start), self.label(stretch.end))
    }
}

pub(super) fn millis(at: SystemTime) -> Result<Millis, String> {
    let at = Timestamp::try_from(at).map_err(|_| "a time is outside the years -9999 to 9999")?;
    Ok(at.as_millisecond())
}
