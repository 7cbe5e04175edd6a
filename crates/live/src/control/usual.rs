//! The cars that usually come, for which a tariff must leave room.

use std::ops::Range;

use equipoise_tables::time::{DAY, HOUR, offset_at};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::units::{Millis, hours, next_multiple};

/// What a day's sessions still count after the next day.
const FADING: f64 = 0.9;
/// After so many days it has seen enough.
const LEARNING_DAYS: f64 = 3.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Usual {
    /// How many days the sums are of.
    days: f64,
    /// By the hour of arrival, and then by the hours since: the sum of kW, with each need spread
    /// evenly over its stay. Empty until a session has ended.
    kw: Vec<[f32; 24]>,
}

fn hour_of_day(zone: &TimeZone, at: Millis) -> usize {
    ((at + offset_at(zone, at)).rem_euclid(DAY) / HOUR) as usize
}

impl Usual {
    pub(super) fn pass(&mut self, time: Range<Millis>) {
        let midnights = time.end.div_euclid(DAY) - time.start.div_euclid(DAY);
        // A longer gap was a pause or a change of the clock, and nothing was seen in it.
        if time.end - time.start > DAY {
            return;
        }
        self.days += hours(time.end - time.start) / 24.0;
        if midnights > 0 {
            self.days *= FADING;
            self.kw.iter_mut().flatten().for_each(|kw| *kw *= FADING as f32);
        }
    }

    pub(super) fn record(&mut self, zone: &TimeZone, stay: Range<Millis>, energy_kwh: f64) {
        let length = hours(stay.end - stay.start).max(1.0);
        self.kw.resize(24, [0.0; 24]);
        for (later, kw) in self.kw[hour_of_day(zone, stay.start)].iter_mut().enumerate() {
            *kw += (energy_kwh / length * (length - later as f64).clamp(0.0, 1.0)) as f32;
        }
    }

    /// From 1 at the start to 0 once it can be trusted.
    pub(super) fn ignorance(&self) -> f64 {
        (1.0 - self.days / LEARNING_DAYS).max(0.0)
    }

    /// The mean load at a moment of the cars that arrive after `now`.
    pub(super) fn kw(&self, zone: &TimeZone, now: Millis, at: Millis) -> f64 {
        let hour = hour_of_day(zone, at);
        let since = ((next_multiple(at, HOUR) - next_multiple(now, HOUR)) / HOUR).min(24) as usize;
        let of_arrivals = |ago: usize| Some(f64::from(self.kw.get((hour + 24 - ago) % 24)?[ago]));
        (0..since).filter_map(of_arrivals).sum::<f64>() / self.days.max(1.0)
    }
}
