//! A signal, and what follows from it for all agents alike.

use crate::numeric::Slope;
use crate::round::{Fields, Halt, PriceSize, Signal, Terms};

/// Its lists are padded to whole vectors.
pub(crate) struct Round<'a> {
    pub(crate) terms: &'a Terms,
    pub(crate) signal: &'a Signal,
    pub(crate) price: Vec<f64>,
    /// See [`Terms::impact`].
    pub(crate) impact: Slope,
    /// `A_i' lambda` where `A_i` is the identity.
    pub(crate) identity_pull: Vec<f64>,
    pub(crate) arch: pulp::Arch,
    pub(crate) halt: Halt,
    /// Only if the signal asks for an audit.
    pub(super) price_sizes: Option<Vec<PriceSize>>,
}

impl<'a> Round<'a> {
    pub(crate) fn new(terms: &'a Terms, signal: &'a Signal, population: f64, audits: bool) -> Self {
        let padded = |mut values: Vec<f64>| {
            values.truncate(terms.dimension);
            values.resize(terms.padded(), 0.0);
            values
        };
        Self {
            terms,
            signal,
            price: padded(terms.price(&signal.average)),
            impact: terms.impact(&signal.average, population),
            identity_pull: padded(signal.multipliers.clone()),
            halt: Halt::default(),
            arch: pulp::Arch::new(),
            price_sizes: audits.then(|| terms.price_sizes(&signal.average)),
        }
    }

    /// The parameters, whose number the host has checked.
    pub(crate) fn parameters<P: Fields>(&self) -> P {
        P::unpack(&self.signal.parameters)
    }
}
