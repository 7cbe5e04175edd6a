//! Columns that number the periods of a day, such as 1 to 48 or `HE01` to `HE24`.

use std::collections::BTreeSet;

use equipoise_tables::time::{HOUR, MINUTE, Millis};
use equipoise_tables::{Picker, Row, Sheet, TimeKind, is_number};

use super::labels::{number, step_of};
use super::names::{HOURS, PERIODS};
use crate::read::words::{ENDS, STARTS};

/// Of five minutes, on the day that has 25 hours.
const MOST_PERIODS: i64 = 300;
const MOST_HOURS: i64 = 25;
/// A column with no telling name must count through this many periods.
const FEWEST_UNNAMED: usize = 12;

pub(super) struct Numbering {
    pub(super) column: usize,
    /// The number of the day's first period.
    first: i64,
    /// A column that parts each hour, and its labels in order, such as 1 to 4.
    parts: Option<(usize, Vec<i64>)>,
    pub(super) step: Millis,
}

/// Whether a column numbers periods, by its name or by how it counts through each date.
pub(super) fn counts_periods(sheet: &Sheet, column: usize, dates: Option<usize>) -> bool {
    let is_period = |cell: &str| number(cell).is_some_and(|number| number <= MOST_PERIODS);
    if !sheet.holds(column, is_period)
        || sheet.sample(column).any(|c| is_number(c) && !is_period(c))
    {
        return false;
    }
    let name = &sheet.names[column];
    let numbers: Vec<_> = sheet.sample(column).filter_map(number).collect();
    let is_labelled = sheet.holds(column, |cell| cell.starts_with(['H', 'h']));
    let is_named =
        name.has(PERIODS) || (name.has(HOURS) && (dates.is_some() || !name.has("!time")));
    // Row numbers run on from one date to the next.
    let follows_dates = |dates: usize| {
        let rows: Vec<_> = sheet.rows().take(numbers.len()).collect();
        let starts_over =
            |pair: &[Row]| number(pair[1].cell(column)) < number(pair[0].cell(column));
        let turns = || rows.windows(2).filter(|pair| pair[0].cell(dates) != pair[1].cell(dates));
        let has_values = (0..sheet.names.len())
            .any(|at| at != column && at != dates && sheet.holds(at, is_number));
        numbers.len() >= FEWEST_UNNAMED && has_values && turns().all(starts_over)
    };
    is_consecutive(&numbers) && (is_named || is_labelled || dates.is_some_and(follows_dates))
}

/// Whether most changes are by one.
fn is_consecutive(numbers: &[i64]) -> bool {
    let changes = || numbers.windows(2).map(|pair| pair[1].abs_diff(pair[0])).filter(|&by| by > 0);
    2 * changes().filter(|&by| by == 1).count() > changes().count()
}

impl Numbering {
    /// `None` for times of day, which hours from 0 are too.
    pub(super) fn find(picker: &mut Picker, column: usize) -> Result<Option<Self>, String> {
        let sheet = picker.sheet;
        if TimeKind::of(sheet, column).is_some() {
            return Ok(None);
        }
        let numbers: Vec<_> = sheet.values(column).filter_map(number).collect();
        let (Some(&least), Some(&most)) = (numbers.iter().min(), numbers.iter().max()) else {
            return Ok(None);
        };
        let name = &sheet.names[column];
        let is_labelled = !sheet.holds(column, |cell| cell.parse::<u16>().is_ok());
        if !is_labelled && !is_consecutive(&numbers) && most <= MOST_HOURS {
            return Ok(None);
        }
        let as_ends = sheet.choice("end", column);
        let label = sheet.label(column);
        let is_stated = sheet.stated("time")?.flatten().is_some();
        let are_ends = (name.has(ENDS) || name.has("=he")) && !name.has(STARTS)
            || sheet.stated("end")?.flatten() == Some(column)
            || sheet.holds(column, |cell| {
                cell.to_lowercase().starts_with("he") && !cell.contains("ure")
            });
        let are_hours = (name.has(HOURS) && !name.has("half quarter viertel quart"))
            || sheet.holds(column, |cell| cell.starts_with(['H', 'h']) && !cell.starts_with("HH"));
        let is_settlement = name.has("settlement =sp halfhour =hh");
        let step = match step_of(most + i64::from(least == 0)) {
            _ if is_settlement && most <= 2 * MOST_HOURS && !is_stated => 30 * MINUTE,
            _ if most <= MOST_HOURS && (are_hours || are_ends || is_stated) => HOUR,
            Some(step) => step,
            None => {
                let remedy = match most {
                    ..=MOST_HOURS => format!("if they are hours from 1, say so with {as_ends}"),
                    _ => "give a whole day, or a column of times".to_owned(),
                };
                return Err(format!(
                    "values are placed by time, but {label} counts from {least} to {most}, which \
                     does not show how long a period is; {remedy}"
                ));
            }
        };
        let is_named_period = name.has(PERIODS) && !are_hours && !is_stated;
        let from_one = least > 0 && (step < HOUR || most >= 24 || are_ends || is_named_period);
        if least == 1 && !from_one && !is_stated && !name.has(STARTS) {
            let as_starts = sheet.choice("time", column);
            return Err(format!(
                "{label} counts from 1 to {most}, with no hour 0 or 24; if hour 1 ends at 01:00, \
                 say so with {as_ends}, and if it starts then, with {as_starts}"
            ));
        }
        let parts = if step == HOUR { parts_of_hours(picker, &numbers) } else { None };
        if step == HOUR && !from_one && !is_labelled && parts.is_none() {
            return Ok(None);
        }
        let mut step = step;
        if let Some((at, labels)) = &parts {
            picker.assign("part of the hour", *at);
            step /= labels.len() as Millis;
        }
        picker.remark(column, &format!("(numbered from {})", i64::from(from_one)));
        Ok(Some(Self { column, first: from_one.into(), parts, step }))
    }

    /// A row's period of its day, from 0.
    pub(super) fn period(&self, row: Row) -> Option<i64> {
        let period = number(row.cell(self.column))? - self.first;
        let Some((column, labels)) = &self.parts else { return Some(period) };
        let part = labels.binary_search(&number(row.cell(*column))?).ok()?;
        Some(period * labels.len() as i64 + part as i64)
    }
}

fn parts_of_hours(picker: &Picker, hours: &[i64]) -> Option<(usize, Vec<i64>)> {
    let sheet = picker.sheet;
    let named =
        picker.free().filter(|&at| sheet.names[at].has(PERIODS) || sheet.names[at].has("minut"));
    named.filter(|_| hours.windows(2).any(|pair| pair[0] == pair[1])).find_map(|at| {
        let labels: BTreeSet<_> = sheet.sample(at).map(number).collect::<Option<_>>()?;
        let count = labels.len() as i64;
        let is_counted = labels.iter().copied().eq(1..=count);
        let is_minutes = labels.iter().copied().eq((0..count).map(|part| part * 60 / count));
        ([2, 4, 12].contains(&count) && (is_counted || is_minutes))
            .then(|| (at, labels.into_iter().collect()))
    })
}
