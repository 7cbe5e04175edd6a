//! Text with a separator between its cells.
//!
//! CSV libraries let one stray quote swallow the rows after it without a word. Here a quote that
//! does not close at the end of a cell is plain text, so the damage stays in its own row.

use std::borrow::Cow;

use crate::table::{HEAD_ROWS, Header, Table, check_column};

/// The comma is last because it also stands in numbers, and so loses a tie.
const SEPARATORS: [u8; 4] = *b"\t;|,";

pub(super) fn read(text: &str, stated: Option<char>, header: Header) -> Result<Table, String> {
    // Old systems end a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}');
    let separator = match stated {
        Some(stated) if stated.is_ascii() && !matches!(stated, '"' | '\r' | '\n') => stated as u8,
        Some(stated) => return Err(format!("{stated:?} cannot be a separator")),
        None => {
            let merit = |separator: &u8| {
                // One that gives too many columns is chosen if no other fits, to say so.
                let Ok(table) = split(text, *separator, HEAD_ROWS) else { return (0, usize::MAX) };
                let head = table.head();
                ((header.fitness)(&head), head.iter().filter(|row| row.width() > 1).count())
            };
            SEPARATORS.into_iter().rev().max_by_key(merit).unwrap_or(b',')
        }
    };
    let mut table = split(text, separator, usize::MAX)?;
    table.separator = Some(separator);
    table.kind = match separator {
        b',' => "comma-separated".to_owned(),
        b';' => "semicolon-separated".to_owned(),
        b'\t' => "tab-separated".to_owned(),
        other => format!("separated by {:?}", char::from(other)),
    };
    Ok(table)
}

fn split(text: &str, separator: u8, most_rows: usize) -> Result<Table, String> {
    let mut table = Table::default();
    let mut rest = text;
    let mut line = 1;
    let mut cells = Vec::new();
    while !rest.is_empty() && table.row_count() < most_rows {
        let first_line = line;
        cells.clear();
        loop {
            check_column(first_line, cells.len())?;
            let (cell, after) = match quoted_cell(rest, separator) {
                Some((inside, after)) => {
                    line += inside.matches(['\r', '\n']).count() - inside.matches("\r\n").count();
                    (unescaped(inside), after)
                }
                None => {
                    let end = rest.bytes().position(|byte| ends_cell(byte, separator));
                    let (cell, after) = rest.split_at(end.unwrap_or(rest.len()));
                    (cell.into(), after)
                }
            };
            cells.push(cell);
            rest = after.strip_prefix("\r\n").or(after.get(1..)).unwrap_or_default();
            if after.as_bytes().first() != Some(&separator) {
                break;
            }
        }
        line += 1;
        table.push(first_line, &cells)?;
    }
    Ok(table)
}

fn ends_cell(byte: u8, separator: u8) -> bool {
    byte == separator || byte == b'\n' || byte == b'\r'
}

/// What stands between a cell's quotes, and what follows the cell.
fn quoted_cell(text: &str, separator: u8) -> Option<(&str, &str)> {
    let padding = |character: char| character == ' ' && separator != b' ';
    let text = text.trim_start_matches(padding);
    // Spreadsheets write ="007" to keep a cell as text.
    let inside = text.strip_prefix('"').or_else(|| text.strip_prefix("=\""))?;
    let mut end = 0;
    loop {
        end += inside[end..].find('"')?;
        if !inside[end + 1..].starts_with('"') {
            break;
        }
        end += 2;
    }
    let after = inside[end + 1..].trim_start_matches(padding);
    let closed = after.bytes().next().is_none_or(|byte| ends_cell(byte, separator));
    closed.then_some((&inside[..end], after))
}

fn unescaped(inside: &str) -> Cow<'_, str> {
    if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn rows(text: &str) -> Vec<(u64, Vec<String>)> {
        let table = split(text, b',', usize::MAX).unwrap();
        table
            .head()
            .iter()
            .map(|row| (row.line, row.cells().map(str::to_owned).collect()))
            .collect()
    }

    #[test]
    fn lines_count_blank_rows_and_breaks_inside_cells() {
        let lines = rows("a\r\n\r\n\"b\r\nc\",d\r,,\ne").into_iter().map(|row| row.0);
        assert_eq!(lines.collect::<Vec<_>>(), [1, 3, 6]);
    }

    #[test]
    fn a_stray_quote_stays_in_its_row() {
        let cells = rows("\"a,1\nb,2\n\"c\",3").into_iter().map(|row| row.1);
        assert_eq!(cells.collect::<Vec<_>>(), [["\"a", "1"], ["b", "2"], ["c", "3"]]);
    }

    proptest! {
        #[test]
        fn quoted_cells_read_back(cells in prop::collection::vec("a[a\",\r\n é]{0,6}b", 1..5)) {
            let written = cells.iter().map(|cell| format!("\"{}\"", cell.replace('"', "\"\"")));
            prop_assert_eq!(rows(&written.collect::<Vec<_>>().join(",")), [(1, cells)]);
        }
    }
}
