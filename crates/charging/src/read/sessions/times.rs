//! When a session began and ended.

use equipoise_tables::time::{DAY, HOUR, Millis, Moment, clock_reading};
use equipoise_tables::wording::quoted;
use equipoise_tables::{
    Clock, Local, Name, Numbers, Picker, Quantity, Row, Sheet, Stamp, TimeKind, Unit, is_missing,
    is_number, zone,
};
use jiff::civil::{Date, Time, date};
use jiff::tz::TimeZone;

use super::names::{self, Side};
use crate::read::words::DATES;

/// The day of a timetable that has no dates.
const ANY_DAY: Date = date(2000, 1, 1);
/// A column of times beside the date, whose name says nothing, ranks below any that names its side.
const UNNAMED_RANK: i8 = -20;
/// If none of this many arrivals states a zone, the file is taken to state none.
const ZONE_SAMPLE: usize = 100;
/// A longer duration is cut to this, which outlasts any horizon and cannot overflow.
const LONGEST_STAY: Millis = 100_000 * DAY;

/// The columns of an arrival or a departure.
struct EndColumns {
    what: &'static str,
    date: Option<usize>,
    /// Where the time of day stands apart from the date.
    time: Option<usize>,
    zone_column: Option<usize>,
    /// For times that state none.
    zone: Option<TimeZone>,
}

enum Departure {
    At(EndColumns),
    After(Numbers),
}

pub(super) struct Times {
    arrival: EndColumns,
    departure: Departure,
    pub(super) clock: Clock,
}

/// One session's times.
pub(super) struct Stay {
    pub(super) arrival: Millis,
    pub(super) departure: Millis,
    /// How far the arrival's own clock is ahead of UTC.
    pub(super) offset: Millis,
    pub(super) doubt: Option<Doubt>,
}

/// Why a time could mean something else than it was taken for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    ClockChange,
    DateAlone,
}

impl Doubt {
    pub(super) fn resolution(self) -> &'static str {
        match self {
            Self::ClockChange => {
                "Times in an hour that a clock change repeats or skips are read by the clock \
                 before the change where they can be"
            }
            Self::DateAlone => "A date with no time is read as its 00:00",
        }
    }
}

impl EndColumns {
    fn find(picker: &mut Picker, side: Side, unnamed: Option<usize>) -> Result<Self, String> {
        let sheet = picker.sheet;
        let (what, time_role) = match side {
            Side::Arrival => ("arrival", "arrival_time"),
            Side::Departure => ("departure", "departure_time"),
        };
        let rank = |name: &Name| {
            names::side(name).and_then(|(found, rank)| (found == side).then_some(rank))
        };
        let kind = |column| TimeKind::of(sheet, column);
        let mut date = picker.pick(what, |column, name| {
            let rank = rank(name).or((unnamed == Some(column)).then_some(0))?;
            let kind = kind(column).filter(|&kind| kind != TimeKind::Time)?;
            Some((kind != TimeKind::Count, rank, kind))
        })?;
        let mut time = date.take_if(|column| kind(*column) == Some(TimeKind::Time));
        let whole = date.and_then(kind) == Some(TimeKind::Both);
        let declined = sheet.stated(what)? == Some(None);
        if time.is_none() && !declined {
            time = picker.pick(time_role, |column, name| {
                let beside = date.is_some_and(|date| date + 1 == column);
                let neutral = beside && names::side(name).is_none();
                let rank = rank(name).or(neutral.then_some(UNNAMED_RANK)).filter(|_| !whole)?;
                let plain = kind(column) == Some(TimeKind::Time);
                let loose = name.has("time hour zeit tid tijd heure hora")
                    && sheet.holds(column, |cell| Stamp::time_of_day(cell).is_some());
                (plain || loose).then_some((plain, beside, rank))
            })?;
        }
        if side == Side::Arrival && date.is_none() && time.is_some() {
            date = picker.pick("date", |column, name| {
                let dated = match kind(column)? {
                    TimeKind::Date | TimeKind::Both => true,
                    TimeKind::Count => name.has(DATES),
                    TimeKind::Time => false,
                };
                (dated && names::side(name).is_none()).then_some(name.has(DATES))
            })?;
        }
        let zone = match &sheet.format.timezone {
            Some(name) => Some(zone::of_flag("sessions-timezone", name)?),
            None => time.iter().chain(&date).find_map(|&at| zone::in_header(&sheet.names[at])),
        };
        Ok(Self { what, date, time, zone_column: None, zone })
    }

    fn columns(&self) -> impl Iterator<Item = usize> {
        self.date.into_iter().chain(self.time)
    }

    fn local<'a>(&self, row: Row<'a>, clock: &Clock, mut day: Date) -> Result<Local<'a>, String> {
        let what = self.what;
        let cell = |column: usize| match row.cell(column) {
            cell if is_missing(cell) => Err(format!("no {what}")),
            cell => Ok(cell),
        };
        let impossible =
            |cell: &str| format!("{what} {} is not a possible date and time", quoted(cell));
        let mut stamp = Stamp::default();
        if let Some(cell) = self.date.map(cell).transpose()? {
            stamp = Stamp::parse(cell).ok_or_else(|| impossible(cell))?;
            day = clock.date(&stamp).ok_or_else(|| impossible(cell))?;
        }
        if let Some(cell) = self.time.map(cell).transpose()? {
            stamp = Stamp::time_of_day(cell).ok_or_else(|| impossible(cell))?;
        }
        let zone = self.zone_column.filter(|_| self.zone.is_none()).map(|column| row.cell(column));
        Ok(clock.on(day, &stamp).or_in(zone.filter(|cell| !is_missing(cell))))
    }

    fn doubt(&self, row: Row, local: &Local, moment: Moment) -> Option<Doubt> {
        let is_midnight = local.at.time() == Time::midnight() && self.time.is_none();
        let written = self.date.filter(|_| is_midnight).and_then(|at| Stamp::parse(row.cell(at)));
        (written.filter(|stamp| stamp.time.is_none()).map(|_| Doubt::DateAlone))
            .or(moment.is_unsure().then_some(Doubt::ClockChange))
    }

    fn moment(&self, local: &Local, site: &TimeZone) -> Result<Moment, String> {
        local.moment(self.zone.as_ref().unwrap_or(site))
    }
}

impl Times {
    pub(super) fn find(picker: &mut Picker) -> Result<Self, String> {
        let sheet = picker.sheet;
        let [first, second] = unnamed_pair(picker);
        let mut arrival = EndColumns::find(picker, Side::Arrival, first)?;
        let mut departure = EndColumns::find(picker, Side::Departure, second)?;
        if arrival.columns().next().is_none() {
            return Err(sheet.lacks("the date and time of arrival", "arrival"));
        }
        if arrival.date.is_none() && departure.date.is_some() {
            return Err(sheet.lacks("the date of arrival", "date"));
        }
        let columns: Vec<_> = arrival.columns().chain(departure.columns()).collect();
        let timed = |cell| Stamp::parse(cell).is_none_or(|stamp| stamp.time.is_some());
        if !columns.iter().any(|&column| sheet.values(column).any(timed)) {
            return Err(sheet.lacks("the time of day of arrival", "arrival_time"));
        }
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
        let departure = match departure.columns().count() {
            0 => Departure::After(duration(picker)?),
            _ => Departure::At(departure),
        };
        Ok(Self { arrival, departure, clock: Clock::new(sheet, &columns, None)? })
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
                if end.date.is_none() && left.at < came.at {
                    left = left.next_day();
                }
                let moment = end.moment(&left, site)?;
                (moment.after(arrival - 1), end.doubt(row, &left, moment))
            }
            Departure::After(length) => {
                let hours = length.read(row).map_err(|cause| format!("duration {cause}"))?;
                let length = hours.ok_or("no duration")? * HOUR as f64;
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

/// Under names that say nothing, a file's only two columns of dates are its arrivals
/// and departures. If they stand the other way round, every row is refused.
fn unnamed_pair(picker: &Picker) -> [Option<usize>; 2] {
    let sheet = picker.sheet;
    let mut dated = picker.free().filter(|&at| TimeKind::of(sheet, at) >= Some(TimeKind::Date));
    match [dated.next(), dated.next(), dated.next()] {
        [Some(first), Some(second), None]
            if [first, second].iter().all(|&at| names::side(&sheet.names[at]).is_none()) =>
        {
            [Some(first), Some(second)]
        }
        _ => [None; 2],
    }
}

fn duration(picker: &mut Picker) -> Result<Numbers, String> {
    let sheet = picker.sheet;
    let on_a_clock = |column| sheet.holds(column, |cell| cell.contains(':'));
    let column = picker
        .pick("duration", |column, name| {
            names::duration(name).filter(|_| on_a_clock(column) || sheet.holds(column, is_number))
        })?
        .ok_or_else(|| sheet.lacks("the date and time of departure", "departure"))?;
    let of = [Quantity::Duration];
    let unit = (Unit::of_flag("duration-unit", sheet.format.duration_unit.as_deref(), &of)?)
        .or(on_a_clock(column).then_some(Unit::usual(Quantity::Duration)))
        .or_else(|| Numbers::written_unit(sheet, column, &of))
        .ok_or_else(|| {
            let label = sheet.label(column);
            format!("{label} states no unit; settle it with --duration-unit h, min or s")
        })?;
    picker.remark(column, &format!("in {}", unit.label));
    Numbers::new(sheet, column, unit, &[], unit.label == "hours")
}
