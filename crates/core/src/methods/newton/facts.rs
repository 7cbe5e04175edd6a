//! What agents tell of their structure in a `map` round, as both halves write and read it.
//!
//! A *column* is a slot with an agent's usage there. Agents on one feeder have the same columns, so
//! the facts that differ are few, and one sum gathers them without saying whose each is. No fact has a
//! value of the usage: an efficiency of one's own would single an agent out, and make a group of one.

use crate::numeric::sieve::{Fact, mix};

/// Stays end on a multiple of this, and their lengths keep this many leading bits. Fewer then differ.
const STAY_STEP: usize = 4;
const STAY_BITS: u32 = 3;

/// Each is of the column with the fact's key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Told {
    /// Its slot, and if the agent owns it, the last one before it that the agent owns, or else 0.
    Column {
        slot: usize,
        before: u64,
    },
    Entry {
        row: usize,
        part: usize,
    },
    /// An agent that owns this column also has that one, with fewer entries.
    Borrows(u64),
    /// Such an agent is free to move only in these slots.
    Stay {
        start: usize,
        end: usize,
    },
}

impl Told {
    pub(super) fn stay(first: usize, last: usize) -> Self {
        let end = (last + 1).next_multiple_of(STAY_STEP);
        let step = 1 << ((end - first).ilog2() + 1).saturating_sub(STAY_BITS);
        Self::Stay { start: end.saturating_sub((end - first).next_multiple_of(step)), end }
    }

    pub(super) fn of(self, key: u64) -> Fact {
        let (kind, place, value) = match self {
            Self::Column { slot, before } => (0, slot, before),
            Self::Entry { row, part } => (1, row, part as u64),
            Self::Borrows(other) => (2, 0, other),
            Self::Stay { start, end } => (3, start, end as u64),
        };
        Fact { tag: 4 * place as u64 + kind, key, value }
    }

    pub(super) fn read(Fact { tag, value, .. }: Fact) -> Self {
        let place = (tag / 4) as usize;
        match tag % 4 {
            0 => Self::Column { slot: place, before: value },
            1 => Self::Entry { row: place, part: value as usize },
            2 => Self::Borrows(value),
            _ => Self::Stay { start: place, end: value as usize },
        }
    }
}

/// The row, part and value of each of a column's entries. Those of 1 are in part 0, with the slot, and
/// any other begins a new part unless it equals the last such one.
pub(super) fn in_parts(
    entries: &[(usize, usize, f64)],
) -> impl Iterator<Item = (usize, usize, f64)> {
    entries.iter().scan((0, 1.0), |last, &(_, row, value)| {
        if value != 1.0 && value != last.1 {
            *last = (last.0 + 1, value);
        }
        Some((row, if value == 1.0 { 0 } else { last.0 }, value))
    })
}

/// Of 52 bits, and not zero. The rows ascend.
pub(super) fn column_key(slot: usize, entries: &[(usize, usize, f64)]) -> u64 {
    let add = |hash, (row, part, _)| mix(mix(hash, row as u64), part as u64);
    in_parts(entries).fold(mix(0, slot as u64), add) >> 12 | 1
}
