//! What a file has and its log does not: rows, lines above the header, and columns. Each is named,
//! and one that shows a misreading stops the run.

use std::collections::BTreeMap;

use equipoise_tables::wording::{quoted, some_of};
use equipoise_tables::{Picker, Row, Sheet, Stamp, is_number};

use super::lacking::has_year;
use super::{header, names};
use crate::plan::Skipped;
use crate::wording::count;

/// Real logs have a few bad rows. More than one in this many is worth a warning.
const FEW_SKIPPED: usize = 20;
/// If more than one row in this many is too wide, those that fit may be shifted too.
const FEW_SHIFTED: usize = 10;
/// Columns of text are named up to this count, and those of numbers up to the next.
const TEXTS_SHOWN: usize = 12;
const NUMBERS_SHOWN: usize = 200;

pub(super) fn check_widths(sheet: &Sheet) -> Result<(), String> {
    let mut shifted =
        sheet.rows().filter_map(|row| Some((row.line, sheet.check_width(row).err()?)));
    let Some((line, cause)) = shifted.next() else { return Ok(()) };
    let wide = 1 + shifted.count();
    let all = sheet.rows().count();
    if FEW_SHIFTED * wide <= all || (wide == 1 && all > 1) {
        return Ok(());
    }
    Err(format!(
        "{wide} of {} are too wide, first line {line} with {cause}, so their cells may stand under \
         the wrong names; give the header a name for each column, or put quotes around values \
         that have the separator in them, such as \"7,4\"",
        count(all, "row")
    ))
}

/// The rows beneath another header would be read by the names of the first.
pub(super) fn check_for_header(sheet: &Sheet, row: Row) -> Result<(), String> {
    if !header::is_another(row, &sheet.names) {
        return Ok(());
    }
    Err(format!(
        "line {} starts another table, with other columns; give each table a file of its own",
        row.line
    ))
}

/// Days would be laid on top of each other if a timetable had dates that were not read.
pub(super) fn check_for_dates(picker: &Picker) -> Result<(), String> {
    let sheet = picker.sheet;
    let other_day = |column: usize| {
        let is_dated = names::is_day(&sheet.names[column]) || sheet.holds(column, has_year);
        let first = sheet.sample(column).next().filter(|_| is_dated)?;
        sheet.values(column).any(|cell| cell != first).then_some((column, first))
    };
    match picker.free().find_map(other_day) {
        Some((column, first)) if sheet.stated("date")?.is_none() => Err(format!(
            "{} seems to hold days, but {} cannot be read as a date; write them as 2025-03-04, or \
             choose one day with --only {}, or lay all days on top of each other with --column \
             date=none",
            sheet.label(column),
            quoted(first),
            quoted(&format!("{}={first}", column + 1))
        )),
        _ => Ok(()),
    }
}

/// A warning if many rows were skipped. `repeats` of them have a warning of their own.
pub(super) fn many_rows(sheet: &Sheet, skipped: &[Skipped], repeats: usize) -> Option<String> {
    let all = sheet.rows().count();
    let is_total = |row: &Row| {
        skipped.last().is_some_and(|last| last.line == row.line)
            && row.cells().any(is_number)
            && !row.cells().any(|cell| Stamp::parse(cell).is_some())
    };
    let totals = usize::from(sheet.rows().last().filter(is_total).is_some());
    if FEW_SKIPPED * (skipped.len() - repeats).saturating_sub(totals) <= all {
        return None;
    }
    // Reasons are of one kind up to the cell or the number that they quote.
    let mut kinds = BTreeMap::<_, (usize, &Skipped)>::new();
    for row in skipped {
        let kind = row.reason.split(|sign: char| sign == '"' || sign.is_ascii_digit()).next();
        kinds.entry(kind).or_insert((0, row)).0 += 1;
    }
    let (most, Skipped { line, reason }) = kinds.into_values().max_by_key(|kind| kind.0)?;
    Some(format!(
        "{} of {all} rows are skipped, so the figures may be too low; {most} of them like line \
         {line}: {reason}.",
        skipped.len()
    ))
}

/// A warning if lines above the header look like its rows.
pub(super) fn rows_above(sheet: &Sheet) -> Option<String> {
    let width = sheet.rows().next()?.width();
    let is_alike = |row: &Row| {
        let times =
            |row: Row<'_>| row.cells().map(|cell| Stamp::parse(cell).is_some()).collect::<Vec<_>>();
        row.width() == width
            && times(*row).contains(&true)
            && sheet.rows().next().map(times) == Some(times(*row))
    };
    let lines = some_of(sheet.preamble().filter(is_alike).map(|row| row.line.to_string()), 5);
    (!lines.is_empty()).then(|| {
        format!("Lines above the header look like sessions, and are not read: line {lines}.")
    })
}

/// A warning if a column seems to say how many vehicles each row stands for.
pub(super) fn counts(picker: &Picker) -> Option<String> {
    let sheet = picker.sheet;
    let is_several = |cell: &str| cell.parse::<u16>().is_ok_and(|count| count > 1);
    let mut named = picker.free().filter(|&at| sheet.names[at].has(names::COUNTS));
    let label = sheet.label(named.find(|&at| sheet.sample(at).any(is_several))?);
    Some(format!("Each row is one vehicle, whatever {label} says; give each vehicle a row."))
}

/// A note that names the columns with no role, and among them all that hold numbers.
pub(super) fn columns(picker: &Picker) -> Option<String> {
    let sheet = picker.sheet;
    let mut shown = Vec::new();
    let mut hidden = Vec::new();
    let is_void =
        |at: usize| sheet.names[at].text().is_empty() && sheet.sample(at).next().is_none();
    for column in picker.free().filter(|&at| !is_void(at)) {
        let most = if sheet.holds(column, is_number) { NUMBERS_SHOWN } else { TEXTS_SHOWN };
        if shown.len() < most { &mut shown } else { &mut hidden }.push(column);
    }
    let labels = shown.iter().chain(&hidden).map(|&column| sheet.label(column));
    (!shown.is_empty()).then(|| format!("Columns not used: {}", some_of(labels, shown.len())))
}
