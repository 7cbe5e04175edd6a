//! Rows of text cells, whatever kind of file they came from.

use crate::cell::missing::is_missing;

/// As many as a spreadsheet has.
const MAX_COLUMNS: usize = 16_384;
/// Keeps a small sparse file from filling the memory, and every offset within 32 bits.
const MAX_CELLS: usize = 1 << 28;
const MAX_TEXT: usize = 1 << 31;
/// The header is sought among this many rows.
pub(crate) const HEAD_ROWS: usize = 100;

/// How to recognise the header of some kind of table. Both functions get the table's first rows.
#[derive(Clone, Copy)]
pub struct Header {
    /// How well they look like what is sought. It settles the separator, a workbook's sheet and
    /// the list of a JSON text.
    pub fitness: fn(&[Row]) -> usize,
    /// Which of them is the header, or `None` for a table that has none.
    pub find: fn(&[Row]) -> Option<usize>,
    /// For `Name::with_abbreviations`.
    pub abbreviations: &'static [&'static str],
    /// Whether one JSON object can be the whole table.
    pub may_be_one_row: bool,
}

impl Header {
    /// The index of a table's header. A line of `n/a` or dashes is none, whatever follows it.
    pub(crate) fn index_in(self, table: &Table) -> Option<usize> {
        let is_filler = |row: Row| {
            let is_blank = |cell: &str| is_missing(cell) || !cell.contains(char::is_alphanumeric);
            let mut filled = row.cells().filter(|cell| !is_blank(cell));
            let Some(first) = filled.next() else { return true };
            row.width() > 1 && !first.contains(char::is_numeric) && row.cells().all(|c| c == first)
        };
        let (indices, rows): (Vec<_>, Vec<_>) =
            table.head().into_iter().enumerate().filter(|&(_, row)| !is_filler(row)).unzip();
        (self.find)(&rows).map(|found| indices[found])
    }
}

/// The rows that are not empty, with trimmed cells in one buffer.
#[derive(Debug, Default)]
pub(crate) struct Table {
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<u32>,
    /// Each row's line, and where its cells end in `ends`.
    rows: Vec<(u32, u32)>,
    /// Each row from which the count of written cells changes, and that count.
    written_widths: Vec<(u32, u32)>,
    /// Column names that stand outside the rows, as in JSON, and the first row of data.
    pub(crate) keys: Option<(Vec<String>, usize)>,
    /// A workbook that counts its days from 1904.
    pub(crate) counts_from_1904: bool,
    pub(crate) separator: Option<u8>,
    /// What kind of file it was, for the user.
    pub(crate) kind: String,
}

/// One row of a table, with its cells trimmed.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// Where it starts in the file, counted from 1.
    pub line: u64,
    /// Its place in the table. Several rows of JSON may share a line.
    pub(crate) index: u32,
    text: &'a str,
    start: u32,
    ends: &'a [u32],
}

impl<'a> Row<'a> {
    /// A cell by its column. Empty beyond the row's end.
    #[inline]
    pub fn cell(&self, column: usize) -> &'a str {
        let Some(&end) = self.ends.get(column) else { return "" };
        let start = column.checked_sub(1).map_or(self.start, |before| self.ends[before]);
        &self.text[start as usize..end as usize]
    }

    /// The count of its cells, up to the last that is not empty.
    #[inline]
    pub fn width(&self) -> usize {
        self.ends.len()
    }

    /// Its cells, up to its width.
    pub fn cells(self) -> impl Iterator<Item = &'a str> + Clone {
        (0..self.width()).map(move |column| self.cell(column))
    }
}

impl Table {
    pub(crate) fn row_count(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub(crate) fn row(&self, index: usize) -> Row<'_> {
        let first = index.checked_sub(1).map_or(0, |before| self.rows[before].1) as usize;
        let (line, last) = self.rows[index];
        let start = first.checked_sub(1).map_or(0, |before| self.ends[before]);
        let ends = &self.ends[first..last as usize];
        Row { line: line.into(), index: index as u32, text: &self.text, start, ends }
    }

    /// The rows among which the header is sought.
    pub(crate) fn head(&self) -> Vec<Row<'_>> {
        self.head_from(0)
    }

    pub(crate) fn head_from(&self, first: usize) -> Vec<Row<'_>> {
        (first..self.rows.len()).take(HEAD_ROWS).map(|index| self.row(index)).collect()
    }

    /// The count of a row's cells, with the empty ones at its end.
    pub(crate) fn written_width(&self, index: usize) -> usize {
        let after = self.written_widths.partition_point(|&(from, _)| from as usize <= index);
        self.written_widths[after - 1].1 as usize
    }

    /// Adds a row, unless all of its cells are empty.
    pub(crate) fn push(&mut self, line: usize, cells: &[impl AsRef<str>]) -> Result<(), String> {
        fn trim(cell: &impl AsRef<str>) -> &str {
            let invisible = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
            cell.as_ref().trim_matches(invisible)
        }
        let Some(last) = cells.iter().rposition(|cell| !trim(cell).is_empty()) else {
            return Ok(());
        };
        for cell in &cells[..=last] {
            self.text.push_str(trim(cell));
            if self.text.len() > MAX_TEXT || self.ends.len() >= MAX_CELLS {
                return Err(format!("line {line}: past the limit of 2 GiB or {MAX_CELLS} cells"));
            }
            self.ends.push(self.text.len() as u32);
        }
        if self.written_widths.last().is_none_or(|last| last.1 as usize != cells.len()) {
            self.written_widths.push((self.rows.len() as u32, cells.len() as u32));
        }
        self.rows.push((line as u32, self.ends.len() as u32));
        Ok(())
    }
}

pub(crate) fn check_column(line: usize, column: usize) -> Result<(), String> {
    match column {
        0..MAX_COLUMNS => Ok(()),
        _ => Err(format!("line {line}: past the limit of {MAX_COLUMNS} columns")),
    }
}

/// A typed number as a cell. Three decimals could pass for a group of thousands; four cannot.
pub(crate) fn number_cell(value: f64) -> String {
    let text = value.to_string();
    if text.split_once('.').is_some_and(|parts| parts.1.len() == 3) { text + "0" } else { text }
}
