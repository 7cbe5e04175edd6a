//! Cells that hold nothing.

/// Whether a cell is one of the usual ways to write nothing.
#[inline]
pub fn is_missing(cell: &str) -> bool {
    const BLANKS: [&str; 15] = [
        "", "-", "--", "–", "—", "?", "na", "n/a", "n/e", "#n/a", "nan", "nat", "null", "none",
        "\\n",
    ];
    cell.len() <= 4 && BLANKS.iter().any(|blank| blank.eq_ignore_ascii_case(cell))
}
