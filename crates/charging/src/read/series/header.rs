//! Which row of a series is its header.

use equipoise_tables::{Header, Row, Unit, is_missing, is_number};

use super::labels::{DayColumns, number, stamps};
use super::names::{LOADS, PRICES, TIMES};
use crate::read::words::{self, ABBREVIATIONS, DATES, STARTS};

pub(super) const HEADER: Header = Header {
    fitness,
    find: |rows| best_header(rows).map(|(index, _)| index),
    abbreviations: ABBREVIATIONS,
    may_be_one_row: false,
};

/// More than any other header can have.
const MERIT_OF_A_DAY: usize = 8;

fn is_data(row: Row) -> bool {
    let is_period =
        number(row.cell(0)).is_some() && row.cell(0).len() <= 5 && is_number(row.cell(1));
    row.width() > 1 && (is_period || row.cells().any(|cell| stamps(cell).is_some()))
}

/// The row that looks most like the header, and how much.
fn best_header(rows: &[Row]) -> Option<(usize, usize)> {
    let is_dated = |row: &Row| row.cells().filter_map(stamps).any(|(start, _)| start.has_date());
    let names_a_day = |row: &Row| !DayColumns::among(row.cells()).is_empty() && !is_dated(row);
    if let Some(index) =
        (0..rows.len()).find(|&at| names_a_day(&rows[at]) || names_dates(&rows[at..]))
    {
        return Some((index, MERIT_OF_A_DAY));
    }
    let is_blank = |row: Row| row.cells().all(is_missing);
    let merit = |index: usize| {
        let names: Vec<_> = rows[index].cells().map(words::name).collect();
        let any = |patterns: &[&str]| names.iter().any(|name| patterns.iter().any(|p| name.has(p)));
        let valued = any(&[PRICES, LOADS, "value"]) || names.iter().any(Unit::is_stated_in);
        let below = rows[index + 1..].iter().filter(|&&row| !is_blank(row));
        let data = below.take(2).position(|&row| is_data(row));
        2 * usize::from(any(&[TIMES, DATES, STARTS]))
            + usize::from(valued)
            + data.filter(|_| !heads_a_preface(&rows[index..])).map_or(0, |distance| 4 - distance)
    };
    // A column may be named after its meter's number, beside a corner that holds the unit.
    let has_names = |row: Row| {
        !row.cells().any(is_number) || (is_missing(row.cell(2)) && is_unit_corner(row.cell(0)))
    };
    // So it may behind the parts of a date.
    let names_parts =
        |row: Row| words::name(row.cell(0)).has("!year") && words::name(row.cell(1)).has("!month");
    let is_text = |row: Row| {
        names_parts(row) || (row.width() > 1 && !is_data(row) && !is_blank(row) && has_names(row))
    };
    let candidates = (0..rows.len()).rev().filter(|&index| is_text(rows[index]));
    candidates.map(|index| (index, merit(index))).max_by_key(|found| found.1)
}

/// Whether names stand over one row about the meter, and a narrower table follows.
fn heads_a_preface(rows: &[Row]) -> bool {
    let [names, facts, header, first, second, ..] = *rows else { return false };
    let is_narrower = header.width() < names.width() && first.width() <= header.width();
    is_narrower && is_data(facts) && !is_data(header) && is_data(first) && is_data(second)
}

/// Whether each column of the first row is named after a date, above a time of day and its values.
fn names_dates(rows: &[Row]) -> bool {
    let [names, first, ..] = *rows else { return false };
    let is_date = |cell| stamps(cell).is_some_and(|(start, _)| start.has_date());
    let are_dates = names.cells().skip(1).all(|cell| !is_number(cell) && is_date(cell));
    let has_values = is_data(first) && first.width() > 2 && !first.cells().any(is_date);
    are_dates
        && stamps(names.cell(0)).is_none()
        && (names.width() > 3 || names.width() == 3 && has_values)
}

fn is_unit_corner(cell: &str) -> bool {
    !cell.contains(' ') && Unit::is_stated_in(&words::name(cell))
}

fn fitness(rows: &[Row]) -> usize {
    best_header(rows).map_or(0, |(_, merit)| merit) + usize::from(rows.iter().copied().any(is_data))
}
