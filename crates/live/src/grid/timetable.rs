//! When each step of a period's market happens.

use crate::units::{Millis, next_multiple};

/// Every time is a whole number of *beats* before a period begins. The sites' clocks may be off by one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timetable {
    /// The length of a period. Periods begin at its multiples since 1970.
    pub period: Millis,
}

impl Timetable {
    /// Five seconds, or less in a short period.
    pub fn beat(self) -> Millis {
        (self.period / 30).min(5000)
    }

    /// When sites make their bids for the period that begins at `start`.
    pub fn opens(self, start: Millis) -> Millis {
        start - 16 * self.beat()
    }

    /// When the market goes on without the sites that have not come.
    pub fn begins(self, start: Millis) -> Millis {
        start - 12 * self.beat()
    }

    /// From then on no site promises, and each keeps to the lesser of this period's allowance and the next.
    pub fn closes(self, start: Millis) -> Millis {
        start - 3 * self.beat()
    }

    /// The start of the first period whose market has not begun.
    pub fn next(self, now: Millis) -> Millis {
        next_multiple(now + 12 * self.beat(), self.period)
    }
}
