//! Rows with more cells than the header has names. Either they carry a remark, or a separator
//! inside a value, such as a decimal comma, has shifted every cell after it.

use crate::cell::missing::is_missing;
use crate::cell::number::is_number;
use crate::cell::stamp::Stamp;
use crate::table::Row;

/// What the columns hold is learnt from this many rows that fit the header.
const SAMPLE: usize = 50;
/// More extra cells than this are no remark.
const MOST_EXTRA: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Content {
    Number,
    Time,
    Text,
}

impl Content {
    fn of(cell: &str) -> Option<Self> {
        match cell {
            _ if is_missing(cell) => None,
            _ if is_number(cell) => Some(Self::Number),
            _ if Stamp::parse(cell).is_some() => Some(Self::Time),
            _ => Some(Self::Text),
        }
    }
}

/// What the rows that fit the header hold.
pub(super) struct Pattern {
    /// For each column, whether it has held each [`Content`].
    seen: Vec<[bool; 3]>,
    is_known: bool,
    has_commas: bool,
}

impl Pattern {
    pub(super) fn of<'a>(rows: impl Iterator<Item = Row<'a>>, width: usize, separator: u8) -> Self {
        let mut seen = vec![[false; 3]; width];
        let mut is_known = false;
        // A line with no digit is a title or a gap, and shows nothing.
        let is_data = |row: &Row| row.cells().any(|cell| cell.contains(char::is_numeric));
        for row in rows.filter(is_data).take(SAMPLE) {
            is_known = true;
            for (seen, cell) in seen.iter_mut().zip(row.cells()) {
                Content::of(cell).into_iter().for_each(|content| seen[content as usize] = true);
            }
        }
        Self { seen, is_known, has_commas: separator == b',' }
    }

    /// Whether the cells of a row that is too wide may stand under the wrong names.
    pub(super) fn may_be_shifted(&self, row: Row) -> bool {
        let width = self.seen.len();
        let is_digits = |at| row.cell(at).starts_with(|sign: char| sign.is_ascii_digit());
        let is_whole = |at| row.cell(at).parse::<i64>().is_ok();
        let may_be_split = self.has_commas
            && (1..row.width())
                .any(|at| is_whole(at - 1) && is_digits(at) && is_number(row.cell(at)));
        let last = Content::of(row.cell(row.width() - 1));
        if row.width() > width + MOST_EXTRA {
            return true;
        }
        if !self.is_known {
            // The header may as well lack its first name as its last.
            return may_be_split || last != Some(Content::Text);
        }
        let fits = |(seen, cell): (&[bool; 3], &str)| match Content::of(cell) {
            Some(content) if *seen == [false; 3] => content == Content::Text,
            Some(content) => seen[content as usize],
            None => true,
        };
        !self.seen.iter().zip(row.cells()).all(fits)
            || (may_be_split && last != Some(Content::Text))
    }
}
