//! A game, and its public part.

use serde::{Deserialize, Serialize};

use super::agent::Agent;
use super::values::{Matrix, Values, limits, zero};

/// Agents who each minimise `g_i(x_i) + p(avg x)' x_i` under shared constraints.
#[derive(Clone, Debug, PartialEq)]
pub struct Game {
    /// What everyone knows.
    pub market: Market,
    /// What each agent keeps to itself.
    pub agents: Vec<Agent>,
}

/// The public part of a game.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Market {
    /// The number of slots in a strategy (`n`).
    pub dimension: usize,
    /// Which equilibrium is sought.
    #[serde(default)]
    pub equilibrium: Equilibrium,
    /// The price as a function of the average strategy.
    pub price: Price,
    /// The constraints that couple the agents.
    #[serde(default)]
    pub shared: Shared,
}

impl Market {
    /// A Nash market with no shared constraint.
    pub fn new(dimension: usize, price: Price) -> Self {
        Self { dimension, equilibrium: Equilibrium::Nash, price, shared: Shared::default() }
    }
}

/// Whether an agent counts its own effect on the price.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Equilibrium {
    /// It does: the variational generalized Nash equilibrium.
    #[default]
    Nash,
    /// It takes the price as given: the variational generalized aggregative equilibrium.
    Wardrop,
}

/// The price `p(avg x)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
#[non_exhaustive]
pub enum Price {
    /// `slope * average + offset`.
    Affine {
        /// The paper's `C`.
        slope: Matrix,
        /// The price at an average of zero.
        #[serde(default = "zero")]
        offset: Values,
    },
    /// `scale * ((offset + average) / capacity)^exponent`, slot by slot.
    Power {
        /// The price at full capacity.
        scale: Values,
        /// Demand from outside the game, for each agent.
        #[serde(default = "zero")]
        offset: Values,
        /// Above zero.
        capacity: Values,
        /// Any finite number.
        exponent: f64,
    },
}

/// Right-hand sides for the rows of `sum_i A_i x_i`, the `at_most` rows first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Shared {
    /// Upper limits. Infinity, or `null` in JSON, leaves a row open.
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "limits")]
    pub at_most: Vec<f64>,
    /// Exact targets.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub equal_to: Vec<f64>,
}

impl Shared {
    /// The number of shared rows (`m`).
    pub fn rows(&self) -> usize {
        self.at_most.len() + self.equal_to.len()
    }

    /// Every row's right-hand side, with a number beyond any sum for a row that is open.
    pub(crate) fn limits(&self) -> impl Iterator<Item = f64> {
        const BEYOND_ANY_SUM: f64 = 1e140;
        self.at_most.iter().chain(&self.equal_to).map(|limit| limit.min(BEYOND_ANY_SUM))
    }
}
