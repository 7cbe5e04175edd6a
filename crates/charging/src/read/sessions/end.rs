//! One end of a stay: the columns of its date, its time and its zone.

use equipoise_tables::time::Moment;
use equipoise_tables::wording::quoted;
use equipoise_tables::{Clock, Local, Name, Picker, Row, Stamp, TimeKind, is_missing, zone};
use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;

use super::hours::{self, Notation};
use super::names::{self, Side};
use super::pair;
use crate::read::words::DATES;

/// A column of times beside the date, whose name says nothing, ranks below any that names its side.
const UNNAMED_RANK: i8 = -20;

/// The columns of an arrival or a departure.
pub(super) struct EndColumns {
    side: Side,
    pub(super) date: Option<usize>,
    /// Where the time of day stands apart from the date.
    pub(super) time: Option<usize>,
    /// Its last column holds both ends, as in `18:00 - 06:00`.
    is_period: bool,
    pub(super) notation: Notation,
    pub(super) zone_column: Option<usize>,
    /// For times that state none.
    pub(super) zone: Option<TimeZone>,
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
    pub(super) fn find(
        picker: &mut Picker,
        side: Side,
        unnamed: Option<usize>,
    ) -> Result<Self, String> {
        let sheet = picker.sheet;
        let what = side.role();
        let time_role = if side == Side::Arrival { "arrival_time" } else { "departure_time" };
        let rank = |name: &Name| {
            names::side(name).and_then(|(found, rank)| (found == side).then_some(rank))
        };
        let kind = |column| TimeKind::of(sheet, column);
        let mut date = picker.pick(what, |column, name| {
            let rank = rank(name).or((unnamed == Some(column)).then_some(0))?;
            let kind = kind(column).filter(|&kind| kind != TimeKind::Time)?;
            let is_counted = kind == TimeKind::Count;
            (!is_counted || !names::is_amount(name)).then_some((!is_counted, rank, kind))
        })?;
        if let Some(column) =
            unnamed.filter(|&at| date == Some(at) && rank(&sheet.names[at]).is_none())
        {
            picker.remark(column, "(by its values)");
        }
        let has_hours = |column| hours::fill(sheet, column, side);
        let is_clock = |column| sheet.holds(column, |cell| Stamp::time_of_day(cell).is_some());
        let mut time = date.take_if(|&mut column| match kind(column) {
            Some(kind) => kind == TimeKind::Time,
            None => has_hours(column) || is_clock(column),
        });
        let whole = date.and_then(kind) == Some(TimeKind::Both);
        let declined = sheet.stated(what)? == Some(None);
        if time.is_none() && !declined {
            let place = date.map(|date| pair::place_of_time(sheet, date));
            time = picker.pick(time_role, |column, name| {
                let beside = place == Some(column);
                let neutral = beside && names::side(name).is_none();
                let rank = rank(name).or(neutral.then_some(UNNAMED_RANK)).filter(|_| !whole)?;
                let plain = kind(column) == Some(TimeKind::Time);
                let loose = names::names_time(name) && (is_clock(column) || has_hours(column));
                let bare = rank > UNNAMED_RANK && names::may_be_hour(name) && has_hours(column);
                (plain || loose || bare).then_some((plain, loose, beside, rank))
            })?;
        }
        Self::new(picker, side, date, time)
    }

    /// One end of the stays that a column holds whole.
    pub(super) fn in_period(
        picker: &mut Picker,
        side: Side,
        column: usize,
    ) -> Result<Self, String> {
        let is_dated = TimeKind::of(picker.sheet, column) != Some(TimeKind::Time);
        let own = Some(column);
        let end = match is_dated {
            true => Self::new(picker, side, own, None)?,
            false => Self::new(picker, side, None, own)?,
        };
        Ok(Self { is_period: true, ..end })
    }

    fn new(
        picker: &mut Picker,
        side: Side,
        mut date: Option<usize>,
        time: Option<usize>,
    ) -> Result<Self, String> {
        let sheet = picker.sheet;
        if side == Side::Arrival && date.is_none() && time.is_some() {
            date = picker.pick("date", |column, name| {
                let dated = match TimeKind::of(sheet, column)? {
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
        let notation = Notation::Clock;
        Ok(Self { side, date, time, is_period: false, notation, zone_column: None, zone })
    }

    /// Its own half of a period.
    fn half<'a>(&self, cell: &'a str) -> Option<Stamp<'a>> {
        let (start, end) = Stamp::interval(cell)?;
        Some(if self.side == Side::Arrival { start } else { end })
    }

    /// Whether it has a date of its own in a row.
    pub(super) fn is_dated(&self, row: Row) -> bool {
        let is_dated = |at| self.half(row.cell(at)).is_some_and(|stamp| stamp.has_date());
        self.date.is_some_and(|column| !self.is_period || is_dated(column))
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = usize> {
        self.date.into_iter().chain(self.time)
    }

    pub(super) fn local<'a>(
        &self,
        row: Row<'a>,
        clock: &Clock,
        mut day: Date,
    ) -> Result<Local<'a>, String> {
        let what = self.side.role();
        let cell = |column: usize| match row.cell(column) {
            cell if is_missing(cell) => Err(format!("no {what}")),
            cell => Ok(cell),
        };
        let impossible =
            |cell: &str| format!("{what} {} is not a possible date and time", quoted(cell));
        let mut stamp = Stamp::default();
        if let Some(cell) = self.date.map(cell).transpose()? {
            let is_period = self.is_period && self.time.is_none();
            let read = if is_period { self.half(cell) } else { Stamp::parse(cell) };
            stamp = read.ok_or_else(|| impossible(cell))?;
            if self.side == Side::Arrival || self.is_dated(row) {
                day = clock.date(&stamp).ok_or_else(|| impossible(cell))?;
            }
        }
        if let Some(cell) = self.time.map(cell).transpose()? {
            let read =
                if self.is_period { self.half(cell) } else { self.notation.read(cell, self.side) };
            stamp = read.ok_or_else(|| impossible(cell))?;
        }
        let zone = self.zone_column.filter(|_| self.zone.is_none()).map(|column| row.cell(column));
        Ok(clock.on(day, &stamp).or_in(zone.filter(|cell| !is_missing(cell))))
    }

    pub(super) fn doubt(&self, row: Row, local: &Local, moment: Moment) -> Option<Doubt> {
        let is_midnight = local.at.time() == Time::midnight() && self.time.is_none();
        let written = self.date.filter(|_| is_midnight).and_then(|at| Stamp::parse(row.cell(at)));
        (written.filter(|stamp| stamp.time.is_none()).map(|_| Doubt::DateAlone))
            .or(moment.is_unsure().then_some(Doubt::ClockChange))
    }

    pub(super) fn moment(&self, local: &Local, site: &TimeZone) -> Result<Moment, String> {
        local.moment(self.zone.as_ref().unwrap_or(site))
    }
}
