//! The message for a file with no arrival or no departure, with the remedy that its values suggest.

use equipoise_tables::wording::quoted;
use equipoise_tables::{Picker, Quantity, Stamp, TimeKind, Unit, hours_in, is_number};

use super::end::EndColumns;
use super::hours;
use super::names::{self, Side};
use super::pair::holds_periods;

/// Whether a text has a year and more numbers, as a date in any form does.
pub(super) fn has_year(cell: &str) -> bool {
    let numbers = || cell.split(|sign: char| !sign.is_ascii_digit()).filter(|n| !n.is_empty());
    !is_number(cell)
        && numbers().any(|number| number.len() == 4 && number.starts_with("20"))
        && numbers().any(|number| number.len() <= 2)
}

/// Two times of day under unknown names could be an arrival with its departure or its duration.
pub(super) fn arrival(picker: &Picker) -> String {
    let sheet = picker.sheet;
    let moment = picker.free().find(|&at| TimeKind::of(sheet, at) == Some(TimeKind::Both));
    let has_hours = |&at: &usize| {
        !names::is_amount(&sheet.names[at])
            && names::id(&sheet.names[at]).is_none()
            && hours::fill(sheet, at, Side::Departure)
    };
    let mut times: Vec<_> = clocks(picker).collect();
    if times.is_empty() && moment.is_none() {
        times.extend(picker.free().filter(has_hours));
    }
    let lacks = sheet.lacks("the date and time of arrival", "arrival");
    let has_both = times.len() >= 2 && picker.free().any(|at| holds_periods(sheet, at));
    match (unreadable(picker).filter(|_| !has_both), &times[..], moment) {
        (Some(message), ..) => message,
        (_, &[first, second, ..], _) if names::duration(&sheet.names[second]).is_some() => {
            format!("{lacks}, such as {}", sheet.choice("arrival", first))
        }
        (_, &[first, second, ..], _) => format!(
            "{} and {} hold times, but their names do not tell which; if they are the stay, say so \
             with {} {} (or name a duration with --column duration=NAME)",
            sheet.label(first),
            sheet.label(second),
            sheet.choice("arrival", first),
            sheet.choice("departure", second)
        ),
        (.., Some(column)) => format!("{lacks}, such as {}", sheet.choice("arrival", column)),
        _ => lacks,
    }
}

pub(super) fn departure(picker: &Picker) -> String {
    let sheet = picker.sheet;
    let is_length = |&at: &usize| {
        let has_unit = Unit::of(&sheet.names[at], Quantity::Duration).is_some();
        sheet.holds(at, |cell| hours_in(cell).is_some() || (has_unit && is_number(cell)))
            || TimeKind::of(sheet, at) == Some(TimeKind::Time)
    };
    let lacks = sheet.lacks("the date and time of departure", "departure");
    unreadable(picker).unwrap_or_else(|| match picker.free().find(is_length) {
        Some(column) => format!(
            "{lacks}; if {} is how long each stayed, give {}",
            sheet.label(column),
            sheet.choice("duration", column)
        ),
        None => lacks,
    })
}

pub(super) fn times_of_day(picker: &Picker) -> String {
    let sheet = picker.sheet;
    let lacks = sheet.lacks("the time of day of arrival", "arrival_time");
    match clocks(picker).collect::<Vec<_>>()[..] {
        [first, second, ..] => format!(
            "{lacks}, such as {} {}",
            sheet.choice("arrival_time", first),
            sheet.choice("departure_time", second)
        ),
        _ => lacks,
    }
}

/// Refuses to put one end at midnight, if the other has a time of day and a column of them is left.
pub(super) fn check_time_of_day(
    picker: &Picker,
    arrival: &EndColumns,
    departure: &EndColumns,
) -> Result<(), String> {
    let sheet = picker.sheet;
    let (role, date) = match (arrival.time, departure.time) {
        (None, Some(_)) => ("arrival_time", arrival.date),
        (Some(_), None) => ("departure_time", departure.date),
        _ => return Ok(()),
    };
    let date = date.filter(|&at| TimeKind::of(sheet, at) == Some(TimeKind::Date));
    match date.zip(clocks(picker).next()) {
        Some((date, time)) if sheet.stated(role)?.is_none() => Err(format!(
            "{} has no time of day; if {} holds it, say so with {} (or {role}=none for midnight)",
            sheet.label(date),
            sheet.label(time),
            sheet.choice(role, time)
        )),
        _ => Ok(()),
    }
}

/// Refuses the length of the charging as that of the stay, if the rest of it stands in another column.
pub(super) fn check_idle_time(picker: &Picker, duration: usize) -> Result<(), String> {
    let sheet = picker.sheet;
    let is_part =
        names::is_of_charging(&sheet.names[duration]) && sheet.stated("duration")?.is_none();
    let is_idle = |&at: &usize| {
        let is_above_zero = |cell: &str| cell.contains(|digit| ('1'..='9').contains(&digit));
        let name = &sheet.names[at];
        name.has("^idle") && !name.has("fee cost") && sheet.values(at).any(is_above_zero)
    };
    let Some(idle) = picker.free().find(is_idle).filter(|_| is_part) else { return Ok(()) };
    Err(format!(
        "{} seem to be parts of the stay; add a column with their sum, or leave the second out with {}",
        sheet.labels([duration, idle]),
        sheet.choice("duration", duration)
    ))
}

/// Refuses whole hours whose minutes stand in the next column.
pub(super) fn check_minutes(picker: &Picker, times: &[usize]) -> Result<(), String> {
    let sheet = picker.sheet;
    let is_minute = |cell: &str| cell.parse::<u8>().is_ok_and(|minute| minute < 60);
    let completes = |hours: usize, minutes: usize| {
        let name = &sheet.names[minutes];
        let is_named = name.has("^minut") || (name.has("=min") && names::side(name).is_some());
        is_named && [hours, minutes].iter().all(|&at| sheet.sample(at).all(is_minute))
    };
    let mut beside = picker.free().filter(|&at| times.iter().any(|&hours| hours + 1 == at));
    let Some(minutes) = beside.find(|&at| completes(at - 1, at)) else { return Ok(()) };
    let both = sheet.labels([minutes - 1, minutes]);
    Err(format!("{both} seem to be the hour and the minute of one time; write it as 18:30"))
}

/// The columns with no role that hold times of day.
fn clocks(picker: &Picker) -> impl Iterator<Item = usize> {
    let sheet = picker.sheet;
    let is_clock = |&at: &usize| {
        let is_one_time = |cell: &str| Stamp::parse(cell).is_some();
        TimeKind::of(sheet, at) == Some(TimeKind::Time) && sheet.holds(at, is_one_time)
    };
    picker.free().filter(is_clock)
}

/// The message for a column of times that it would not help to name as one end.
fn unreadable(picker: &Picker) -> Option<String> {
    let sheet = picker.sheet;
    if let Some(column) = picker.free().find(|&at| holds_periods(sheet, at)) {
        let label = sheet.label(column);
        let choice = sheet.choice("period", column);
        return Some(format!("{label} holds periods; if they are the stays, say so with {choice}"));
    }
    let is_unread =
        |cell: &str| has_year(cell) && cell.contains(':') && Stamp::parse(cell).is_none();
    let column = picker.free().find(|&at| sheet.holds(at, is_unread))?;
    Some(format!(
        "{} seems to hold times, but {} cannot be read; write them as 2025-03-04 18:00",
        sheet.label(column),
        quoted(sheet.sample(column).find(|cell| is_unread(cell))?)
    ))
}
