//! A stretch of time with one value.

use equipoise_tables::Quantity;
use equipoise_tables::time::Millis;

use super::calendar::Days;

/// In a daily profile, times count from midnight.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub(super) line: u64,
    /// Its place among the rows, since JSON may have them all on one line.
    pub(super) row: u32,
    pub(super) start: Millis,
    /// The same as `start`, until the next row shows how long it holds.
    pub(super) end: Millis,
    /// Absent where the row marks a gap.
    pub(super) value: Option<f64>,
    /// Its cell is empty, which for one register among several means nothing counted.
    pub(super) is_empty: bool,
    /// An index into the series' [`Part`]s.
    pub(super) part: u16,
    /// The days on which a profile has it.
    pub(super) days: Days,
    /// How many rows follow it whose times could not be read.
    pub(super) unplaced: u16,
}

/// One of the registers or columns that add up to a series.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub(super) column: usize,
    pub(super) sign: f64,
    pub(super) quantity: Quantity,
    pub(super) rests: bool,
}

/// The values of a file, each at its time.
pub(super) struct Placed {
    pub(super) pieces: Vec<Piece>,
    pub(super) parts: Vec<Part>,
    /// Rows that could not be read, and why.
    pub(super) unread: Vec<(u64, String)>,
    /// Whether the times carry offsets or zones.
    pub(super) zoned: bool,
}

pub(super) fn sort_by_start(pieces: &mut [Piece]) {
    pieces.sort_by_key(|piece| piece.start);
}
