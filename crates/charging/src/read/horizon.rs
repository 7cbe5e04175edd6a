//! Settles the window of arrivals and reads the series. Each bears on the other: the series may
//! choose the start, and the start may choose the zone that they are read in.

use std::cmp::Ordering;

use equipoise_tables::Local;
use equipoise_tables::time::{HOUR, Millis, clock_reading, zone_label};
use jiff::tz::{Offset, TimeZone};

use super::options::{Extent, Options, Timing};
use super::series::{Kind, Series};
use super::sessions::{Log, SiteZone};
use super::start::StartChooser;
use crate::plan::Horizon;
use crate::wording::{count, length_label};
use crate::{Error, Result};

/// Of a whole log: 57 years of quarters of an hour.
const MOST_SLOTS: usize = 2_000_000;

/// The window of arrivals, and the series as they read in its zone.
pub(super) struct Surroundings<'a> {
    pub(super) window: Horizon,
    /// Why it starts there, if the user left that open.
    reason: String,
    pub(super) base_load: Option<Series<'a>>,
    pub(super) prices: Option<Series<'a>>,
}

impl<'a> Surroundings<'a> {
    pub(super) fn new(
        log: &Log,
        timing: &Timing,
        options: &'a Options,
        extent: Extent,
    ) -> Result<Self> {
        let Timing { step, slots, .. } = *timing;
        let read_series = |zone: &TimeZone| {
            let read = |source, kind| Series::read(source, kind, &log.zone, zone);
            let base_load =
                options.base_load.as_ref().map(|source| read(source, Kind::Load)).transpose()?;
            let prices =
                options.prices.as_ref().map(|source| read(source, Kind::Prices)).transpose()?;
            Ok::<_, Error>((base_load, prices))
        };
        let mut zone = zone_near(log, timing.start.map(|start| clock_reading(start.at)));
        let (mut base_load, mut prices) = read_series(&zone)?;
        let (start, reason) = match timing.start {
            Some(start) => (stated_start(start, &zone).map_err(Error::new)?, String::new()),
            None if extent == Extent::WholeLog => {
                let first = log.records.iter().min_by_key(|record| record.arrival);
                let hour =
                    first.map_or(0, |first| first.arrival - first.reading().rem_euclid(HOUR));
                (hour, " (the first arrival's hour; --start chooses another)".to_owned())
            }
            None => {
                let chooser = StartChooser {
                    records: &log.records,
                    zone: &zone,
                    length: step * slots as Millis,
                    covered: (base_load.iter().chain(&prices).filter_map(Series::coverage))
                        .reduce(|a, b| a.start.max(b.start)..a.end.min(b.end)),
                    folded: log.is_folded(options),
                };
                let (start, reason) = chooser.choose();
                let zone_at_start = zone_near(log, Some(start));
                if zone_at_start != zone {
                    zone = zone_at_start;
                    (base_load, prices) = read_series(&zone)?;
                }
                (start, format!(" ({reason}; --start chooses another)"))
            }
        };
        let slots = match extent {
            Extent::Stated => slots,
            Extent::WholeLog => slots_to_last_arrival(log, start, step).map_err(Error::new)?,
        };
        Ok(Self { window: Horizon { start, step, slots, zone }, reason, base_load, prices })
    }

    pub(super) fn series(&self) -> impl Iterator<Item = &Series<'a>> {
        self.base_load.iter().chain(&self.prices)
    }

    /// What was settled, for the user. `horizon` is the window with its final end.
    pub(super) fn describe(
        &self,
        horizon: &Horizon,
        site: &SiteZone,
        options: &Options,
    ) -> Vec<String> {
        let slots = count(horizon.slots, "slot");
        let step = length_label(horizon.step);
        let start = horizon.label(horizon.start);
        let folded = if options.fold_days { ", with every day folded into the first" } else { "" };
        let source = match site {
            _ if options.timezone.is_some() => "",
            SiteZone::Known(_) | SiteZone::Offsets => {
                ", as the times state (--timezone names another)"
            }
            SiteZone::Unknown => ", since none is stated (--timezone names one)",
        };
        let mut notes = vec![
            format!("Zone: {}{source}", zone_label(&horizon.zone)),
            format!("Horizon: {slots} of {step} from {start}{}{folded}", self.reason),
        ];
        let window = length_label(self.window.span().end - self.window.start);
        let end = horizon.label(horizon.span().end);
        match horizon.slots.cmp(&self.window.slots) {
            Ordering::Greater => notes.push(format!(
                "Arrivals of the first {window} take part, and the plan runs on for them to {end}"
            )),
            Ordering::Less => {
                notes.push(format!("The plan ends with the series at {end}, when all have left"));
            }
            Ordering::Equal => {}
        }
        notes
    }
}

fn slots_to_last_arrival(log: &Log, start: Millis, step: Millis) -> Result<usize, String> {
    let last = log.records.iter().map(|record| record.arrival).max().unwrap_or(start);
    let slots = ((last - start).max(0) / step) as usize + 1;
    (slots <= MOST_SLOTS).then_some(slots).ok_or_else(|| {
        format!(
            "the arrivals span {slots} steps, and the limit is {MOST_SLOTS}; check the log's first \
             and last dates, or give --start, --hours or a longer --step"
        )
    })
}

/// The site's zone. A file that has only offsets gives that of the arrival nearest to `reading`.
fn zone_near(log: &Log, reading: Option<Millis>) -> TimeZone {
    if let SiteZone::Known(zone) = &log.zone {
        return zone.clone();
    }
    let distance = |at: Millis| reading.map(|reading| at.abs_diff(reading));
    let nearest = log.records.iter().min_by_key(|record| distance(record.reading()));
    let seconds = nearest.map_or(0, |record| record.offset / 1000);
    Offset::from_seconds(seconds as i32).map_or(TimeZone::UTC, TimeZone::fixed)
}

fn stated_start(start: Local, zone: &TimeZone) -> Result<Millis, String> {
    let moment = start.moment(zone).map_err(|cause| format!("--start: {cause}"))?;
    // Some zones change their clocks at midnight, and a day must still be able to start.
    if moment.is_unsure() && start.at.time() != jiff::civil::Time::midnight() {
        return Err(format!(
            "--start: a clock change in {} repeats or skips {}; add its offset, such as +01:00",
            zone_label(zone),
            start.at
        ));
    }
    Ok(moment.earlier)
}
