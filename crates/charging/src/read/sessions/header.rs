//! Which row of a file names the columns of its sessions.

use equipoise_tables::{Header, Name, Row, Stamp, Unit, is_number};

use super::names::{Side, energy, id, power, side};
use crate::read::words::{self, ABBREVIATIONS};

pub(super) const HEADER: Header =
    Header { fitness, find: header, abbreviations: ABBREVIATIONS, may_be_one_row: true };

/// A row of cells no longer than this, such as `[kWh]`, holds units and not names.
const LONGEST_UNIT: usize = 6;

/// How much a row looks like the header.
fn merit(row: Row) -> usize {
    // Data has dates, and a line that was not split has one cell.
    if row.width() < 2 || row.cells().any(|cell| Stamp::parse(cell).is_some()) {
        return 0;
    }
    let names: Vec<_> = row.cells().map(words::name).collect();
    let is = |wanted| move |name: &Name| side(name).is_some_and(|found| found.0 == wanted);
    let roles: [&dyn Fn(&Name) -> bool; 5] = [
        &is(Side::Arrival),
        &is(Side::Departure),
        &|name| energy(name).is_some(),
        &|name| power(name).is_some(),
        &|name| id(name).is_some(),
    ];
    roles.iter().filter(|role| names.iter().any(role)).count().min(row.width())
}

/// Whether a row names the columns of sessions, and not as `names` does.
pub(super) fn is_another(row: Row, names: &[Name]) -> bool {
    let is_same = |(cell, name): (&str, &Name)| {
        name.text().to_lowercase().starts_with(&cell.to_lowercase()) || name.text().is_empty()
    };
    !row.cells().any(is_number) && merit(row) >= 3 && !row.cells().zip(names).all(is_same)
}

/// Names count, and so do rows with two times and a number, whatever they are called.
fn fitness(rows: &[Row]) -> usize {
    let is_session =
        |row: &Row| row.cells().filter_map(Stamp::parse).count() >= 2 && row.cells().any(is_number);
    rows.iter().copied().map(merit).max().unwrap_or(0) + usize::from(rows.iter().any(is_session))
}

/// The row that names the most roles, or else the last one above the first date.
fn header(rows: &[Row]) -> Option<usize> {
    let from_last = rows.iter().copied().enumerate().rev();
    let (index, best) = from_last.max_by_key(|&(_, row)| (merit(row), row.width()))?;
    let dated = |row: &Row| row.cells().filter_map(Stamp::parse).count() >= 2;
    match rows.iter().position(dated) {
        Some(first) if merit(best) < 2 => {
            // A title may have two dates too, but it is narrower than the table.
            let widest = rows.iter().filter(|row| dated(row)).map(Row::width).max().unwrap_or(0);
            let is_names = |row: &Row| {
                2 * row.width() > widest
                    && !row.cells().any(|cell| is_number(cell) || Stamp::parse(cell).is_some())
            };
            let above = |at: &usize| is_names(&rows[*at]) && dated(&rows[at + 1]);
            let last = (0..rows.len() - 1).rev().filter(above).max_by_key(|&at| rows[at].width());
            let is_units = |row: Row| {
                row.cells().all(|cell| cell.chars().count() <= LONGEST_UNIT)
                    && row.cells().any(|cell| Unit::is_stated_in(&words::name(cell)))
            };
            match last {
                Some(at @ 1..) if is_units(rows[at]) && is_names(&rows[at - 1]) => Some(at - 1),
                last => last.or(first.checked_sub(1)),
            }
        }
        _ => Some(index),
    }
}
