//! When a session began and ended.

use equipoise_tables::time::{DAY, HOUR, MINUTE, Millis, clock_reading};
use equipoise_tables::{
    Clock, DateOrder, Name, Numbers, Picker, Quantity, Row, Sheet, Stamp, StatedUnit, TimeKind,
    Unit, hours_in, is_number, zone,
};
use jiff::civil::{Date, date};
use jiff::tz::TimeZone;

use super::dates::{self, Placeholders};
use super::end::{Doubt, EndColumns};
use super::hours::Notation;
use super::lacking;
use super::names::{self, Side};
use super::pair;

/// The day of a timetable that has no dates.
const ANY_DAY: Date = date(2000, 1, 1);
/// If none of this many arrivals states a zone, the file is taken to state none.
const ZONE_SAMPLE: usize = 100;
/// A longer duration is cut to this, which outlasts any horizon and cannot overflow.
const LONGEST_STAY: Millis = 100_000 * DAY;

enum Departure {
    At(EndColumns),
    /// A length, and what one of it stands for.
    After(Numbers, Millis),
}

pub(super) struct Times {
    arrival: EndColumns,
    departure: Departure,
    clock: Clock,
    placeholders: Placeholders,
}

/// One session's times.
pub(super) struct Stay {
    pub(super) arrival: Millis,
    pub(super) departure: Millis,
    /// How far the arrival's own clock is ahead of UTC.
    pub(super) offset: Millis,
    pub(super) doubt: Option<Doubt>,
}

impl Times {
    pub(super) fn find(picker: &mut Picker) -> Result<Self, String> {
        let sheet = picker.sheet;
        let period = period(picker)?;
        let pair = if period.is_none() { pair::by_values(picker)? } else { None };
        let mut end = |side, unnamed| match period {
            Some(column) => EndColumns::in_period(picker, side, column),
            None => EndColumns::find(picker, side, unnamed),
        };
        let mut arrival = end(Side::Arrival, pair.map(|pair| pair[0]))?;
        let mut departure = end(Side::Departure, pair.map(|pair| pair[1]))?;
        if arrival.columns().next().is_none() {
            return Err(lacking::arrival(picker));
        }
        if arrival.date.is_none() && departure.date.is_some() {
            return Err(sheet.lacks("the date of arrival", "date"));
        }
        let columns: Vec<_> = arrival.columns().chain(departure.columns()).collect();
        let timed = |cell| Stamp::parse(cell).is_none_or(|stamp| stamp.time.is_some());
        if !columns.iter().any(|&column| sheet.values(column).any(timed)) {
            return Err(lacking::times_of_day(picker));
        }
        lacking::check_time_of_day(picker, &arrival, &departure)?;
        let zones = |wanted: Side| {
            move |column: usize, name: &Name| {
                let fits = name.has("zone =tz") && names::side(name).is_none_or(|s| s.0 == wanted);
                (fits && sheet.holds(column, |cell| zone::named(cell).is_some())).then_some(0)
            }
        };
        arrival.zone_column = picker.pick("zone", zones(Side::Arrival))?;
        if arrival.zone_column.is_some() {
            let own = picker.pick("departure_zone", zones(Side::Departure))?;
            departure.zone_column = own.or(arrival.zone_column);
        }
        departure.zone = departure.zone.or(arrival.zone.clone());
        let times: Vec<_> = arrival.time.into_iter().chain(departure.time).collect();
        lacking::check_minutes(picker, &times)?;
        arrival.notation = Notation::of(sheet, &times)?;
        departure.notation = arrival.notation;
        let dated: Vec<_> = arrival.date.into_iter().chain(departure.date).collect();
        let departure = match departure.columns().count() {
            0 => duration(picker)?,
            _ => Departure::At(departure),
        };
        let mut clock = Clock::new(sheet, &dated, None)?;
        if let [from, to] = dated[..]
            && sheet.format.date_order != Some(DateOrder::YearFirst)
            && dates::are_swapped(sheet, [from, to], &clock)
        {
            clock = clock.swapped();
        }
        for (side, &column) in [Side::Arrival, Side::Departure].into_iter().zip(&dated) {
            pair::check_outermost(picker, side, column, &clock)?;
        }
        let placeholders = Placeholders::of(sheet, &dated, &clock);
        Ok(Self { arrival, departure, clock, placeholders })
    }

    /// Those that the stay is read from.
    pub(super) fn columns(&self) -> Vec<usize> {
        let departure = match &self.departure {
            Departure::At(end) => end.columns().collect(),
            Departure::After(length, _) => vec![length.column],
        };
        self.arrival.columns().chain(departure).collect()
    }

    /// What was settled, for the user.
    pub(super) fn facts(&self, sheet: &Sheet) -> Vec<String> {
        let lacks_century =
            |cell| Stamp::parse(cell).is_some_and(|stamp| stamp.lacks_century(cell));
        let is_short = self.arrival.date.is_some_and(|at| sheet.sample(at).any(lacks_century));
        let facts = [
            self.arrival.notation.describe(),
            is_short.then_some("years such as 0014 read as 2014"),
            (!self.has_dates()).then_some("no dates, so a timetable of any day"),
        ];
        self.clock
            .describe()
            .into_iter()
            .chain(facts.into_iter().flatten().map(str::to_owned))
            .collect()
    }

    pub(super) fn warning(&self) -> Option<String> {
        // Beside dates in another order, the flag would make those impossible.
        let remedy = match self.clock.describe() {
            Some(_) => "check them against the source",
            None => "--date-order year-first reads them as written",
        };
        self.clock.is_swapped().then(|| {
            format!(
                "A program seems to have swapped day and month wherever the day is up to 12, so \
                 such year-first dates are swapped back; {remedy}."
            )
        })
    }

    pub(super) fn has_dates(&self) -> bool {
        self.arrival.date.is_some()
    }

    /// Whether the arrivals say what zone they are in.
    pub(super) fn states_zone(&self, sheet: &Sheet) -> bool {
        let local = |row| self.arrival.local(row, &self.clock, ANY_DAY).ok();
        self.arrival.zone.is_some()
            || sheet.rows().filter_map(local).take(ZONE_SAMPLE).any(|local| local.has_zone())
    }

    /// Whether a column of zones stands beside times that have offsets, which overrule it.
    pub(super) fn overrules_zones(&self, sheet: &Sheet) -> bool {
        let has_offset = |cell| Stamp::parse(cell).is_some_and(|stamp| stamp.has_zone());
        self.arrival.zone_column.is_some()
            && !sheet.format.ignore_offsets
            && self.arrival.columns().any(|column| sheet.sample(column).any(has_offset))
    }

    /// The site's zone, if a column or the header tells it.
    pub(super) fn site_zone(&self, sheet: &Sheet) -> Option<TimeZone> {
        let Some(column) = self.arrival.zone_column else { return self.arrival.zone.clone() };
        let first = sheet.values(column).next()?;
        let mut others = sheet.values(column).filter(|&name| name != first).peekable();
        if others.peek().is_none() {
            return zone::named(first);
        }
        zone::region_using(first)
            .filter(|zone| others.all(|name| zone::region_using(name).as_ref() == Some(zone)))
    }

    pub(super) fn read(&self, row: Row, site: &TimeZone) -> Result<Stay, String> {
        let came = self.arrival.local(row, &self.clock, ANY_DAY)?;
        let start = self.arrival.moment(&came, site)?;
        let arrival = start.earlier;
        let (departure, doubt) = match &self.departure {
            Departure::At(end) => {
                let mut left = end.local(row, &self.clock, came.at.date())?;
                if left.at < came.at && !end.is_dated(row) {
                    left = left.next_day();
                }
                self.placeholders.check(came.at.date(), left.at.date())?;
                let moment = end.moment(&left, site)?;
                (moment.after(arrival - 1), end.doubt(row, &left, moment))
            }
            Departure::After(length, unit) => {
                self.placeholders.check(came.at.date(), came.at.date())?;
                let count = length.read(row).map_err(|cause| format!("duration {cause}"))?;
                let length = count.ok_or("no duration")? * *unit as f64;
                (arrival + length.round().clamp(-1.0, LONGEST_STAY as f64) as Millis, None)
            }
        };
        let offset = clock_reading(came.at) - arrival;
        let doubt = doubt.or(self.arrival.doubt(row, &came, start));
        match departure - arrival {
            ..0 => Err("it ends before it starts".to_owned()),
            0 => Err("it ends as it starts, so it has no length".to_owned()),
            _ => Ok(Stay { arrival, departure, offset, doubt }),
        }
    }
}

/// A column with both ends of each stay. It is sought only where no other could hold one.
fn period(picker: &mut Picker) -> Result<Option<usize>, String> {
    let sheet = picker.sheet;
    let is_end = |at: usize| {
        let name = &sheet.names[at];
        let is_named = names::side(name).is_some() && !names::is_amount(name);
        let is_timed = matches!(TimeKind::of(sheet, at), Some(TimeKind::Time | TimeKind::Both));
        (is_named || is_timed) && !pair::holds_periods(sheet, at)
    };
    let is_open = sheet.stated("arrival")?.is_none()
        && sheet.stated("arrival_time")?.is_none()
        && !picker.free().any(is_end);
    picker.pick("period", |column, _| (is_open && pair::holds_periods(sheet, column)).then_some(0))
}

fn duration(picker: &mut Picker) -> Result<Departure, String> {
    let sheet = picker.sheet;
    let has_parts = |at| sheet.holds(at, |cell| !is_number(cell) && hours_in(cell).is_some());
    let column = picker
        .pick("duration", |column, name| {
            let is_length = |cell: &str| cell.contains(':') || is_number(cell);
            names::duration(name).filter(|_| has_parts(column) || sheet.holds(column, is_length))
        })?
        .ok_or_else(|| lacking::departure(picker))?;
    lacking::check_idle_time(picker, column)?;
    let of = [Quantity::Duration];
    let is_on_a_clock = sheet.holds(column, |cell| cell.contains(':'));
    let in_hours = |is_so: bool| is_so.then_some(Unit::usual(Quantity::Duration));
    let written = StatedUnit::find(sheet, column, &of, "duration-unit")?;
    let unit = (Unit::of_flag("duration-unit", sheet.format.duration_unit.as_deref(), &of)?)
        .or(in_hours(is_on_a_clock))
        .or(written.map(|stated| stated.unit))
        .or(in_hours(has_parts(column)))
        .ok_or_else(|| {
            let label = sheet.label(column);
            format!("{label} states no unit; settle it with --duration-unit h, min or s")
        })?;
    let name = &sheet.names[column];
    let has_three_parts = |cell: &str| cell.matches(':').count() == 2;
    if name.has("ddhhmm") && sheet.holds(column, has_three_parts) {
        let label = sheet.label(column);
        return Err(format!("{label} may start with days or with hours; write it as 1d 2h 30m"));
    }
    let starts_with_minutes = is_on_a_clock
        && name.has("mmss minsec")
        && !name.has("hmmss hminsec hrminsec")
        && sheet.sample(column).all(|cell| cell.matches(':').count() < 2);
    let label = if starts_with_minutes { "minutes" } else { unit.label };
    picker.remark(column, &format!("in {label}"));
    let length = Numbers::new(sheet, column, unit, &[], unit.label == "hours")?;
    Ok(Departure::After(length, if starts_with_minutes { MINUTE } else { HOUR }))
}
