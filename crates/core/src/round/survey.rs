//! The set-up round. Each agent takes a first point and adds up hints at its scale and curvature.
//!
//! Sizes travel as logarithms, so that their mean is not swayed by one outlier, and extremes as
//! high powers, so that a maximum is still a sum. In every figure a zero means "nothing known".

use std::ops::Range;

use super::fields::{Fields, fields};
use super::operation::{Operation, Request};
use super::terms::{Pricing, Terms};
use super::unit::{Unit, Units};

/// The power that turns a maximum into a sum. It overstates by at most the 16th root of N.
pub(crate) const EXTREME: i32 = 16;

pub(crate) static SURVEY: Operation = Operation {
    name: "survey",
    parameters: |_, _| Parameters::LEN,
    figures: units,
    measures: false,
};

fields! {
    pub(crate) struct Parameters {
        population: f64,
    }

    pub(crate) struct Figures {
        agents: f64,
        /// Agents who already held a strategy.
        placed: f64,
        /// Agents whose usage is not the identity.
        with_usage: f64,
        /// The squared norms of the first points.
        size: f64,
        hints: Hints,
    }

    pub(crate) struct Hints {
        /// These two are raised to the power [`EXTREME`].
        inverse_least_curvature: Hint,
        greatest_curvature: Hint,
        log_curvature: Hint,
        log_marginal_cost: Hint,
        log_width: Hint,
    }

    /// A sum, and how many agents added to it.
    pub(crate) struct Hint {
        sum: f64,
        agents: f64,
    }

    /// What the strategies of one slot can reach.
    pub(crate) struct SlotRange {
        lower: Side,
        upper: Side,
    }

    /// A sum of bounds, and how many agents have none.
    pub(crate) struct Side {
        sum: f64,
        unbounded: f64,
    }
}

impl Figures {
    /// Only the size and the hints, as they would be for so many agents of the same kind.
    pub(crate) fn hints_for(self, population: f64) -> Self {
        let scaled = |sum: f64| sum * population / self.agents;
        let mean = |hint: Hint| Hint { sum: scaled(hint.sum), agents: scaled(hint.agents) };
        let extreme = |hint: Hint| Hint { sum: hint.sum, ..mean(hint) };
        let hints = Hints {
            inverse_least_curvature: extreme(self.hints.inverse_least_curvature),
            greatest_curvature: extreme(self.hints.greatest_curvature),
            log_curvature: mean(self.hints.log_curvature),
            log_marginal_cost: mean(self.hints.log_marginal_cost),
            log_width: mean(self.hints.log_width),
        };
        Self { size: scaled(self.size), hints, ..Self::default() }
    }
}

/// Where the size and the hints lie among all the numbers of a report.
pub(crate) fn hints_in_report(terms: &Terms) -> Range<usize> {
    let end = terms.dimension + terms.rows() + Figures::LEN;
    end - Hints::LEN - 1..end
}

fn units(terms: &Terms, _: &[f64]) -> Units {
    let layout = Layout::of(terms);
    let extreme = [(Unit::Any, 1), (Unit::Count, 1)];
    let rest = [
        (Unit::Logarithm, 3 * Hint::LEN),
        (Unit::SquaredRowNorm, layout.row_squares.len()),
        (Unit::Quantity, layout.ranges.len()),
    ];
    [&[(Unit::Count, 3), (Unit::FirstSize, 1)][..], &extreme, &extreme, &rest].concat()
}

/// Where the lists lie that follow the [`Figures`].
pub(crate) struct Layout {
    /// The squared norm of each shared row.
    pub(crate) row_squares: Range<usize>,
    /// A [`SlotRange`] for each slot, for a power price only.
    pub(crate) ranges: Range<usize>,
}

impl Layout {
    pub(crate) fn of(terms: &Terms) -> Self {
        let middle = Figures::LEN + terms.rows();
        let slots = if terms.has_power_price() { terms.dimension } else { 0 };
        Self { row_squares: Figures::LEN..middle, ranges: middle..middle + slots * SlotRange::LEN }
    }
}

/// Agents start nearest to zero, or to full capacity where the price is singular at zero.
pub(crate) fn request(terms: &Terms, population: usize) -> Request {
    let anchor = |slot: usize| match &terms.pricing {
        Pricing::Power(power) if power.is_singular() && power.offset[slot] <= 0.0 => {
            power.capacity[slot] - power.offset[slot]
        }
        _ => 0.0,
    };
    Request {
        operation: &SURVEY,
        average: (0..terms.dimension).map(anchor).collect(),
        multipliers: vec![0.0; terms.rows()],
        parameters: Parameters { population: population as f64 }.pack(),
    }
}
