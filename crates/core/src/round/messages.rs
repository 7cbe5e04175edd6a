//! The two messages of a round.

use super::fields::{Fields, fields};
use crate::numeric::{add_scaled, compensated_sum, is_finite_list};

/// What the coordinator broadcasts. Its size does not depend on the number of agents.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signal {
    /// What the agents are to do, by the name that the protocol gives it.
    pub operation: String,
    /// The average strategy at which to take the price: n numbers.
    pub average: Vec<f64>,
    /// The multipliers of the shared rows: m numbers.
    pub multipliers: Vec<f64>,
    /// The operation's own numbers, such as step sizes.
    pub parameters: Vec<f64>,
    /// Candidate certificates of infeasibility, m numbers each; none in most rounds.
    pub probes: Vec<f64>,
}

/// What agents answer. Every number is a sum over agents, so reports add up.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    /// `sum x_i`: n numbers.
    pub strategy: Vec<f64>,
    /// `sum A_i x_i`: m numbers.
    pub usage: Vec<f64>,
    /// The operation's own sums, such as residuals and sensitivities.
    pub figures: Vec<f64>,
    /// Three numbers for each probe `y`: the least `y' A_i x` over the private set, the size of
    /// its terms, and 1. An agent that has no such bound adds three zeros.
    pub bounds: Vec<f64>,
}

fields! {
    /// The answer to one probe, in [`Report::bounds`].
    pub(crate) struct ProbeBound {
        value: f64,
        size: f64,
        agents: f64,
    }
}

impl Signal {
    /// The length of the report's `bounds`, in a game with this many shared rows.
    pub(crate) fn bounds_len(&self, rows: usize) -> usize {
        ProbeBound::LEN * self.probes.len() / rows.max(1)
    }
}

impl Report {
    pub(crate) fn average(&self, population: f64) -> Vec<f64> {
        self.strategy.iter().map(|sum| sum / population).collect()
    }

    /// `A x - b`.
    pub(crate) fn excess(&self, limits: &[f64]) -> impl Iterator<Item = f64> {
        self.usage.iter().zip(limits).map(|(used, limit)| used - limit)
    }

    pub(crate) fn numbers(&self) -> impl Iterator<Item = f64> {
        self.lists().into_iter().flatten().copied()
    }

    /// Whether every number is finite.
    #[doc(hidden)]
    pub fn is_finite(&self) -> bool {
        self.lists().iter().all(|list| is_finite_list(list, list.len()))
    }

    /// Its four lists, in their order.
    #[doc(hidden)]
    pub fn lists(&self) -> [&Vec<f64>; 4] {
        [&self.strategy, &self.usage, &self.figures, &self.bounds]
    }

    /// The sum of reports of one shape. It is rounded once, as a masked total is, and so hardly
    /// ever depends on their order.
    #[doc(hidden)]
    pub fn total(reports: &[&Report]) -> Self {
        let [strategy, usage, figures, bounds] = std::array::from_fn(|list| {
            compensated_sum(reports.iter().map(|report| report.lists()[list].as_slice()))
        });
        Self { strategy, usage, figures, bounds }
    }

    /// Adds another report of the same round. An empty report takes the other's sizes.
    pub fn add(&mut self, other: &Report) {
        for (sums, terms) in [
            (&mut self.strategy, &other.strategy),
            (&mut self.usage, &other.usage),
            (&mut self.figures, &other.figures),
            (&mut self.bounds, &other.bounds),
        ] {
            if sums.len() < terms.len() {
                sums.resize(terms.len(), 0.0);
            }
            add_scaled(sums, 1.0, terms);
        }
    }
}
