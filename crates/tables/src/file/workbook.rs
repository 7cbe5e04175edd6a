//! An xlsx workbook, read cell by cell so that one far-off cell does not fill the memory.

use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, ExcelDateTime, ExcelDateTimeType, Reader, Xlsx};

use super::parts;
use crate::source::MAX_BYTES;
use crate::table::{HEAD_ROWS, Header, Table, check_column, number_cell};
use crate::wording::{quoted, some_of};

/// Days from 1900 to beyond 2400. A cell past that is a number, whatever its style says.
const MOST_DAYS: f64 = 200_000.0;
/// A date within the calendar's first year is a length of time.
const FIRST_YEAR_DAYS: f64 = 366.0;

/// The workbook's settings stand near the start of its main part.
const SETTINGS_BYTES: u64 = 1 << 16;

struct Workbook<'a> {
    sheets: Xlsx<Cursor<&'a [u8]>>,
    counts_from_1904: bool,
}

/// A workbook is a zip archive.
pub(super) fn begins(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

pub(super) fn read(
    bytes: &[u8],
    sheet: Option<&str>,
    flag: &str,
    header: Header,
) -> Result<Table, String> {
    check_unpacked_size(bytes)?;
    // The library indexes its tables by numbers from the file, unchecked.
    catch_unwind(AssertUnwindSafe(|| read_best_sheet(bytes, sheet, flag, header)))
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

/// The library misses the setting where its element has a prefix, and does not tell it.
fn counts_from_1904(bytes: &[u8]) -> Option<bool> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok()?;
    let name = archive.file_names().find(|name| name.eq_ignore_ascii_case("xl/workbook.xml"))?;
    let name = name.to_owned();
    let mut settings = Vec::new();
    archive.by_name(&name).ok()?.take(SETTINGS_BYTES).read_to_end(&mut settings).ok()?;
    let settings = String::from_utf8_lossy(&settings);
    let element = settings.split_once("workbookPr ")?.1.split('>').next()?;
    let value = element.split_once("date1904")?.1.split(['"', '\'']).nth(1)?;
    Some(matches!(value, "1" | "true"))
}

fn read_best_sheet(
    bytes: &[u8],
    stated: Option<&str>,
    flag: &str,
    header: Header,
) -> Result<Table, String> {
    let mut workbook = Workbook {
        sheets: Xlsx::new(Cursor::new(bytes)).map_err(damaged)?,
        counts_from_1904: counts_from_1904(bytes).unwrap_or(false),
    };
    let names = workbook.sheets.sheet_names();
    let listed = |names: &[String]| some_of(names.iter().map(|name| quoted(name)), 10);
    let all = listed(&names);
    let chosen = match stated {
        None | Some(parts::ALL) => best_sheets(&mut workbook, &names, header),
        Some(stated) => vec![
            (names.iter().find(|name| name.to_lowercase() == stated.to_lowercase()).cloned())
                .ok_or_else(|| format!("no sheet {}; it has {all}", quoted(stated)))?,
        ],
    };
    match chosen.len() {
        0 => return Err("it has no sheet".to_owned()),
        2.. if stated.is_none() => return Err(parts::question(&chosen, true, flag)),
        _ => {}
    }
    let mut table = Table::default();
    for name in &chosen {
        add_rows(&mut workbook, name, usize::MAX, &mut table)?;
    }
    let others = if names.len() > 1 { format!(" of {all}") } else { String::new() };
    table.kind = format!("xlsx, sheet {}{others}", listed(&chosen));
    table.counts_from_1904 = workbook.counts_from_1904;
    Ok(table)
}

/// The sheet that fits best, and every other with rows under the same header.
fn best_sheets(workbook: &mut Workbook, names: &[String], header: Header) -> Vec<String> {
    let mut judge = |name: &String| {
        let mut head = Table::default();
        add_rows(workbook, name, HEAD_ROWS, &mut head).ok()?;
        let found = header.index_in(&head).filter(|index| index + 1 < head.row_count());
        let columns = found.map(|at| head.row(at).cells().map(str::to_owned).collect::<Vec<_>>());
        Some(((header.fitness)(&head.head()), columns))
    };
    let (fitness, columns): (Vec<_>, Vec<_>) = names.iter().map(|name| judge(name).unzip()).unzip();
    let columns: Vec<_> = columns.into_iter().map(Option::flatten).collect();
    let Some(best) = (0..names.len()).rev().max_by_key(|&at| (fitness[at], columns[at].is_some()))
    else {
        return Vec::new();
    };
    let is_alike =
        |&at: &usize| at == best || (columns[at].is_some() && columns[at] == columns[best]);
    (0..names.len()).filter(is_alike).map(|at| names[at].clone()).collect()
}

fn add_rows(
    workbook: &mut Workbook,
    sheet: &str,
    most_rows: usize,
    table: &mut Table,
) -> Result<(), String> {
    let mut reader = workbook.sheets.worksheet_cells_reader(sheet).map_err(damaged)?;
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
        let text = text(cell.get_value(), workbook.counts_from_1904);
        if !text.is_empty() {
            check_column(line, column)?;
            row.resize(row.len().max(column + 1), String::new());
            row[column] = text;
        }
    }
    table.push(line, &row)
}

fn text(value: &DataRef, counts_from_1904: bool) -> String {
    match value {
        DataRef::Int(value) => value.to_string(),
        DataRef::Float(value) => number_cell(*value),
        DataRef::Bool(value) => value.to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::DateTime(value) => date_or_time(value, counts_from_1904),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

fn date_or_time(value: &ExcelDateTime, counts_from_1904: bool) -> String {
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
    let value = ExcelDateTime::new(days, ExcelDateTimeType::DateTime, counts_from_1904);
    let (year, month, day, hour, ..) = value.to_ymd_hms_milli();
    let date = format!("{year}-{month:02}-{day:02}");
    let carried = hour == 0 && days.fract() > 0.5;
    if days.fract() == 0.0 || carried { date } else { format!("{date} {}", clock(days.fract())) }
}
