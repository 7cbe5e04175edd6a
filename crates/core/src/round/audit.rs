//! An audit: further figures of a measuring round, in which each agent weighs its own terms.
//!
//! The stop test's ordinary sizes are means over all agents and slots, which one huge number can
//! inflate although it has no part in the answer. These sizes count only what the answer is made of.

use std::ops::Range;

use super::fields::{Fields, fields};
use super::terms::Terms;
use super::unit::{Unit, Units};

/// After an operation's name, this asks for the audit behind the operation's own figures.
pub(crate) const SUFFIX: &str = "+audit";

fields! {
    /// An agent is *anchored* if its marginal costs have terms that cannot vanish at the equilibrium.
    pub(crate) struct Figures {
        /// The square of its worst slot's error, relative to that slot's terms.
        relative_error: f64,
        anchored: f64,
        /// One over the size of its marginal costs. A sum of inverses ignores the huge.
        inverse_costs: f64,
        /// The squares of the error and the terms of an agent that is not anchored.
        other_error: f64,
        other_terms: f64,
    }
}

impl Figures {
    /// The harmonic mean of the anchored agents' marginal costs, or zero if there is none.
    pub(crate) fn cost(&self) -> f64 {
        if self.anchored > 0.0 { self.anchored / self.inverse_costs } else { 0.0 }
    }
}

/// Where the lists lie that follow the [`Figures`].
pub(crate) struct Layout {
    /// The size of the strategies in each slot.
    pub(crate) slots: Range<usize>,
    /// The size of their terms in each shared row.
    pub(crate) rows: Range<usize>,
}

impl Layout {
    pub(crate) fn of(terms: &Terms) -> Self {
        let middle = Figures::LEN + terms.dimension;
        Self { slots: Figures::LEN..middle, rows: middle..middle + terms.rows() }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.end
    }

    pub(crate) fn units(&self) -> Units {
        vec![
            (Unit::SquaredShare, 1),
            (Unit::Count, 1),
            (Unit::InversePrice, 1),
            (Unit::SquaredError, 2),
            (Unit::Quantity, self.slots.len()),
            (Unit::Usage, self.rows.len()),
        ]
    }

    /// The audit within a report's figures.
    pub(crate) fn within<'a>(&self, figures: &'a [f64]) -> &'a [f64] {
        &figures[figures.len() - self.len()..]
    }
}
