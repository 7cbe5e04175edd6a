//! Places each value of a series in time.

use equipoise_tables::time::{DAY, HOUR, MINUTE, Millis, clock_reading};
use equipoise_tables::wording::quoted;
use equipoise_tables::{Local, Row, Sheet, Stamp, is_missing, is_number};
use jiff::civil::{Date, date};
use jiff::tz::TimeZone;

use super::calendar::Days;
use super::keys::Keys;
use super::labels::{known_stamps, stamps};
use super::names::SUMMARIES;
use super::periods::{Passes, Period, place_day};
use super::piece::{Part, Piece, Placed};
use super::times::{Layout, Times};
use super::values::{Field, Values};
use crate::read::words;

/// The day that a profile is put on, whose midnight is 0.
const ANY_DAY: Date = date(1970, 1, 1);
/// What a tariff has in place of a time on days with one price.
const ALL_DAY: &str =
    "!allday !all !any !anytime !24h ganztag toutelajournee heledag heledagen todoeldia";

struct Reader<'a> {
    sheet: &'a Sheet<'a>,
    times: &'a Times,
    keys: &'a Keys<'a>,
    values: &'a Values,
    zone: &'a TimeZone,
    /// The parts for each register of the rows.
    parts_per_register: usize,
    rows: Placed,
    passes: Passes,
    /// These wait until their whole day is known.
    counted: Vec<Period>,
}

pub(super) fn read(
    sheet: &Sheet,
    times: &Times,
    keys: &Keys,
    values: &Values,
    zone: &TimeZone,
) -> Result<Placed, String> {
    let added = values.fields.iter().filter(|field| !field.term.is_main);
    let own: Vec<_> = values.fields[..1].iter().chain(added).collect();
    let signs = keys.signs();
    let part = |field: &Field, sign: f64| Part {
        column: field.term.column,
        sign: sign * field.term.sign,
        quantity: field.numbers.unit.quantity,
        rests: field.term.rests
            || (signs.len() > 1 && !sheet.format.columns.contains_key("register")),
    };
    let parts = signs.iter().flat_map(|&sign| own.iter().map(move |field| (field, sign)));
    let parts: Vec<_> = parts.map(|(field, sign)| part(field, sign)).collect();
    if parts.len() > u16::MAX.into() {
        return Err(format!("past the limit of {} registers", u16::MAX));
    }
    let mut reader = Reader {
        sheet,
        times,
        keys,
        values,
        zone,
        parts_per_register: own.len(),
        rows: Placed { pieces: Vec::new(), parts, unread: Vec::new(), zoned: false },
        passes: Passes::default(),
        counted: Vec::new(),
    };
    reader.read_all();
    let mut rows = reader.rows;
    rows.unread.sort();
    rows.unread.dedup_by_key(|unread| unread.0);
    if !times.dated && !times.marks_ends {
        // A profile that closes with 24:00 repeats its first row.
        rows.pieces.retain(|piece| piece.start < DAY);
    }
    if rows.pieces.iter().all(|piece| piece.value.is_none()) {
        let first = rows.unread.first().map(|(line, cause)| format!("; line {line}: {cause}"));
        return Err(format!("no row has a time and a value{}", first.unwrap_or_default()));
    }
    Ok(rows)
}

impl<'a> Reader<'a> {
    fn read_all(&mut self) {
        let mut rows: Vec<_> = (0..).zip(self.sheet.rows()).collect();
        let order = |&(_, row): &(u32, Row<'a>)| match &self.times.layout {
            Layout::Stamps { time, end } => {
                Some(clock_reading(self.locals(row, *time, *end).ok()?.0.at))
            }
            Layout::Numbered(numbering) => {
                Some(midnight(self.day(row).ok()?) + numbering.period(row)?)
            }
            Layout::DayInEachRow(_) => Some(0),
        };
        // The order of the rows tells the two passes of a repeated hour apart.
        // The newest day may come first, and yet its hours in order.
        let mut times = rows.iter().filter_map(order);
        let first = times.next();
        let second = times.find(|&time| Some(time) != first);
        let last = rows.iter().rev().find_map(order);
        if self.times.dated && second < first && last < first {
            rows.reverse();
        }
        let mut leading = 0;
        for (index, row) in rows {
            let Err(cause) = self.read_row(index, row) else { continue };
            self.rows.unread.push((row.line, cause));
            let count = self.rows.pieces.last_mut().map_or(&mut leading, |last| &mut last.unplaced);
            *count = count.saturating_add(is_of_the_series(row, self.values).into());
        }
        if let Some(last) = self.rows.pieces.last_mut().filter(|_| !self.times.dated) {
            last.unplaced = last.unplaced.saturating_add(leading);
        }
        let (step, by_clock) = match &self.times.layout {
            Layout::Numbered(numbering) => (numbering.step, false),
            Layout::DayInEachRow(columns) => (columns.step, columns.by_clock),
            Layout::Stamps { .. } => return,
        };
        let mut counted = std::mem::take(&mut self.counted);
        let day = |entry: &Period| (entry.0, entry.2.part, entry.2.days);
        counted.sort_by_key(|entry| (day(entry), entry.1));
        for periods in counted.chunk_by(|a, b| day(a) == day(b)) {
            place_day(periods, step, by_clock, self.zone, &mut self.rows);
        }
    }

    /// Fails if the row has no place in time.
    fn read_row(&mut self, index: u32, row: Row<'a>) -> Result<(), String> {
        let shifted = self.sheet.check_width(row).err();
        let blame = |cause: String| shifted.clone().unwrap_or(cause);
        let days = self.keys.days(row).ok_or_else(|| blame("it names no days".to_owned()))?;
        let register =
            self.keys.register(row).ok_or_else(|| blame("it names no register".to_owned()))?;
        let mut blank = Piece {
            line: row.line,
            row: index,
            start: 0,
            end: 0,
            value: None,
            is_empty: false,
            part: (register * self.parts_per_register) as u16,
            days,
            unplaced: 0,
        };
        let mut period = None;
        let day = match &self.times.layout {
            Layout::Stamps { time, end } => {
                let (from, to) = self.locals(row, *time, *end).map_err(blame)?;
                self.rows.zoned |= from.has_zone();
                (blank.start, blank.end) = self.span(from, to, register).map_err(blame)?;
                let is_of_the_day_before =
                    self.times.marks_ends && clock_reading(from.at) % DAY == 0;
                if is_of_the_day_before {
                    from.at.date().yesterday().unwrap_or(ANY_DAY)
                } else {
                    from.at.date()
                }
            }
            Layout::Numbered(numbering) => {
                let unknown = || blame(impossible(row, numbering.column));
                period = Some(numbering.period(row).ok_or_else(unknown)?);
                self.day(row).map_err(blame)?
            }
            Layout::DayInEachRow(_) if !self.times.dated && is_summary(row) => {
                return Err("it sums up other rows".to_owned());
            }
            Layout::DayInEachRow(_) => self.day(row).map_err(blame)?,
        };
        let mut added = 0;
        for (at, Field { term, numbers }) in self.values.fields.iter().enumerate() {
            added += u16::from(!term.is_main);
            let mut piece =
                Piece { part: blank.part + if term.is_main { 0 } else { added }, ..blank };
            if !self.times.dated {
                piece.days = days.and(term.days);
            } else if term.days != Days::ALL && !term.days.contains(day) {
                continue;
            }
            match shifted.clone().map_or_else(|| numbers.read(row), Err) {
                Ok(Some(value)) => piece.value = Some(value),
                Ok(None) => piece.is_empty = ["", "-"].contains(&row.cell(term.column)),
                Err(cause) => self.rows.unread.push((row.line, cause)),
            }
            if let Layout::DayInEachRow(columns) = &self.times.layout {
                period = Some(columns.periods[at].1);
            }
            match period {
                Some(period) => self.counted.push((day, period, piece)),
                None => self.rows.pieces.push(piece),
            }
        }
        Ok(())
    }

    fn day(&self, row: Row) -> Result<Date, String> {
        let Some(at) = self.times.date else { return Ok(ANY_DAY) };
        let stamp = stamps(row.cell(at));
        stamp.and_then(|stamp| self.times.clock.date(&stamp.0)).ok_or_else(|| impossible(row, at))
    }

    /// A row's start, and its end if it states one.
    fn locals(
        &self,
        row: Row<'a>,
        time: usize,
        end: Option<usize>,
    ) -> Result<(Local<'a>, Option<Local<'a>>), String> {
        let clock = &self.times.clock;
        let is_all_day = |cell: &str| {
            self.keys.has_calendar() && (cell.is_empty() || words::name(cell).has(ALL_DAY))
        };
        let parse = |at: usize| {
            let whole_day = || is_all_day(row.cell(time)).then(|| stamps("00:00"))?;
            known_stamps(row.cell(at)).or_else(whole_day).ok_or_else(|| impossible(row, at))
        };
        let (from, mut to) = parse(time)?;
        let day = match self.times.date {
            None if self.times.dated => clock.date(&from).ok_or_else(|| impossible(row, time))?,
            _ => self.day(row)?,
        };
        if let Some(at) = end {
            to = Some(parse(at)?.0);
        }
        let mut start = clock.on(day, &from);
        if self.times.midnight_is_late && from.time == Some(0) {
            start = start.next_day();
        }
        let close = |to: Stamp<'a>| {
            if to.has_date() {
                return clock.local(&to);
            }
            let end = clock.on(day, &to);
            Some(if end.at > start.at { end } else { end.next_day() })
        };
        let unreadable = || impossible(row, end.unwrap_or(time));
        Ok((start, to.map(|to| close(to).ok_or_else(unreadable)).transpose()?))
    }

    /// A row with no end of its own ends where it starts, for now.
    fn span(
        &mut self,
        from: Local,
        to: Option<Local>,
        register: usize,
    ) -> Result<(Millis, Millis), String> {
        let moment = from.moment(self.zone)?;
        let start = self.passes.next(moment, register);
        let Some(to) = to else { return Ok((start, start)) };
        let on_the_clock = clock_reading(to.at) - clock_reading(from.at);
        let mut end = to.moment(self.zone)?.after(start);
        // Both passes of the repeated hour are written 02:00 - 03:00, and the skipped one may be too.
        let has_zones = from.has_zone() && to.has_zone();
        if moment.is_unsure() && !has_zones && (1..=HOUR).contains(&on_the_clock) {
            end = start + on_the_clock;
        }
        // An interval may close on its last minute or second, as in 00:00 - 00:59.
        if to.at.minute() % 15 == 14 && from.at.minute() % 15 == 0 {
            end += MINUTE - end.rem_euclid(MINUTE);
        }
        if end <= start {
            Err("it does not end after it starts".to_owned())
        } else {
            Ok((start, end))
        }
    }
}

fn midnight(day: Date) -> Millis {
    clock_reading(day.into())
}

fn impossible(row: Row, column: usize) -> String {
    format!("{} is not a possible time", quoted(row.cell(column)))
}

fn is_summary(row: Row) -> bool {
    row.cells().take(3).any(|cell| !is_missing(cell) && words::name(cell).has(SUMMARIES))
}

/// Whether a row with no readable time has a value that belongs somewhere.
fn is_of_the_series(row: Row, values: &Values) -> bool {
    values.fields.iter().any(|field| is_number(row.cell(field.term.column))) && !is_summary(row)
}
