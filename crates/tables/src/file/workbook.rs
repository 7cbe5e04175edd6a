//! An xlsx workbook, read cell by cell so that one far-off cell does not fill the memory.

use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, ExcelDateTime, Reader, Xlsx};

use crate::source::MAX_BYTES;
use crate::table::{Fitness, HEAD_ROWS, Table, check_column, number_cell};
use crate::wording::{quoted, some_of};

/// Days from 1900 to beyond 2400. A cell past that is a number, whatever its style says.
const MOST_DAYS: f64 = 200_000.0;
/// A date within the calendar's first year is a length of time.
const FIRST_YEAR_DAYS: f64 = 366.0;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// A workbook is a zip archive.
pub(super) fn begins(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

pub(super) fn read(bytes: &[u8], sheet: Option<&str>, fitness: Fitness) -> Result<Table, String> {
    check_unpacked_size(bytes)?;
    // The library indexes its tables by numbers from the file, unchecked.
    catch_unwind(AssertUnwindSafe(|| read_best_sheet(bytes, sheet, fitness)))
        .unwrap_or_else(|_| Err(damaged("it refers to parts that it does not have")))
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("not a readable xlsx workbook: {cause}")
}

/// Unpacks everything once, since the sizes that an archive states may be false.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut room = MAX_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let size = match part.size() {
            stated if stated > room => stated,
            _ => io::copy(&mut part.take(room + 1), &mut io::sink()).map_err(damaged)?,
        };
        room = room.checked_sub(size).ok_or("it unpacks to more than the limit of 1 GiB")?;
    }
    Ok(())
}

fn read_best_sheet(bytes: &[u8], stated: Option<&str>, fitness: Fitness) -> Result<Table, String> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = workbook.sheet_names();
    let all = some_of(names.iter().map(|name| quoted(name)), 10);
    let name = match stated {
        Some(stated) => (names.iter().find(|name| name.to_lowercase() == stated.to_lowercase()))
            .ok_or_else(|| format!("no sheet {}; it has {all}", quoted(stated)))?,
        None => (names.iter().rev())
            .max_by_key(|name| {
                cells(&mut workbook, name, HEAD_ROWS).ok().map(|table| fitness(&table.head()))
            })
            .ok_or("it has no sheet")?,
    };
    let others = if names.len() > 1 { format!(" of {all}") } else { String::new() };
    let mut table = cells(&mut workbook, name, usize::MAX)?;
    table.kind = format!("xlsx, sheet {}{others}", quoted(name));
    Ok(table)
}

fn cells(workbook: &mut Workbook, sheet: &str, most_rows: usize) -> Result<Table, String> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut table = Table::default();
    let mut line = 1;
    let mut row = Vec::new();
    while table.row_count() < most_rows
        && let Some(cell) = reader.next_cell().map_err(damaged)?
    {
        let (index, column) = cell.get_position();
        let next_line = index as usize + 1;
        let column = column as usize;
        if next_line != line {
            table.push(line, &row)?;
            row.clear();
            line = next_line;
        }
        let text = text(cell.get_value());
        if !text.is_empty() {
            check_column(line, column)?;
            row.resize(row.len().max(column + 1), String::new());
            row[column] = text;
        }
    }
    table.push(line, &row)?;
    Ok(table)
}

fn text(value: &DataRef) -> String {
    match value {
        DataRef::Int(value) => value.to_string(),
        DataRef::Float(value) => number_cell(*value),
        DataRef::Bool(value) => value.to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::DateTime(value) => date_or_time(value),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

fn date_or_time(value: &ExcelDateTime) -> String {
    let days = value.as_f64();
    if !(0.0..MOST_DAYS).contains(&days) {
        return number_cell(days);
    }
    // Days in binary are a hair off the second that was typed, so the time is rounded here.
    let clock = |days: f64| {
        let seconds = (days * 86_400.0).round() as u64;
        format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    };
    if value.is_duration() || days < FIRST_YEAR_DAYS {
        return clock(days);
    }
    let (year, month, day, hour, ..) = value.to_ymd_hms_milli();
    let date = format!("{year}-{month:02}-{day:02}");
    let carried = hour == 0 && days.fract() > 0.5;
    if days.fract() == 0.0 || carried { date } else { format!("{date} {}", clock(days.fract())) }
}
