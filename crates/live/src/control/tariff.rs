//! The price of a kWh over time.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::units::Millis;

/// Each price holds from its time until the next. The first also holds before.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Tariff(pub(super) Vec<(Millis, f64)>);

impl Tariff {
    /// Nothing if there are no prices.
    pub(super) fn mean(&self, stretch: Range<Millis>) -> Option<f64> {
        let next = self.0.partition_point(|&(from, _)| from <= stretch.start);
        let first = self.0.get(next.saturating_sub(1))?.1;
        let changes = self.0[next..].iter().take_while(|&&(from, _)| from < stretch.end);
        let length = (stretch.end - stretch.start) as f64;
        // By changes, so that a price which holds throughout comes back to the last bit.
        let add = |(mean, before): (f64, f64), &(from, price): &(Millis, f64)| {
            (mean + (price - before) * (stretch.end - from) as f64 / length, price)
        };
        Some(changes.fold((first, first), add).0)
    }
}
