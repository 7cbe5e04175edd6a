//! A table whose header has been found.

use crate::cell::missing::is_missing;
use crate::cell::name::Name;
use crate::cell::unit::Unit;
use crate::file;
use crate::format::Format;
use crate::source::Source;
use crate::table::{Row, Table};
use crate::wording::{quoted, some_of};

/// Columns are recognised from this many of their values.
const SAMPLE: usize = 200;

/// How to recognise the header of some kind of table. Both functions get the table's first rows.
#[derive(Clone, Copy)]
pub struct Header {
    /// How well they look like what is sought. It settles the separator and a workbook's sheet.
    pub fitness: fn(&[Row]) -> usize,
    /// Which of them is the header, or `None` for a table that has none.
    pub find: fn(&[Row]) -> Option<usize>,
    /// For [`Name::with_abbreviations`].
    pub abbreviations: &'static [&'static str],
}

/// A table's column names and its rows of data. Columns are counted from 0.
pub struct Sheet<'a> {
    table: Table,
    /// The rows of data. A header that stands again, as in joined files, is left out.
    kept: Vec<u32>,
    /// For each column, the first rows in which it holds something.
    samples: Vec<Vec<u32>>,
    /// A name for each column, which is empty where there is no header.
    pub names: Vec<Name>,
    /// What the user stated.
    pub format: &'a Format,
    /// What this file's flags start with, such as `prices-`.
    pub flag: &'static str,
}

impl<'a> Sheet<'a> {
    /// Reads a source. `flag` is what its flags start with in messages.
    pub fn read(source: &'a Source, flag: &'static str, header: Header) -> Result<Self, String> {
        let format = &source.format;
        let mut table = file::read(source, flag, header.fitness)?;
        let header_row = match format.header_line {
            None => (header.find)(&table.head()),
            Some(line) => Some(
                ((0..table.row_count()).find(|&index| table.row(index).line == line))
                    .ok_or_else(|| format!("--{flag}header-line: line {line} is empty"))?,
            ),
        };
        let (names, first) = match (table.keys.take(), header_row) {
            (Some(keys), _) => (keys, 0),
            (None, Some(index)) => names_with_units(&table, index),
            (None, None) => {
                let width = table.head().iter().map(Row::width).max().unwrap_or(0);
                (vec![String::new(); width], 0)
            }
        };
        let names =
            names.iter().map(|name| Name::with_abbreviations(name, header.abbreviations)).collect();
        let mut sheet = Self { table, kept: Vec::new(), samples: Vec::new(), names, format, flag };
        sheet.keep_rows(first)?;
        sheet.samples = vec![Vec::new(); sheet.names.len()];
        for &index in &sheet.kept {
            for (sample, cell) in
                sheet.samples.iter_mut().zip(sheet.table.row(index as usize).cells())
            {
                if sample.len() < SAMPLE && !is_missing(cell) {
                    sample.push(index);
                }
            }
        }
        Ok(sheet)
    }

    fn keep_rows(&mut self, first: usize) -> Result<(), String> {
        let row = |index: u32| self.table.row(index as usize);
        let mut kept: Vec<_> = (first as u32..self.table.row_count() as u32).collect();
        kept.retain(|&index| !row(index).cells().eq(self.names.iter().map(Name::text)));
        if kept.is_empty() {
            return Err("it has no rows beneath its header".to_owned());
        }
        for (name, value) in &self.format.only {
            let column = self.column_called(name, "only")?;
            kept.retain(|&index| row(index).cell(column) == value);
            if kept.is_empty() {
                let label = self.label(column);
                return Err(format!(
                    "--{}only: no row has {} in {label}",
                    self.flag,
                    quoted(value)
                ));
            }
        }
        self.kept = kept;
        Ok(())
    }

    /// What kind of file it is, for the user.
    pub fn kind(&self) -> &str {
        &self.table.kind
    }

    pub(crate) fn separator(&self) -> Option<u8> {
        self.table.separator
    }

    /// The rows of data.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.kept.iter().map(|&index| self.table.row(index as usize))
    }

    /// The cells of a column that hold something.
    pub fn values(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows().map(move |row| row.cell(column)).filter(|cell| !is_missing(cell))
    }

    /// The first of a column's [`values`](Self::values).
    pub fn sample(&self, column: usize) -> impl Iterator<Item = &str> {
        self.samples[column].iter().map(move |&index| self.table.row(index as usize).cell(column))
    }

    /// Whether a quarter of a column's sample passes a test. Real columns have bad cells.
    pub fn holds(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        let enough = self.samples[column].len().div_ceil(4).max(1);
        self.sample(column).filter(|cell| test(cell)).nth(enough - 1).is_some()
    }

    /// Refuses a row that is too wide: a separator inside a value, such as a decimal comma,
    /// shifts every cell after it.
    #[inline]
    pub fn check_width(&self, row: Row) -> Result<(), String> {
        let found = row.width();
        let expected = self.names.len();
        if found > expected && self.separator().is_some() {
            return Err(format!("{found} cells under {expected} column names"));
        }
        Ok(())
    }

    /// A column as messages name it.
    pub fn label(&self, column: usize) -> String {
        match self.names[column].text() {
            "" => format!("column {}", column + 1),
            name => quoted(name),
        }
    }

    pub(crate) fn labels(&self, columns: impl IntoIterator<Item = usize>) -> String {
        some_of(columns.into_iter().map(|column| self.label(column)), 30)
    }

    /// The user's choice for a role, if any: a column, or none.
    pub fn stated(&self, role: &str) -> Result<Option<Option<usize>>, String> {
        let Some(wanted) = self.format.columns.get(role) else { return Ok(None) };
        if wanted == "none" {
            return Ok(Some(None));
        }
        self.column_called(wanted, &format!("column {role}")).map(|column| Some(Some(column)))
    }

    /// A column by its name, loosely, or by its number.
    fn column_called(&self, wanted: &str, option: &str) -> Result<usize, String> {
        let loose = Name::new(wanted);
        let width = self.names.len();
        (self.names.iter().position(|name| name.text() == wanted))
            .or_else(|| self.names.iter().position(|name| name.resembles(&loose)))
            .or_else(|| wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < width))
            .ok_or_else(|| {
                let all = self.labels(0..width);
                format!("--{}{option}: no column {}; there are {all}", self.flag, quoted(wanted))
            })
    }

    /// The message for a role that must have a column and has none.
    pub fn lacks(&self, what: &str, role: &str) -> String {
        let flag = self.flag;
        let all = self.labels(0..self.names.len());
        format!("found no column with {what} among {all}; name it with --{flag}column {role}=NAME")
    }
}

/// The header's names, joined with a row of units beneath them, and the first row of data.
fn names_with_units(table: &Table, header: usize) -> (Vec<String>, usize) {
    let names = table.row(header);
    let units = (header + 1 < table.row_count()).then(|| table.row(header + 1)).filter(|row| {
        !row.cells().any(|cell| cell.contains(|character: char| character.is_ascii_digit()))
            && row
                .cells()
                .any(|cell| Unit::is_stated_in(&Name::new(cell)) || cell.starts_with(['[', '(']))
    });
    let joined = names.cells().enumerate().map(|(column, name)| {
        format!("{name} {}", units.map_or("", |row| row.cell(column))).trim().to_owned()
    });
    (joined.collect(), header + 1 + usize::from(units.is_some()))
}
