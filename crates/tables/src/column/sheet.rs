//! A table whose header has been found.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::width::Pattern;
use crate::cell::missing::is_missing;
use crate::cell::name::Name;
use crate::cell::number::{Mark, Written};
use crate::cell::unit::Unit;
use crate::file;
use crate::format::Format;
use crate::source::Source;
use crate::table::{Header, Row, Table};
use crate::wording::{quoted, some_of};

/// Columns are recognised from this many of their values.
const SAMPLE: usize = 200;

/// A table's column names and its rows of data. Columns are counted from 0.
pub struct Sheet<'a> {
    table: Table,
    /// The rows of data. A header that stands again, as in joined files, is left out.
    kept: Vec<u32>,
    /// The count of rows above the header.
    above: usize,
    /// The count of cells in the header, up to its last name.
    named_width: usize,
    /// The rows whose cells may stand under the wrong names, in order.
    shifted: Vec<u32>,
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
        let mut table = file::read(source, flag, header)?;
        let header_row = match format.header_line {
            None => header.index_in(&table),
            Some(line) => Some(
                ((0..table.row_count()).find(|&index| table.row(index).line == line))
                    .ok_or_else(|| format!("--{flag}header-line: line {line} is empty"))?,
            ),
        };
        let above = table.keys.as_ref().map(|keys| keys.1).or(header_row).unwrap_or(0);
        let (names, first) = match (table.keys.take(), header_row) {
            (Some(keys), _) => keys,
            (None, Some(index)) => names_with_units(&table, index),
            (None, None) => {
                let width = table.head().iter().map(Row::width).max().unwrap_or(0);
                (vec![String::new(); width], 0)
            }
        };
        let names: Vec<_> =
            names.iter().map(|name| Name::with_abbreviations(name, header.abbreviations)).collect();
        let mut sheet = Self {
            table,
            kept: Vec::new(),
            above,
            named_width: names.len(),
            shifted: Vec::new(),
            samples: Vec::new(),
            names,
            format,
            flag,
        };
        sheet.name_extra_cells(header_row, first);
        sheet.keep_rows(first)?;
        sheet.take_samples();
        Ok(sheet)
    }

    fn take_samples(&mut self) {
        self.samples = vec![Vec::new(); self.names.len()];
        for &index in &self.kept {
            let cells = self.table.row(index as usize).cells();
            for (sample, cell) in self.samples.iter_mut().zip(cells) {
                if sample.len() < SAMPLE && !is_missing(cell) {
                    sample.push(index);
                }
            }
        }
    }

    /// The same file under other names, with each row as `cells` gives it in each of some passes.
    /// `note` tells the user.
    pub(super) fn rewritten(
        &self,
        names: Vec<Name>,
        note: &str,
        passes: std::ops::Range<usize>,
        cells: impl Fn(usize, Row) -> Vec<String>,
    ) -> Result<Self, String> {
        let mut table = Table::default();
        table.separator = self.table.separator;
        table.counts_from_1904 = self.table.counts_from_1904;
        table.kind = format!("{}, {note}", self.kind());
        for row in self.preamble() {
            table.push(row.line as usize, &row.cells().collect::<Vec<_>>())?;
        }
        let mut shifted = Vec::new();
        for (pass, row) in passes.flat_map(|pass| self.rows().map(move |row| (pass, row))) {
            let index = table.row_count();
            table.push(row.line as usize, &cells(pass, row))?;
            if table.row_count() > index && self.check_width(row).is_err() {
                shifted.push(index as u32);
            }
        }
        let kept: Vec<_> = (self.above as u32..table.row_count() as u32).collect();
        if kept.is_empty() {
            return Err("it has no values beneath its header".to_owned());
        }
        let mut sheet = Self { table, kept, shifted, samples: Vec::new(), names, ..*self };
        sheet.take_samples();
        Ok(sheet)
    }

    /// Cells beyond the last name become columns with no name, unless their rows may be shifted.
    fn name_extra_cells(&mut self, header: Option<usize>, first: usize) {
        let table = &self.table;
        let named = self.named_width;
        let written = header.map_or(named, |index| table.written_width(index));
        // Blank names count, but not against a row that has yet more separators than the header.
        let fits =
            |row: &Row| row.width() <= named || table.written_width(row.index as usize) <= written;
        let rows = || (first..table.row_count()).map(|index| table.row(index));
        let mut pattern = None;
        let mut width = named;
        for row in rows().filter(|row| row.width() > named) {
            let may_be_shifted = table.separator.filter(|_| !fits(&row)).is_some_and(|separator| {
                let learn = || Pattern::of(rows().filter(fits), written, separator);
                pattern.get_or_insert_with(learn).may_be_shifted(row)
            });
            if may_be_shifted {
                self.shifted.push(row.index);
            } else {
                width = width.max(row.width());
            }
        }
        self.names.resize(width, Name::new(""));
    }

    fn keep_rows(&mut self, first: usize) -> Result<(), String> {
        let row = |index: u32| self.table.row(index as usize);
        let mut kept: Vec<_> = (first as u32..self.table.row_count() as u32).collect();
        let names = self.names[..self.named_width].iter().map(Name::text);
        kept.retain(|&index| !row(index).cells().eq(names.clone()));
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

    pub(crate) fn counts_from_1904(&self) -> bool {
        self.table.counts_from_1904
    }

    /// Whether a column is a field of an object inside a JSON record.
    pub fn is_nested(&self, column: usize) -> bool {
        self.kind().starts_with("JSON") && self.names[column].text().contains('.')
    }

    /// The rows above the header. In JSON they are the texts around the list, each behind its key.
    pub fn preamble(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.above).map(|index| self.table.row(index))
    }

    /// Every row beneath the header that `only` keeps, be it unreadable or a line of `n/a`.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.kept.iter().map(|&index| self.table.row(index as usize))
    }

    /// The cells of a column that hold something.
    pub fn values(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows().map(move |row| row.cell(column)).filter(|cell| !is_missing(cell))
    }

    /// The first of a column's [`values`](Self::values).
    pub fn sample(&self, column: usize) -> impl Iterator<Item = &str> {
        self.sampled_rows(column).map(move |row| row.cell(column))
    }

    /// The rows of a column's [`sample`](Self::sample).
    pub fn sampled_rows(&self, column: usize) -> impl Iterator<Item = Row<'_>> {
        self.samples[column].iter().map(|&index| self.table.row(index as usize))
    }

    /// A cell's number, to judge a column by before its decimal mark and its unit are settled.
    pub fn estimate(&self, row: Row, column: usize) -> Option<f64> {
        let number = Written::new(row.cell(column))?;
        number.value(match number.mark() {
            Mark::Decimal(own) => own,
            _ if self.separator() == Some(b';') => ',',
            _ => '.',
        })
    }

    /// The groups of rows that agree in some columns, each row with its place among
    /// [`rows`](Self::rows). They are told by a hash, so compare any that are to be dropped.
    pub fn rows_alike(&self, columns: &[usize]) -> Vec<Vec<(usize, Row<'_>)>> {
        let hash = |row: Row| {
            let mut hasher = DefaultHasher::new();
            columns.iter().for_each(|&column| row.cell(column).hash(&mut hasher));
            hasher.finish()
        };
        let mut hashes: Vec<_> = self.rows().map(hash).zip(0..).collect();
        hashes.sort_unstable();
        let placed =
            |&(_, place): &(u64, usize)| (place, self.table.row(self.kept[place] as usize));
        let groups = hashes.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1);
        groups.map(|group| group.iter().map(placed).collect()).collect()
    }

    /// Whether a quarter of a column's sample passes a test. Real columns have bad cells.
    pub fn holds(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        let enough = self.samples[column].len().div_ceil(4).max(1);
        self.sample(column).filter(|cell| test(cell)).nth(enough - 1).is_some()
    }

    /// Refuses a row that is too wide, if a separator inside a value, such as a decimal comma,
    /// may have shifted the cells after it.
    #[inline]
    pub fn check_width(&self, row: Row) -> Result<(), String> {
        match self.shifted.binary_search(&row.index) {
            Ok(_) => Err(format!("{} cells under {} column names", row.width(), self.named_width)),
            Err(_) => Ok(()),
        }
    }

    /// A column as messages name it.
    pub fn label(&self, column: usize) -> String {
        match self.names[column].text() {
            "" => format!("column {}", column + 1),
            name => quoted(name),
        }
    }

    /// The flag that gives a column a role, as it is to be typed.
    pub fn choice(&self, role: &str, column: usize) -> String {
        let name = self.names[column].text();
        let is_typable = self.label(column) == format!("\"{name}\"")
            && name != "none"
            && !name.contains(['$', '`', '!'])
            && self.names.iter().position(|other| other.text() == name) == Some(column);
        let column = if is_typable { self.label(column) } else { (column + 1).to_string() };
        format!("--{}column {role}={column}", self.flag)
    }

    /// Several columns as messages name them.
    pub fn labels(&self, columns: impl IntoIterator<Item = usize>) -> String {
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
    let joined = (0..names.width().max(units.map_or(0, |row| row.width()))).map(|column| {
        let name = names.cell(column);
        format!("{name} {}", units.map_or("", |row| row.cell(column))).trim().to_owned()
    });
    (joined.collect(), header + 1 + usize::from(units.is_some()))
}
