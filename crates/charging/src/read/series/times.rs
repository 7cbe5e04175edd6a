//! Which columns of a series hold its times, and what the times mark.

use std::cmp::Reverse;

use equipoise_tables::time::{DAY, HOUR, MINUTE, Millis};
use equipoise_tables::{
    Clock, DateOrder, Name, Picker, Row, Sheet, Stamp, TimeKind, is_number, zone,
};
use jiff::tz::TimeZone;

use super::labels::{DayColumns, is_hour, is_packed, known_stamps, stamps, step_of};
use super::names::{HOURS, MONTH_COLUMNS, TIMES, WEEKDAY_COLUMNS};
use super::numbering::{Numbering, counts_periods};
use crate::read::words::{self, DATES, ENDS, STARTS};

/// In prose, where `to` and `in` say nothing.
const SAYS_END: &str = "!end !ends !ending !ende !endet !fin !fine !fim !einde !eind !slut !slutt \
    !slutet !slutten !loppu !koniec !konec !preceding !vorangegangene";
const SAYS_END_OF_TIME: &str = "intervallende periodenende stundenende endzeitp eindtijd";
/// As in `end of`.
const OF: &str = "!of !des !der !de !du !d !van !av !af !del !della !dell !do !da !pa";
const SAYS_START: &str = "start begin debut anfang inicio inizio ^alku";
const SAYS_TIME: &str = "stamp stempel horodat timme minut okres =pas aika czas =ora";

pub(super) enum Layout {
    /// A time in each row, and perhaps an end.
    Stamps {
        time: usize,
        end: Option<usize>,
    },
    Numbered(Numbering),
    DayInEachRow(DayColumns),
}

pub(super) struct Times {
    pub(super) layout: Layout,
    /// Where the date stands apart from the time of day.
    pub(super) date: Option<usize>,
    /// The times say when each value ends, as a meter's do.
    pub(super) marks_ends: bool,
    /// 00:00 closes the day whose date it has.
    pub(super) midnight_is_late: bool,
    /// False for a daily profile.
    pub(super) dated: bool,
    pub(super) clock: Clock,
    pub(super) zone: Option<TimeZone>,
}

impl Times {
    pub(super) fn find(picker: &mut Picker, warnings: &mut Vec<String>) -> Result<Self, String> {
        let sheet = picker.sheet;
        if let Some(columns) = day_columns(sheet)? {
            let date = picker.pick("date", |at, name| {
                let kind = TimeKind::of(sheet, at).filter(|_| !columns.has(at))?;
                let may_count_days = names_a_time(name) || name.text().is_empty();
                let is_date = kind > TimeKind::Time || (kind == TimeKind::Count && may_count_days);
                is_date.then_some((!is_end(name), Reverse(at)))
            })?;
            let first = columns.periods[0].0;
            return Self::new(sheet, Layout::DayInEachRow(columns), first, date);
        }
        let (time, end, are_ends) = pick_times(picker)?;
        let has_dates =
            sheet.holds(time, |cell| stamps(cell).is_some_and(|(start, _)| start.has_date()));
        let date = picker.pick("date", |at, name| {
            let is_date = !has_dates && kind(sheet, at).is_some_and(|kind| kind != TimeKind::Time);
            is_date.then_some((!is_end(name), Reverse(at)))
        })?;
        if !has_dates && date.is_none() && picker.free().any(|at| sheet.names[at].has("!year")) {
            return Err(sheet.lacks("whole dates", "date"));
        }
        let may_count = end.is_none() && !holds_packed_times(sheet, time);
        if let Some(numbering) =
            may_count.then(|| Numbering::find(picker, time)).transpose()?.flatten()
        {
            return Self::new(sheet, Layout::Numbered(numbering), time, date);
        }
        let mut times = Self::new(sheet, Layout::Stamps { time, end }, time, date)?;
        times.dated |= has_dates;
        times.marks_ends = are_ends;
        if end.is_none() && !sheet.holds(time, |cell| stamps(cell).is_some_and(|s| s.1.is_some())) {
            times.settle_ends(sheet, time, warnings)?;
        }
        if times.marks_ends {
            picker.remark(time, "(when each value ends)");
        }
        Ok(times)
    }

    fn new(
        sheet: &Sheet,
        layout: Layout,
        time: usize,
        date: Option<usize>,
    ) -> Result<Self, String> {
        let name = &sheet.names[time];
        let zone = match &sheet.format.timezone {
            Some(zone) => Some(zone::of_flag(&format!("{}timezone", sheet.flag), zone)?),
            None => zone::in_header(name).or_else(|| zone::in_header(&sheet.names[date?])),
        };
        // The European market's time unit always has the day first.
        let customary = name.has("=mtu =cet =cest =eet").then_some(DateOrder::DayFirst);
        let clock = Clock::new(sheet, &[date.unwrap_or(time)], customary)?;
        let dated = date.is_some();
        Ok(Self { layout, date, marks_ends: false, midnight_is_late: false, dated, clock, zone })
    }

    /// Times are ends if the file says so, or if its days lack their start and have their end.
    fn settle_ends(
        &mut self,
        sheet: &Sheet,
        time: usize,
        warnings: &mut Vec<String>,
    ) -> Result<(), String> {
        let of_day = |row: Row| known_stamps(row.cell(time))?.0.time;
        let mut rows: Vec<_> = sheet.rows().filter_map(|row| Some((row, of_day(row)?))).collect();
        let has = |time_of_day: Millis| rows.iter().any(|row| row.1 == time_of_day);
        self.marks_ends |= !has(0) && has(DAY);
        let opens_at_midnight = rows.first().is_some_and(|first| first.1 % DAY == 0);
        if opens_at_midnight {
            rows.reverse();
        }
        let day = |row: Row| self.clock.date(&stamps(row.cell(self.date.unwrap_or(time)))?.0);
        let starts_late =
            matches!(rows[..], [(_, step), (_, next), ..] if next == 2 * step && step < HOUR);
        let mut whole_days = None;
        let mut midnight_is_late = false;
        if let [(_, step), (_, second), .., (before, late), (last, closing)] = rows[..] {
            let is_whole = second == 2 * step && late == DAY - step && closing % DAY == 0;
            whole_days = (is_whole && step <= HOUR).then_some(step);
            midnight_is_late = whole_days.is_some() && self.dated && day(before) == day(last);
        }
        let label = sheet.label(time);
        let as_ends = sheet.choice("end", time);
        let as_starts = sheet.choice("time", time);
        let line = sheet.preamble().find(|&row| says_ends(row)).map(|row| row.line);
        if sheet.stated("time")?.flatten().is_some() || sheet.names[time].has(SAYS_START) {
            warnings.extend(line.filter(|_| !self.marks_ends).map(|line| {
                format!("line {line} speaks of ends, but {label} is read as starts ({as_ends} reads ends)")
            }));
        } else if let Some(line) =
            line.filter(|_| opens_at_midnight && whole_days.is_none() && !self.marks_ends)
        {
            return Err(format!(
                "line {line} speaks of ends, but {label} begins at midnight, as starts do; settle \
                 it with {as_ends} or {as_starts}"
            ));
        } else if line.is_some() || self.marks_ends {
            self.marks_ends = true;
        } else if whole_days == Some(HOUR) {
            // So do the starts of a day in UTC on a clock that is an hour ahead.
            return Err(format!(
                "{label} runs from 01:00 to midnight; if each time ends its hour, say so with \
                 {as_ends}, and if it starts it, with {as_starts}"
            ));
        } else if whole_days.is_some() {
            self.marks_ends = true;
            warnings.push(format!(
                "{label} begins one step after midnight and stops at midnight, so each time is \
                 read as its value's end ({as_starts} reads starts)"
            ));
        } else if starts_late && !opens_at_midnight {
            warnings.push(format!(
                "{label} begins one step after midnight, as ends do, but each time is read as its \
                 value's start ({as_ends} reads ends)"
            ));
        }
        self.midnight_is_late = midnight_is_late && self.marks_ends;
        Ok(())
    }
}

/// Whether a line says so in words, and does not just tell when the data end.
fn says_ends(row: Row) -> bool {
    const MOST_WORDS: usize = 40;
    let all = row.cells().flat_map(|cell| cell.split([' ', '-', '_', '\'']));
    let words: Vec<_> = all.take(MOST_WORDS).map(words::name).collect();
    let is_time = |word: &Name| word.has(TIMES) || word.has(SAYS_TIME);
    let is_end_of_time = |at: usize| {
        let is_bound = words.get(at + 1).is_none_or(|next| next.has(OF) || is_time(next))
            || (at > 0 && is_time(&words[at - 1]));
        words[at].has(SAYS_END_OF_TIME) || (words[at].has(SAYS_END) && is_bound)
    };
    let has_a_time = words.iter().any(|word| {
        Stamp::parse(word.text()).is_some()
            || word.text().parse().is_ok_and(|year: u16| year > 1900)
    });
    (0..words.len()).any(is_end_of_time)
        && words.iter().any(is_time)
        && !words.iter().any(|word| word.has(SAYS_START))
        && !has_a_time
}

/// The column of times, that of their ends, and whether the times are ends themselves.
fn pick_times(picker: &mut Picker) -> Result<(usize, Option<usize>, bool), String> {
    let sheet = picker.sheet;
    let kinds: Vec<_> = (0..sheet.names.len()).map(|at| kind(sheet, at)).collect();
    let dates =
        kinds.iter().position(|&kind| matches!(kind, Some(TimeKind::Date | TimeKind::Count)));
    let has_times = kinds.iter().any(|&kind| matches!(kind, Some(TimeKind::Both | TimeKind::Time)));
    let counts =
        |at: usize| !has_times && !names_days(&sheet.names[at]) && counts_periods(sheet, at, dates);
    // Columns of the same kind usually tell the same time, so a tie goes to the first.
    let rank = |column: usize, name: &Name| {
        let completeness = match kinds[column] {
            Some(TimeKind::Both) => 3,
            Some(TimeKind::Time) => 2,
            Some(TimeKind::Count) => 1,
            Some(TimeKind::Date) => 0,
            None => counts(column).then_some(2)?,
        };
        let aside = name.has("updat creat publish modif");
        let is_named = kinds[column].is_some() || names_a_time(name);
        // `1-5` may be weekdays as well as hours.
        let is_plain = kinds[column] != Some(TimeKind::Time)
            || sheet.holds(column, |cell| cell.contains(':') || !cell.contains('-'));
        Some((!aside, completeness, name.has("utc gmt"), is_named, is_plain, Reverse(column)))
    };
    let best = |ends: bool| {
        let free = picker.free().filter(|&at| is_end(&sheet.names[at]) == ends);
        free.filter_map(|at| rank(at, &sheet.names[at])).map(|rank| rank.1).max()
    };
    let only_ends = best(true) > best(false) || sheet.stated("end")?.flatten().is_some();
    let start =
        picker.pick("time", |at, name| rank(at, name).filter(|_| !is_end(name) && !only_ends))?;
    let mut end = picker.pick("end", |at, name| {
        rank(at, name)
            .filter(|_| is_end(name) && start.is_none_or(|start| kinds[start] == kinds[at]))
    })?;
    let time = start.or_else(|| end.take()).ok_or_else(|| {
        format!("values are placed by time, but {}", sheet.lacks("times", "time"))
    })?;
    Ok((time, end, start.is_none()))
}

fn kind(sheet: &Sheet, column: usize) -> Option<TimeKind> {
    let name = &sheet.names[column];
    match TimeKind::of(sheet, column) {
        Some(TimeKind::Count) if !names_a_time(name) && !holds_unix_minutes(sheet, column) => None,
        // Such as the months 10-3.
        Some(TimeKind::Time) if names_days(name) && !sheet.holds(column, |c| c.contains(':')) => {
            None
        }
        None if name.has(TIMES) && holds_packed_times(sheet, column) => Some(TimeKind::Time),
        None if counts_hours(sheet, column) => Some(TimeKind::Time),
        kind => kind,
    }
}

/// Amounts are hardly ever so large, and all of them whole minutes too.
fn holds_unix_minutes(sheet: &Sheet, column: usize) -> bool {
    let is_minute = |cell| {
        Stamp::parse(cell)
            .is_some_and(|at| at.has_zone() && at.time.is_some_and(|t| t % MINUTE == 0))
    };
    let first = sheet.sample(column).next();
    sheet.sample(column).all(is_minute) && sheet.sample(column).any(|cell| Some(cell) != first)
}

/// Such as 0030. A leading zero tells them from amounts.
fn holds_packed_times(sheet: &Sheet, column: usize) -> bool {
    sheet.sample(column).all(is_packed) && sheet.sample(column).any(|cell| cell.starts_with('0'))
}

/// Numbers that go on past a day's hours count something else, such as rows.
fn counts_hours(sheet: &Sheet, column: usize) -> bool {
    sheet.names[column].has(HOURS)
        && sheet.holds(column, is_hour)
        && sheet.sample(column).all(|cell| is_hour(cell) || cell == "25" || !is_number(cell))
}

fn is_end(name: &Name) -> bool {
    (name.has(ENDS) || name.has("=he")) && !name.has(STARTS)
}

fn names_days(name: &Name) -> bool {
    name.has(WEEKDAY_COLUMNS) || name.has(MONTH_COLUMNS)
}

fn names_a_time(name: &Name) -> bool {
    [TIMES, DATES, STARTS, ENDS].iter().any(|patterns| name.has(patterns))
}

/// The columns of a day, unless the user named one for the values or the rows have times.
fn day_columns(sheet: &Sheet) -> Result<Option<DayColumns>, String> {
    if sheet.format.columns.contains_key("value") {
        return Ok(None);
    }
    let mut sets = DayColumns::among(sheet.names.iter().map(Name::text));
    sets.extend(unnamed_day(sheet));
    sets.retain(|set| set.periods.iter().any(|&(at, _)| sheet.holds(at, is_number)));
    // Columns for meters 1 to 24 have several rows for each day.
    let varies = |at: usize| {
        let mut times = sheet.sample(at).filter_map(|cell| stamps(cell)?.0.time);
        let first = times.next();
        times.any(|time| first.is_some_and(|first| (time - first).abs() % (DAY - HOUR) > HOUR))
    };
    let has_times = || {
        let is_time =
            |&at: &usize| matches!(TimeKind::of(sheet, at), Some(TimeKind::Both | TimeKind::Time));
        (0..sheet.names.len()).filter(is_time).any(varies)
    };
    let Some(set) = sets.pop().filter(|set| set.by_clock || !has_times()) else { return Ok(None) };
    let label = |set: &DayColumns| sheet.label(set.periods[0].0);
    if let Some(other) = sets.first() {
        let both = format!("{} and {}", label(other), label(&set));
        return Err(format!(
            "each row holds two days of values, from {both}; keep the columns of one"
        ));
    }
    if set.periods.windows(2).any(|pair| (pair[0].1 - pair[1].1) * set.step > HOUR) {
        return Err(format!(
            "each row holds a day from {} that runs past midnight, which leaves the dates open; \
             give each value a row with its date and time",
            label(&set)
        ));
    }
    Ok(Some(set))
}

/// With no header, a date that is followed by just as many numbers as a day has periods.
fn unnamed_day(sheet: &Sheet) -> Option<DayColumns> {
    if sheet.names.iter().any(|name| !name.text().is_empty()) {
        return None;
    }
    let width = sheet.names.len();
    let date = (0..width)
        .find(|&at| matches!(TimeKind::of(sheet, at), Some(TimeKind::Date | TimeKind::Count)))?;
    let numbers = (date + 1..width).take_while(|&at| sheet.holds(at, is_number));
    let periods: Vec<_> = numbers.zip(0..).collect();
    let count = periods.len() as Millis;
    let step = step_of(count).filter(|step| step * count == DAY)?;
    Some(DayColumns { step, periods, by_clock: false, marks_ends: false })
}
