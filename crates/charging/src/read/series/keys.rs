//! Columns that say which days or which register a row is for.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use equipoise_tables::wording::{quoted, some_of};
use equipoise_tables::{Picker, Row, Sheet, is_number};

use super::calendar::{self, Counting, Days};
use super::kind::Kind;
use super::labels::stamps;
use super::names::{MONTH_COLUMNS, Register, SUMMARIES, WEEKDAY_COLUMNS, only};
use super::times::{Layout, Times};
use crate::read::words::{self, ENDS, STARTS};

/// A column with more labels than this holds remarks or ids.
const MOST_LABELS: usize = 100;

pub(super) struct Keys<'a> {
    calendars: Vec<Calendar<'a>>,
    /// A column of registers, and its labels in order.
    registers: Option<(usize, Vec<&'a str>)>,
}

struct Calendar<'a> {
    /// Two columns may hold the first and the last of a range.
    columns: [usize; 2],
    /// The part of a cell that names the days.
    label: fn(&str) -> &str,
    days: BTreeMap<[&'a str; 2], Days>,
}

impl<'a> Keys<'a> {
    pub(super) fn find(
        picker: &mut Picker<'a>,
        times: &Times,
        kind: Kind,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        let calendars = if times.dated { Vec::new() } else { calendars(picker, times)? };
        if let (Layout::Stamps { time, .. }, true) =
            (&times.layout, !times.dated && calendars.is_empty())
        {
            let sheet = picker.sheet;
            let mut fronts =
                sheet.sample(*time).filter(|cell| stamps(cell).is_some()).map(before_the_time);
            let first = fronts.next().unwrap_or_default();
            if let Some(other) =
                fronts.find(|&front| front != first).filter(|_| !is_every_day(sheet))
            {
                return Err(format!(
                    "{} has {} and {} before its times, which is not understood; write each \
                     row's days in a column, as Mon-Fri or Oct-Mar",
                    sheet.label(*time),
                    quoted(first),
                    quoted(other)
                ));
            }
        }
        let mut labels = calendars.iter().flat_map(|calendar| calendar.days.keys());
        if let Some(label) = labels.find(|label| calendar::mentions_holidays(label[0])) {
            let label = quoted(label[0]);
            warnings.push(format!("{label} names holidays, but every day is taken as its weekday"));
        }
        Ok(Self { calendars, registers: registers(picker, times, kind)? })
    }

    pub(super) fn has_calendar(&self) -> bool {
        !self.calendars.is_empty()
    }

    /// The days that a row is for, if it says so.
    pub(super) fn days(&self, row: Row) -> Option<Days> {
        self.calendars.iter().try_fold(Days::ALL, |days, calendar| {
            Some(days.and(
                *calendar.days.get(&calendar.columns.map(|at| (calendar.label)(row.cell(at))))?,
            ))
        })
    }

    /// Which of the [`signs`](Self::signs) is a row's, if it says so.
    pub(super) fn register(&self, row: Row) -> Option<usize> {
        let Some((column, labels)) = &self.registers else { return Some(0) };
        labels.binary_search(&row.cell(*column)).ok()
    }

    /// For each register, whether its rows add to the load or are taken from it.
    pub(super) fn signs(&self) -> Vec<f64> {
        let Some((_, labels)) = &self.registers else { return vec![1.0] };
        labels.iter().map(|label| if is_export(label) { -1.0 } else { 1.0 }).collect()
    }
}

fn is_export(label: &str) -> bool {
    Register::of(&words::name(label)) == Register::Export
}

/// Rows with no number are titles and footnotes.
fn filled<'a>(sheet: &'a Sheet) -> impl Iterator<Item = Row<'a>> {
    let lacks_a_cell = |row: &Row| row.width() <= 2 || row.cells().any(str::is_empty);
    let is_summary = |row: &Row| words::name(row.cell(0)).has(SUMMARIES);
    sheet
        .rows()
        .filter(move |row| row.cells().any(is_number) && !(lacks_a_cell(row) && is_summary(row)))
}

/// The different cells in two columns, unless there are too many.
fn labels<'a>(sheet: &'a Sheet, columns: [usize; 2]) -> Option<Vec<[&'a str; 2]>> {
    let mut all = BTreeSet::new();
    for row in filled(sheet).filter(|row| sheet.check_width(*row).is_ok()) {
        all.insert(columns.map(|at| row.cell(at)));
        if all.len() > MOST_LABELS {
            return None;
        }
    }
    Some(all.into_iter().collect())
}

/// Whether the user said that no column tells days.
pub(super) fn is_every_day(sheet: &Sheet) -> bool {
    ["days", "months"].iter().any(|role| sheet.stated(role) == Ok(Some(None)))
}

/// What stands before the time in a cell such as `Mon-Fri 07:00`.
fn before_the_time(cell: &str) -> &str {
    cell[..cell.find(|c: char| c.is_ascii_digit()).unwrap_or(0)].trim_matches([' ', '\''])
}

fn in_front_of_times<'a>(sheet: &'a Sheet, times: &Times) -> Option<Calendar<'a>> {
    let Layout::Stamps { time, .. } = times.layout else { return None };
    let labels: BTreeSet<_> = filled(sheet).map(|row| before_the_time(row.cell(time))).collect();
    let labels: Vec<_> = labels.into_iter().take(MOST_LABELS).collect();
    let days = calendar::read(&labels, Counting::Nothing)?;
    let days = labels.into_iter().map(|label| [label; 2]).zip(days).collect();
    Some(Calendar { columns: [time; 2], label: before_the_time, days })
}

fn calendars<'a>(picker: &mut Picker<'a>, times: &Times) -> Result<Vec<Calendar<'a>>, String> {
    let sheet = picker.sheet;
    let stated = [sheet.stated("days")?, sheet.stated("months")?];
    if is_every_day(sheet) {
        return Ok(Vec::new());
    }
    let is_named =
        |at: usize| sheet.names[at].has(WEEKDAY_COLUMNS) || sheet.names[at].has(MONTH_COLUMNS);
    // Prices for the weekend stand under such a name too.
    let has_amounts =
        |at: usize| sheet.holds(at, |c| is_number(c) && !matches!(c.parse(), Ok(0..=1_u8)));
    let is_numbering = |at: usize| {
        is_named(at)
            && calendar::read_names(&[&sheet.names[at]]).is_none()
            && !sheet.holds(at, |cell| is_number(cell) && cell.contains('.'))
    };
    let stated: Vec<_> = stated.into_iter().flatten().flatten().collect();
    let free = picker
        .free()
        .filter(|&at| sheet.sample(at).next().is_some() && (!has_amounts(at) || is_numbering(at)));
    let mut columns: Vec<_> = stated.iter().copied().chain(free.take(MOST_LABELS)).collect();
    let named = |patterns| {
        columns.iter().copied().find(|&at| is_named(at) && sheet.names[at].has(patterns))
    };
    let range = named(STARTS).zip(named(ENDS)).filter(|(first, last)| first != last);
    columns.retain(|&at| range.is_none_or(|range| range.1 != at));

    let mut found = Vec::from_iter(in_front_of_times(sheet, times));
    let mut unread = Vec::new();
    for at in columns {
        let pair = range.filter(|range| range.0 == at).map_or([at, at], <[usize; 2]>::from);
        let Some(labels) = labels(sheet, pair) else { continue };
        let is_chosen = labels.len() == 1 && sheet.format.only.values().any(|v| v == labels[0][0]);
        let texts: Vec<_> = (labels.iter())
            .map(
                |[first, last]| {
                    if pair[1] == at { (*first).to_owned() } else { format!("{first}-{last}") }
                },
            )
            .collect();
        let texts: Vec<_> = texts.iter().map(String::as_str).collect();
        let is_meant = is_named(at) || stated.contains(&at);
        // A lone `FR` or `SA` is a region.
        let is_plain = is_meant || texts.iter().any(|text| text.len() > 3) || texts.len() >= 7;
        match calendar::read(&texts, counting(sheet, at, &texts)?).filter(|_| is_plain) {
            _ if is_chosen => {}
            Some(days) => {
                let role =
                    if days.iter().any(|days| days.is_seasonal()) { "months" } else { "days" };
                pair.into_iter().for_each(|column| picker.assign(role, column));
                found.push(Calendar {
                    columns: pair,
                    label: |cell| cell,
                    days: labels.into_iter().zip(days).collect(),
                });
            }
            None if texts.len() > 1
                && (is_meant || texts.iter().any(|t| calendar::mentions_days(t))) =>
            {
                unread.push(at);
            }
            None => {}
        }
    }
    for role in ["days", "months"] {
        picker.pick(role, |_, _| None::<()>)?;
    }
    // A column of seasons only names what one of months has told.
    let follows = |at: usize, calendar: &Calendar| {
        labels(sheet, [calendar.columns[0], at]).is_some_and(|all| all.len() == calendar.days.len())
    };
    match unread.into_iter().find(|&at| !found.iter().any(|calendar| follows(at, calendar))) {
        Some(at) => Err(not_understood(sheet, at)),
        None => Ok(found),
    }
}

/// Weekdays are numbered from 0 or from 1, and only a range of workdays shows which.
fn counting(sheet: &Sheet, column: usize, labels: &[&str]) -> Result<Counting, String> {
    let name = &sheet.names[column];
    let is_of_months = name.has(MONTH_COLUMNS) && !name.has("season saison");
    Ok(match () {
        () if is_of_months || sheet.stated("months")? == Some(Some(column)) => Counting::Months,
        () if !name.has(WEEKDAY_COLUMNS) && sheet.stated("days")? != Some(Some(column)) => {
            Counting::Nothing
        }
        () if labels.contains(&"1-5") => Counting::Weekdays(1),
        () if labels.contains(&"0-4") => Counting::Weekdays(0),
        () => Counting::Nothing,
    })
}

/// The message for a column that seems to part the rows by day.
pub(super) fn not_understood(sheet: &Sheet, column: usize) -> String {
    let is_unknown = |cell: &&str| calendar::read(&[cell], Counting::Nothing).is_none();
    let first = sheet.sample(column).next().unwrap_or_default();
    let example = filled(sheet).take(MOST_LABELS).map(|row| row.cell(column)).find(is_unknown);
    format!(
        "the rows differ by {}, but which days {} stands for is not understood; keep the rows for \
         the days planned, as with {}, or write each row's days as Mon-Fri or Oct-Mar; if all \
         rows hold on every day, say so with --{}column days=none",
        sheet.label(column),
        quoted(example.unwrap_or(first)),
        only(sheet, column, first),
        sheet.flag
    )
}

/// A column whose labels are all registers of a meter, where rows share their times or export.
fn registers<'a>(
    picker: &mut Picker<'a>,
    times: &Times,
    kind: Kind,
) -> Result<Option<(usize, Vec<&'a str>)>, String> {
    let sheet = picker.sheet;
    let of = |at: usize| {
        let labels = labels(sheet, [at, at])?.into_iter().map(|label| label[0]);
        Some(labels.filter(|label| !label.is_empty()).collect::<Vec<_>>())
    };
    let shares_times = || {
        let time = match times.layout {
            Layout::Stamps { time, .. } => Some(time),
            Layout::Numbered(ref numbering) => Some(numbering.column),
            Layout::DayInEachRow(_) => None,
        };
        let key = |row: Row<'a>| [time, times.date].map(|at| at.map(|at| row.cell(at)));
        3 * sheet.rows().map(key).collect::<HashSet<_>>().len() <= 2 * sheet.rows().count()
    };
    let is_register = |label: &str| {
        matches!(
            Register::of(&words::name(label)),
            Register::Import | Register::Export | Register::Band
        )
    };
    let column = picker.pick("register", |at, _| {
        let first = sheet.sample(at).next().filter(|_| kind == Kind::Load)?;
        let labels = is_register(first).then(|| of(at))??;
        let exports = labels.iter().filter(|label| is_export(label)).count();
        let is_mixed = (1..labels.len()).contains(&exports);
        // Two labels for consumption may be two ways to count the same.
        let is_whole = |label: &&&str| Register::of(&words::name(label)) == Register::Import;
        let adds_up = labels.len() > 1 && labels.iter().filter(is_whole).count() <= 1;
        (adds_up
            && labels.iter().all(|label| is_register(label))
            && (is_mixed || (times.dated && shares_times())))
        .then_some((is_mixed, Reverse(at)))
    })?;
    let Some(column) = column else { return Ok(None) };
    let labels = of(column)
        .ok_or_else(|| format!("{} has more than {MOST_LABELS} registers", sheet.label(column)))?;
    let terms = labels
        .iter()
        .map(|l| format!("{} {}", if is_export(l) { "less" } else { "plus" }, quoted(l)));
    picker.remark(column, &format!("({})", some_of(terms, 6)));
    Ok(Some((column, labels)))
}
