//! What a signal asks for, as both sides know it.

use super::fields::{Fields, fields};
use super::messages::Report;
use super::terms::Terms;
use super::unit::{self, Unit, Units};

/// A named thing that every agent does in a round.
pub(crate) struct Operation {
    /// Its name on the wire.
    pub(crate) name: &'static str,
    /// How many parameters it takes, given those that came, which may be too few.
    pub(crate) parameters: fn(&Terms, &[f64]) -> usize,
    /// The figures that it reports, given its parameters.
    pub(crate) figures: fn(&Terms, &[f64]) -> Units,
    /// Whether its figures start with the [`StopFigures`].
    pub(crate) measures: bool,
}

impl Operation {
    /// One with the parameters `P`, which reports what the stop test needs and no more.
    pub(crate) const fn step<P: Fields>(name: &'static str) -> Self {
        Self {
            name,
            parameters: |_, _| P::LEN,
            figures: |_, _| StopFigures::UNITS.into(),
            measures: true,
        }
    }

    pub(crate) fn figure_count(&self, terms: &Terms, parameters: &[f64]) -> usize {
        unit::count(&(self.figures)(terms, parameters))
    }
}

fields! {
    /// What the stop test needs of an agent.
    pub(crate) struct StopFigures {
        /// Its squared distance from stationarity, at the broadcast.
        error: f64,
        /// The squared norm of its strategy.
        size: f64,
    }
}

impl StopFigures {
    pub(crate) const UNITS: [(Unit, usize); Self::LEN] =
        [(Unit::SquaredError, 1), (Unit::SquaredQuantity, 1)];

    /// The root mean square norm of a strategy, from the sum of a round that measures.
    pub(crate) fn strategy_size(sum: &Report, population: f64) -> f64 {
        (Self::unpack(&sum.figures).size.max(0.0) / population).sqrt()
    }
}

/// An operation with what it is to be run on: a signal, but for its probes.
pub(crate) struct Request {
    pub(crate) operation: &'static Operation,
    pub(crate) average: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
    pub(crate) parameters: Vec<f64>,
}
