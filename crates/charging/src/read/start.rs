//! The start of a horizon that the user left open.

use std::cmp::Reverse;
use std::ops::Range;

use equipoise_tables::time::{DAY, HOUR, Millis, Moment, civil, offset_at};
use jiff::tz::TimeZone;

use super::sessions::Record;

const FIRST_ARRIVAL: &str = "the hour of the first arrival";

/// Chooses among the starts whose horizon the series cover, if there are any.
pub(super) struct StartChooser<'a> {
    pub(super) records: &'a [Record<'a>],
    pub(super) zone: &'a TimeZone,
    pub(super) length: Millis,
    pub(super) covered: Option<Range<Millis>>,
    pub(super) folded: bool,
}

impl StartChooser<'_> {
    /// The start, and why it was chosen.
    pub(super) fn choose(&self) -> (Millis, &'static str) {
        let mut arrivals: Vec<_> = self.records.iter().map(|record| record.arrival).collect();
        arrivals.sort_unstable();
        let first = arrivals[0];
        let last = arrivals[arrivals.len() - 1];
        let reading = |at: Millis| at + offset_at(self.zone, at);
        let on_the_hour = first - reading(first).rem_euclid(HOUR);
        let last_departure =
            self.records.iter().map(|record| record.departure).max().unwrap_or(last);
        let holds =
            |until: Millis| until <= on_the_hour + self.length && self.is_covered(on_the_hour);
        if holds(last_departure) || (holds(last + 1) && !self.folded) {
            return (on_the_hour, FIRST_ARRIVAL);
        }

        let quiet = self.quiet_hour() * HOUR;
        let day_of = |at: Millis| (reading(at) - quiet).div_euclid(DAY);
        let start_of = |day: Millis| Moment::of(civil(day * DAY + quiet), self.zone).earlier;
        let mut days: Vec<_> = arrivals.iter().map(|&at| day_of(at)).collect();
        days.dedup();
        let mut starts: Vec<_> = days.into_iter().map(start_of).collect();
        if let Some(covered) = &self.covered {
            // The series may allow no other start than their own.
            starts.extend([start_of(day_of(covered.start - 1) + 1), covered.start]);
        }
        let merit = |&(index, &start): &(usize, &Millis)| {
            let before = |at: Millis| arrivals.partition_point(|&arrival| arrival < at);
            let arriving = before(start + self.length) - before(start);
            let usable = self.is_covered(start) && (self.folded || arriving > 0);
            (usable, reading(start).rem_euclid(DAY) == quiet, arriving, Reverse(index))
        };
        let start = starts.iter().enumerate().max_by_key(merit).map_or(first, |best| *best.1);
        let fits = last < on_the_hour + self.length;
        if self.covered.is_some() && self.is_covered(start) {
            (start, "the busiest day that the series cover")
        } else if self.covered.is_some() && fits && self.covers(on_the_hour..last_departure) {
            (on_the_hour, FIRST_ARRIVAL)
        } else {
            (start, "the busiest day, from the hour when the fewest are plugged in")
        }
    }

    fn is_covered(&self, start: Millis) -> bool {
        self.covers(start..start + self.length)
    }

    fn covers(&self, stretch: Range<Millis>) -> bool {
        (self.covered.as_ref())
            .is_none_or(|span| span.start <= stretch.start && stretch.end <= span.end)
    }

    /// The hour of the day that cuts the fewest sessions in two, and of those the one with the
    /// most arrivals in the horizon that follows.
    fn quiet_hour(&self) -> Millis {
        let mut cut = [0_usize; 24];
        let mut arriving = [0_usize; 24];
        for record in self.records {
            let first = record.reading().div_euclid(HOUR);
            let last = (record.departure + record.offset - 1).div_euclid(HOUR);
            arriving[first.rem_euclid(24) as usize] += 1;
            (first + 1..=last).take(24).for_each(|hour| cut[hour.rem_euclid(24) as usize] += 1);
        }
        let hours = ((self.length + HOUR - 1) / HOUR).min(24) as usize;
        let inside = |hour: usize| (hour..hour + hours).map(|at| arriving[at % 24]).sum::<usize>();
        let whole = |hour: usize| inside(hour) as isize - cut[(hour + hours) % 24] as isize;
        let best = (0..24).max_by_key(|&hour| (whole(hour), Reverse(hour.abs_diff(12))));
        best.unwrap_or(12) as Millis
    }
}
