//! Dates that are possible, and yet are not when a session took place.

use std::collections::BTreeSet;
use std::ops::Range;

use equipoise_tables::{Clock, Sheet, Stamp};
use jiff::civil::Date;

/// Clocks that were never set start in this year or an earlier one, and then run on.
const LAST_EPOCH_YEAR: i16 = 2001;
/// A log with a date from this year on has none from the epochs of clocks.
const RECENT_YEAR: i16 = 2005;
/// The stays of this many rows, from all over the file, are searched for a swap of day and month.
const SWAP_SAMPLE: usize = 2000;
/// The dates of a stay over a night or two are this many days apart.
const NIGHTS: Range<i64> = 1..3;
/// Those of hardly any stay are apart by more.
const STAY_DAYS: Range<i64> = 0..20;
/// One night that seems to last a month may be a long stay. This many different ones are not.
const FEWEST_SWAPPED_NIGHTS: usize = 2;

/// Dates that a system writes where it has none, such as 1970-01-01 and 2099-12-31.
pub(super) struct Placeholders {
    /// False for a simulation that counts its time from 1970.
    is_recent: bool,
}

impl Placeholders {
    pub(super) fn of(sheet: &Sheet, columns: &[usize], clock: &Clock) -> Self {
        let cells = columns.iter().flat_map(|&column| sheet.values(column));
        let mut dates = cells.filter_map(|cell| clock.date(&Stamp::parse(cell)?));
        Self { is_recent: dates.any(|date| date.year() >= RECENT_YEAR) }
    }

    pub(super) fn check(&self, arrival: Date, departure: Date) -> Result<(), String> {
        let is_new_year = |date: Date| matches!((date.month(), date.day()), (1, 1) | (12, 31));
        let is_epoch = |date: Date| self.is_recent && date.year() <= LAST_EPOCH_YEAR;
        let are_years_apart = departure.year() - arrival.year() > 1;
        for (what, date) in [("arrival", arrival), ("departure", departure)] {
            if is_epoch(date) || (are_years_apart && is_new_year(date)) {
                return Err(format!("no {what}, only the placeholder {date}"));
            }
        }
        Ok(())
    }
}

/// Whether nights seem to last a month, since a program took the days up to 12 for months.
pub(super) fn are_swapped(sheet: &Sheet, ends: [usize; 2], clock: &Clock) -> bool {
    let mut healed = BTreeSet::new();
    let mut broken = BTreeSet::new();
    let stride = sheet.rows().count().div_ceil(SWAP_SAMPLE);
    for row in sheet.rows().step_by(stride) {
        let stay = |clock: &Clock| {
            let [from, to] = ends.map(|column| clock.date(&Stamp::parse(row.cell(column))?));
            Some((from?, to?.duration_since(from?).as_hours() / 24))
        };
        let Some(((date, days), (_, swapped))) = stay(clock).zip(stay(&clock.swapped())) else {
            continue;
        };
        if NIGHTS.contains(&swapped) && !STAY_DAYS.contains(&days) {
            // No stay runs backward, so each that does is a sign of its own.
            healed.insert((date, (days < 0).then_some(row.line)));
        } else if NIGHTS.contains(&days) && !STAY_DAYS.contains(&swapped) {
            broken.insert(date);
        }
    }
    let dates: BTreeSet<_> = healed.iter().map(|night| night.0).collect();
    healed.len() >= FEWEST_SWAPPED_NIGHTS && dates.len() > 2 * broken.len()
}
